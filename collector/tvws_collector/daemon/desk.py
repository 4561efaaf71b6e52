"""Answers queries and lease requests from the broker, if they are this collector's to answer."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from tvws_collector.daemon.inspection import find_id, is_name
from tvws_collector.daemon.intake import BURST_S
from tvws_collector.daemon.metrics import Metrics
from tvws_collector.daemon.roster import Roster
from tvws_collector.rate_limit import RateLimit
from tvws_collector.service.desk import refused
from tvws_collector.service.service import Service
from tvws_shared import topics, wire
from tvws_shared.answers import Answer, LeaseReply, LeaseRequest, Query, Reason

log = logging.getLogger(__name__)

MAX_QUEUED_LEASES = 1000

Request = TypeVar("Request", Query, LeaseRequest)


def _refusal(query_id: str, reason: Reason) -> Answer:
    return Answer(query_id, time.time(), valid_for_s=0.0, channels=(), reason=reason)


class Desk:
    """A reply goes to the topic of the device in the request's topic, and nowhere else."""

    def __init__(
        self,
        service: Service,
        roster: Roster,
        publish: Callable[[str, bytes], object],
        metrics: Metrics,
        requests_per_s: float,
    ) -> None:
        self._service, self._roster, self._publish = service, roster, publish
        self._metrics = metrics
        self._limit = RateLimit(requests_per_s, BURST_S * requests_per_s)
        # Refusals have a rate too. Past it, a flood costs no more than reading it.
        self._refusals = RateLimit(requests_per_s, BURST_S * requests_per_s)
        # A lease waits for the disk, which queries must not.
        self._leases: queue.Queue[tuple[str, LeaseRequest] | None] = queue.Queue(MAX_QUEUED_LEASES)
        self._thread = threading.Thread(target=self._grant_leases, name="leases", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._leases.put(None)
        self._thread.join()

    def on_query(self, topic: str, payload: bytes) -> None:
        started_s, device = time.perf_counter(), topics.sender(topic)
        match self._screen(device, payload, Query):
            case Query() as query, None:
                self._answer(device, self._service.answer(query))
                self._metrics.answer_s.observe(time.perf_counter() - started_s)
            case query, Reason() as reason:
                if query_id := query.id if query else find_id(payload):
                    self._answer(device, _refusal(query_id, reason))

    def on_lease(self, topic: str, payload: bytes) -> None:
        device = topics.sender(topic)
        match self._screen(device, payload, LeaseRequest):
            case LeaseRequest() as request, None:
                try:
                    self._leases.put_nowait((device, request))
                except queue.Full:
                    self._reply(device, refused(request, time.time(), Reason.RATE_LIMITED))
            case LeaseRequest() as request, Reason() as reason:
                self._reply(device, refused(request, time.time(), reason))
            case None, Reason() as reason:
                # A reply with no id would read as a lease that was cut.
                if request_id := find_id(payload):
                    self._reply(device, LeaseReply(request_id, time.time(), reason=reason))

    def _screen(
        self, device: str, payload: bytes, kind: type[Request]
    ) -> tuple[Request | None, Reason | None]:
        """The request if it can be read, and why it is refused. With neither, say nothing."""
        request, reason, outcome = None, None, "bad_topic"
        if is_name(device):
            within_rate = self._limit.allow(device)
            if within_rate or self._refusals.allow(device):
                request, reason = self._read(device, payload, kind)
                if not within_rate and (request or reason):
                    reason = Reason.RATE_LIMITED
                outcome = reason or ("served" if request else "for_another")
            else:
                outcome = Reason.RATE_LIMITED
        self._metrics.requests.labels(outcome).inc()
        return request, reason

    def _read(
        self, device: str, payload: bytes, kind: type[Request]
    ) -> tuple[Request | None, Reason | None]:
        """The owner answers. If there is none, or it is down, the first collector says no."""
        roster = self._roster
        try:
            request = wire.decode(payload, kind)
        except wire.MessageError as error:
            log.warning("refused a request: %.200s", error, extra={"device": device})
            return None, Reason.MALFORMED if roster.is_first else None
        neighbours, owner = roster.neighbours, roster.owner(request.lat, request.lon)
        if owner == roster.name:
            return request, None if roster.settled.is_set() else Reason.COLLECTOR_UNSURE
        if (owner in neighbours and neighbours[owner].online) or not roster.is_first:
            return None, None
        return request, Reason.COLLECTOR_DOWN if owner else None

    def _grant_leases(self) -> None:
        while waiting := self._leases.get():
            device, request = waiting
            try:
                self._reply(device, self._service.lease(device, request))
            except Exception:
                log.exception("could not handle a lease request", extra={"device": device})

    def _answer(self, device: str, answer: Answer) -> None:
        self._publish(topics.answer(device), wire.encode(answer))

    def _reply(self, device: str, reply: LeaseReply) -> None:
        self._publish(topics.lease_reply(device), wire.encode(reply))
