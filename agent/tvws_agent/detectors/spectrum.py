"""Welch's power spectrum of a capture, in single precision and in blocks that fit the cache."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from tvws_agent.sources.base import CRYSTAL_HZ, MID_SCALE, USABLE_SHARE, Capture
from tvws_shared.arrays import Bools, Floats

USB_SPUR_HZ = 480e6
CRYSTAL_TOLERANCE = 50e-6
DC_HALF_WIDTH_HZ = 10e3

# A tone's power is this many times what its nearest bin shows, at best, under a Hann window.
HANN_BANDWIDTH_BINS = 1.5
# The correlation of powers in Hann segments that overlap by half.
_OVERLAP_CORRELATION = 1 / 36
_BLOCK_SAMPLES = 16384


@dataclass(frozen=True)
class Spectrum:
    """Power in each bin, by rising frequency. A full-scale tone adds up to 1, or 0 dBFS."""

    power: Floats
    centre_hz: float
    rate_hz: float
    segments: int

    @property
    def bin_hz(self) -> float:
        return self.rate_hz / len(self.power)

    @cached_property
    def freq_hz(self) -> Floats:
        bins = len(self.power)
        return self.centre_hz + (np.arange(bins) - bins // 2) * self.bin_hz

    @property
    def averages(self) -> float:
        """How many independent segments the overlapping ones are worth."""
        return self.segments / (1 + 2 * _OVERLAP_CORRELATION * (1 - 1 / self.segments))

    def joined(self, earlier: "Spectrum | None") -> "Spectrum":
        """The mean of this and an earlier spectrum at the same tuning."""
        if earlier is None:
            return self
        segments = self.segments + earlier.segments
        power = (self.power * self.segments + earlier.power * earlier.segments) / segments
        return replace(self, power=power, segments=segments)

    def quiet_density_fs(self) -> float:
        """The power in each hertz of the quieter half of the passband."""
        return float(min(map(np.median, np.array_split(self.power[self.clean()], 2)))) / self.bin_hz

    def in_passband(self) -> Bools:
        return np.asarray(np.abs(self.freq_hz - self.centre_hz) <= self.rate_hz * USABLE_SHARE / 2)

    def clean(self, spurs_hz: Sequence[float] = ()) -> Bools:
        """Bins that hold neither the band's edges, nor DC, nor one of the dongle's own tones."""
        freq_hz, skirt_hz = self.freq_hz, 3 * self.bin_hz
        clean = self.in_passband()
        clean &= np.abs(freq_hz - self.centre_hz) > max(DC_HALF_WIDTH_HZ, skirt_hz)
        harmonic_hz = round(self.centre_hz / CRYSTAL_HZ) * CRYSTAL_HZ
        for spur_hz in (harmonic_hz, USB_SPUR_HZ, *spurs_hz):
            if abs(spur_hz - self.centre_hz) < self.rate_hz:
                clean &= np.abs(freq_hz - spur_hz) > spur_hz * CRYSTAL_TOLERANCE + skirt_hz
        return clean


def power_spectrum(capture: Capture, bins: int) -> Spectrum:
    """Average Hann-windowed segments of `bins` samples that overlap by half."""
    segments = 2 * capture.samples // bins - 1
    if segments < 1:
        raise ValueError(f"{capture.samples} samples are too few for {bins} bins")
    window = _window(bins)
    per_block = max(2 * _BLOCK_SAMPLES // bins, 4)
    squares = np.zeros(2 * bins)
    for first in range(0, segments, per_block):
        count = min(per_block, segments - first)
        block = capture.iq[first * bins : (first + count + 1) * bins].astype(np.float32)
        block -= np.float32(MID_SCALE)
        overlapping = np.ndarray((count, 2 * bins), np.float32, block, strides=(4 * bins, 4))
        windowed = (overlapping * window).view(np.complex64)
        # Without a norm, numpy would transform in double precision, at a quarter of the speed.
        parts = np.fft.fft(windowed, norm="forward").view(np.float32)
        squares += np.einsum("ij,ij->j", parts, parts)
    # The transform puts the upper half of the band first.
    squares = np.concatenate((squares[bins:], squares[:bins]))
    power = (squares[::2] + squares[1::2]) / segments
    return Spectrum(power, capture.centre_hz, capture.rate_hz, segments)


@lru_cache(maxsize=4)
def _window(bins: int) -> Floats:
    """A periodic Hann window for I and Q in turn, scaled so that bins add up to the power."""
    hann = np.hanning(bins + 1)[:-1]
    return np.repeat(hann / np.sqrt(np.mean(hann**2)) / MID_SCALE, 2).astype(np.float32)
