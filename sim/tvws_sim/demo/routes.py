"""The town's streets, and endless drives through them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tvws_shared.arrays import Floats, Ints
from tvws_sim.demo.town import StreetPlan

BLOCKS_PER_ROUTE = 400
SPEED_M_S = 14.0
_STEPS = ((0, 1), (1, 0), (0, -1), (-1, 0))


@dataclass(frozen=True)
class Route:
    """Driven to its end and back, for ever."""

    crossings: Floats  # [crossing, east or north]
    reached_s: Floats

    def at(self, elapsed_s: ArrayLike) -> tuple[Floats, Floats]:
        one_way_s = self.reached_s[-1]
        along_s = one_way_s - np.abs(np.mod(elapsed_s, 2 * one_way_s) - one_way_s)
        east_m, north_m = (np.interp(along_s, self.reached_s, m) for m in self.crossings.T)
        return east_m, north_m


class Streets:
    """An uneven grid, but for the lakes."""

    def __init__(self, plan: StreetPlan, rng: np.random.Generator) -> None:
        reach_m = plan.reach_m
        lines_m = np.linspace(-reach_m, reach_m, round(2 * reach_m / plan.block_m) + 1)
        even = np.stack(np.meshgrid(lines_m, lines_m), axis=-1)
        self._crossings = even + rng.uniform(-0.25, 0.25, even.shape) * plan.block_m
        dry = np.ones(even.shape[:2], bool)
        for *centre_m, radius_m in plan.lakes:
            dry &= np.linalg.norm(self._crossings - centre_m, axis=-1) >= radius_m
        self._dry = np.pad(dry, (0, 1))
        self._rng = rng

    def route(self) -> Route:
        """A drive that keeps on straight more often than not, and seldom turns back."""
        starts = np.argwhere(self._dry)
        path: list[Ints] = [starts[self._rng.integers(len(starts))]]
        heading = 0
        while len(path) <= BLOCKS_PER_ROUTE:
            ahead = path[-1] + _STEPS
            liking = np.roll([8.0, 1.0, 0.01, 1.0], heading) * self._dry[tuple(ahead.T)]
            heading = int(self._rng.choice(4, p=liking / liking.sum()))
            path.append(ahead[heading])
        crossings = self._crossings[tuple(np.transpose(path))]
        lengths_m = np.linalg.norm(np.diff(crossings, axis=0), axis=1)
        return Route(crossings, np.r_[0, np.cumsum(lengths_m)] / SPEED_M_S)
