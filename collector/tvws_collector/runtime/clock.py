"""How far the machine's clock can be believed. A wrong one must cost no reading.

A Pi has no battery, so it starts in the past, and any clock can be set wrongly. The witness
against it is the store: sensors date their readings by GPS.
"""

import math
import time
from collections.abc import Callable, Collection

from tvws_collector.store.batches import Batches

# How far ahead of this clock a reading may be dated.
CLOCK_SLACK_S = 300.0
# How long the clock stays in question after a start, or after two devices contradict it.
WARY_S = 3600.0


class CheckedClock:
    def __init__(
        self,
        batches: Batches,
        wall: Callable[[], float] = time.time,
        steady: Callable[[], float] = time.monotonic,
    ) -> None:
        self._batches, self._wall, self._steady = batches, wall, steady
        # Added to the steady clock, it gives a time that has certainly been reached.
        self._reached_offset_s = -math.inf
        self._wary_until_s = steady() + WARY_S
        # The last device whose readings were ahead, and when on the steady clock.
        self._ahead_device, self._ahead_s = "", -math.inf
        # Why the clock is evidently behind. Old readings would then pass for fresh ones.
        self.fault: str | None = None
        self.check()

    def check(self) -> None:
        """Hold the clock against the newest stored reading."""
        device, newest_s = self._batches.newest() or ("", -math.inf)
        self._reached_offset_s = max(self._reached_offset_s, newest_s - self._steady())
        behind_s = newest_s - self._wall()
        fault = f"its clock is earlier than readings stored from {device}: set the clock"
        self.fault = fault if behind_s > 2 * CLOCK_SLACK_S else None

    def ago_s(self, age_s: float) -> float:
        """What is dated before this is certainly that old, even if the clock is far ahead."""
        return min(self._wall(), self._steady() + self._reached_offset_s) - age_s

    def defers(self, device: str, rejected: Collection[str], last_kept_s: float | None) -> bool:
        """Whether to leave a batch with its sensor, because the error in date may be ours.

        Not for ever, or the readings of a sensor whose own clock is fast would come in late
        and pass for fresh, and one wild date would hold up the rest of its batch.
        """
        if "future" not in rejected:
            return False
        if last_kept_s is not None and last_kept_s < self._wall() - WARY_S:
            return False
        now_s = self._steady()
        if device != self._ahead_device and now_s - self._ahead_s < WARY_S:
            self._wary_until_s = now_s + WARY_S
        self._ahead_device, self._ahead_s = device, now_s
        return self.fault is not None or now_s < self._wary_until_s
