"""Takes readings to the collector: into the spool at once, then over MQTT, with a status."""

import contextlib
import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tvws_agent.reporting.batches import BatchBuilder, Reading, SensorInfo
from tvws_agent.reporting.spool import Spool, SpoolError
from tvws_agent.reporting.uplink import Pacing, Uplink
from tvws_shared import topics, wire
from tvws_shared.cli import version
from tvws_shared.mqtt import BrokerSettings, Connection
from tvws_shared.reports import MAX_BATCH_READINGS, ProfileSummary, Status

log = logging.getLogger(__name__)

STATUS_EVERY_S = 60.0
# Batches start this short and double, so that whoever starts a sensor soon sees it work.
FIRST_BATCH_S = 2.0


@dataclass(frozen=True)
class Tally:
    """Numbers of readings. `dropped` counts from the spool's creation, `stored` from this start."""

    spooled: int
    stored: int
    rejected: int
    dropped: int


def spool_path(spool_dir: Path, device: str) -> Path:
    return spool_dir / f"{device}.db"


class Reporter:
    """Connects on entering a `with` block. What is unsent at its end waits for the next start."""

    def __init__(
        self,
        sensor_info: SensorInfo,
        broker: BrokerSettings,
        spool_dir: Path,
        *,
        batch_s: float = 120.0,
        spool_mb: float = 200.0,
        pacing: Pacing | None = None,
        profile: ProfileSummary | None = None,
    ) -> None:
        self._profile = profile
        device = wire.check_name(sensor_info.device, "the device name")
        self._status_topic, self._software = topics.status(device), f"tvws {version()}"
        will = (self._status_topic, wire.encode(Status(online=False)))
        self._connection = Connection(broker, device, will=will, on_ready=self._connected)
        self._connection.subscribe(topics.ack(device), self._acknowledged)
        self._spool = Spool(spool_path(spool_dir, device), int(spool_mb * 1e6))
        self._uplink = Uplink(device, self._spool, self._connection.publish, pacing or Pacing())
        self._builder = BatchBuilder(sensor_info)
        self._batch_s, self._next_batch_s = batch_s, min(batch_s, FIRST_BATCH_S)
        self._seal_at_s: float | None = None
        self._unsealed = self._unwritten = 0
        self._spool_problem: str | None = None
        self._sensor_problems: Sequence[str] = ()
        self._sensor_time_s: float | None = None
        self._status_at_s = 0.0
        self._status_problems: tuple[str, ...] = ()
        self._lock = threading.RLock()
        self._wake, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="uplink", daemon=True)

    def __enter__(self) -> Self:
        self._connection.start()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._wake.set()
        self._thread.join()
        self._publish_status(online=False)
        self._connection.close()
        self._spool.close()

    def add(self, readings: Sequence[Reading]) -> None:
        """On return the readings are on the disk or, if it has failed, counted as dropped."""
        if not readings:
            return
        with self._lock:
            if not (self._write(readings) or self._write(readings)):
                self._unwritten += len(readings)
                return
            self._unsealed += len(readings)
            if self._seal_at_s is None:
                self._seal_at_s = time.monotonic() + self._next_batch_s
            if self._batch_s == 0 or self._unsealed >= MAX_BATCH_READINGS:
                self.flush()

    def flush(self) -> None:
        """Close the growing batches, so that they can be sent."""
        with self._lock, contextlib.suppress(SpoolError):
            self._builder.close()
            self._seal_at_s = time.monotonic() + 1  # in case the spool fails
            self._uplink.announce(self._spool.seal())
            self._seal_at_s, self._unsealed = None, 0
            self._next_batch_s = min(2 * self._next_batch_s, self._batch_s)
        self._wake.set()

    def drain(self, timeout_s: float) -> bool:
        """Send everything now. False if some of it is still unacknowledged in the end."""
        self.flush()
        deadline_s = time.monotonic() + timeout_s
        while (waiting := self.tally().spooled) and time.monotonic() < deadline_s:
            time.sleep(0.05)
        return not waiting

    def tally(self) -> Tally:
        spooled, dropped = self._unsealed, 0
        with contextlib.suppress(SpoolError):
            spooled, dropped = self._spool.counts()
        return Tally(spooled, self._uplink.stored, self._uplink.rejected, dropped + self._unwritten)

    def set_health(self, problems: Sequence[str], time_s: float | None) -> None:
        """What the status is to say of the rest of the sensor, and the time if that is known."""
        self._sensor_problems, self._sensor_time_s = problems, time_s

    @property
    def problems(self) -> tuple[str, ...]:
        found = [*self._sensor_problems, self._spool_problem]
        if not self._connection.ready:
            found.append(f"no broker at {self._connection.broker}: {self._connection.problem}")
        elif self._uplink.silent_tiles:
            found.append("no collector acknowledges some readings; they stay in the spool")
        if self._uplink.last_rejection:
            found.append(f"the collector rejects readings: {self._uplink.last_rejection!r}")
        if self._profile and self._uplink.collector_profile:
            found.append(self._profile.difference_from(self._uplink.collector_profile))
        return tuple(problem[:256] for problem in found if problem)

    def _write(self, readings: Sequence[Reading]) -> bool:
        try:
            self._spool.put(self._builder.add(readings))
        except SpoolError as error:
            self._spool_problem = f"readings are being dropped: {error}"
            self._recover()
            return False
        self._spool_problem = None
        return True

    def _recover(self) -> None:
        with self._lock, contextlib.suppress(SpoolError):
            self.flush()
            self._spool.recover()

    def _connected(self) -> None:
        self._status_at_s = 0.0
        self._wake.set()

    def _acknowledged(self, _topic: str, payload: bytes) -> None:
        self._uplink.acknowledge(payload)
        self._wake.set()

    def _work(self) -> None:
        while not self._closing.is_set():
            self._wake.clear()
            try:
                self._wake.wait(min(self._step(time.monotonic()), 0.5))
                continue
            except SpoolError as error:
                self._spool_problem = str(error)
                self._recover()
            except Exception:
                log.exception("the uplink failed, and will try again")
            self._closing.wait(1)

    def _step(self, now_s: float) -> float:
        if self._seal_at_s is not None and self._seal_at_s <= now_s:
            self.flush()
        news = self.problems != self._status_problems and now_s >= self._status_at_s + 1
        if news or not self._status_at_s or now_s >= self._status_at_s + STATUS_EVERY_S:
            self._publish_status(online=True)
        return self._uplink.step(now_s)

    def _publish_status(self, *, online: bool) -> None:
        if not self._connection.ready:
            return
        tally, self._status_problems = self.tally(), self.problems
        self._status_at_s = time.monotonic()
        status = Status(
            online=online,
            time_s=self._sensor_time_s,
            problems=self._status_problems[:32],
            spooled=tally.spooled,
            dropped=tally.dropped,
            software=self._software,
            profile=self._profile,
        )
        self._connection.publish(self._status_topic, wire.encode(status), retain=True)
