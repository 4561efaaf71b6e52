"""Measurement frees nothing that is far from believed readings, in distance or in time."""

import numpy as np
from scipy import fft, ndimage

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.stays import Stays
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats

# It takes this many measured squares nearby to free a place; a parked device touches four at most.
MIN_SQUARES_TO_FREE = 5
# It takes this many recent quiet stays nearby to vouch for an older survey: three hours parked.
MIN_STAYS_TO_VOUCH = 18
# A hillside this far over a silent road may be in full sight of the transmitter.
MAX_CLIMB_M = 60.0


def within(marked: Bools, area: Area, distance_m: float) -> Bools:
    """The squares whose centres are within a distance of a marked one's."""
    return distance_to_m(marked, area) <= distance_m


def distance_to_m(marked: Bools, area: Area) -> Floats:
    """From the centre of each square to that of the nearest marked one."""
    if not marked.any():
        return np.full(area.shape, np.inf)
    return np.asarray(ndimage.distance_transform_edt(~marked) * area.square_m)


def per_square(stays: Stays, area: Area) -> Floats:
    return groups.total(stays.square, np.ones(len(stays)), area.side**2).reshape(area.shape)


def well_measured(stays: Stays, area: Area, max_gap_m: float) -> Bools:
    """The squares with a measured one within the gap, and several within twice that."""
    measured = per_square(stays, area) > 0
    enough = _total_around(measured, area, max_gap_m) >= MIN_SQUARES_TO_FREE
    return within(measured, area, max_gap_m) & enough


def overlooking(stays: Stays, ground_m: Floats, area: Area, max_gap_m: float) -> Bools:
    """The squares that stand far over all measured ground in the box of the gap around them."""
    measured_m = np.where(per_square(stays, area) > 0, ground_m, -np.inf)
    return ground_m > _most_around(measured_m, area, max_gap_m) + MAX_CLIMB_M


def watched(quiet: Stays, area: Area, max_gap_m: float) -> Bools:
    """The squares near enough to enough quiet stays that a new station would have been noticed."""
    return _total_around(per_square(quiet, area), area, max_gap_m) >= MIN_STAYS_TO_VOUCH


def one_device(stays: Stays, area: Area, max_gap_m: float) -> Bools:
    """The squares that have fewer than two devices' readings in the box of the gap around them."""
    ends = []
    for sign in (1, -1):
        end = np.full(area.side**2, -np.inf)
        np.maximum.at(end, stays.square, sign * stays.device.astype(float))
        ends.append(sign * _most_around(end.reshape(area.shape), area, max_gap_m))
    return np.asarray(ends[0] <= ends[1])


def _most_around(values: Floats, area: Area, max_gap_m: float) -> Floats:
    """Over the box of the gap."""
    window = min(2 * int(max_gap_m / area.square_m) + 1, 801)
    return np.asarray(ndimage.maximum_filter(values, window))


def _total_around(counts: Floats | Bools, area: Area, max_gap_m: float) -> Floats:
    """Over the disc of twice the gap."""
    reach = min(max(2 * max_gap_m / area.square_m, 2.0), 1.5 * area.side) + 1e-6
    size = fft.next_fast_len(max(area.side, int(reach) + 1) + int(reach), real=True)
    offset = fft.fftfreq(size, 1 / size)
    disc = fft.rfft2(1.0 * (np.hypot(offset, offset[:, None]) <= reach))
    total = fft.irfft2(fft.rfft2(1.0 * counts, (size, size)) * disc, (size, size))
    return np.asarray(np.rint(total[: area.side, : area.side]))
