"""Measures the shape of the dongle's noise, which the edge detector divides out."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from tvws_agent.calibration.file import Passband
from tvws_agent.detectors.edges import SIDES, edge_tuning_hz, tones
from tvws_agent.detectors.energy import BINS
from tvws_agent.detectors.pilot import PILOT_SAMPLES
from tvws_agent.detectors.probe import Probe
from tvws_agent.detectors.spectrum import Spectrum, power_spectrum
from tvws_agent.sources.base import RATE_HZ
from tvws_shared.channels import Channel

# The error that is left never averages out, so this is long beside any one reading.
PASSBAND_S = 20.0
_CONVERTER_SHARE = 0.15
# A median is worth this share of its samples, and no station or hump at one edge can move it.
_MEDIAN_EFFICIENCY = 2 / math.pi


def measure_passband(
    probe: Probe, channels: Sequence[Channel], seconds: float, on_edge: Callable[[float], object]
) -> tuple[Passband, dict[float, Spectrum]]:
    """Also gives the spectrum at each edge. `on_edge` is told the share that each edge was."""
    gains_db = probe.gains_db(channels[0])
    centres_hz = sorted({edge_tuning_hz(channel, side) for channel in channels for side in SIDES})
    converter = _listen(probe, centres_hz[0], gains_db[-1], seconds * _CONVERTER_SHARE)
    spectra, shapes = {}, []
    for centre_hz in centres_hz:
        spectrum = _listen(probe, centre_hz, gains_db[0], seconds / len(centres_hz))
        known = spectrum.clean(probe.spurs_hz) & ~tones(spectrum.power, spectrum.averages)
        spectra[centre_hz] = spectrum
        shapes.append(np.where(known, spectrum.power - converter.power, np.nan))
        on_edge(1 / len(centres_hz))
    stacked, shape = np.array(shapes), np.ones(BINS)
    # The second round levels each edge against the first's shape, so masks put no steps into it.
    for _ in range(2):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # unknown bins
            levels = np.nanmean(stacked / shape, axis=1, keepdims=True)
            shape = np.nanmedian(stacked / levels, axis=0)
    passband = Passband(
        tuner=tuple(np.nan_to_num(shape / np.nanmean(shape)).clip(0).round(5).tolist()),
        converter_fs=tuple(float(f"{power:.4e}") for power in converter.power),
        segments=round(_MEDIAN_EFFICIENCY * sum(s.segments for s in spectra.values())),
    )
    return passband, spectra


def _listen(probe: Probe, centre_hz: float, gain_db: float, seconds: float) -> Spectrum:
    captures = math.ceil(seconds * RATE_HZ / PILOT_SAMPLES)
    samples, spectrum = math.ceil(seconds * RATE_HZ / captures / BINS + 1) * BINS, None
    for _ in range(captures):
        capture = probe.source.capture(centre_hz, gain_db, samples)
        spectrum = power_spectrum(capture, BINS).joined(spectrum)
    assert spectrum is not None
    return spectrum
