"""The safe classifier: covered unless an upper bound on the signal is under the threshold."""

import numpy as np
from scipy import ndimage

from tvws_collector.mapping.complete.kriging import Field
from tvws_collector.mapping.coverage.nearness import distance_to_m
from tvws_collector.mapping.prepare.grid import Squares
from tvws_collector.model.area import PARTS_PER_SIDE, Area
from tvws_shared.arrays import Bools, Floats

# The bound lies this many standard deviations over the estimate.
BOUND_SIGMAS = 2.8
# And up to this many more where a place is far both from readings, so that the model is unchecked,
# and from known coverage, so that a patch missed there would spoil every grant in range.
REMOTE_SIGMAS = 1.5
FROM_READINGS_M = (250.0, 400.0)
FROM_COVERAGE_M = (500.0, 1200.0)
# And this many more on each top of the bound. A miss on a slope only moves an edge a little; a
# missed top is a whole patch, and protecting it holds down the power all around.
TOP_SIGMAS = 0.7
# For the rise of the field inside a square. Real errors have their heaviest tails where the
# field is rough at that scale, so this adds to the bound and is not summed in quadrature.
DETAIL_SIGMAS = 1.25
# Where the bound does fail, coverage is nearly always just outside it: within this many squares.
EDGE_ERROR_SQUARES = 0.625
# Over the highest measurement beside a shadow, which is high by chance already.
LIT_SIGMAS = 1.5


def upper_bound(field: Field, squares: Squares, area: Area, threshold_dbm: float) -> Floats:
    """The most that the signal may be around the centre of each square."""
    unchecked = np.interp(distance_to_m(squares.count > 0, area), FROM_READINGS_M, (0, 1))
    alone = np.interp(distance_to_m(field.mean >= threshold_dbm, area), FROM_COVERAGE_M, (0, 1))
    # As far as the readings are censored, the field's error allows for unseen hills already.
    heard = np.mean(squares.clipped[squares.count > 0] <= 0.5)
    remote_db = REMOTE_SIGMAS * heard * unchecked * alone * field.calm_sigma
    detail = np.hypot(field.detail, field.patch / 2)
    bound = field.mean + BOUND_SIGMAS * field.sigma + DETAIL_SIGMAS * detail
    if field.patch.any():
        bound = np.minimum(bound, _ceiling(field, squares.count > 0))
    raised = bound + TOP_SIGMAS * field.calm_sigma
    bound = np.where(raised == ndimage.maximum_filter(raised, 3), raised, bound)
    return np.asarray(bound + remote_db + squares.fill(squares.margin_db))


def _ceiling(field: Field, measured: Bools) -> Floats:
    """A limit to the bound in rough patches: a shadow's depth is no reason to fear a summit.

    Beside a shadow the signal may be that of its lit side. Beside a summit it may rise over the
    highest measurement by as much again as that stands over its surroundings.
    """
    lit = ndimage.maximum_filter(np.where(measured, field.mean, -np.inf), 5)
    closed = ndimage.grey_closing(field.mean, 7)
    surroundings = ndimage.grey_opening(closed, 7)
    summit = ndimage.maximum_filter(np.maximum(field.mean - surroundings, 0), 5)
    shadow = ndimage.maximum_filter(closed - field.mean, 5)
    applies = np.isfinite(lit) & (shadow > summit)
    highest = np.where(applies, lit, np.inf) + summit + LIT_SIGMAS * field.calm_sigma
    calm_bound = field.mean + BOUND_SIGMAS * field.calm_sigma + DETAIL_SIGMAS * field.detail
    return np.asarray(np.maximum(highest, calm_bound))


def parts_under(upper_dbm: Floats, threshold_dbm: float) -> Bools:
    """The parts of squares at whose centres the interpolated bound is under the threshold."""
    offset = (np.arange(PARTS_PER_SIDE, dtype=np.float32) + 0.5) / PARTS_PER_SIDE - 0.5
    spare_db = (threshold_dbm - upper_dbm).astype(np.float32)
    for _ in range(2):
        padded = np.pad(spare_db, ((1, 1), (0, 0)), mode="edge")
        beside = np.stack([padded[:-2] if o < 0 else padded[2:] for o in offset], axis=1)
        share = np.abs(offset)[:, None]
        spare_db = (spare_db[:, None] * (1 - share) + beside * share).reshape(-1, padded.shape[1]).T
    return np.asarray(spare_db > 0)


def whole_squares(parts: Bools) -> Bools:
    """The squares all of whose parts are marked."""
    rows = np.logical_and.reduce([parts[i::PARTS_PER_SIDE] for i in range(PARTS_PER_SIDE)])
    return np.asarray(
        np.logical_and.reduce([rows[:, i::PARTS_PER_SIDE] for i in range(PARTS_PER_SIDE)])
    )
