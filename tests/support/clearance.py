"""Distances to protected ground by SciPy's transform of a whole area, for tests to compare with."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tvws_collector.mapping.coverage.mpep import less_edge_error
from tvws_collector.model.area import PARTS_PER_SIDE, Area, to_parts
from tvws_shared.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Clearance:
    """For each position, the worst-case receiver and the distance to it: 0 if it may be there."""

    distance_m: Floats
    receiver_east_m: Floats
    receiver_north_m: Floats


class ClearanceTable:
    """The nearest protected point to each node of a lattice finer than the squares.

    The corners and edges of squares are nodes, so the table is exact at nodes. For the space
    between, it stores the least distance from anywhere in each lattice cell; a look-up never
    overstates the distance, and understates it by less than the cell's diagonal.
    """

    def __init__(self, area: Area, protected: Bools, edge_error_m: float = 0.0) -> None:
        """`protected` is over the area's squares, or over their parts."""
        self.area = area
        self._step_m = area.square_m / PARTS_PER_SIDE
        fine = to_parts(protected) if protected.shape == area.shape else protected
        # Two cells are as far apart as the centre of one is from the other grown by a cell.
        grown = ndimage.maximum_filter(fine, size=3, mode="constant", cval=True)
        steps, nearest = ndimage.distance_transform_edt(~grown, return_indices=True)
        distance_m = (steps * self._step_m).astype(np.float32)
        inward = np.minimum(np.arange(len(fine)), np.arange(len(fine))[::-1])
        guarded_m = less_edge_error(distance_m, edge_error_m)
        # The area's own edge is known exactly.
        self._distance_m = np.where(steps < np.minimum.outer(inward, inward), guarded_m, distance_m)
        self._nearest: Ints = nearest.astype(np.int16)

    def look_up(self, east_m: ArrayLike, north_m: ArrayLike, error_m: ArrayLike = 0.0) -> Clearance:
        """The clearance from anywhere within `error_m` of each position."""
        half_m, last = self.area.half_side_m, len(self._distance_m) - 1
        row, column = (
            np.clip(np.nan_to_num(np.add(m, half_m) / self._step_m), 0, last).astype(np.intp)
            for m in (north_m, east_m)
        )
        north, east = (self._nearest[:, row, column] + 0.5) * self._step_m - half_m
        distance_m = np.maximum(self._distance_m[row, column] - np.asarray(error_m, float), 0.0)
        return Clearance(distance_m, east, north)
