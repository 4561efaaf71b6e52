"""Load: interference at each block, as a part of the most that a receiver there can bear."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from tvws_collector.service.blocks import blocks_of
from tvws_collector.service.lease import Lease
from tvws_collector.service.outlook import Outlook
from tvws_shared.arrays import Floats, to_mw
from tvws_shared.peer_leases import Emitter

# Anything over 1 is equally too much, and a ceiling keeps running sums exact.
_CEILING = 4.0

# By slot. A slot that is absent has no load.
Load = dict[int, Floats]


def load_of(emitter: Emitter, outlook: Outlook, *, in_cell: bool = True) -> Load:
    """For an emitter in the cell, no block counts as nearer than the nearest protected point."""
    band = outlook.band
    coupling = band.coupling_for(emitter.device_class, emitter.height_m)
    slots = band.reached_by(band.slot_of[emitter.channel])
    east_m, north_m = map(float, outlook.area.to_local(emitter.lat, emitter.lon))
    clear_m = outlook.clear_m(east_m, north_m, emitter.accuracy_m)[slots] if in_cell else 0.0
    apart_m = blocks_of(outlook.area).distance_m(east_m, north_m) - emitter.accuracy_m
    least = np.reshape((np.maximum(clear_m, 1.0) / 1000) ** band.exponent, (-1, 1))
    loss = np.maximum((np.maximum(apart_m, 1.0) / 1000) ** band.exponent, least)
    bearable_mw = loss * to_mw(coupling.at_1km_dbm[slots])[:, None]
    np.maximum(bearable_mw[1:], to_mw(coupling.beside_dbm), out=bearable_mw[1:])
    emitted_mw = to_mw(emitter.power_dbm - np.append(0.0, coupling.isolation_db))
    load = np.minimum(emitted_mw[:, None] / bearable_mw, _CEILING)
    return dict(zip(slots, load, strict=True))


def allowed_load(lease: Lease, outlook: Outlook) -> Load:
    """If the holder has heard all that it was told."""
    if lease.power_dbm is None:
        return {}
    return load_of(replace(lease.emitter, power_dbm=lease.power_dbm), outlook)


def reserved_load(lease: Lease, outlook: Outlook) -> Load:
    """Whatever it has heard. It is one radio, so it acts on one term at a time."""
    first, *rest = (load_of(term.emitter, outlook) for term in lease.terms)
    for load in rest:
        first = {slot: np.maximum(first[slot], load[slot]) for slot in first}
    return first


def add(total: Load, loads: Iterable[Load], sign: float = 1.0) -> Load:
    """A new total. No array is changed, so totals can be shared between threads."""
    total = dict(total)
    for load in loads:
        for slot, values in load.items():
            total[slot] = total.get(slot, 0.0) + sign * values
    return total
