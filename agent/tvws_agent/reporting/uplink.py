"""Sends spooled batches until a collector acknowledges each, gently and tile by tile.

Silence may mean no collector for that tile, a full disk or a rate limit. So each tile has one
batch in flight and a back-off of its own, and a silent tile never holds up another.
"""

import logging
import random
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tvws_agent.reporting.spool import Spool, SpoolError
from tvws_shared import topics, wire
from tvws_shared.reports import Ack, ProfileSummary

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pacing:
    ack_timeout_s: float = 10.0
    # The longest wait between tries, in a tile where a collector has answered and where none has.
    max_wait_s: float = 60.0
    max_unserved_wait_s: float = 3600.0
    batches_per_s: float = 4.0
    readings_per_s: float = 400.0


@dataclass
class _Lane:
    """The state of one tile."""

    has_batches: bool = True
    in_flight: str | None = None
    # When the batch in flight counts as unanswered, or else when the next may go.
    due_s: float = 0.0
    silences: int = 0
    served: bool = False


class Uplink:
    def __init__(
        self, device: str, spool: Spool, publish: Callable[[str, bytes], bool], pacing: Pacing
    ) -> None:
        """`publish` returns False while the broker is out of reach."""
        self.stored = self.rejected = 0
        self.last_rejection: str | None = None
        self.collector_profile: ProfileSummary | None = None
        self._device, self._spool, self._publish, self._pacing = device, spool, publish, pacing
        self._lanes = {tile: _Lane() for tile in spool.tiles()}
        self._next_send_s = 0.0
        self._lock = threading.Lock()

    @property
    def silent_tiles(self) -> list[str]:
        with self._lock:
            return [tile for tile, lane in self._lanes.items() if lane.silences > 1]

    def announce(self, tiles: Iterable[str]) -> None:
        """A new batch is worth one try at once, however long its tile has been silent."""
        with self._lock:
            for tile in tiles:
                lane = self._lanes.pop(tile, _Lane())
                self._lanes = {tile: lane} | self._lanes
                lane.has_batches = True
                if not lane.in_flight:
                    lane.due_s = 0.0

    def step(self, now_s: float) -> float:
        """Do what is due, and return how long nothing else will be."""
        with self._lock:
            for lane in self._lanes.values():
                if lane.in_flight and lane.due_s <= now_s:
                    self._back_off(lane, now_s)
            idle = {t: x for t, x in self._lanes.items() if x.has_batches and not x.in_flight}
            due = [tile for tile, lane in idle.items() if lane.due_s <= now_s]
            if due and self._next_send_s <= now_s:
                tile = min(due, key=lambda tile: (not idle[tile].served, idle[tile].silences))
                self._send(tile, idle[tile], now_s)
            times_s = [
                max(x.due_s, self._next_send_s) for x in self._lanes.values() if x.has_batches
            ]
            return max(min(times_s, default=now_s + 60) - now_s, 0.0)

    def acknowledge(self, payload: bytes) -> None:
        """An acknowledgement is final, whatever it says: rejected readings are not sent again."""
        try:
            ack = wire.decode(payload, Ack)
            parcel = self._spool.remove(ack.batch)
        except (wire.MessageError, SpoolError) as error:
            log.warning("could not act on an acknowledgement: %s", error)
            return
        if parcel is None:
            return
        rejected = min(max(ack.rejected, 0), parcel.readings)
        if rejected:
            log.warning("the collector rejected %d readings: %r", rejected, ack.reason)
        with self._lock:
            self.stored += parcel.readings - rejected
            self.rejected += rejected
            self.collector_profile = ack.profile
            self.last_rejection = (ack.reason or "no reason given") if rejected else None
            lane = self._lanes.setdefault(parcel.tile, _Lane())
            lane.served, lane.silences = True, 0
            if lane.in_flight in (None, parcel.id):
                lane.in_flight, lane.due_s = None, 0.0

    def _send(self, tile: str, lane: _Lane, now_s: float) -> None:
        pacing, parcel = self._pacing, self._spool.next(tile)
        if parcel is None:
            lane.has_batches, lane.silences = False, 0
        elif self._publish(topics.report(tile, self._device), parcel.payload):
            lane.in_flight, lane.due_s = parcel.id, now_s + pacing.ack_timeout_s
            pause_s = max(1 / pacing.batches_per_s, parcel.readings / pacing.readings_per_s)
            self._next_send_s = now_s + pause_s
        else:
            self._next_send_s = now_s + 0.5

    def _back_off(self, lane: _Lane, now_s: float) -> None:
        """Doubling, with jitter so that a fleet does not return to a collector all at once."""
        pacing, unanswered = self._pacing, str(lane.in_flight)
        longest_s = pacing.max_wait_s if lane.served else pacing.max_unserved_wait_s
        wait_s = min(pacing.ack_timeout_s * (2 ** min(lane.silences, 20) - 1), longest_s)
        lane.in_flight, lane.due_s = None, now_s + wait_s * random.uniform(0.7, 1)
        lane.silences += 1
        self._spool.postpone(unanswered)
