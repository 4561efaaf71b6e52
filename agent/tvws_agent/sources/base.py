"""What every source of IQ samples offers, and how a tunable one covers a channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import msgspec
import numpy as np
from numpy.typing import NDArray

from tvws_shared.channels import Channel
from tvws_shared.errors import TvwsError

# The highest rate at which an RTL2832U loses no samples.
RATE_HZ = 2_400_000
# The share of the sampled band over which its filter is flat within 1 dB.
USABLE_SHARE = 0.75
# Few steps, so that each can be calibrated; these are steps of an R82xx tuner.
GAINS_DB = (49.6, 40.2, 29.7, 19.7, 8.7, 0.0)
# Unsigned 8-bit samples lie this far either side of this value.
MID_SCALE = 127.5
CRYSTAL_HZ = 28.8e6
# Asks the librtlsdr/librtlsdr fork, which pyrtlsdrlib is, to hold an R82xx's IF gain at step 8.
# It would otherwise follow the signal even at manual gain. Other drivers always hold it there.
FIXED_IF_MODE = 10008
FIXED_IF_SUFFIX = " with fixed IF gain"
TUNERS = ("unknown", "E4000", "FC0012", "FC0013", "FC2580", "R820T", "R828D")
POWER_CYCLE = "if that goes on, cut its power by unplugging it, and try a powered USB hub"


class RadioError(TvwsError):
    """The radio gives no samples at present. The next use opens it afresh."""


class Receiver(msgspec.Struct, frozen=True):
    """What a calibration belongs to. Drivers differ by decibels, so the driver is part of it."""

    serial: str
    tuner: str
    driver: str

    def __str__(self) -> str:
        return f"{self.tuner} tuner, serial {self.serial}, driver {self.driver}"


@dataclass(frozen=True)
class Capture:
    """Unbroken samples at one tuning: I and Q in turn, on the scale of 0 to 255."""

    iq: NDArray[Any]
    centre_hz: float
    rate_hz: float
    gain_db: float

    @property
    def samples(self) -> int:
        return len(self.iq) // 2

    @property
    def clipped(self) -> bool:
        """More than one value in 10,000 is at an end of the scale."""
        at_ends = np.count_nonzero(self.iq <= 0) + np.count_nonzero(self.iq >= 255)
        return bool(at_ends > len(self.iq) / 10_000)


@dataclass(frozen=True)
class Tunings:
    """The hops that cover a channel, lowest first, and the gains on offer, highest first."""

    centres_hz: tuple[float, ...]
    gains_db: tuple[float, ...]


class IqSource(Protocol):
    """Opens its device when first used, and again after a RadioError."""

    def receiver(self) -> Receiver: ...

    def tunings(self, channel: Channel) -> Tunings: ...

    def capture(self, centre_hz: float, gain_db: float, samples: int) -> Capture:
        """Samples taken wholly at this tuning. Only a recording may give fewer than asked."""
        ...

    def close(self) -> None: ...


def hop_across(channel: Channel, offered_db: Sequence[float] = GAINS_DB) -> Tunings:
    """Equal hops across a channel, at the offered gains that are nearest to GAINS_DB."""
    width_hz = channel.width_mhz * 1e6
    hops = math.ceil(width_hz / (RATE_HZ * USABLE_SHARE))
    centres = (round(channel.low_mhz * 1e6 + (hop + 0.5) * width_hz / hops) for hop in range(hops))
    gains = {min(offered_db, key=lambda gain: abs(gain - wanted)) for wanted in GAINS_DB}
    return Tunings(tuple(centres), tuple(sorted(gains, reverse=True)))


def tuner_name(code: int) -> str:
    return TUNERS[code] if 0 <= code < len(TUNERS) else TUNERS[0]
