"""The whole running collector: it starts the parts, in order, and stops them in reverse."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Protocol, Self

from tvws_collector.daemon.atlas import Atlas
from tvws_collector.daemon.chores import Chores
from tvws_collector.daemon.clock import Clock
from tvws_collector.daemon.embedded import EmbeddedBroker
from tvws_collector.daemon.health import Health
from tvws_collector.daemon.lockfile import LockFile
from tvws_collector.daemon.metrics import Metrics
from tvws_collector.daemon.plan import Plan
from tvws_collector.daemon.settings import DAY_S
from tvws_collector.daemon.setup import Setup
from tvws_collector.daemon.switchboard import Switchboard
from tvws_collector.mapping.area import Area
from tvws_collector.service.service import Service
from tvws_collector.store.devices import DeviceRecord
from tvws_collector.store.store import Store
from tvws_collector.web.server import WebServer
from tvws_collector.web.station import Sensor
from tvws_shared.answers import Reason
from tvws_shared.cli import version
from tvws_shared.errors import TvwsError

log = logging.getLogger(__name__)

TICK_S = 0.5
PRUNE_EVERY_S = 60.0


class _Part(Protocol):
    def start(self) -> object: ...

    def stop(self) -> object: ...


class Collector:
    """A context manager. It is also the Station that the web server reports on."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.web: WebServer | None = None
        self._areas = tuple(Area.around(cell, setup.profile) for cell in setup.collector.cells)
        self._metrics = Metrics()
        self._started_s = time.time()
        self._parts = ExitStack()
        self._chores: list[Callable[[], object]] = []
        self._ticker = Chores("tick", TICK_S, self._chores)
        self._pruner = Chores("prune", PRUNE_EVERY_S, [self._prune])

    def __enter__(self) -> Self:
        try:
            self._open()
            self._start()
        except BaseException:
            self._parts.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def wait_ready(self, timeout_s: float) -> None:
        """Until it takes in reports and answers queries."""
        self._wait(lambda: self.switchboard.ready, timeout_s, "is not ready")

    def wait_mapped(self, timeout_s: float) -> None:
        """Until the maps in service hold everything that is stored now."""
        now_s = time.monotonic()
        self._wait(lambda: self.atlas.current_s >= now_s, timeout_s, "has not rebuilt its maps")

    def problems(self) -> list[str]:
        chores = (*self._ticker.problems, *self._pruner.problems)
        parts = (*self.switchboard.problems(), *self.atlas.problems(), *self.service.problems())
        return list(dict.fromkeys((*parts, *chores)))

    def health(self) -> Health:
        return Health(
            name=self.setup.name,
            time_s=time.time(),
            started_s=self._started_s,
            broker=repr(self.broker),
            url=self.web.url if self.web else None,
            problems=tuple(self.problems()),
            readings=self.store.count(),
            database_bytes=self.store.used_bytes(),
            cells=self.atlas.cells(),
            neighbours={name: n.online for name, n in self.switchboard.roster.neighbours.items()},
            counts=self._metrics.counts(),
        )

    def metrics(self) -> bytes:
        health, metrics = self.health(), self._metrics
        fresh = sum(len(cell.fresh) for cell in health.cells)
        stale = sum(len(cell.stale) for cell in health.cells)
        none = len(self._areas) * len(self.setup.profile.channels) - fresh - stale
        for state, count in (("fresh", fresh), ("stale", stale), ("none", none)):
            metrics.maps.labels(state).set(count)
        up = sum(health.neighbours.values())
        metrics.neighbours.labels("up").set(up)
        metrics.neighbours.labels("down").set(len(health.neighbours) - up)
        metrics.healthy.set(not health.problems)
        metrics.lag_s.set(self.atlas.lag_s)
        metrics.readings.set(health.readings)
        metrics.database_bytes.set(health.database_bytes)
        metrics.waiting.set(self.switchboard.receipts.waiting)
        return metrics.text()

    def sensors(self) -> Sequence[Sensor]:
        return [_sensor(record) for record in self.store.devices()]

    def _open(self) -> None:
        setup, folder = self.setup, self.setup.collector.data_dir
        self.store = self._parts.enter_context(Store(folder))
        self._lock_file = LockFile(folder)
        self._parts.callback(self._lock_file.close)
        self._clock = Clock(self.store.batches)
        self.service = Service(
            self._areas,
            setup.profile,
            setup.service,
            name=setup.name,
            data_dir=folder,
            doubt=self._doubt,
        )
        self._parts.callback(self.service.close)
        origin = f"{version()} {self.store.identity()}"
        zones = setup.service.zones
        plan = Plan(self._areas, setup.profile, setup.method, zones, setup.collector, origin)
        self.atlas = Atlas(plan, self.service, self._metrics, self._ticker.wake)
        self.atlas.restore(self.store)

    def _start(self) -> None:
        setup = self.setup
        if setup.broker:
            self.broker = setup.broker
        else:
            embedded = EmbeddedBroker(setup.collector.mqtt_port)
            self._run(embedded)
            self._chores.append(embedded.revive)
            self.broker = embedded.settings
        board = self.switchboard = Switchboard(
            setup,
            self.broker,
            self.store,
            self._clock,
            self.service,
            self.atlas,
            self._metrics,
            self._ticker.wake,
        )
        if setup.http:
            self.web = WebServer(setup.http, self.service, self, self.store)
            self._run(self.web)
        self._chores += [
            board.publish_news,
            board.roster.tick,
            board.receipts.tick,
            self._clock.check,
            board.reconsider,
            board.log_outage,
            board.remember_name,
            *(rebuilder.end_if_hung for rebuilder in self.atlas.rebuilders),
            lambda: self._lock_file.write(self.health()),
        ]
        parts: list[_Part] = [*self.atlas.rebuilders, board, self._pruner, self._ticker]
        for part in parts:
            self._run(part)

    def _doubt(self, lat: float, lon: float) -> Reason | None:
        """The service asks, so that it holds for MQTT and HTTP alike."""
        if self.switchboard.roster.is_anothers(lat, lon):
            return Reason.OUTSIDE_CELLS
        return Reason.COLLECTOR_UNSURE if self.switchboard.doubt else None

    def _run(self, part: _Part) -> None:
        part.start()
        self._parts.callback(part.stop)

    def _prune(self) -> None:
        settings = self.setup.collector
        before_s = self._clock.ago_s(settings.retention_days * DAY_S)
        for readings in self.store.batches.prune(before_s, int(settings.max_database_mb * 1e6)):
            self._metrics.pruned.inc(readings)
            if self._pruner.stopping:
                return

    def _wait(self, condition: Callable[[], bool], timeout_s: float, failure: str) -> None:
        deadline_s = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() > deadline_s:
                why = "; ".join(self.problems()) or "it is still busy"
                raise TvwsError(f"after {timeout_s:g} s the collector {failure}: {why}")
            time.sleep(0.02)


def _sensor(record: DeviceRecord) -> Sensor:
    status, verdict = record.status, record.verdict
    trusted, reason = (verdict.trusted, verdict.reason) if verdict else (None, None)
    if record.ruling and not verdict:
        trusted, reason = record.ruling == "trust", "ruled by the operator"
    online, problems = (status.online, status.problems) if status else (None, ())
    return Sensor(
        record.device, online, problems, record.lat, record.lon, record.seen_s, trusted, reason
    )
