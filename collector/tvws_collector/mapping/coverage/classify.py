"""The safe classifier: covered unless an upper bound on the signal is under the threshold."""

import numpy as np
from scipy import ndimage

from tvws_collector.mapping import groups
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
DISPUTE_SIGMAS = 5.0


def upper_bound(field: Field, squares: Squares, area: Area, threshold_dbm: float) -> Floats:
    """The most that the signal may be around the centre of each square."""
    sigmas = bound_sigmas(squares.count > 0, field.mean >= threshold_dbm, area)
    detail = np.hypot(field.detail, field.patch / 2)
    bound = field.mean + sigmas * field.sigma + DETAIL_SIGMAS * detail
    if field.patch.any():
        bound = np.minimum(bound, _ceiling(field, squares.count > 0, sigmas))
    raised = bound + TOP_SIGMAS * field.calm_sigma
    bound = np.where(raised == ndimage.maximum_filter(raised, 3), raised, bound)
    return np.asarray(bound + _dispute_db(squares) + squares.fill(squares.margin_db))


def bound_sigmas(measured: Bools, covered: Bools, area: Area) -> Floats:
    """How many standard deviations the bound lies over each square's estimate."""
    unchecked = np.interp(distance_to_m(measured, area), FROM_READINGS_M, (0, 1))
    alone = np.interp(distance_to_m(covered, area), FROM_COVERAGE_M, (0, 1))
    return np.asarray(BOUND_SIGMAS + REMOTE_SIGMAS * unchecked * alone)


def _ceiling(field: Field, measured: Bools, sigmas: Floats) -> Floats:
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
    calm_bound = field.mean + sigmas * field.calm_sigma + DETAIL_SIGMAS * field.detail
    return np.asarray(np.maximum(highest, calm_bound))


def _dispute_db(squares: Squares) -> Floats:
    """An allowance where readings disagree far more than usual, so that their mean may mislead.

    The cause may be a group of liars, a summit smaller than a square, or a change in time. If a
    share p of the readings is right and the rest lower, the mean is short by √((1 − p) / p) times
    the added standard deviation; three times covers p down to a tenth.
    """
    freedom = np.maximum(squares.evidence - 1, 0)
    weight = np.nan_to_num(freedom / squares.scatter)
    unbiased = squares.variance * groups.ratio(squares.most_evidence, squares.most_evidence - 1)
    allowance = np.zeros(freedom.shape)
    for window in (1, 3):
        count, chi_square, precision = (
            groups.window_total(layer, window)
            for layer in (freedom, np.nan_to_num(weight * unbiased), weight)
        )
        added = groups.ratio(chi_square - count, precision)
        # Less than double the usual variance happens in honest places too.
        disputed = (groups.excess_sigmas(chi_square, count) > DISPUTE_SIGMAS) & (
            chi_square > 2 * count
        )
        allowance = np.maximum(allowance, np.where(disputed, added, 0))
    return np.asarray(3 * np.sqrt(allowance))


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
