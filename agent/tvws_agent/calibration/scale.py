"""What turns powers relative to full scale into dBm."""

from collections.abc import Callable
from dataclasses import dataclass

from tvws_agent.sources.nominal import FULL_SCALE_DBM, nominal_noise_fs
from tvws_agent.units import decibels, ratio
from tvws_shared.channels import Channel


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


def guessed_scale(channel: Channel, gain_db: float) -> Scale:
    """Wide enough that no dongle's own noise passes for television."""
    return Scale(FULL_SCALE_DBM - gain_db, 10.0, nominal_noise_fs(channel, gain_db), 8.0, False)
