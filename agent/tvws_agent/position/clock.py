"""The time to put on a reading, when the Pi's clock may be wrong and so may the receiver's date.

Nothing else in the agent reads the wall clock: every timer runs on the monotonic one.
"""

import ctypes
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from tvws_shared.tracks import GPS_ERA_S

# This program did not exist before, so any earlier date is wrong.
EARLIEST_S = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
_DAY_S = 86_400
_YEAR_S = 366 * _DAY_S
_TOLERANCE_S = 60
_TIME_ERROR = 5  # what adjtimex returns for a clock that is not synchronised


@dataclass(frozen=True)
class Now:
    """`time_s` is None when no clock can be believed."""

    time_s: float | None
    source: str
    problem: str | None = None


def is_synchronised() -> bool:
    """Whether NTP, or the like, has told the kernel that the system clock is right."""
    if sys.platform != "linux":
        return False
    # With every field of the structure zero, the call only reads.
    return 0 <= int(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))) < _TIME_ERROR


def choose_time(system_s: float, synchronised: bool, receiver_s: float | None) -> Now:
    """Believe a synchronised clock, then the satellites, then a clock that is merely possible."""
    possible = system_s >= EARLIEST_S
    if possible and synchronised:
        return Now(system_s, "the synchronised system clock")
    if receiver_s is not None and (gps_s := _gps_time_s(receiver_s, system_s)) is not None:
        wrong = abs(gps_s - system_s) > _TOLERANCE_S
        return Now(gps_s, "GPS", "the system clock is wrong; using GPS time" if wrong else None)
    if possible:
        problem = "the system clock is not synchronised, and no GPS time bears it out"
        return Now(system_s, "the system clock", problem)
    year = time.gmtime(system_s).tm_year
    return Now(None, "nothing", f"the system clock says {year}, and there is no GPS time")


def _gps_time_s(receiver_s: float, system_s: float) -> float | None:
    """The receiver's time with any week rollover undone, or None if its date makes no sense.

    A Pi has no battery and resumes from its last shutdown, so it may be years behind. A date
    that needed repair is only a guess, and has to come closer to it.
    """
    if receiver_s >= EARLIEST_S and abs(receiver_s - system_s) < _DAY_S:
        return receiver_s
    eras = (receiver_s - EARLIEST_S) // GPS_ERA_S
    gps_s = receiver_s - eras * GPS_ERA_S
    ahead_s = gps_s - system_s
    credible = -_DAY_S < ahead_s < _YEAR_S if eras else ahead_s < 5 * _YEAR_S
    return gps_s if credible or system_s < EARLIEST_S else None


@dataclass(frozen=True)
class Clock:
    # The receiver's time at a moment of the monotonic clock, if there is a receiver.
    receiver_time_s: Callable[[float], float | None] = lambda _: None

    def at(self, monotonic_s: float) -> Now:
        system_s = time.time() - (time.monotonic() - monotonic_s)
        return choose_time(system_s, is_synchronised(), self.receiver_time_s(monotonic_s))
