"""A collector's three connections to the broker, and what is joined to each.

A backlog of reports holds up all else on its connection: queries, and the broker's receipts
for what we publish. So reports have one, acknowledgements another, and queries the third.
"""

import logging
import threading
import time
from collections.abc import Callable

from tvws_collector.daemon.grant_holds import GrantHolds
from tvws_collector.daemon.setup import CollectorSetup
from tvws_collector.mqtt.cluster.peer_directory import PeerDirectory, Presence, retirement
from tvws_collector.mqtt.cluster.receipts import Receipt, Receipts
from tvws_collector.mqtt.intake import Intake
from tvws_collector.mqtt.request_handler import RequestHandler
from tvws_collector.rebuild.live_maps import LiveMaps
from tvws_collector.runtime.clock import CheckedClock
from tvws_collector.runtime.metrics import Metrics
from tvws_collector.service.service import Service
from tvws_collector.store.store import Store
from tvws_shared import topics, wire
from tvws_shared.answers import Notice
from tvws_shared.mqtt import BrokerSettings, Connection, Handler
from tvws_shared.peer_leases import PeerLeases

log = logging.getLogger(__name__)


class Connections:
    def __init__(
        self,
        setup: CollectorSetup,
        broker: BrokerSettings,
        store: Store,
        clock: CheckedClock,
        service: Service,
        live_maps: LiveMaps,
        metrics: Metrics,
        wake: Callable[[], None],
    ) -> None:
        """`wake` asks for a `tick` soon."""
        self._store, self._service, self._metrics, self._wake = store, service, metrics, wake
        settings = setup.collector
        self.directory = PeerDirectory(
            setup.name, tuple(service.areas.values()), store, self._retain
        )
        self._quick = Connection(
            broker,
            "collector",
            will=self.directory.farewell,
            on_ready=self._connected,
            on_lost=self._lost,
        )
        self._bulk = Connection(broker, "intake")
        self._acks = Connection(broker, "acks", on_ready=self._start_intake)
        self.receipts = Receipts(self.directory, self._acks.publish)
        self.intake = Intake(settings, store, clock, self.receipts, metrics, setup.profile)
        self._handler = RequestHandler(
            service, self.directory, self._quick.publish, metrics, settings.requests_per_s
        )
        self._holds = GrantHolds(
            self.directory, live_maps, clock, self._is_taking_in, settings.max_map_age_s
        )
        # For the operator. While there is one, nothing is granted or renewed.
        self.doubt: str | None = None
        self._unsent: dict[str, Notice] = {}
        self._bulk_started = False
        self._connected_s = time.monotonic()
        self._logged: set[str] = set()
        self._former_name = store.recall("name")
        self._lock = threading.Lock()
        self._subscribe()
        self.reconsider()

    @property
    def ready(self) -> bool:
        return self._broker_problem() is None

    def start(self) -> None:
        self.intake.start()
        self._handler.start()
        self._acks.start()
        self._quick.start()

    def stop(self) -> None:
        """Finish what has been taken in, and tell the neighbours."""
        self.intake.stop()
        self._handler.stop()
        self.directory.sign_off()
        for connection in (self._bulk, self._acks, self._quick):
            connection.close()

    def problems(self) -> list[str]:
        directory = self.directory
        found = self.intake.problem, self.intake.profiles.problem, self._broker_problem()
        problems = [problem for problem in found if problem]
        if self.doubt:
            problems.append(f"it grants nothing, because {self.doubt}")
        return problems + [
            f"collector {name} is down, so readings on their border wait in the sensors' spools; "
            f"if it is gone for good, run `tvws-collector retire {name}`"
            for name, neighbour in directory.neighbours.items()
            if not neighbour.online and directory.borders(name)
        ]

    def log_outage(self) -> None:
        """Once for each cause, and not for the moment that connecting takes."""
        if (problem := self._broker_problem()) is None:
            self._connected_s, self._logged = time.monotonic(), set()
        elif time.monotonic() - self._connected_s > 2 and problem not in self._logged:
            self._logged.add(problem)
            log.error("%s; still trying", problem)

    def reconsider(self) -> None:
        with self._lock:
            doubt = self._holds.find()
            if doubt and not self.doubt:
                log.warning("granting nothing, because %s", doubt)
            elif self.doubt and not doubt:
                log.info("granting again")
            self.doubt = doubt

    def publish_news(self) -> None:
        news = self._service.tick()
        for notice in news.notices:  # these are worth sending late, after an outage
            earlier = self._unsent.get(notice.cell, notice)
            channels = tuple(sorted({*earlier.channels, *notice.channels}))
            self._unsent[notice.cell] = Notice(notice.cell, notice.time_s, channels)
        for cell, notice in list(self._unsent.items()):
            if self._quick.publish(topics.notice(cell), wire.encode(notice)):
                del self._unsent[cell]
        for device, cut in news.cuts:
            self._quick.publish(topics.lease_reply(device), wire.encode(cut))
        for tasks in news.tasks:
            self._retain(topics.tasks(tasks.cell), wire.encode(tasks))
        if news.peer:
            self._retain(topics.peer_leases(self.directory.name), wire.encode(news.peer))

    def remember_name(self) -> None:
        """Once the old name is retired; it would otherwise keep its cells for ever."""
        if self._former_name != self.directory.name and self.directory.settled.is_set():
            self._store.remember("name", self.directory.name)
            self._former_name = self.directory.name

    def _subscribe(self) -> None:
        quick, bulk, name = self._quick, self._bulk, self.directory.name
        quick.subscribe(topics.presence("+"), self._from_peer(self._on_presence))
        quick.subscribe(topics.peer_leases("+"), self._from_peer(self._on_peer_leases))
        # From every tile, since someone must say no to an asker outside every cell.
        quick.subscribe(topics.query("+", "+"), self._handler.on_query, retained=False)
        quick.subscribe(topics.lease_request("+", "+"), self._handler.on_lease, retained=False)
        self._acks.subscribe(topics.receipt("+"), self._from_peer(self._on_receipt), retained=False)
        bulk.subscribe(topics.relay(name, "+", "+"), self.intake.on_relay, retained=False)
        bulk.subscribe(topics.status("+"), self.intake.on_status)
        for tile in sorted(self.directory.territory.tiles_of(name)):
            bulk.subscribe(topics.report(tile, "+"), self.intake.on_report, retained=False)

    def _from_peer(self, handler: Handler) -> Handler:
        def handle(topic: str, payload: bytes) -> None:
            try:
                handler(topics.sender(topic), payload)
            except wire.MessageError as error:
                self._metrics.ignored.labels("peer").inc()
                log.warning("ignored a message on %.200s: %.200s", topic, error)

        return handle

    def _on_presence(self, name: str, payload: bytes) -> None:
        self.directory.hear(name, wire.decode(payload, Presence) if payload else Presence(False))
        self.reconsider()
        self._start_intake()

    def _start_intake(self) -> None:
        """Reports wait until we can acknowledge them, and know the neighbours who need them."""
        with self._lock:
            if self.directory.settled.is_set() and self._acks.ready and not self._bulk_started:
                self._bulk_started = True
                self._bulk.start()

    def _on_peer_leases(self, name: str, payload: bytes) -> None:
        if payload:
            self._service.hear_peer(wire.decode(payload, PeerLeases))
        else:
            self._service.forget_peer(name)
        self._wake()

    def _on_receipt(self, name: str, payload: bytes) -> None:
        self.receipts.hear(name, wire.decode(payload, Receipt))

    def _connected(self) -> None:
        log.info("connected to the broker at %s", self._quick.broker)
        if self._former_name not in ("", self.directory.name):
            for message in retirement(self._former_name):
                self._retain(*message)
        self.directory.announce()
        self._retain(
            topics.peer_leases(self.directory.name), wire.encode(self._service.peer_state())
        )

    def _lost(self) -> None:
        log.warning("lost the broker at %s", self._quick.broker)
        self.directory.settled.clear()
        self.reconsider()

    def _broker_problem(self) -> str | None:
        why = self._quick.problem or self._acks.problem
        if not why and not self.directory.settled.is_set():
            presence = topics.presence(self.directory.name)
            return f"the broker has not passed on {presence}: check its ACL"
        if why := why or self._bulk.problem:
            return f"cannot use the broker at {self._quick.broker}: {why}"
        return None

    def _is_taking_in(self) -> bool:
        return self._bulk.ready and self.intake.problem is None

    def _retain(self, topic: str, payload: bytes) -> None:
        self._quick.publish(topic, payload, retain=True)
