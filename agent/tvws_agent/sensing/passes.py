"""Adds up the evidence of several passes over one place, which lowers the floor there.

It is done in the agent, so each reading stays a plain bound that any collector understands.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from tvws_agent.sensing.evidence import EdgeEvidence, estimate, pool
from tvws_agent.sensing.measurement import Measurement, edge_measurement
from tvws_shared.channels import Channel
from tvws_shared.geo import distance_m

# A station that comes on the air is diluted by earlier passes for no longer than this.
REMEMBERED_S = 3 * 3600.0
MAX_PASSES = 16
_KEPT_PER_CHANNEL = 300
# A step that has risen by this many standard deviations may be a new station.
_CHANGED_SIGMAS = 2.5


@dataclass(frozen=True, eq=False)
class Pass:
    """One measurement, taken within `accuracy_m` of a position, at a monotonic time."""

    measurement: Measurement
    lat: float
    lon: float
    accuracy_m: float
    at_s: float


class PassMemory:
    def __init__(self, max_accuracy_m: float) -> None:
        self._max_accuracy_m = max_accuracy_m
        self._passes: dict[Channel, deque[Pass]] = defaultdict(
            lambda: deque(maxlen=_KEPT_PER_CHANNEL)
        )

    def add(self, new: Pass) -> tuple[Measurement, float]:
        """The reading that all passes here amount to, and an accuracy that covers them all."""
        reading, kept = new.measurement, self._passes[new.measurement.channel]
        while kept and new.at_s - kept[0].at_s > REMEMBERED_S:
            kept.popleft()
        lat, lon, accuracy_m = np.reshape([(p.lat, p.lon, p.accuracy_m) for p in kept], (-1, 3)).T
        reach_m = distance_m(new.lat, new.lon, lat, lon) + accuracy_m
        here = {
            p: float(m) for p, m in zip(kept, reach_m, strict=True) if m <= self._max_accuracy_m
        }
        recent = list(here)[1 - MAX_PASSES :]
        earlier = [edge for old in recent for edge in old.measurement.edges]
        alone = reading.signal_dbm is not None or _has_risen(pool(earlier), reading.edges)
        for old in here:
            if alone or old not in recent:
                kept.remove(old)
        # A pass that could not use the edges would not have noticed a new station.
        if reading.flags or reading.detector != "edges":
            return reading, new.accuracy_m
        kept.append(new)
        if alone or not earlier:
            return reading, new.accuracy_m
        pooled = estimate(pool([*earlier, *reading.edges]))
        if math.isinf(pooled.at_most_mw):
            return reading, new.accuracy_m
        return edge_measurement(reading, pooled), max(
            new.accuracy_m, *map(here.__getitem__, recent)
        )


def _has_risen(before: tuple[EdgeEvidence, ...], now: tuple[EdgeEvidence, ...]) -> bool:
    return any(
        new.step_mw[0] - old.step_mw[0]
        > _CHANGED_SIGMAS * math.hypot(new.scatter_mw[0], old.scatter_mw[0])
        for old in before
        for new in now
        if old.side == new.side
    )
