"""Who the other collectors are, and whether they are up.

Each keeps a retained Presence on the broker, with its will behind it. All apply the same rules
to the same presences, so they agree without asking each other.
"""

import logging
import math
import secrets
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated

import msgspec
from msgspec import Meta

from tvws_collector.model.area import Area
from tvws_collector.mqtt.cluster.territory import CellArea, Territory
from tvws_collector.settings.collector import MAX_CELLS
from tvws_collector.store.store import Store
from tvws_shared import topics, wire

log = logging.getLogger(__name__)

HEARTBEAT_S = 10.0
# A broken bridge sends no will.
SILENCE_S = 35.0


class Presence(wire.Message, frozen=True):
    """One with no cells retires its collector."""

    online: bool
    cells: Annotated[tuple[CellArea, ...], Meta(max_length=MAX_CELLS)] = ()
    # Differs from run to run, which shows up two collectors of one name.
    run: str = ""
    # The collectors that have missed border readings which this one holds for them.
    holding_for: tuple[wire.Name, ...] = ()


@dataclass(frozen=True)
class Neighbour:
    presence: Presence
    # On the monotonic clock.
    heard_s: float
    # It has neither been heard lately nor signed off, so the way to it may be broken.
    silent: bool = False

    @property
    def online(self) -> bool:
        return self.presence.online and not self.silent


class PeerDirectory:
    """`neighbours` and `territory` are replaced whole, so reading them takes no lock."""

    def __init__(
        self,
        name: str,
        areas: Sequence[Area],
        store: Store,
        publish: Callable[[str, bytes], object],
    ) -> None:
        """`publish` sends a retained message."""
        self.name, self._store, self._publish = name, store, publish
        cells = tuple(msgspec.convert(area, CellArea, from_attributes=True) for area in areas)
        self._own = Presence(online=True, cells=cells, run=secrets.token_hex(8))
        # The broker may have lost the presence of a neighbour that is down.
        self._remembered = msgspec.json.decode(
            store.recall("cells") or "{}", type=dict[str, tuple[CellArea, ...]]
        )
        self.neighbours = {
            other: Neighbour(Presence(False, claims), time.monotonic(), silent=True)
            for other, claims in self._remembered.items()
            if other != name
        }
        self._survey()
        # Set once the broker has sent back our own presence, and so every older one.
        self.settled = threading.Event()
        self._announced_s = self._twin_heard_s = -math.inf
        self._lock = threading.RLock()

    @property
    def farewell(self) -> tuple[str, bytes]:
        return topics.presence(self.name), wire.encode(Presence(False, self._own.cells))

    @property
    def has_twin(self) -> bool:
        return time.monotonic() - self._twin_heard_s < SILENCE_S

    @property
    def is_first(self) -> bool:
        """Of the collectors that are up. The first answers what no other will."""
        return not any(n.online and name < self.name for name, n in self.neighbours.items())

    def is_anothers(self, lat: float, lon: float) -> bool:
        owner = self.territory.owner(lat, lon) if self.neighbours else None
        return owner is not None and owner.collector != self.name

    def is_up(self, name: str) -> bool:
        neighbour = self.neighbours.get(name)
        return neighbour is not None and neighbour.online

    def borders(self, name: str) -> bool:
        return name in self._bordering

    def announce(self) -> None:
        with self._lock:
            self._announced_s = time.monotonic()
            self._publish(topics.presence(self.name), wire.encode(self._own))

    def hold_for(self, collectors: Iterable[str]) -> None:
        with self._lock:
            if (holding_for := tuple(sorted(collectors))) != self._own.holding_for:
                self._own = msgspec.structs.replace(self._own, holding_for=holding_for)
                self.announce()

    def sign_off(self) -> None:
        with self._lock:
            self._publish(*self.farewell)
            self._publish = lambda *_: None

    def hear(self, name: str, presence: Presence) -> None:
        with self._lock:
            if name == self.name:
                self._hear_namesake(presence)
                return
            before = self.neighbours.get(name)
            others = {other: n for other, n in self.neighbours.items() if other != name}
            news = {name: Neighbour(presence, time.monotonic())} if presence.cells else {}
            self.neighbours = others | news
            if presence.cells != (before.presence.cells if before else ()):
                self._survey()
            if presence.online != bool(before and before.online):
                state = "up" if presence.online else "down"
                log.info("a neighbour is %s", state, extra={"collector": name})
                self.announce()  # it may not have heard of us

    def tick(self) -> None:
        now_s = time.monotonic()
        with self._lock:
            if now_s - self._announced_s >= HEARTBEAT_S:
                self.announce()
            for name, neighbour in self.neighbours.items():
                if neighbour.online and now_s - neighbour.heard_s > SILENCE_S:
                    log.warning("a neighbour has fallen silent", extra={"collector": name})
                    silent = Neighbour(neighbour.presence, neighbour.heard_s, silent=True)
                    self.neighbours = self.neighbours | {name: silent}
        self._remember()

    def _hear_namesake(self, presence: Presence) -> None:
        if presence.run == self._own.run:
            self.settled.set()
        elif not self.settled.is_set():
            pass  # left by an earlier run
        elif not presence.online:
            self.announce()  # the late will of an earlier run
        else:
            known, self._twin_heard_s = self.has_twin, time.monotonic()
            if not known:
                self.announce()

    def _survey(self) -> None:
        others = {name: n.presence.cells for name, n in self.neighbours.items()}
        self.territory = Territory({self.name: self._own.cells, **others})
        self._bordering = self.territory.touching(self.name)

    def _remember(self) -> None:
        cells = {name: neighbour.presence.cells for name, neighbour in self.neighbours.items()}
        if cells != self._remembered:
            self._store.remember("cells", msgspec.json.encode(cells).decode())
            self._remembered = cells


def retirement(name: str) -> list[tuple[str, bytes]]:
    """The retained messages that make every collector forget one, even those now down."""
    return [(topics.presence(name), wire.encode(Presence(False))), (topics.peer_leases(name), b"")]
