"""The energy detector: the spectra of several hops, stitched into the power of one channel.

In the paper's terms its output has mean P + N0 and variance (P + N0)² / N_sam.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tvws_agent.detectors.spectrum import power_spectrum
from tvws_agent.sources.base import Capture
from tvws_shared.channels import Channel

HOP_SAMPLES = 32768
BINS = 512
# The independent samples that one bin of one segment is worth, given the window and overlap.
SAMPLES_PER_BIN = 0.4737


@dataclass(frozen=True)
class Energy:
    """Powers are relative to full scale, and stand for the whole width of the channel."""

    power_fs: float
    hop_powers_fs: tuple[float, ...]
    # The paper's N_sam.
    samples: float
    # The share of the channel that the hops reach: under 1 only in a recording.
    coverage: float


def detect_energy(
    captures: Sequence[Capture], channel: Channel, spurs_hz: Sequence[float] = ()
) -> Energy:
    """Take each frequency from the nearest hop. A masked bin counts as the mean of its hop."""
    width_hz = channel.width_mhz * 1e6
    borders_hz = [(a.centre_hz + b.centre_hz) / 2 for a, b in pairwise(captures)]
    edges_hz = np.clip([0, *borders_hz, np.inf], channel.low_mhz * 1e6, channel.high_mhz * 1e6)
    powers, spans_hz, samples = [], [], 0.0
    for capture, (low_hz, high_hz) in zip(captures, pairwise(edges_hz), strict=True):
        spectrum = power_spectrum(capture, BINS)
        freq_hz = spectrum.freq_hz
        share = (freq_hz >= low_hz) & (freq_hz < high_hz) & spectrum.in_passband()
        kept = spectrum.power[share & spectrum.clean(spurs_hz)]
        if len(kept):
            powers.append(float(kept.mean()) * width_hz / spectrum.bin_hz)
            spans_hz.append(np.count_nonzero(share) * spectrum.bin_hz)
            samples += len(kept) * spectrum.segments * SAMPLES_PER_BIN
    if not powers:
        return Energy(0.0, (), 0.0, 0.0)
    power_fs = float(np.average(powers, weights=spans_hz))
    return Energy(power_fs, tuple(powers), samples, min(sum(spans_hz) / width_hz, 1.0))


def expected_samples(channel: Channel, rate_hz: float) -> float:
    """N_sam of a whole channel, leaving aside the few masked bins."""
    segments = 2 * HOP_SAMPLES // BINS - 1
    return channel.width_mhz * 1e6 / rate_hz * BINS * segments * SAMPLES_PER_BIN
