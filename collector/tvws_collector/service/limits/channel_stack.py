"""Every channel of one cell at one moment, stacked so that a single look-up answers them all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import ChannelMap
from tvws_collector.service.limits.band import Band, Choice, Coupling, band_of
from tvws_collector.service.limits.protection import STEPS_PER_DEGREE, Protection, Window
from tvws_collector.service.limits.verdicts import (
    REFUSAL,
    Limits,
    round_down,
    situations,
    verdict_table,
)
from tvws_collector.settings.service import ServiceSettings, Zone
from tvws_shared.answers import Reason
from tvws_shared.arrays import Floats, Ints
from tvws_shared.profile import Profile
from tvws_shared.rules import Radio

_POSITIONS_AT_ONCE = 4096


@dataclass(frozen=True)
class Transmitter:
    """A kind of radio at one position within the cell, or at an array of them."""

    east_m: Floats | float
    north_m: Floats | float
    accuracy_m: float
    coupling: Coupling
    choice: Choice


class Headroom(Protocol):
    """What leases leave of the budget."""

    def narrow(self, limits: Limits, asker: Transmitter, clear_m: Floats) -> None:
        """Lower `limits` in place. `clear_m` is the distance to a receiver in each slot."""


@dataclass(frozen=True, eq=False)
class ChannelStack:
    """Never changed once handed out, so it is read without a lock."""

    area: Area
    band: Band
    zones: tuple[Zone, ...]
    window: Window
    # The slots' tables side by side: [row, column, slot].
    distance_m: Floats
    situation: Ints
    receiver: Floats
    packed: list[Ints | None]  # by slot
    closed: dict[int, Reason]  # by channel, the refusal that holds all over the cell
    edge_errors_m: Floats  # by slot

    @classmethod
    def of(
        cls,
        area: Area,
        profile: Profile,
        maps: Iterable[ChannelMap] = (),
        settings: ServiceSettings | None = None,
        missing: Reason = Reason.NOT_MEASURED,
    ) -> "ChannelStack":
        settings = settings or ServiceSettings()
        settings.check(profile)
        band, window = band_of(profile), Window.of(area)
        shape = window.size, window.size, band.slots
        tables = np.zeros(shape, "f4"), np.zeros(shape, "u1"), np.full((*shape, 2), np.nan, "f4")
        stack = cls(
            area,
            band,
            settings.zones,
            window,
            *tables,
            [None] * band.slots,
            {},
            np.zeros(band.slots),
        )
        given = {channel_map.channel.number: channel_map for channel_map in maps}
        for number in band.slot_of:
            if number in profile.never_grant:
                stack._fill(number, Reason.NEVER_GRANTED)
            elif number in settings.blocked_channels:
                stack._fill(number, Reason.BLOCKED_CHANNEL)
            elif number in given:
                stack._fill(number, Protection.of(given[number], settings.zones))
            else:
                stack._fill(number, missing)
        return stack

    @property
    def edge_error_m(self) -> float:
        """What leases allow for on every channel, so that one distance serves all slots."""
        return float(self.edge_errors_m.max())

    def banned(self, channel: int) -> bool:
        return self.closed.get(channel) in (Reason.NEVER_GRANTED, Reason.BLOCKED_CHANNEL)

    def changed(self, channel: int, to: Protection | Reason) -> "ChannelStack":
        """With a channel's new map, or the reason why it has none. No map lifts a ban."""
        if self.banned(channel):
            return self
        changing = "distance_m", "situation", "receiver", "packed", "closed", "edge_errors_m"
        stack = replace(self, **{name: getattr(self, name).copy() for name in changing})
        stack._fill(channel, to)
        return stack

    def lowered_since(self, before: "ChannelStack", channel: int) -> set[int]:
        """The channels whose grants may have fallen, now that one channel has changed."""
        slot = self.band.slot_of[channel]
        axis_m = np.maximum(np.abs(self.window.axis_m) - self.window.step_m / 2, 0)
        nearer = self.distance_m[..., slot] < before.distance_m[..., slot]
        if not (nearer & self.area.in_cell(axis_m, axis_m[:, None])).any():
            return set()
        return self.band.reaching(channel) - before.closed.keys()

    def clear_m(self, east_m: float, north_m: float, accuracy_m: float) -> Floats:
        """In each slot, the least distance to a receiver from a position within the cell."""
        place = self.window.index(north_m), self.window.index(east_m)
        return np.asarray(np.subtract(self.distance_m[place], accuracy_m, dtype=float))

    def limits(
        self,
        east_m: ArrayLike,
        north_m: ArrayLike,
        radio: Radio | None = None,
        accuracy_m: float = 0.0,
        channels: Sequence[int] | None = None,
        room: Headroom | None = None,
    ) -> Limits:
        """The limits at any positions; without `room`, those of a transmitter that is alone."""
        choice = self.band.choice(None if channels is None else tuple(channels))
        coupling = self.band.coupling(radio or self.band.profile.rules.radio())
        east, north = np.broadcast_arrays(np.asarray(east_m, float), np.asarray(north_m, float))
        shape, flat = (*east.shape, len(choice.slots)), (east.size, len(choice.slots))
        east, north = east.ravel(), north.ravel()
        power, receiver = np.full(flat, np.nan), np.full((*flat, 2), np.nan)
        verdict = np.full(flat, REFUSAL[Reason.OUTSIDE_CELLS], np.uint8)
        inside = np.flatnonzero(self.area.in_cell(east, north))
        for start in range(0, len(inside), _POSITIONS_AT_ONCE):
            rows = inside[start : start + _POSITIONS_AT_ONCE]
            part = self.look_up(
                Transmitter(east[rows], north[rows], accuracy_m, coupling, choice), room
            )
            power[rows], verdict[rows], receiver[rows] = part.mpep_dbm, part.verdict, part.receiver
        power, verdict = power.reshape(shape), verdict.reshape(shape)
        return Limits(choice.channels, power, verdict, receiver.reshape(*shape, 2))

    def look_up(self, asker: Transmitter, room: Headroom | None = None) -> Limits:
        """The least that any receiver allows, on the channel or a neighbour, up to the cap.

        Every answer passes here, so the number of numpy calls does not grow with the channels.
        """
        coupling, choice = asker.coupling, asker.choice
        row, column = self.window.index(asker.north_m), self.window.index(asker.east_m)
        clear_m = np.subtract(self.distance_m[row, column], asker.accuracy_m, dtype=float)
        decades = np.log10(clear_m / 1000, out=np.full(clear_m.shape, -np.inf), where=clear_m >= 1)
        bearable_dbm = coupling.at_1km_dbm + 10 * self.band.exponent * decades
        each_dbm = np.maximum(bearable_dbm.take(choice.reached, -1), coupling.beside_dbm)
        each_dbm += coupling.isolation_db
        worst, power_dbm = each_dbm.argmin(-1), each_dbm.min(-1)
        level = coupling.bounds_dbm.searchsorted(power_dbm, "right")
        situation = self.situation[row, column].take(choice.slots, -1)
        verdict = verdict_table(coupling.cap)[situation, level, np.minimum(worst, 1)]
        power_dbm = round_down(np.minimum(power_dbm, coupling.bounds_dbm[1]))
        power_dbm[level == 0] = np.nan
        if row.ndim:
            row, column = row[:, None], column[:, None]
        receiver = self.receiver[row, column, choice.reached[choice.rows, worst]]
        receiver = np.divide(receiver, STEPS_PER_DEGREE, dtype=float)
        limits = Limits(choice.channels, power_dbm, verdict, receiver)
        if room is not None:
            room.narrow(limits, asker, clear_m)
        return limits

    def _fill(self, channel: int, protection: Protection | Reason) -> None:
        slot = self.band.slot_of[channel]
        self.closed.pop(channel, None)
        if isinstance(protection, Reason):
            self.closed[channel] = protection
            protection = Protection.unmapped(self.area, self.zones, channel)
        self.distance_m[:, :, slot] = protection.distance_m
        self.situation[:, :, slot] = situations(protection, self.closed.get(channel))
        self.receiver[:, :, slot] = protection.receiver
        self.packed[slot] = protection.packed
        self.edge_errors_m[slot] = protection.edge_error_m
