"""Every channel of one cell at one moment, stacked so that a single look-up answers them all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tvws_collector.mapping.area import Area
from tvws_collector.mapping.channel_map import ChannelMap
from tvws_collector.service.band import Band, Coupling, band_of
from tvws_collector.service.limits import (
    GRANT,
    GRANT_NEAR,
    REFUSAL,
    REFUSAL_INSIDE,
    REFUSAL_NEAR,
    Limits,
    round_down,
)
from tvws_collector.service.protection import PLACE, Cause, Places, Protection, Window
from tvws_collector.service.settings import ServiceSettings, Zone
from tvws_shared.answers import Limit, Reason
from tvws_shared.arrays import Floats, Ints
from tvws_shared.profile import Profile
from tvws_shared.rules import Radio

_CHUNK = 4096
_BANS = REFUSAL[Reason.NEVER_GRANTED], REFUSAL[Reason.BLOCKED_CHANNEL]


class Room(Protocol):
    """What leases leave of the budget."""

    def narrow(self, limits: Limits, asker: "Asker", clear_m: Floats) -> None:
        """Lower `limits` in place. `clear_m` is the distance to a receiver in each slot."""


@dataclass(frozen=True)
class Asker:
    """A kind of radio at some positions within the cell, and the slots that it asks about."""

    east_m: Floats
    north_m: Floats
    accuracy_m: float
    coupling: Coupling
    slots: Ints | slice


@dataclass(frozen=True, eq=False)
class Outlook:
    """Never changed once made, so it is read without a lock."""

    area: Area
    band: Band
    zones: tuple[Zone, ...]
    window: Window
    places: Places  # [row, column, slot]
    packed: tuple[Ints | None, ...]  # each slot's Protection.packed
    closed: Ints  # for each channel, the refusal that holds all over the cell, or 0

    @classmethod
    def of(
        cls,
        area: Area,
        profile: Profile,
        maps: Iterable[ChannelMap] = (),
        settings: ServiceSettings | None = None,
        missing: Reason = Reason.NOT_MEASURED,
    ) -> "Outlook":
        settings = settings or ServiceSettings()
        settings.check(profile)
        band, window = band_of(profile), Window.of(area)
        places = np.zeros((window.size, window.size, band.slots), PLACE)
        packed: list[Ints | None] = [None] * band.slots
        closed = np.zeros(len(band.channels), np.uint8)
        given = {channel_map.channel.number: channel_map for channel_map in maps}
        for number, slot in band.slot_of.items():
            if number in profile.never_grant:
                closed[slot] = REFUSAL[Reason.NEVER_GRANTED]
            elif number in settings.blocked_channels:
                closed[slot] = REFUSAL[Reason.BLOCKED_CHANNEL]
            elif number in given:
                protection = Protection.of(given[number], settings.zones)
                places[..., slot], packed[slot] = protection.places, protection.packed
            else:
                closed[slot] = REFUSAL[missing]
                if settings.zones:
                    places[..., slot] = Protection.unmapped(area, settings.zones, number).places
        return cls(area, band, settings.zones, window, places, tuple(packed), closed)

    def banned(self, channel: int) -> bool:
        return self.closed[self.band.slot_of[channel]] in _BANS

    def changed(self, channel: int, to: Protection | Reason) -> "Outlook":
        """With a channel's new map, or the reason why it has none. No map lifts a ban."""
        slot = self.band.slot_of[channel]
        if self.banned(channel):
            return self
        places, packed, closed = self.places.copy(), list(self.packed), self.closed.copy()
        closed[slot] = 0
        if isinstance(to, Reason):
            closed[slot], to = REFUSAL[to], Protection.unmapped(self.area, self.zones, channel)
        places[..., slot], packed[slot] = to.places, to.packed
        return replace(self, places=places, packed=tuple(packed), closed=closed)

    def lowered_since(self, before: "Outlook", channel: int) -> set[int]:
        """The channels whose grants may have fallen, now that one channel has changed."""
        slot, band = self.band.slot_of[channel], self.band
        axis_m = np.maximum(np.abs(self.window.axis_m) - self.window.step_m / 2, 0)
        nearer = self.places["distance_m"][..., slot] < before.places["distance_m"][..., slot]
        if not (nearer & self.area.in_cell(axis_m, axis_m[:, None])).any():
            return set()
        affected = [slot, *np.flatnonzero((band.neighbours == slot).any(axis=1))]
        return {band.channels[other].number for other in affected if not before.closed[other]}

    def clear_m(self, east_m: float, north_m: float, accuracy_m: float) -> Floats:
        """In each slot, the least distance to a receiver from a position within the cell."""
        places = self._places_at(np.array([east_m]), np.array([north_m]))[0]
        return np.asarray(np.maximum(places["distance_m"].astype(float) - accuracy_m, 0))

    def limits(
        self,
        east_m: ArrayLike,
        north_m: ArrayLike,
        radio: Radio | None = None,
        accuracy_m: float = 0.0,
        channels: Sequence[int] | None = None,
        room: Room | None = None,
    ) -> Limits:
        """The limits at any positions; without `room`, those of a transmitter that is alone."""
        profile = self.band.profile
        asked = self.band.channels if channels is None else tuple(map(profile.channel, channels))
        slots = np.array([self.band.slot_of[channel.number] for channel in asked], np.intp)
        coupling = self.band.coupling(radio or profile.rules.radio())
        east, north = np.broadcast_arrays(np.asarray(east_m, float), np.asarray(north_m, float))
        shape = (*east.shape, len(asked))
        east, north = east.ravel(), north.ravel()
        power, to_east, to_north = np.full((3, len(east), len(asked)), np.nan)
        verdict = np.full(power.shape, REFUSAL[Reason.OUTSIDE_CELLS], np.uint8)
        inside = np.flatnonzero(self.area.in_cell(east, north))
        for start in range(0, len(inside), _CHUNK):
            rows = inside[start : start + _CHUNK]
            part = self.look_up(Asker(east[rows], north[rows], accuracy_m, coupling, slots), room)
            power[rows], verdict[rows] = part.mpep_dbm, part.verdict
            to_east[rows], to_north[rows] = part.receiver_east_m, part.receiver_north_m
        return Limits(
            asked,
            power.reshape(shape),
            verdict.reshape(shape),
            to_east.reshape(shape),
            to_north.reshape(shape),
        )

    def look_up(self, asker: Asker, room: Room | None = None) -> Limits:
        """The least of the cap, the co-channel limit and the neighbours' limits."""
        band, coupling = self.band, asker.coupling
        places = self._places_at(asker.east_m, asker.north_m)
        clear_m = places["distance_m"].astype(float) - asker.accuracy_m
        bearable_dbm = coupling.at_1km_dbm + 10 * band.exponent * (
            np.log10(np.maximum(clear_m, 1.0)) - 3
        )
        own = worst = places[:, asker.slots]
        power_dbm = bearable_dbm[:, asker.slots]
        verdict = GRANT_NEAR[own["nearest"]]
        refused = clear_m[:, asker.slots] < 1
        refusal = REFUSAL_NEAR[own["nearest"]]
        least_dbm = band.profile.rules.min_power_dbm
        if least_dbm is not None:
            refused |= power_dbm < least_dbm
        if band.neighbours.size:
            adjacent_dbm, neighbour = self._adjacent(bearable_dbm, places, asker)
            binds = (adjacent_dbm < power_dbm) & ~refused
            power_dbm = np.minimum(power_dbm, adjacent_dbm)
            worst = np.where(binds, neighbour, own)
            verdict[binds] = GRANT[Limit.ADJACENT_CHANNEL]
            refusal[binds] = REFUSAL[Reason.ADJACENT_CHANNEL]
        if least_dbm is not None:
            refused |= power_dbm < least_dbm
        cap = Limit.DEVICE_CLASS if coupling.capped_by_class else Limit.PEAK_POWER
        verdict[power_dbm >= coupling.cap_dbm] = GRANT[cap]
        np.copyto(verdict, refusal, where=refused)
        power_dbm = round_down(np.minimum(power_dbm, coupling.cap_dbm))
        power_dbm[refused] = np.nan
        limits = Limits((), power_dbm, verdict, *self._receivers(worst, asker))
        self._name_causes(limits, own["here"], asker.slots)
        if room is not None:
            room.narrow(limits, asker, clear_m)
        return limits

    def _places_at(self, east_m: Floats, north_m: Floats) -> Places:
        return self.places[self.window.index(north_m), self.window.index(east_m)]

    def _adjacent(
        self, bearable_dbm: Floats, places: Places, asker: Asker
    ) -> tuple[Floats, Places]:
        """The limit from the neighbour that allows least, and what is known of that neighbour."""
        neighbours, coupling = self.band.neighbours[asker.slots], asker.coupling
        each_dbm = np.maximum(bearable_dbm, coupling.beside_dbm)[:, neighbours]
        each_dbm += coupling.isolation_db
        slot = neighbours[np.arange(len(neighbours)), each_dbm.argmin(axis=2)]
        return each_dbm.min(axis=2), places[np.arange(len(places))[:, None], slot]

    def _receivers(self, worst: Places, asker: Asker) -> tuple[Floats, Floats]:
        """Where a receiver may be anywhere, the worst case is the asker's own position."""
        apart = worst["distance_m"] > 0
        return (
            np.where(apart, self.window.centre_m(worst["column"]), asker.east_m[:, None]),
            np.where(apart, self.window.centre_m(worst["row"]), asker.north_m[:, None]),
        )

    def _name_causes(self, limits: Limits, here: Ints, slots: Ints | slice) -> None:
        """At a protected place, say what protects it rather than that it is near."""
        closed = self.closed[slots]
        unmapped = (closed > 0) & (here != Cause.ZONE.value)
        np.copyto(limits.verdict, REFUSAL_INSIDE[here], where=here > 0)
        np.copyto(limits.verdict, closed, where=unmapped)
        limits.receiver_east_m[unmapped] = limits.receiver_north_m[unmapped] = np.nan
