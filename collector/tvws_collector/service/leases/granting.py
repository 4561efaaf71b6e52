"""What a lease may have, and what it must give back, within one cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np
from msgspec.structs import replace

from tvws_collector.model.lease import HeldLease
from tvws_collector.service.leases.cell_state import CellState
from tvws_collector.service.limits.channel_stack import Headroom
from tvws_collector.service.limits.verdicts import VERDICTS, round_down
from tvws_shared.answers import Limit, Query, Reason
from tvws_shared.peer_leases import Emitter
from tvws_shared.rules import RuleError


@dataclass(frozen=True)
class LeaseDecision:
    """A power and what bound it, or no power and why."""

    power_dbm: float | None = None
    bound_by: Limit | None = None
    reason: str | None = None


def most_power(cell: CellState, emitter: Emitter, room: Headroom | None) -> LeaseDecision:
    """Up to the emitter's own power. With no room, as if it were alone."""
    band = cell.view.stack.band
    try:
        coupling = band.coupling_for(emitter.device_class, emitter.height_m)
    except RuleError as error:
        return LeaseDecision(reason=error.reason)
    place = Query("lease", emitter.lat, emitter.lon, emitter.accuracy_m)
    limits = cell.view.limits_at(place, coupling, band.choice((emitter.channel,)), room)
    if limits is None:
        return LeaseDecision(reason=Reason.OUTSIDE_CELLS)
    verdict, power_dbm = VERDICTS[limits.verdict.item()], limits.mpep_dbm.item()
    if verdict.reason:
        return LeaseDecision(reason=verdict.reason)
    if emitter.power_dbm <= power_dbm:
        return LeaseDecision(emitter.power_dbm, Limit.REQUESTED)
    return LeaseDecision(power_dbm, verdict.bound_by)


def cut_back(cell: CellState, least_dbm: float) -> list[tuple[HeldLease, LeaseDecision]]:
    """Hold each lease to the maps, then all of them together to the cell's share."""
    cuts: dict[tuple[str, str], tuple[HeldLease, LeaseDecision]] = {}
    for step in (_alone(cell), _together(cell, least_dbm)):
        # Each step starts only when the one before has been applied.
        for lease, ruling in step:
            cut = replace(lease, power_dbm=ruling.power_dbm)
            cell.budget.swap(lease, cut)
            cuts[cut.key] = cut, ruling
    return list(cuts.values())


def _alone(cell: CellState) -> Iterator[tuple[HeldLease, LeaseDecision]]:
    for lease in list(cell.budget.leases.values()):
        if lease.power_dbm is not None:
            ruling = most_power(cell, replace(lease.emitter, power_dbm=lease.power_dbm), None)
            if ruling.power_dbm != lease.power_dbm:
                yield lease, ruling


def _together(cell: CellState, least_dbm: float) -> Iterator[tuple[HeldLease, LeaseDecision]]:
    for key, cut_db in cell.budget.cuts_db().items():
        lease = cell.budget.leases[key]
        power_dbm = -inf if lease.power_dbm is None else lease.power_dbm - cut_db
        if power_dbm < least_dbm:
            yield lease, LeaseDecision(reason=Reason.BUDGET_USED)
        else:
            yield lease, LeaseDecision(float(round_down(np.asarray(power_dbm))), Limit.LEASES)
