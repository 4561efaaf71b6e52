"""The nominal dongle: what the synthetic source is, and what an uncalibrated one is taken for."""

from tvws_agent.sources.base import MID_SCALE, RATE_HZ
from tvws_agent.units import THERMAL_DBM_HZ, ratio
from tvws_shared.channels import Channel

FULL_SCALE_DBM = -20.0  # at a gain of 0 dB
NOISE_FIGURE_DB = 6.0
CONVERTER_NOISE_STEPS = 0.5  # r.m.s., in I and in Q, before rounding


def nominal_noise_fs(channel: Channel, gain_db: float) -> float:
    """The tuner's noise, which rises with the gain, and the converter's, which does not."""
    tuner_fs_hz = ratio(THERMAL_DBM_HZ + NOISE_FIGURE_DB + gain_db - FULL_SCALE_DBM)
    converter_fs_hz = 2 * (CONVERTER_NOISE_STEPS**2 + 1 / 12) / MID_SCALE**2 / RATE_HZ
    return (tuner_fs_hz + converter_fs_hz) * channel.width_mhz * 1e6
