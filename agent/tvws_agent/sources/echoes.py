"""Echoes between a simulated station and the antenna, which fade parts of its channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tvws_shared.arrays import Floats

_PATHS = 6
_LIGHT_M_S = 3e8
# Spread over a capture. Those of a moving antenna fade apart, and their mean is what is heard.
_INSTANTS = 8


@dataclass(frozen=True)
class Echoes:
    """Rayleigh paths, later ones weaker, that keep the mean power of the channel at 1."""

    gains: NDArray[np.complex128]
    delays_s: Floats
    # Of the angle between each path and the direction of travel.
    cosines: Floats

    @classmethod
    def draw(cls, mean_delay_s: float, width_hz: float, rng: np.random.Generator) -> "Echoes":
        if not mean_delay_s:
            return cls(np.ones(1, complex), np.zeros(1), np.ones(1))
        delays = np.r_[0, rng.exponential(size=_PATHS - 1)]
        gains = rng.standard_normal(2 * _PATHS).view(complex) * np.exp(-delays / 2)
        delays_s = delays * mean_delay_s
        overlap = np.sinc(width_hz * (delays_s[:, None] - delays_s))
        gains /= np.sqrt(np.real(gains.conj() @ overlap @ gains))
        return cls(gains, delays_s, np.cos(rng.uniform(0, np.pi, _PATHS)))

    def doppler_hz(self, freq_hz: float, speed_m_s: float) -> Floats:
        return self.cosines * freq_hz * speed_m_s / _LIGHT_M_S

    def paths(self, from_centre_hz: Floats) -> NDArray[np.complex128]:
        """A row for each frequency, and a column for each path."""
        return np.asarray(
            self.gains * np.exp(-2j * np.pi * np.outer(from_centre_hz, self.delays_s))
        )

    def power(
        self, from_centre_hz: Floats, doppler_hz: Floats, start_s: float, span_s: float
    ) -> Floats:
        """The mean gain at each frequency during a capture."""
        if len(self.gains) == 1:
            return np.ones(len(from_centre_hz))
        times_s = start_s + span_s * np.arange(_INSTANTS) / _INSTANTS
        heard = self.paths(from_centre_hz) @ np.exp(2j * np.pi * np.outer(doppler_hz, times_s))
        return np.asarray(np.mean(np.abs(heard) ** 2, axis=1))
