"""Which channels a transmitter can disturb, and how much power each receiver there can bear.

A slot is a channel on which receivers are protected: those of the plan come first, then the
ones past its edges that are close enough to matter. Nothing is ever known about those.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tvws_shared.arrays import Floats, Ints
from tvws_shared.channels import Channel
from tvws_shared.profile import Profile
from tvws_shared.rules import Radio


@dataclass(frozen=True)
class Coupling:
    """How one kind of radio reaches receivers."""

    cap_dbm: float
    capped_by_class: bool
    # For each slot, the most that it may put into the slot 1 km from a receiver.
    at_1km_dbm: Floats
    # What it may leak into a slot however near the receiver is.
    beside_dbm: float
    # For each column of `Band.neighbours`.
    isolation_db: Floats


class Band:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.channels = profile.channels
        self.slot_of = {channel.number: slot for slot, channel in enumerate(self.channels)}
        self.exponent = profile.link.exponent
        self._centres_mhz = [channel.centre_mhz for channel in self.channels]
        reach = range(1, profile.rules.reach + 1)
        self._steps = [side * step for step in reach for side in (-1, 1)]
        # For each channel of the plan, the slots 1 below, 1 above, 2 below, ...
        self.neighbours: Ints = np.array(
            [[self._slot(channel, step) for step in self._steps] for channel in self.channels],
            np.intp,
        )
        self.slots = len(self._centres_mhz)
        self.coupling = lru_cache(maxsize=256)(self._coupling)
        self.coupling_for = lru_cache(maxsize=256)(self._coupling_for)

    def reached_by(self, slot: int) -> list[int]:
        """The slots that a transmitter on a channel of the plan disturbs, its own first."""
        return [slot, *self.neighbours[slot].tolist()]

    def _slot(self, channel: Channel, step: int) -> int:
        centre_mhz = channel.centre_mhz + step * channel.width_mhz
        for slot, known_mhz in enumerate(self._centres_mhz):
            if abs(known_mhz - centre_mhz) < channel.width_mhz / 20:
                return slot
        self._centres_mhz.append(centre_mhz)
        return len(self._centres_mhz) - 1

    def _coupling_for(self, device_class: str | None, height_m: float | None) -> Coupling:
        return self.coupling(self.profile.rules.radio(device_class, height_m))

    def _coupling(self, radio: Radio) -> Coupling:
        link = self.profile.link
        low_dbm = np.array([link.limit_dbm(1000.0, max(mhz, 1.0)) for mhz in self._centres_mhz])
        first_mhz = self._centres_mhz[0]
        height_db = np.array(
            [low_dbm[0] - link.limit_dbm(1000.0, first_mhz, height) for height in radio.heights_m]
        )
        return Coupling(
            min(link.peak_dbm, radio.max_dbm),
            radio.max_dbm < link.peak_dbm,
            low_dbm - np.max(height_db + radio.margins_db),
            self.profile.rules.beside_receiver_dbm - float(height_db.max()),
            np.array([radio.isolation_db[abs(step) - 1] for step in self._steps]),
        )


@lru_cache(maxsize=8)
def band_of(profile: Profile) -> Band:
    return Band(profile)
