"""What turns powers relative to full scale into dBm, and the nominal dongle."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from tvws_agent.radio.source import MID_SCALE, RATE_HZ
from tvws_shared.channels import Channel

THERMAL_DBM_HZ = -174.0

# The nominal dongle: what the synthetic source is, and what an uncalibrated one is taken for.
FULL_SCALE_DBM = -20.0  # at a gain of 0 dB
NOISE_FIGURE_DB = 6.0
CONVERTER_NOISE_STEPS = 0.5  # r.m.s., in I and in Q, before rounding


@dataclass(frozen=True)
class Scale:
    """The receiver at one gain on one channel."""

    full_scale_dbm: float
    # One standard deviation of `full_scale_dbm`.
    uncertainty_db: float
    # Its own noise in the channel, and how far that may be off either way.
    noise_fs: float
    noise_uncertainty_db: float
    calibrated: bool

    def dbm(self, power_fs: float) -> float:
        return decibels(power_fs) + self.full_scale_dbm

    @property
    def least_noise_fs(self) -> float:
        return self.noise_fs / ratio(self.noise_uncertainty_db)

    @property
    def most_noise_fs(self) -> float:
        return self.noise_fs * ratio(self.noise_uncertainty_db)


# Gives the scale for a channel and a gain in dB.
Scales = Callable[[Channel, float], Scale]


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))


def ratio(level_db: float) -> float:
    return math.pow(10, level_db / 10)


def nominal_noise_fs(channel: Channel, gain_db: float) -> float:
    """The tuner's noise, which rises with the gain, and the converter's, which does not."""
    tuner_fs_hz = ratio(THERMAL_DBM_HZ + NOISE_FIGURE_DB + gain_db - FULL_SCALE_DBM)
    converter_fs_hz = 2 * (CONVERTER_NOISE_STEPS**2 + 1 / 12) / MID_SCALE**2 / RATE_HZ
    return (tuner_fs_hz + converter_fs_hz) * channel.width_mhz * 1e6


def guessed_scale(channel: Channel, gain_db: float) -> Scale:
    """Wide enough that no dongle's own noise passes for television."""
    return Scale(FULL_SCALE_DBM - gain_db, 10.0, nominal_noise_fs(channel, gain_db), 8.0, False)
