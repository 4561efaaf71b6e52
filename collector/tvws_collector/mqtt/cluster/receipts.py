"""Acknowledges a stored batch once every collector that needs it has it on disk.

An acknowledgement empties the sensor's spool, so one from a neighbour must not stand in for a
collector that is down. Collectors tell each other what they have stored, and hand over what
another has missed. None of this needs to survive a restart: the sensor still has the batch.
"""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from tvws_collector.mqtt.cluster.peer_directory import PeerDirectory
from tvws_collector.store.packing import Packed
from tvws_shared import topics, wire
from tvws_shared.reports import Ack

# A neighbour with no receipt after the first is sent the batch. After the second it has missed it.
RELAY_AFTER_S, MISSED_AFTER_S = 5.0, 20.0
RELAYS_AT_ONCE = 100
MAX_HELD_BYTES = 32 << 20
MAX_ENTRIES = 20_000

BatchKey = tuple[wire.Name, wire.Name]  # device, id


class Receipt(wire.Message, frozen=True):
    """The collector of the topic is done with these batches."""

    batches: tuple[BatchKey, ...]


@dataclass(frozen=True)
class Handled:
    """A report whose good readings, if it had any, are on disk."""

    device: str
    payload: bytes
    ack: Ack
    kept: Packed | None
    relayed: bool


@dataclass
class _Held:
    report: Handled
    tile: str
    lacking: set[str]
    since_s: float
    # Those that were down when it came, or have been too long about it.
    missed_by: set[str]
    relayed_s: dict[str, float] = field(default_factory=dict)


class Receipts:
    def __init__(self, directory: PeerDirectory, publish: Callable[[str, bytes], object]) -> None:
        self._directory, self._publish = directory, publish
        self._held: dict[BatchKey, _Held] = {}
        self._held_bytes = 0
        # Receipts that came before we had stored the batch ourselves.
        self._early: dict[BatchKey, set[str]] = {}
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        return len(self._held)

    def settle(self, reports: Sequence[Handled]) -> None:
        own, territory, done = self._directory.name, self._directory.territory, []
        for report in reports:
            batch, key = report.kept, (report.device, report.ack.batch)
            if report.relayed:
                done.append(key)
                continue
            shared = batch and territory.hearing(batch.tile) != {own}
            needing = territory.needing(batch) if batch and shared else set()
            if needing <= {own}:
                self._acknowledge(report)
            elif batch and own in needing:
                done.append(key)
                self._hold(key, report, batch.tile, needing - {own})
        if done:
            self._publish(topics.receipt(own), wire.encode(Receipt(tuple(done))))

    def hear(self, collector: str, receipt: Receipt) -> None:
        if collector == self._directory.name:
            return
        with self._lock:
            for key in receipt.batches:
                if held := self._held.get(key):
                    held.lacking.discard(collector)
                    self._finish_if_complete(key)
                else:
                    self._early.setdefault(key, set()).add(collector)
            for key in list(islice(self._early, max(len(self._early) - MAX_ENTRIES, 0))):
                del self._early[key]

    def tick(self) -> None:
        """Hand over what neighbours lack, and let them know while they lack it."""
        neighbours, now_s = self._directory.neighbours, time.monotonic()
        behind: set[str] = set()
        due = []
        with self._lock:
            for key, held in list(self._held.items()):
                held.lacking &= neighbours.keys()  # the others were retired
                if now_s - held.since_s > MISSED_AFTER_S:
                    held.missed_by = held.lacking
                behind |= held.lacking & held.missed_by
                due += [(held, n) for n in held.lacking if neighbours[n].online and _due(held, n)]
                self._finish_if_complete(key)
        due.sort(key=lambda pair: pair[0].relayed_s.get(pair[1], -math.inf))
        for held, name in due[:RELAYS_AT_ONCE]:
            held.relayed_s[name] = now_s
            self._publish(topics.relay(name, held.tile, held.report.device), held.report.payload)
        self._directory.hold_for(behind)

    def _hold(self, key: BatchKey, report: Handled, tile: str, others: set[str]) -> None:
        up = set(filter(self._directory.is_up, others))
        with self._lock:
            if key not in self._held:
                lacking = others - self._early.pop(key, set())
                self._held[key] = _Held(report, tile, lacking, time.monotonic(), lacking - up)
                self._held_bytes += len(report.payload)
                self._finish_if_complete(key)
            while self._held_bytes > MAX_HELD_BYTES or len(self._held) > MAX_ENTRIES:
                self._let_go(next(iter(self._held)))

    def _finish_if_complete(self, key: BatchKey) -> None:
        if not self._held[key].lacking:
            self._acknowledge(self._let_go(key))

    def _let_go(self, key: BatchKey) -> Handled:
        report = self._held.pop(key).report
        self._held_bytes -= len(report.payload)
        return report

    def _acknowledge(self, report: Handled) -> None:
        self._publish(topics.ack(report.device), wire.encode(report.ack))


def _due(held: _Held, name: str) -> bool:
    first_s = -math.inf if name in held.missed_by else held.since_s
    return time.monotonic() - held.relayed_s.get(name, first_s) >= RELAY_AFTER_S
