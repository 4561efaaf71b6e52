"""Decides when the receiver is deaf.

An empty channel and a lost antenna sound the same. So a reading is vouched for only if the
receiver heard something loud, on any frequency, both before it and after it.
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence

from tvws_agent.sensing.measurement import Measurement
from tvws_agent.sources.base import RadioError
from tvws_shared.channels import Channel
from tvws_shared.reports import Flag

# The width of one hop.
_KNOWN_STRONG_WIDTH_MHZ = 1.5
_LOUDEST_KEPT = 3
# After a longer pause, the antenna may have been off and be put back during the sweep.
_LONGEST_PAUSE_S = 5.0


def known_strong_channels(freqs_mhz: Iterable[float]) -> tuple[Channel, ...]:
    return tuple(Channel(0, mhz, _KNOWN_STRONG_WIDTH_MHZ) for mhz in freqs_mhz)


class AntennaCheck:
    def __init__(
        self, measure: Callable[[Channel], Measurement], known_strong: Sequence[Channel]
    ) -> None:
        self._measure = measure
        self._known_strong = known_strong
        self._loudest: list[Channel] = []
        # Whether the receiver was hearing when this sweep began. None: not yet tried.
        self._heard_before: bool | None = None
        self._paused_s = math.inf
        self.deaf = False

    def begin(self, others: Sequence[Channel] = ()) -> None:
        """Listen before the first sweep and after a rest; others begin where the last ended."""
        if self._heard_before and time.monotonic() - self._paused_s > _LONGEST_PAUSE_S:
            self.forget()
        self._paused_s = math.inf
        if self._heard_before is None:
            self._heard_before = self._hears_any([*self._known_strong, *self._loudest, *others])

    def forget(self) -> None:
        """Whoever pulls out a dongle may pull off its antenna too."""
        self._heard_before = None

    def vouch(self, sweep: Sequence[Measurement]) -> list[Measurement]:
        """Flag as deaf each reading that does not lie between two signs of hearing."""
        if not sweep:
            return []
        loud = [i for i, measurement in enumerate(sweep) if measurement.loud]
        if loud:
            by_power = sorted(loud, key=lambda i: -sweep[i].power_dbm)
            self._loudest = [sweep[i].channel for i in by_power[:_LOUDEST_KEPT]]
        try:
            heard_after = sweep[-1].loud or self._hears_any([*self._known_strong, *self._loudest])
        except RadioError:
            heard_after = False
        else:
            self.deaf = not (loud or heard_after)
        signs = [-1] * bool(self._heard_before) + loud + [len(sweep)] * heard_after
        self._heard_before, self._paused_s = heard_after, time.monotonic()
        first, last = (signs[0], signs[-1]) if signs else (len(sweep), -1)
        return [m if first <= i <= last else m.flagged(Flag.DEAF) for i, m in enumerate(sweep)]

    def _hears_any(self, channels: Sequence[Channel]) -> bool:
        return any(self._measure(channel).loud for channel in channels)
