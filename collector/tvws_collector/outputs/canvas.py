"""The few things that a map picture is drawn from."""

import functools
import importlib.util
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tvws_collector.outputs import colours
from tvws_shared.arrays import Ints

Pixel = tuple[float, float]


@dataclass(frozen=True)
class Frame:
    """The square of pixels that shows the area."""

    left: int
    top: int
    size: int

    def pixel(self, east_m: float, north_m: float, half_side_m: float) -> Pixel:
        across, down = (1 + east_m / half_side_m) / 2, (1 - north_m / half_side_m) / 2
        return self.left + across * self.size, self.top + down * self.size


class Canvas:
    def __init__(self, size: tuple[int, int]) -> None:
        self.image = Image.new("RGB", size, colours.PAPER)
        self.pen = ImageDraw.Draw(self.image)

    def text(
        self, at: Pixel, text: str, size: int, colour: str = colours.INK, anchor: str = "la"
    ) -> None:
        self.pen.text(at, text, colour, _font(size), anchor)

    def paste(self, frame: Frame, rgb: Ints, hatch: Ints | None = None) -> None:
        """Show colours for the squares, with diagonal stripes in those of `hatch`."""
        self.image.paste(_to_pixels(rgb, frame.size), (frame.left, frame.top))
        if hatch is not None:
            steps = np.arange(frame.size, dtype=np.int16)
            stripes = Image.fromarray(np.add.outer(steps, steps) % 8 < 2)
            self.image.paste(_to_pixels(hatch, frame.size), (frame.left, frame.top), stripes)
        right, bottom = frame.left + frame.size, frame.top + frame.size
        self.pen.rectangle([frame.left - 1, frame.top - 1, right, bottom], None, colours.FAINT_INK)

    def ring(self, centre: Pixel, radius: float, width: int) -> None:
        """Drawn at twice the size and reduced, as Pillow does not smooth its curves."""
        reach = round(radius + width / 2)
        mask = Image.new("L", (4 * reach, 4 * reach))
        ImageDraw.Draw(mask).ellipse([0, 0, 4 * reach - 1, 4 * reach - 1], None, 255, 2 * width)
        corner = round(centre[0]) - reach, round(centre[1]) - reach
        self.image.paste(colours.ACCENT, corner, mask.reduce(2))

    def key(self, at: Pixel, colour: str, meaning: str) -> None:
        x, y = at
        self.pen.rectangle([x, y, x + 20, y + 20], colour, colours.FAINT_INK)
        self.text((x + 28, y + 10), meaning, 16, anchor="lm")

    def mark(self, at: Pixel, label: str) -> None:
        x, y = at
        self.pen.ellipse([x - 7, y - 7, x + 7, y + 7], colours.ACCENT, colours.PAPER, 2)
        self.pen.text(
            (x + 11, y),
            label,
            colours.INK,
            _font(19),
            "lm",
            stroke_width=3,
            stroke_fill=colours.PAPER,
        )


def _to_pixels(rgb: Ints, size: int) -> Image.Image:
    """Row 0 of the squares is in the south, and so at the bottom."""
    resampling = Image.Resampling.BOX if len(rgb) > size else Image.Resampling.NEAREST
    return Image.fromarray(rgb[::-1].astype(np.uint8)).resize((size, size), resampling)


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """The font that matplotlib ships, found without importing it; failing that, Pillow's own."""
    spec = importlib.util.find_spec("matplotlib")
    folder = Path(spec.origin).parent if spec and spec.origin else Path()
    try:
        path = folder / "mpl-data/fonts/ttf/DejaVuSans.ttf"
        return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
    except OSError:
        return ImageFont.load_default(size)
