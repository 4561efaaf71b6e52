"""The edge detector: the band just inside a channel's edge, against the gap at that edge.

Every digital standard fills its channel evenly and leaves a gap at each end. Both are in one
capture, so gain and noise cancel, and a station shows far under the noise whatever its kind.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvws_agent.detectors.energy import SAMPLES_PER_BIN
from tvws_agent.detectors.spectrum import CRYSTAL_TOLERANCE, Spectrum
from tvws_agent.sources.base import RATE_HZ
from tvws_agent.standards import Standard, gap_hz
from tvws_shared.arrays import Bools, Floats
from tvws_shared.channels import Channel

Side = Literal["low", "high"]
SIDES: tuple[Side, Side] = ("low", "high")

# Tuning this far under the edge keeps DC out of the gap, and out of the bands on both sides.
_TUNING_OFFSET_HZ = 160e3
_INSIDE_FROM_HZ = 220e3
# A station must still show with this crystal error, which cheap dongles reach.
_CRYSTAL_ERRORS = (-100e-6, 100e-6)
# A neighbour spills into its half of the gap from the first of these shares of the noise.
# From the second, so does whatever a crystal error carries over the edge.
_NEIGHBOUR_SPILLS, _NEIGHBOUR_LOUD = 0.1, 2.0
_EMPTY_SHARE, _FILLED_SHARE = 0.1, 0.5
_FEWEST_BINS = 4
_TONE_SIGMAS = 4.0
_TONE_WINDOW_BINS = 11
_MEDIAN_OF_ABS_NORMAL = 0.6745


@dataclass(frozen=True, eq=False)
class NoiseShape:
    """The dongle's noise in each bin of a spectrum, as a terminator showed it."""

    # What passes the tuner's filters, with a mean of 1. NaN where it is not known.
    passband: Floats
    # What is added after them, relative to full scale.
    converter_fs: Floats
    # How many segments these are worth, which limits how well they are known.
    segments: float


@dataclass(frozen=True, eq=False)
class EdgeStep:
    """Powers are relative to full scale, and stand for the whole width of the channel.

    The first entry of each array uses the gap that all standards share. The others are for one
    standard and one crystal error each, and use all the gap that this standard leaves.
    """

    # The band inside, less the gap.
    step_fs: Floats
    # Standard deviations of the step: that which listening lessens, and the passband's.
    scatter_fs: Floats
    passband_error_fs: Floats
    # From the middle of the gap to the middle of the band inside.
    span_hz: Floats
    # The step that a station of power 1 makes.
    response: Floats
    # In the shared gap.
    noise_fs: float
    beside_station: bool


def edge_hz(channel: Channel, side: Side) -> int:
    return round(1e6 * (channel.low_mhz if side == "low" else channel.high_mhz))


def edge_tuning_hz(channel: Channel, side: Side) -> float:
    """The same for the two channels that meet there, so one capture serves both."""
    return edge_hz(channel, side) - _TUNING_OFFSET_HZ


def detect_edge(
    spectrum: Spectrum,
    channel: Channel,
    side: Side,
    shape: NoiseShape,
    kinds: Sequence[Standard],
    spurs_hz: Sequence[float] = (),
) -> EdgeStep | None:
    """None if tones hide the gap or the band inside."""
    flat = (spectrum.power - shape.converter_fs) / shape.passband
    total = flat + np.mean(shape.converter_fs[spectrum.in_passband()])
    usable = spectrum.clean(spurs_hz) & ~tones(total, spectrum.averages) & np.isfinite(total)
    inward_hz = (spectrum.freq_hz - edge_hz(channel, side)) * (1 if side == "low" else -1)
    inside, beyond = usable & (inward_hz > _INSIDE_FROM_HZ), usable & (inward_hz < -_INSIDE_FROM_HZ)
    if min(inside.sum(), beyond.sum()) < _FEWEST_BINS:
        return None
    width_hz, drift_hz = gap_hz(channel.width_mhz), edge_hz(channel, side) * CRYSTAL_TOLERANCE
    gap = usable & (inward_hz > drift_hz + spectrum.bin_hz) & (inward_hz < width_hz)
    if gap.sum() < _FEWEST_BINS:
        return None
    neighbour = total[beyond].mean() / min(total[gap].mean(), total[inside].mean()) - 1
    if neighbour < _NEIGHBOUR_LOUD:
        start_hz = drift_hz - width_hz if neighbour < _NEIGHBOUR_SPILLS else 0
        gap = usable & (inward_hz > start_hz) & (inward_hz < width_hz)

    shares = _shares(channel, side, tuple(kinds), len(total))
    # A row of bins for each entry. The first shares of each kind have no crystal error.
    nominal = np.repeat(shares[:, 0], len(_CRYSTAL_ERRORS), axis=0)
    gaps = np.vstack([gap, gap | (usable & (inward_hz >= width_hz) & (nominal < _EMPTY_SHARE))])
    insides = np.vstack([inside, inside & (nominal > _FILLED_SHARE)])
    if insides.sum(axis=1).min() < _FEWEST_BINS:
        return None
    weights = insides / insides.sum(axis=1, keepdims=True) - gaps / gaps.sum(axis=1, keepdims=True)
    heard = np.vstack([np.median(shares[:, 0], axis=0), *shares[:, 1:]])
    channel_bins = channel.width_mhz * 1e6 / spectrum.bin_hz
    noise_fs = float(total[gap].mean()) * channel_bins
    one_segment_fs = noise_fs * np.sqrt(np.sum(weights**2, axis=1) / SAMPLES_PER_BIN)
    roughness = _roughness(total[inside], spectrum.averages)
    return EdgeStep(
        step_fs=weights[:, usable] @ total[usable] * channel_bins,
        scatter_fs=one_segment_fs * roughness / math.sqrt(spectrum.segments),
        passband_error_fs=one_segment_fs / math.sqrt(shape.segments),
        span_hz=weights @ inward_hz,
        response=np.maximum(np.sum(weights * heard, axis=1), 0),
        noise_fs=noise_fs,
        beside_station=bool(neighbour >= _NEIGHBOUR_SPILLS),
    )


@lru_cache(maxsize=4)
def _shares(channel: Channel, side: Side, kinds: tuple[Standard, ...], bins: int) -> Floats:
    """By kind, crystal error and bin: a station's density, over that of one filling the channel."""
    centre_hz = edge_tuning_hz(channel, side)
    tuned_hz = centre_hz * (1 + np.array([0, *_CRYSTAL_ERRORS]))[:, None]
    from_centre_hz = (
        tuned_hz + (np.arange(bins) - bins // 2) * RATE_HZ / bins - channel.centre_mhz * 1e6
    )
    return np.array([kind.share_per_hz(from_centre_hz) for kind in kinds]) * channel.width_mhz * 1e6


def tones(power: Floats, averages: float) -> Bools:
    """Bins in or beside a narrow peak. A running median follows steps and slopes, but not peaks."""
    padded = np.pad(np.nan_to_num(power), _TONE_WINDOW_BINS // 2, mode="edge")
    around = np.median(sliding_window_view(padded, _TONE_WINDOW_BINS), axis=1)
    peaks = power > around * (1 + _TONE_SIGMAS / math.sqrt(averages))
    return np.asarray(np.convolve(peaks, np.ones(5), "same") > 0)


def _roughness(power: Floats, averages: float) -> float:
    """How many times more the bins scatter than steady noise would; bursts make them."""
    # Bins three apart are independent under a Hann window.
    change = np.median(np.abs(power[3:] - power[:-3])) / power.mean()
    return max(float(change) / _MEDIAN_OF_ABS_NORMAL * math.sqrt(averages / 2), 1.0)
