"""The nearest place where a receiver may stand, and the three cases of MPEP."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from tvws_shared.arrays import Bools, Floats, Ints
from tvws_shared.propagation import LinkModel

# Allowing for a misplaced edge of coverage takes at most this share of a distance.
MAX_EDGE_ERROR_SHARE = 0.2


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


def mpep_dbm(
    distance_m: ArrayLike, link: LinkModel, freq_mhz: float, height_m: float | None = None
) -> Floats:
    """-inf at no distance (black), the peak out of range (white), else the link's limit (gray)."""
    limit = np.minimum(link.limit_dbm(distance_m, freq_mhz, height_m), link.peak_dbm)
    return np.where(np.asarray(distance_m) >= 1, limit, -np.inf)
