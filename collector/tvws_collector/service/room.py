"""The most that one more transmitter may emit, given the load that each block has room for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvws_collector.service.band import Band
from tvws_collector.service.blocks import Blocks
from tvws_collector.service.limits import GRANT, REFUSAL, Limits, round_down
from tvws_collector.service.outlook import Asker
from tvws_shared.answers import Limit, Reason
from tvws_shared.arrays import Floats, Ints, to_dbm, to_mw

# Positions are taken a few at a time, so that the work stays in the processor's cache.
_VALUES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class BlockRoom:
    blocks: Blocks
    band: Band
    slots: Ints
    left: Floats  # [slot, block]; infinite where nothing is protected
    limit: Limit
    least_dbm: float

    def narrow(self, limits: Limits, asker: Asker, clear_m: Floats) -> None:
        coupling, reached = asker.coupling, asker.choice.reached
        least = (np.maximum(np.atleast_2d(clear_m), 1.0) / 1000) ** self.band.exponent
        beside = np.maximum(least, to_mw(coupling.beside_dbm[-1] - coupling.at_1km_dbm))
        found = self._search(asker, np.array([least, beside]), (reached[:, 0], reached[:, 1:]))
        direct_dbm, leaked_dbm = to_dbm(found) + coupling.at_1km_dbm
        each_dbm = leaked_dbm[:, reached] + coupling.isolation_db
        each_dbm[..., 0] = direct_dbm[:, reached[:, 0]]
        power_dbm = round_down(each_dbm.min(axis=2)).reshape(limits.mpep_dbm.shape)
        binds = power_dbm < limits.mpep_dbm
        spent = binds & (power_dbm < max(self.least_dbm, coupling.bounds_dbm[0]))
        np.copyto(limits.mpep_dbm, np.where(spent, np.nan, power_dbm), where=binds)
        limits.verdict[binds] = GRANT[self.limit]
        limits.verdict[spent] = REFUSAL[Reason.BUDGET_USED]

    def _search(self, asker: Asker, floors: Floats, wanted: Sequence[Ints]) -> Floats:
        """The least of room × path loss over all blocks, by [search, position, slot].

        Each search has its own slots, and its own floor under the path loss.
        """
        found, floors = np.full(floors.shape, np.inf), floors.astype(self.left.dtype)
        searches = []
        for search, slots in enumerate(wanted):
            rows = (self.slots[:, None] == slots.ravel()).any(axis=1)
            if rows.any():
                left = self.left if rows.all() else self.left[rows]
                searches.append((search, self.slots[rows], left))
        if not searches:
            return found
        east_m, north_m = np.array([asker.east_m, asker.north_m]).reshape(2, -1, 1, 1)
        step = max(_VALUES_AT_ONCE // max(left.size for *_, left in searches), 1)
        for some in (slice(start, start + step) for start in range(0, len(east_m), step)):
            apart_m = self.blocks.distance_m(east_m[some], north_m[some]) - asker.accuracy_m
            loss = (np.maximum(apart_m, 1.0) / 1000).astype(self.left.dtype) ** self.band.exponent
            for search, slots, left in searches:
                bearable = np.maximum(loss, floors[search, some][:, slots, None])
                bearable *= left
                found[search][some, slots] = bearable.min(axis=2)
        return found
