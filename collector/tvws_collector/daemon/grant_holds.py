"""When a collector cannot be sure that it has heard what it should, it grants nothing."""

import math
import time
from collections.abc import Callable

from tvws_collector.mqtt.cluster.peer_directory import PeerDirectory
from tvws_collector.rebuild.live_maps import LiveMaps
from tvws_collector.runtime.clock import CheckedClock


class GrantHolds:
    def __init__(
        self,
        directory: PeerDirectory,
        live_maps: LiveMaps,
        clock: CheckedClock,
        is_taking_in: Callable[[], bool],
        patience_s: float,
    ) -> None:
        """Being cut off from readings is borne for `patience_s`: as long as a map may be old."""
        self._directory, self._live_maps, self._is_taking_in = directory, live_maps, is_taking_in
        self._clock, self._patience_s = clock, patience_s
        # On the monotonic clock: when readings last could come in, and when some were last owed.
        self._hearing_s = time.monotonic()
        self._owed_s = -math.inf
        self._was_owed = False

    def find(self) -> str | None:
        directory, now_s = self._directory, time.monotonic()
        neighbours = directory.neighbours
        if self._is_taking_in():
            self._hearing_s = now_s
        is_owed = any(
            n.online and directory.name in n.presence.holding_for for n in neighbours.values()
        )
        if is_owed or self._was_owed:
            self._owed_s, self._was_owed = now_s, is_owed
        if fault := self._clock.fault:
            return fault
        if directory.has_twin:
            return f"another collector is also called {directory.name}: set name under [collector]"
        if neighbours and not directory.settled.is_set():
            return "it does not know what its neighbours are doing"
        if self._live_maps.current_s < self._owed_s:
            return "it is catching up on readings that only a neighbour heard"
        if now_s - self._hearing_s > self._patience_s:
            return f"it has been unable to take in readings for {now_s - self._hearing_s:.0f} s"
        for name, n in neighbours.items():
            if n.silent and now_s - n.heard_s > self._patience_s and directory.borders(name):
                return f"it may be cut off from the readings that {name} hears"
        return None
