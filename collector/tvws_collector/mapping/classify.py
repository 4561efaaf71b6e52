"""The safe classifier: a square is covered unless an upper bound on all of it is under threshold."""

import numpy as np
from scipy import ndimage, spatial

from tvws_collector.mapping.area import Area
from tvws_collector.mapping.kriging import Field
from tvws_shared.arrays import Bools, Floats

# One missed square can spoil every grant within range of it, so this is stricter than the
# share of places to be protected suggests.
BOUND_SIGMAS = 3.0
# It takes this many measured squares nearby to free a place; a parked device touches four at most.
MIN_SQUARES_TO_FREE = 5


def upper_bound(field: Field, margin_db: Floats) -> Floats:
    """The most that the signal may be anywhere in each square: at its centre or at a corner."""
    centre = field.mean + BOUND_SIGMAS * np.hypot(field.sigma, field.detail)
    padded = np.pad(centre, 1, mode="reflect", reflect_type="odd")
    corner = (padded[:-1, :-1] + padded[1:, :-1] + padded[:-1, 1:] + padded[1:, 1:]) / 4
    corners = (corner[:-1, :-1], corner[1:, :-1], corner[:-1, 1:], corner[1:, 1:])
    return np.asarray(np.maximum.reduce([centre, *corners]) + margin_db)


def within(marked: Bools, area: Area, distance_m: float) -> Bools:
    """The squares whose centres are within a distance of a marked one's."""
    if not marked.any():
        return marked
    return np.asarray(ndimage.distance_transform_edt(~marked) * area.square_m <= distance_m)


def well_measured(measured: Bools, area: Area, max_gap_m: float) -> Bools:
    """The squares with a measured one within the gap, and several within twice that."""
    squares = np.argwhere(np.ones(area.shape, bool))
    reach = max(2 * max_gap_m / area.square_m, 2.0) + 1e-6
    tree = spatial.cKDTree(np.argwhere(measured))
    distance = tree.query(squares, [MIN_SQUARES_TO_FREE], distance_upper_bound=reach)[0]
    return np.asarray(within(measured, area, max_gap_m) & np.isfinite(distance).reshape(area.shape))
