"""What turns powers relative to full scale into dBm."""

from collections.abc import Callable
from dataclasses import dataclass

from tvws_agent.detectors.edges import NoiseShape
from tvws_agent.sources.nominal import FULL_SCALE_DBM, nominal_noise_fs
from tvws_agent.units import decibels, ratio
from tvws_shared.channels import Channel

# The noise in part of a channel may be this much under the least that the whole can be.
_RIPPLE_DB = 1.0


@dataclass(frozen=True)
class LevelScale:
    """The receiver at one gain on one channel."""

    full_scale_dbm: float
    # One standard deviation of `full_scale_dbm`.
    uncertainty_db: float
    # Its own noise in the channel, and how far that may be off either way.
    noise_fs: float
    noise_uncertainty_db: float
    calibrated: bool
    # The part of `uncertainty_db` that comes from not knowing the steps between gains.
    step_uncertainty_db: float = 0.0
    # None: the edge detector cannot be used.
    shape: NoiseShape | None = None

    def dbm(self, power_fs: float) -> float:
        return decibels(power_fs) + self.full_scale_dbm

    def is_pressed_down(self, part_fs: float) -> bool:
        """Whether part of the channel lacks noise, as when a neighbour blocks the tuner."""
        return part_fs < self.least_noise_fs / ratio(_RIPPLE_DB)

    @property
    def least_noise_fs(self) -> float:
        return self.noise_fs / ratio(self.noise_uncertainty_db)

    @property
    def most_noise_fs(self) -> float:
        return self.noise_fs * ratio(self.noise_uncertainty_db)


# Gives the scale for a channel and a gain in dB.
Scales = Callable[[Channel, float], LevelScale]


def guessed_scale(channel: Channel, gain_db: float) -> LevelScale:
    """Wide enough that no dongle's own noise passes for television."""
    return LevelScale(
        FULL_SCALE_DBM - gain_db, 10.0, nominal_noise_fs(channel, gain_db), 8.0, False
    )
