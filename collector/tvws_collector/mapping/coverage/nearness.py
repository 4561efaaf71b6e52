"""The rule that every method shares: nothing is free that is far from believed readings."""

import numpy as np
from scipy import ndimage, spatial

from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats

# It takes this many measured squares nearby to free a place; a parked device touches four at most.
MIN_SQUARES_TO_FREE = 5


def within(marked: Bools, area: Area, distance_m: float) -> Bools:
    """The squares whose centres are within a distance of a marked one's."""
    return distance_to_m(marked, area) <= distance_m


def distance_to_m(marked: Bools, area: Area) -> Floats:
    """From the centre of each square to that of the nearest marked one."""
    if not marked.any():
        return np.full(area.shape, np.inf)
    return np.asarray(ndimage.distance_transform_edt(~marked) * area.square_m)


def well_measured(measured: Bools, area: Area, max_gap_m: float) -> Bools:
    """The squares with a measured one within the gap, and several within twice that."""
    near = within(measured, area, max_gap_m)
    reach = max(2 * max_gap_m / area.square_m, 2.0) + 1e-6
    tree = spatial.cKDTree(np.argwhere(measured))
    distance = tree.query(np.argwhere(near), [MIN_SQUARES_TO_FREE], distance_upper_bound=reach)[0]
    enough = np.zeros(area.shape, bool)
    enough[near] = np.isfinite(distance[:, 0])
    return enough
