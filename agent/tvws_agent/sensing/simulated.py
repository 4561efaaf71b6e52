"""Readings of the synthetic dongle, which needs no calibration and, for studies, no IQ."""

import math
from functools import partial

import numpy as np

from tvws_agent.calibration.scale import LevelScale, Scales
from tvws_agent.detectors.edges import NoiseShape
from tvws_agent.detectors.energy import BINS, expected_samples
from tvws_agent.sensing.measurement import Measurement, energy_measurement
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import (
    GAINS_DB,
    RATE_HZ,
)
from tvws_agent.sources.nominal import (
    FULL_SCALE_DBM,
    nominal_noise_fs,
)
from tvws_agent.units import ratio
from tvws_shared.channels import Channel

# Noise-like signals begin to clip at about this mean power.
_CLIPPING_FS = ratio(-9.0)
_FLAT = NoiseShape(np.ones(BINS), np.zeros(BINS), math.inf)


def exact_scales(radio: RadioSettings) -> Scales:
    """The synthetic dongle's own figures, with as much doubt about noise as a real one has."""
    return partial(_exact_scale, radio)


def _exact_scale(radio: RadioSettings, channel: Channel, gain_db: float) -> LevelScale:
    noise_fs = nominal_noise_fs(channel, gain_db)
    return LevelScale(
        FULL_SCALE_DBM - gain_db, 0.0, noise_fs, radio.noise_uncertainty_db, True, shape=_FLAT
    )


def draw_measurement(
    channel: Channel, level_dbm: float, rng: np.random.Generator, radio: RadioSettings | None = None
) -> Measurement:
    """An energy reading drawn from the detector's mean and variance, with no IQ made."""
    hop_fs = ratio(level_dbm - FULL_SCALE_DBM) * RATE_HZ / (channel.width_mhz * 1e6)
    gain_db = next((g for g in GAINS_DB if hop_fs * ratio(g) < _CLIPPING_FS), GAINS_DB[-1])
    scale = _exact_scale(radio or RadioSettings(), channel, gain_db)
    samples = expected_samples(channel, RATE_HZ)
    mean_fs = scale.noise_fs + ratio(level_dbm - scale.full_scale_dbm)
    power_fs = mean_fs * (1 + rng.standard_normal() / math.sqrt(samples))
    return energy_measurement(channel, gain_db, scale, power_fs, samples)
