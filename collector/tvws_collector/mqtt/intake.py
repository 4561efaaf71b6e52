"""From the broker to the disk: reports and statuses are queued, then stored by one thread.

Whatever has queued up during one write goes into the next, so the cost of waiting for the
disk is shared, and the more there is to do the less each batch costs.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from tvws_collector.mqtt.cluster.receipts import Handled, Receipts
from tvws_collector.mqtt.profile_check import ProfileCheck
from tvws_collector.mqtt.report_validation import Sender, ValidatedReport, inspect, is_name
from tvws_collector.runtime.clock import CheckedClock
from tvws_collector.runtime.metrics import Metrics
from tvws_collector.runtime.rate_limit import RateLimit
from tvws_collector.settings.collector import DAY_S, CollectorSettings
from tvws_collector.store.database import StoreError
from tvws_collector.store.store import Store
from tvws_shared import topics, wire
from tvws_shared.profile import Profile
from tvws_shared.reports import Status

log = logging.getLogger(__name__)

MAX_QUEUED_BYTES = 8 << 20
MAX_QUEUED_STATUSES = 10_000
REPORTS_AT_ONCE = 256
BURST_S = 10
_OVERHEAD_BYTES = 512  # of a queued report, besides its payload


@dataclass(frozen=True, slots=True)
class _Report:
    device: str
    tile: str
    payload: bytes
    relayed: bool


class Intake:
    def __init__(
        self,
        settings: CollectorSettings,
        store: Store,
        clock: CheckedClock,
        receipts: Receipts,
        metrics: Metrics,
        profile: Profile,
    ) -> None:
        self.profiles = ProfileCheck(profile)
        self._store, self._receipts, self._metrics = store, receipts, metrics
        self._clock, self._retention_s = clock, settings.retention_days * DAY_S
        reports, size = settings.reports_per_s, settings.report_kb_per_s * 1000
        self._report_limit = RateLimit(reports, BURST_S * reports)
        self._byte_limit = RateLimit(size, BURST_S * size)
        self._reports: deque[_Report] = deque()
        self._queued_bytes = 0
        self._statuses: dict[str, Status | None] = {}
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="intake", daemon=True)
        # Why nothing can be stored.
        self.problem: str | None = None

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Store and acknowledge what has been queued."""
        with self._changed:
            self._stopping.set()
            self._changed.notify_all()
        self._thread.join()

    def on_report(self, topic: str, payload: bytes) -> None:
        """Over its rate a device gets no acknowledgement, so it sends the batch again later."""
        device = topics.sender(topic)
        payload = payload[: wire.MAX_MESSAGE_BYTES + 1]  # enough to be refused
        if not is_name(device):
            self._metrics.reports.labels("bad_topic").inc()
        elif self._report_limit.allow(device) and self._byte_limit.allow(device, len(payload)):
            self._enqueue(_Report(device, topics.tile_in(topic), payload, relayed=False))
        else:
            self._metrics.reports.labels("rate_limited").inc()
            log.warning("a device is over its rate of reports", extra={"device": device})

    def on_relay(self, topic: str, payload: bytes) -> None:
        self._enqueue(_Report(topics.sender(topic), topics.tile_in(topic), payload, relayed=True))

    def on_status(self, topic: str, payload: bytes) -> None:
        device = topics.sender(topic)
        try:
            if not (is_name(device) and self._report_limit.allow(device)):
                raise wire.MessageError("a bad name, or too many messages")
            status = wire.decode(payload, Status) if payload else None
        except wire.MessageError as error:
            self._metrics.ignored.labels("status").inc()
            log.warning("ignored a status: %.200s", error, extra={"device": device[:64]})
            return
        with self._changed:
            if len(self._statuses) < MAX_QUEUED_STATUSES:
                self._statuses[device] = status
                self._changed.notify_all()

    def _enqueue(self, report: _Report) -> None:
        def has_room() -> bool:
            return self._queued_bytes < MAX_QUEUED_BYTES

        with self._changed:
            # Waiting here leaves the backlog with the broker, and memory flat.
            self._changed.wait_for(lambda: has_room() or self.problem, timeout=2)
            if has_room() and not self._stopping.is_set():
                self._reports.append(report)
                self._queued_bytes += len(report.payload) + _OVERHEAD_BYTES
                self._changed.notify_all()
            else:
                self._metrics.reports.labels("no_room").inc()

    def _run(self) -> None:
        while True:
            reports, statuses = self._take()
            if not (reports or statuses):
                return
            try:
                self._handle(reports, statuses)
            except Exception:  # unacknowledged, so nothing is lost
                self._metrics.reports.labels("error").inc(len(reports))
                log.exception("could not handle %d reports", len(reports))

    def _take(self) -> tuple[list[_Report], dict[str, Status | None]]:
        with self._changed:
            self._changed.wait_for(
                lambda: self._reports or self._statuses or self._stopping.is_set()
            )
            count = min(len(self._reports), REPORTS_AT_ONCE)
            reports = [self._reports.popleft() for _ in range(count)]
            self._queued_bytes -= sum(len(report.payload) + _OVERHEAD_BYTES for report in reports)
            statuses, self._statuses = self._statuses, {}
            self._changed.notify_all()
        return reports, statuses

    def _handle(self, reports: Sequence[_Report], statuses: dict[str, Status | None]) -> None:
        now_s, oldest_s, handled = time.time(), self._clock.ago_s(self._retention_s), []
        for report in reports:
            sender = Sender(report.device, report.tile, now_s, oldest_s)
            found = inspect(report.payload, sender)
            last_kept_s = found.kept.last_s if found.kept else None
            if self._clock.defers(report.device, found.rejected, last_kept_s):
                self._metrics.reports.labels("ahead_of_clock").inc()
                why = "left a batch with its sensor: check this machine's clock (%s)"
                log.warning(why, found.reason, extra={"device": report.device})
                continue
            if found.rejected or not found.kept:
                self._count_rejections(report.device, found)
            if found.kept:
                self.profiles.hear_batch(found.kept)
            if ack := found.ack(self.profiles.summary):
                handled.append(
                    Handled(report.device, report.payload, ack, found.kept, report.relayed)
                )
        statuses = {name: self.profiles.hear_status(name, s) for name, s in statuses.items()}
        if self._write(handled, statuses):
            self._receipts.settle(handled)

    def _count_rejections(self, device: str, found: ValidatedReport) -> None:
        if found.kept is None:
            self._metrics.reports.labels("rejected").inc()
        for cause, readings in found.rejected.items():
            self._metrics.rejected.labels(cause).inc(readings)
        extra = {"device": device, "readings": found.rejected.total()}
        log.warning("rejected readings: %s", found.reason or "the batch is empty", extra=extra)

    def _write(self, handled: Sequence[Handled], statuses: dict[str, Status | None]) -> bool:
        """Try until it is on disk. False if the collector is stopped first."""
        batches = [report.kept for report in handled if report.kept]
        while True:
            try:
                if statuses:
                    self._store.set_statuses(statuses)
                new = self._store.batches.add(batches) if batches else []
                break
            except StoreError as error:
                self._fail(f"{error}; no batch is being acknowledged")
                if self._stopping.wait(1):
                    return False
        if self.problem:
            log.info("the database can be written again")
            self.problem = None
        self._metrics.stored.inc(sum(b.readings for b, n in zip(batches, new, strict=True) if n))
        self._metrics.reports.labels("stored").inc(sum(new))
        self._metrics.reports.labels("duplicate").inc(len(new) - sum(new))
        return True

    def _fail(self, problem: str) -> None:
        if problem != self.problem:
            log.error("%s", problem)
        self.problem = problem
