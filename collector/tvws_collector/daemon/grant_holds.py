"""When a collector cannot be sure that it has heard what it should, it grants nothing."""

import math
import time
from collections.abc import Callable

from tvws_collector.daemon.atlas import Atlas
from tvws_collector.daemon.clock import Clock
from tvws_collector.daemon.roster import Roster


class Doubts:
    def __init__(
        self,
        roster: Roster,
        atlas: Atlas,
        clock: Clock,
        is_taking_in: Callable[[], bool],
        patience_s: float,
    ) -> None:
        """Being cut off from readings is borne for `patience_s`: as long as a map may be old."""
        self._roster, self._atlas, self._is_taking_in = roster, atlas, is_taking_in
        self._clock, self._patience_s = clock, patience_s
        # On the monotonic clock: when readings last could come in, and when some were last owed.
        self._hearing_s = time.monotonic()
        self._owed_s = -math.inf
        self._was_owed = False

    def find(self) -> str | None:
        roster, now_s = self._roster, time.monotonic()
        neighbours = roster.neighbours
        if self._is_taking_in():
            self._hearing_s = now_s
        is_owed = any(
            n.online and roster.name in n.presence.holding_for for n in neighbours.values()
        )
        if is_owed or self._was_owed:
            self._owed_s, self._was_owed = now_s, is_owed
        if fault := self._clock.fault:
            return fault
        if roster.has_twin:
            return f"another collector is also called {roster.name}: set name under [collector]"
        if neighbours and not roster.settled.is_set():
            return "it does not know what its neighbours are doing"
        if self._atlas.current_s < self._owed_s:
            return "it is catching up on readings that only a neighbour heard"
        if now_s - self._hearing_s > self._patience_s:
            return f"it has been unable to take in readings for {now_s - self._hearing_s:.0f} s"
        for name, n in neighbours.items():
            if n.silent and now_s - n.heard_s > self._patience_s and roster.borders(name):
                return f"it may be cut off from the readings that {name} hears"
        return None
