"""A channel reading, and the rules that make what a detector found into an honest one.

Setups are worked out from the calibration and rounded, so they repeat from sweep to sweep.
"""

import math
from dataclasses import dataclass, replace

from tvws_agent.calibration.scale import Scale
from tvws_agent.detectors.pilot import FADE_MARGIN, Pilot
from tvws_agent.units import decibels, ratio
from tvws_shared.channels import Channel
from tvws_shared.reports import Flag, Setup

# The detector's own scatter is allowed for up to this many standard deviations.
_SCATTER_SIGMAS = 4
# A third of the fade margin, so that three standard deviations allow for the same fade.
_PILOT_FADING_DB = decibels(FADE_MARGIN) / 3
# Noise in the pilot's bins may differ from the calibration by this before it counts.
_PILOT_NOISE_SLACK_DB = 0.5


@dataclass(frozen=True)
class Measurement:
    channel: Channel
    setup: Setup
    power_dbm: float
    flags: Flag
    gain_db: float
    # Well above anything that the receiver makes itself, and so proof of a working antenna.
    loud: bool = False

    @property
    def floor_dbm(self) -> float:
        return -math.inf if self.setup.floor_dbm is None else self.setup.floor_dbm

    @property
    def signal_dbm(self) -> float | None:
        """The TV signal, as the collector works it out. None: at most `setup.floor_dbm`."""
        noise_dbm = self.setup.noise_dbm
        level_dbm = decibels(ratio(self.power_dbm) - (0 if noise_dbm is None else ratio(noise_dbm)))
        return None if level_dbm < self.floor_dbm else level_dbm

    def flagged(self, flag: Flag) -> "Measurement":
        return replace(self, flags=self.flags | flag)


def noise_range_fs(scale: Scale, samples: float) -> tuple[float, float]:
    """The least and the most that the energy detector gives for an empty channel."""
    scatter = 1 + _SCATTER_SIGMAS / math.sqrt(samples)
    return scale.least_noise_fs / scatter, scale.most_noise_fs * scatter


def energy_measurement(
    channel: Channel, gain_db: float, scale: Scale, power_fs: float, samples: float
) -> Measurement:
    """The least noise is stated, so that removing it never hides a signal.

    The floor is what then remains of the most noise: the "SNR wall" of an energy detector.
    """
    _, most_fs = noise_range_fs(scale, samples)
    noise_dbm = math.floor(100 * scale.dbm(scale.least_noise_fs)) / 100
    floor_dbm = decibels(ratio(scale.dbm(most_fs)) - ratio(noise_dbm))
    setup = Setup(channel.centre_mhz, noise_dbm, _up(floor_dbm), _up(scale.uncertainty_db))
    flags = Flag(0) if scale.calibrated else Flag.UNCALIBRATED
    loud = power_fs >= 4 * scale.most_noise_fs
    return Measurement(channel, setup, _level(scale.dbm(power_fs)), flags, gain_db, loud)


def pilot_measurement(energy: Measurement, scale: Scale, pilot: Pilot) -> Measurement:
    """The level that the pilot implies, or a floor at which even a faded pilot is found."""
    excess_db = decibels(pilot.noise_fs / scale.noise_fs)
    raised_db = math.ceil(excess_db) if excess_db > _PILOT_NOISE_SLACK_DB else 0
    floor_dbm = _up(scale.dbm(scale.noise_fs * pilot.reach) + raised_db)
    # Missing noise may be missing gain, which the pilot has lost too.
    lost_db = -excess_db if excess_db < -_PILOT_NOISE_SLACK_DB else 0.0
    level_dbm = _level(scale.dbm(pilot.level_fs) + lost_db)
    fading_db = _PILOT_FADING_DB if level_dbm >= floor_dbm else 0.0
    uncertainty_db = _up(math.hypot(scale.uncertainty_db, fading_db))
    setup = Setup(energy.channel.centre_mhz, None, floor_dbm, uncertainty_db)
    return replace(energy, setup=setup, power_dbm=level_dbm).flagged(Flag.PILOT)


def _up(value_db: float) -> float:
    return math.ceil(round(10 * value_db, 6)) / 10


def _level(power_dbm: float) -> float:
    return round(min(max(power_dbm, -200.0), 100.0), 2)
