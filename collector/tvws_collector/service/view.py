"""What is said about one cell until its maps or leases next change."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, isnan

import numpy as np

from tvws_collector.service.band import Coupling
from tvws_collector.service.limits import VERDICTS, Limits
from tvws_collector.service.outlook import Asker, Outlook, Room
from tvws_shared.answers import Answer, ChannelAnswer, Query, Reason, Space

# A refusal is worth asking about again after this long.
RETRY_S = 60.0


def refusal(query: Query, now_s: float, reason: str, cell: str | None = None) -> Answer:
    return Answer(query.id, now_s, RETRY_S, (), cell, reason)


@dataclass(frozen=True, eq=False)
class View:
    outlook: Outlook
    room: Room | None
    # For each channel, when its map or a neighbour's expires.
    until_s: tuple[float, ...]
    next_expiry_s: float

    @classmethod
    def of(cls, outlook: Outlook, room: Room | None, expires_s: Mapping[int, float]) -> "View":
        """`expires_s` has the channels that have a map."""
        band = outlook.band
        by_slot = {band.slot_of[channel]: time_s for channel, time_s in expires_s.items()}
        until_s = tuple(
            min(by_slot.get(other, inf) for other in band.reached_by(slot))
            for slot in range(len(band.channels))
        )
        return cls(outlook, room, until_s, min(until_s))

    def limits_at(
        self, query: Query, coupling: Coupling, slots: list[int] | None, room: Room | None
    ) -> Limits | None:
        """None outside the cell. No `slots` means every channel."""
        east_m, north_m = self.outlook.area.to_local(query.lat, query.lon)
        if not self.outlook.area.in_cell(east_m, north_m):
            return None
        asked = slice(len(self.until_s)) if slots is None else np.array(slots, np.intp)
        asker = Asker(east_m.reshape(1), north_m.reshape(1), query.accuracy_m, coupling, asked)
        return self.outlook.look_up(asker, room)

    def answer(
        self, query: Query, coupling: Coupling, room: Room | None, now_s: float, most_s: float
    ) -> Answer:
        area, band = self.outlook.area, self.outlook.band
        numbers = band.slot_of if query.channels is None else dict.fromkeys(query.channels)
        slots = [band.slot_of[number] for number in numbers if number in band.slot_of]
        limits = self.limits_at(query, coupling, None if query.channels is None else slots, room)
        if limits is None:
            return refusal(query, now_s, Reason.OUTSIDE_CELLS)
        receivers = area.to_lat_lon(limits.receiver_east_m[0], limits.receiver_north_m[0])
        columns = limits.mpep_dbm[0], limits.verdict[0], *np.round(receivers, 5)
        found, retry_s, holds_s = {}, min(RETRY_S, most_s), inf
        for slot, power, code, lat, lon in zip(slots, *(c.tolist() for c in columns), strict=True):
            channel, verdict = band.channels[slot], VERDICTS[code]
            valid_s = retry_s
            if verdict.reason is None:
                valid_s = min(most_s, (self.until_s[slot] - now_s) * 10 // 1 / 10)
                holds_s = min(holds_s, valid_s)
            found[channel.number] = ChannelAnswer(
                channel.number,
                channel.centre_mhz,
                channel.width_mhz,
                verdict.space,
                None if verdict.reason else power,
                verdict.reason,
                verdict.bound_by,
                None if isnan(lat) or lat == inf else (lat, lon),
                valid_s,
            )
        channels = tuple(found.get(number) or _not_in_plan(number) for number in numbers)
        return Answer(query.id, now_s, retry_s if holds_s == inf else holds_s, channels, area.name)


def _not_in_plan(number: int) -> ChannelAnswer:
    return ChannelAnswer(number, 0.0, 0.0, Space.UNKNOWN, reason=Reason.UNKNOWN_CHANNEL)
