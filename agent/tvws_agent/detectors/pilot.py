"""The ATSC 1.0 pilot detector: one tone, sought in narrow bins against the noise around it.

Its threshold follows the noise of the same capture, so it needs no knowledge of that noise,
and reaches far below the level at which doubt about the noise stops the energy detector.
But one tone can fade away, and other standards have none, so it finds stations and clears nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tvws_agent.detectors.spectrum import (
    CRYSTAL_TOLERANCE,
    HANN_BANDWIDTH_BINS,
    Spectrum,
    power_spectrum,
)
from tvws_agent.sources.base import Capture
from tvws_agent.standards import PILOT_SHARE, pilot_hz
from tvws_shared.arrays import Bools
from tvws_shared.channels import Channel

# Bins of 73 Hz hold the Doppler shift of a car; a quarter of a second gives 35 segments.
BINS = 32768
PILOT_SAMPLES = 18 * BINS
MIN_PILOT_SAMPLES = 4 * BINS
FALSE_ALARM_RATE = 0.001

# Stations that share a channel with, or lie above, another may be told to move up a little.
_STATION_OFFSET_HZ = (-1e3, 30e3)
# Cheap crystals exceed their rating, and a pilot outside the search is missed.
_WORST_CRYSTAL = 150e-6
# A tone midway between two bins shows this much lower.
_SCALLOPING = 10 ** (1.42 / 10)
# Echoes fade one tone as they cannot fade 6 MHz. Nine Rayleigh fades in ten are less than this.
FADE_MARGIN = -1 / math.log(0.9)
_TONE_HALF_WIDTH_BINS = 3


@dataclass(frozen=True)
class Pilot:
    """Powers are relative to full scale, and stand for the whole width of the channel."""

    found: bool
    freq_hz: float
    # The station that the strongest tone implies, whether or not that tone counts as found.
    level_fs: float
    noise_fs: float
    # The weakest station, as a share of the noise, that is found in nine fades out of ten.
    reach: float


def detect_pilot(
    capture: Capture, channel: Channel, spurs_hz: Sequence[float] = ()
) -> Pilot | None:
    """None if the capture is too short or clipped, or hides a bin where the pilot is likely."""
    if capture.samples < MIN_PILOT_SAMPLES or capture.clipped:
        return None
    spectrum = power_spectrum(capture, BINS)
    clean, likely = spectrum.clean(spurs_hz), _within(spectrum, channel, CRYSTAL_TOLERANCE)
    if not likely.any() or not clean[likely].all():
        return None
    bins = np.flatnonzero(clean & _within(spectrum, channel, _WORST_CRYSTAL))
    searched = spectrum.power[bins]
    noise = float(np.median(searched)) / _noise_quantile(0.5, spectrum.averages)
    if noise <= 0:
        return None
    threshold = _noise_quantile(1 - FALSE_ALARM_RATE / len(searched), spectrum.averages)
    peak = int(bins[np.argmax(searched)])
    tone = spectrum.power[peak - _TONE_HALF_WIDTH_BINS : peak + _TONE_HALF_WIDTH_BINS + 1]
    channel_bins = channel.width_mhz * 1e6 / spectrum.bin_hz
    weakest_tone = (threshold - 1) * HANN_BANDWIDTH_BINS * _SCALLOPING * FADE_MARGIN
    return Pilot(
        found=bool(spectrum.power[peak] > threshold * noise),
        freq_hz=float(spectrum.freq_hz[peak]),
        level_fs=max(float(np.sum(tone - noise)), noise) / PILOT_SHARE,
        noise_fs=noise * channel_bins,
        reach=weakest_tone / PILOT_SHARE / channel_bins,
    )


def _within(spectrum: Spectrum, channel: Channel, crystal_error: float) -> Bools:
    """The bins in which a dongle with at most that error may see the pilot."""
    drift_hz = pilot_hz(channel) * crystal_error + spectrum.bin_hz
    offset_hz = spectrum.freq_hz - pilot_hz(channel)
    lowest_hz, highest_hz = _STATION_OFFSET_HZ
    return np.asarray((offset_hz >= lowest_hz - drift_hz) & (offset_hz < highest_hz + drift_hz))


def _noise_quantile(probability: float, averages: float) -> float:
    """A quantile of a bin of averaged noise, over its mean (Wilson and Hilferty's chi-square)."""
    variance = 1 / (9 * averages)
    return (1 - variance + NormalDist().inv_cdf(probability) * math.sqrt(variance)) ** 3
