"""The worst-case receiver position and the three cases of MPEP, as a look-up table.

Receivers may stand anywhere in a protected square, and anywhere beyond the area's edge.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, optimize

from tvws_collector.model.area import PARTS_PER_SIDE, Area, to_parts
from tvws_shared.arrays import Bools, Floats, Ints
from tvws_shared.propagation import LinkModel

# Allowing for a misplaced edge of coverage takes at most this share of a distance.
MAX_EDGE_ERROR_SHARE = 0.2


@dataclass(frozen=True)
class Clearance:
    """For each position, the worst-case receiver and the distance to it: 0 if it may be there."""

    distance_m: Floats
    receiver_east_m: Floats
    receiver_north_m: Floats


def less_edge_error(distance_m: Floats, edge_error_m: float) -> Floats:
    """The distance to coverage whose edge may be misplaced."""
    least_m = (1 - MAX_EDGE_ERROR_SHARE) * distance_m
    return np.asarray(np.maximum(distance_m - edge_error_m, least_m))


def grown(marked: Bools) -> Bools:
    """With the eight neighbours of each marked cell.

    Two cells are as far apart as the centre of one is from the other grown by a cell.
    """
    tall = marked.copy()
    tall[1:] |= marked[:-1]
    tall[:-1] |= marked[1:]
    wide = tall.copy()
    wide[:, 1:] |= tall[:, :-1]
    wide[:, :-1] |= tall[:, 1:]
    return wide


def nearest_marked(marked: Bools, axis: Ints, span: slice) -> tuple[Ints, Ints]:
    """North and east of the nearest marked node, for the nodes of a lattice within [span, span].

    It is an exact distance transform, but works only for the nodes wanted, and the lattice may be
    uneven: `axis` has the rising positions of its rows and columns. Its rim must be marked.
    """
    offset = (axis - axis[0]).astype(np.min_scalar_type(axis[-1] - axis[0]))
    end, at = offset[-1], offset[span, None]
    south = _last_marked(marked, offset, span.start, span.stop)
    back = len(axis) - span.stop, len(axis) - span.start
    north = end - _last_marked(marked[::-1], end - offset[::-1], *back)[::-1]
    gap = np.minimum(at - south, north - at)
    # To either side of the span, a column matters only if it has something nearer than the next.
    kept = np.ones(len(axis), bool)
    kept[: span.start] = (gap[:, : span.start] < gap[:, 1 : span.start + 1]).any(axis=0)
    kept[span.stop :] = (gap[:, span.stop :] < gap[:, span.stop - 1 : -1]).any(axis=0)
    columns = np.flatnonzero(kept)
    best = columns[_least_column(gap.take(columns, 1), axis[columns], axis[span])]
    flat = best + len(axis) * np.arange(len(at))[:, None]
    south, north = south.take(flat), north.take(flat)
    return np.where(at - south <= north - at, south, north) + axis[0], axis[best]


def _last_marked(marked: Bools, position: Ints, start: int, stop: int) -> Ints:
    """For the rows from start to stop, the position of each column's last mark so far."""
    found = marked[:stop] * position[:stop, None]
    found[start] = found[: start + 1].max(axis=0)
    return np.maximum.accumulate(found[start:], axis=0)


def _least_column(gap: Ints, x: Ints, at: Ints) -> Ints:
    """For each row and each of `at`, the column where gap² + (x − at)² is least.

    That is where the lower convex hull of gap² + x² has the slope 2 at, and the hull's slopes are
    the isotonic regression of the curve's. Each row is raised above the last, so one call does all.
    """
    width = np.diff(x).astype(float)
    slope = np.diff(np.square(gap, dtype=float), axis=1) / width + (x[1:] + x[:-1])
    row = np.arange(len(gap))[:, None]
    lift = row * (2 * np.ceil(max(np.abs(slope).max(), 2 * np.abs(at).max())) + 1)
    hull = optimize.isotonic_regression((slope + lift).ravel(), weights=np.tile(width, len(gap))).x
    return np.asarray(np.searchsorted(hull, 2 * at + lift) - row * len(width))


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


def mpep_dbm(
    distance_m: ArrayLike, link: LinkModel, freq_mhz: float, height_m: float | None = None
) -> Floats:
    """-inf at no distance (black), the peak out of range (white), else the link's limit (gray)."""
    limit = np.minimum(link.limit_dbm(distance_m, freq_mhz, height_m), link.peak_dbm)
    return np.where(np.asarray(distance_m) >= 1, limit, -np.inf)
