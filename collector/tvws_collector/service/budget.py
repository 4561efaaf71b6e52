"""One cell's interference budget: what its leases use of it, and what is left.

Two sums are kept. The allowed load never exceeds the cell's share. The reserved load also
counts what holders were told before and may not know to be over; no grant raises it past the
share, so it can be there only from a change of map until the old terms end.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tvws_collector.service import shares
from tvws_collector.service.blocks import blocks_of
from tvws_collector.service.lease import Lease
from tvws_collector.service.loads import Load, Usage, add, load_of
from tvws_collector.service.outlook import Outlook
from tvws_collector.service.room import BlockRoom
from tvws_shared.answers import Limit
from tvws_shared.arrays import Bools, Floats, to_dbm
from tvws_shared.peer_leases import Claim, Emitter

# The rest allows for whatever lies beyond the horizon, and for rounding.
_USABLE = 0.99
# A cut goes this far under the share, so that the next small change of map needs no other.
_CUT_TO = 0.9
_ROUNDING = 1e-9


class Budget:
    """Not thread-safe. The rooms that it hands out are."""

    def __init__(self, outlook: Outlook, least_dbm: float) -> None:
        self.outlook = outlook
        self.claim = shares.claim_of(outlook.area, outlook.band.profile)
        self.leases: dict[tuple[str, str], Lease] = {}
        self._least_dbm = least_dbm
        self._rivals: Sequence[Claim] = ()
        self._share: Floats | None = None
        self._guarded: dict[int, Bools] = {}
        self._used = Usage()
        self._foreign: Load = {}
        self._emitters: Counter[Emitter] | None = Counter()

    def set_outlook(self, outlook: Outlook, slot: int) -> None:
        """After a change to one slot."""
        before, self.outlook = self.outlook.packed[slot], outlook
        if np.array_equal(np.asarray(before), np.asarray(outlook.packed[slot])):
            return
        self._guarded.pop(slot, None)
        fresh = Usage().plus(self._reaching([slot], self.leases.values()), outlook).within([slot])
        rest = self._used.within(self._used.reserved.keys() - {slot})
        self._used = Usage(rest.allowed | fresh.allowed, rest.reserved | fresh.reserved)

    def set_rivals(self, claims: Sequence[Claim]) -> None:
        """The other cells within the horizon, of this collector or another."""
        self._rivals, self._share = claims, None

    def set_foreign(self, emitters: Counter[Emitter] | None) -> bool:
        """Those cells' transmitters; None if they are not all known. True if that is news."""
        if emitters == self._emitters:
            return False
        before, now = self._emitters or Counter(), emitters or Counter()
        self._emitters = emitters
        if not now:
            self._foreign = {}
            return True
        for sign, changed in ((1, now - before), (-1, before - now)):
            loads = (load_of(each, self.outlook, in_cell=False) for each in changed.elements())
            self._foreign = add(self._foreign, loads, sign)
        return True

    def swap(self, old: Lease | None, new: Lease | None) -> None:
        if old is not None:
            self._used = self._used.plus([old], self.outlook, -1)
        if new is not None:
            self._used = self._used.plus([new], self.outlook)
            self.leases[new.key] = new
        elif old is not None:
            del self.leases[old.key]
            live = {slot for lease in self.leases.values() for slot in self._reach(lease)}
            self._used = self._used.within(live)

    def room_left(self) -> BlockRoom | None:
        """For a plain query. None if no lease bears on the cell."""
        unknown = self._emitters is None
        slots = (
            range(self.outlook.band.slots) if unknown else {*self._used.reserved, *self._foreign}
        )
        if not slots:
            return None
        theirs = 1 - self._whole_share()

        def left(slot: int) -> Floats:
            # Where other cells put more than their share, their maps show no receiver.
            foreign = np.minimum(1.0 if unknown else self._foreign.get(slot, 0.0), theirs)
            return np.asarray(1 - self._used.reserved.get(slot, 0.0) - foreign)

        stacked = BlockRoom.stack(slots, left, self._guard).astype(np.float32)
        return self._room(slots, stacked, Limit.LEASES)

    def room_for(
        self, device: str, part: float, slots: Collection[int], replacing: Collection[Lease]
    ) -> BlockRoom:
        """For a lease of a device that may have `part` of an idle cell's share.

        All of its leases together get that part times the square of what other devices leave,
        so something is always left, and late comers fare worse only slowly. Renewals even out.

        What `replacing` is allowed now is no new interference, so keeping that much need not
        wait for anybody's old terms to end. With a `part` of 0, that is all there is.
        """
        held = self._reaching(slots, (one for one in self.leases.values() if one.device == device))
        kept = Usage().plus((lease for lease in held if lease not in replacing), self.outlook)
        freed = Usage().plus((lease for lease in held if lease in replacing), self.outlook)
        usable, nothing = self._usable(), np.zeros_like(self._usable())

        def fair(slot: int, everyone: Load, own: Load, given_up: Load) -> Floats:
            others = everyone.get(slot, 0.0) - own.get(slot, 0.0) - given_up.get(slot, 0.0)
            free = np.maximum(usable - others, 0)
            return np.asarray(part * free**2 / usable - own.get(slot, 0.0))

        def left(slot: int) -> Floats:
            current = freed.allowed.get(slot, nothing)
            if not part:
                return current
            to_keep = fair(slot, self._used.allowed, kept.allowed, freed.allowed)
            to_gain = fair(slot, self._used.reserved, kept.reserved, freed.reserved)
            return np.asarray(np.maximum(np.minimum(current, to_keep), to_gain))

        return self._room(slots, BlockRoom.stack(slots, left, self._guard), Limit.SHARE)

    def fits(self) -> bool:
        """Whether the cell is within its share, whatever holders have heard."""
        return not any(self._over(self._used.reserved, slot).any() for slot in self._used.reserved)

    def cuts_db(self) -> dict[tuple[str, str], float]:
        """How far to lower leases so that the allowed load fits. The heaviest give way first."""
        cuts: dict[tuple[str, str], float] = {}
        for slot in self._used.allowed:
            over = self._over(self._used.allowed, slot)
            if not over.any():
                continue
            reaching = self._reaching([slot], self.leases.values())
            leases = [lease for lease in reaching if lease.power_dbm is not None]
            loads = np.array(
                [Usage.of(lease, self.outlook).allowed[slot][over] for lease in leases]
            )
            level = _level(loads, _CUT_TO * self._usable()[over])
            for lease, excess_db in zip(leases, to_dbm((loads / level).max(axis=1)), strict=True):
                if excess_db > cuts.get(lease.key, 0.0):
                    cuts[lease.key] = float(excess_db)
        return cuts

    def _over(self, total: Load, slot: int) -> Bools:
        return np.asarray(self._guard(slot) & (total[slot] > self._usable() + _ROUNDING))

    def _reach(self, lease: Lease) -> list[int]:
        return self.outlook.band.reached_by(lease.channel)

    def _reaching(self, slots: Collection[int], leases: Iterable[Lease]) -> list[Lease]:
        return [lease for lease in leases if any(slot in slots for slot in self._reach(lease))]

    def _room(self, slots: Iterable[int], left: Floats, limit: Limit) -> BlockRoom:
        blocks, band = blocks_of(self.outlook.area), self.outlook.band
        return BlockRoom(blocks, band, np.array(list(slots)), left, limit, self._least_dbm)

    def _whole_share(self) -> Floats:
        if self._share is None:
            self._share = shares.share(blocks_of(self.outlook.area), self.claim, self._rivals)
        return self._share

    def _usable(self) -> Floats:
        return _USABLE * self._whole_share()

    def _guard(self, slot: int) -> Bools:
        if slot not in self._guarded:
            self._guarded[slot] = blocks_of(self.outlook.area).guarded(self.outlook.packed[slot])
        return self._guarded[slot]


def _level(loads: Floats, total: Floats) -> Floats:
    """For each column, the level at which the loads, each clipped to it, add up to `total`."""
    rising = np.sort(loads, axis=0)
    below = np.cumsum(rising, axis=0) - rising
    clipped = np.arange(len(loads), 0, -1)[:, None]
    return np.asarray(((total - below) / clipped).max(axis=0))
