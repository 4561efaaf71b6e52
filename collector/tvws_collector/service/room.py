"""The most that one more transmitter may emit, given the load that each block has room for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tvws_collector.service.band import Band
from tvws_collector.service.blocks import Blocks
from tvws_collector.service.limits import GRANT, REFUSAL, Limits, round_down
from tvws_collector.service.outlook import Asker
from tvws_shared.answers import Limit, Reason
from tvws_shared.arrays import Bools, Floats, Ints, to_dbm, to_mw

# Positions are taken a few at a time, so that the work stays in the processor's cache.
_VALUES_AT_ONCE = 1 << 17


@dataclass(frozen=True, eq=False)
class BlockRoom:
    blocks: Blocks
    band: Band
    slots: Ints
    left: Floats  # [slot, block]; infinite where nothing is protected
    limit: Limit
    least_dbm: float

    @staticmethod
    def stack(
        slots: Iterable[int], left: Callable[[int], Floats], guarded: Callable[[int], Bools]
    ) -> Floats:
        return np.array([np.where(guarded(s), np.maximum(left(s), 0), np.inf) for s in slots])

    def narrow(self, limits: Limits, asker: Asker, clear_m: Floats) -> None:
        coupling, reached = asker.coupling, asker.choice.reached
        least = (np.maximum(np.atleast_2d(clear_m), 1.0) / 1000) ** self.band.exponent
        beside = np.maximum(least, to_mw(coupling.beside_dbm[-1] - coupling.at_1km_dbm))
        direct, leaked = found = np.full((2, *least.shape), np.inf)
        self._search(asker, [(reached[:, 0], least, direct), (reached[:, 1:], beside, leaked)])
        direct_dbm, leaked_dbm = to_dbm(found) + coupling.at_1km_dbm
        each_dbm = leaked_dbm[:, reached] + coupling.isolation_db
        each_dbm[..., 0] = direct_dbm[:, reached[:, 0]]
        power_dbm = round_down(each_dbm.min(axis=2)).reshape(limits.mpep_dbm.shape)
        binds = power_dbm < limits.mpep_dbm
        spent = binds & (power_dbm < max(self.least_dbm, coupling.bounds_dbm[0]))
        np.copyto(limits.mpep_dbm, np.where(spent, np.nan, power_dbm), where=binds)
        limits.verdict[binds] = GRANT[self.limit]
        limits.verdict[spent] = REFUSAL[Reason.BUDGET_USED]

    def _search(self, asker: Asker, wanted: list[tuple[Ints, Floats, Floats]]) -> None:
        """For the slots wanted, fill in the least of room × path loss over all blocks."""
        east_m, north_m = np.array([asker.east_m, asker.north_m]).reshape(2, -1, 1)
        step = max(_VALUES_AT_ONCE // self.left.shape[1], 1)
        searches = []
        for slots, least, found in wanted:
            asked = set(slots.ravel().tolist())
            floors = least.astype(self.left.dtype)
            searches += [
                (left, floors[:, slot, None], found[:, slot])
                for slot, left in zip(self.slots.tolist(), self.left, strict=True)
                if slot in asked
            ]
        for start in range(0, len(east_m) if searches else 0, step):
            rows = slice(start, start + step)
            apart_m = self.blocks.distance_m(east_m[rows], north_m[rows]) - asker.accuracy_m
            loss = (np.maximum(apart_m, 1.0) / 1000).astype(self.left.dtype) ** self.band.exponent
            for left, floor, into in searches:
                bearable = np.maximum(loss, floor[rows])
                bearable *= left
                into[rows] = bearable.min(axis=1)
