"""Positions from gpsd, believed only between two fixes that were seen to be new.

gpsd goes on repeating the last fix of a receiver that has fallen silent. Only a fix whose time
has advanced since the poll before is news.
"""

import json
import math
import socket
import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

from gpsd import GpsResponse

from tvws_agent.position.sources import Fix, NoFix
from tvws_shared.geo import distance_m
from tvws_shared.track_formats import nmea_verdicts
from tvws_shared.tracks import MAX_SPEED_M_S, Track

POLL_EVERY_S = 0.2
# A fix is up to this old when it is seen, after the serial line, gpsd and the poll.
LATENCY_S = 0.5
_HISTORY = 3000
_MAX_LINE_BYTES = 1 << 16


@dataclass(frozen=True)
class GpsdReport:
    """A fix as gpsd states it, with the receiver's own idea of the time."""

    fix: Fix
    receiver_s: float


@dataclass(frozen=True)
class _Sighting:
    seen_s: float
    report: GpsdReport
    # The fix was not lost since the sighting before.
    follows: bool


def parse_poll(packet: dict[str, Any]) -> GpsdReport:
    """Read a POLL reply with gpsd-py3, refusing what it would turn into 0,0 or an error of 0."""
    if not packet.get("active") or not packet.get("tpv"):
        raise NoFix("gpsd hears no receiver")
    # A pulse-per-second input is listed as a device too, and never has a fix.
    tpv = max(packet["tpv"], key=lambda tpv: tpv.get("mode", 0))
    response = GpsResponse.from_json({"active": 1, "tpv": [{"mode": 0} | tpv], "sky": [{}]})
    if response.mode < 2 or tpv.get("status") in (5, 8):  # dead reckoning, simulation
        raise NoFix("the GPS receiver has no fix")
    lat, lon = response.position()
    if not ("lat" in tpv and "lon" in tpv and abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon)):
        raise NoFix("the GPS receiver claims a fix without a real position")
    if not response.time:
        raise NoFix("the GPS fix has no time, so it may be old")
    accuracy_m = max(math.hypot(response.error["x"], response.error["y"]), tpv.get("eph", 0))
    if not 0 < accuracy_m < math.inf:
        raise NoFix("the GPS receiver does not state its accuracy")
    return GpsdReport(Fix(lat, lon, accuracy_m), response.get_time(local_time=True).timestamp())


def polls(host: str, port: int, timeout_s: float) -> Iterator[dict[str, Any]]:
    """Poll at each step, on a socket of our own: gpsd-py3's is global and has no timeout.

    A receiver that has lost its fix may go on sending the last position, marked void, and gpsd
    3.22 passes that off as a new fix. So the receiver's own sentences can overrule the reply.
    """
    with socket.create_connection((host, port), timeout_s) as link, link.makefile("rb") as lines:
        link.sendall(b'?WATCH={"enable":true,"nmea":true};\n')
        verdicts: list[bool] = []
        while True:
            link.sendall(b"?POLL;\n")
            packet, sentences = _read_reply(lines, time.monotonic() + timeout_s)
            verdicts = list(nmea_verdicts(sentences)) or verdicts[-1:]
            yield packet if all(verdicts) else packet | {"tpv": [{"mode": 1}]}


def _read_reply(lines: BinaryIO, deadline_s: float) -> tuple[dict[str, Any], str]:
    """The next POLL reply, and the NMEA text that came before it."""
    sentences = b""
    while line := lines.readline(_MAX_LINE_BYTES):
        if time.monotonic() > deadline_s:
            raise TimeoutError("timed out")
        if not line.startswith(b"{"):
            sentences = sentences[-_MAX_LINE_BYTES:] + line
        elif (packet := json.loads(line)).get("class") == "POLL":
            return packet, sentences.decode("ascii", "replace")
    raise ConnectionError("it closed the connection")


class GpsdPosition:
    """Polls from a thread while in a `with` block, and reconnects for as long as that lasts."""

    def __init__(self, host: str = "127.0.0.1", port: int = 2947, max_age_s: float = 3.0) -> None:
        self.problem = "gpsd has not answered yet"
        self._host, self._port, self._max_age_s = host, port, max_age_s
        self._sightings: deque[_Sighting] = deque(maxlen=_HISTORY)
        self._last: _Sighting | None = None
        self._unbroken = False
        self._news, self._closing = threading.Condition(), threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep_polling, name="gpsd", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()

    def at(self, monotonic_s: float) -> Fix:
        """Waits, for `max_age_s` at most, for the fix that follows the moment."""
        with self._news:
            self._news.wait_for(
                lambda: self._sightings and self._sightings[-1].seen_s > monotonic_s,
                monotonic_s + self._max_age_s - time.monotonic(),
            )
            after = None
            for before in reversed(self._sightings):
                if before.seen_s <= monotonic_s:
                    if after and after.follows:
                        return _between(before, after, monotonic_s)
                    break
                after = before
            raise NoFix(self.problem if after is None else "the GPS fix came only afterwards")

    def receiver_time_s(self, monotonic_s: float) -> float | None:
        """The time by the last good fix, carried on by the monotonic clock."""
        with self._news:
            latest = self._sightings[-1] if self._sightings else None
        return latest.report.receiver_s + monotonic_s - latest.seen_s if latest else None

    def observe(self, packet: dict[str, Any], now_s: float) -> None:
        """Take in one POLL reply."""
        with self._news:
            try:
                report = parse_poll(packet)
            except NoFix as why:
                self._lose(str(why))
                return
            last = self._last
            self.problem = "the GPS receiver has gone silent, and gpsd repeats its last fix"
            if last and report.receiver_s == last.report.receiver_s:
                return
            prompt = last is not None and now_s - last.seen_s <= self._max_age_s
            self._last = _Sighting(now_s, report, self._unbroken and prompt)
            self._unbroken = last is not None and _is_sequel(last, self._last)
            if self._unbroken:
                self._sightings.append(self._last)
                self._news.notify_all()
            elif last:
                self.problem = "the GPS receiver's time or position jumps"

    def _lose(self, why: str) -> None:
        with self._news:
            self.problem, self._last, self._unbroken = why, None, False

    def _keep_polling(self) -> None:
        while not self._closing.is_set():
            try:
                for packet in polls(self._host, self._port, self._max_age_s):
                    self.observe(packet, time.monotonic())
                    if self._closing.wait(POLL_EVERY_S):
                        return
            except Exception as error:  # whatever gpsd does, the next connection may be better
                self._lose(f"cannot use gpsd at {self._host}:{self._port}: {error}")
            self._closing.wait(1)


def _is_sequel(before: _Sighting, after: _Sighting) -> bool:
    """The receiver's clock has moved on with ours, and the place by no more than a vehicle can."""
    elapsed_s = after.report.receiver_s - before.report.receiver_s
    in_step = 0 < elapsed_s <= after.seen_s - before.seen_s + 30
    return in_step and _step_m(before, after) <= MAX_SPEED_M_S * max(elapsed_s, 1)


def _step_m(before: _Sighting, after: _Sighting) -> float:
    a, b = before.report.fix, after.report.fix
    return float(distance_m(a.lat, a.lon, b.lat, b.lon))


def _between(before: _Sighting, after: _Sighting, monotonic_s: float) -> Fix:
    a, b = before.report.fix, after.report.fix
    speed_m_s = _step_m(before, after) / (after.report.receiver_s - before.report.receiver_s)
    accuracy_m = max(a.accuracy_m, b.accuracy_m) + speed_m_s * LATENCY_S
    track = Track.of([before.seen_s, after.seen_s], [a.lat, b.lat], [a.lon, b.lon], accuracy_m)
    return Fix.of(track.at(monotonic_s, math.inf))
