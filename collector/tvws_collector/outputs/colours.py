"""Colours whose order survives colour blindness and a grey printer: lightness carries it."""

from dataclasses import dataclass

import numpy as np
from PIL import ImageColor

from tvws_shared.answers import Space
from tvws_shared.arrays import Floats, Ints

INK, FAINT_INK, PAPER, BLANK = "#1b1f24", "#59636e", "#ffffff", "#eef1f4"
ACCENT = "#d55e00"
SPACE_COLOURS = {
    Space.WHITE: "#ffffff",
    Space.GRAY: "#a3abb5",
    Space.BLACK: "#1b1f24",
    Space.UNKNOWN: "#f0c05a",
}


@dataclass(frozen=True)
class Ramp:
    stops: tuple[str, ...]

    def paint(self, values: Floats, low: float, high: float) -> Ints:
        """RGB for each value; blank where there is none."""
        stops = np.array([ImageColor.getrgb(stop) for stop in self.stops])
        levels = np.linspace(low, high, len(stops))
        rgb = np.stack([np.interp(values, levels, part) for part in stops.T], axis=-1)
        return np.where(np.isnan(rgb), ImageColor.getrgb(BLANK), rgb).astype(np.uint8)


SIGNAL = Ramp(("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"))  # viridis
DOUBT = Ramp(("#fff3d6", "#f5b455", "#c8641e", "#5c2206"))
GRANT = Ramp(("#0b2f63", "#2a78b8", "#a5d3f0"))
