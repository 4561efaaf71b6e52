"""Finds abnormal readings: positions that no vehicle could reach, and lone wild levels."""

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.samples import Samples
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats

MAX_SPEED_M_S = 100.0
# What GPS error and time stamps in whole seconds can add to an honest step.
STEP_SLACK_M = 200.0

OUTLIER_SIGMAS = 4.0
MIN_OUTLIER_DB = 15.0
MIN_READINGS_TO_JUDGE = 5
MAX_SPIKE_SHARE = 0.02
MAD_TO_SIGMA = 1.4826


def impossible_moves(samples: Samples) -> Bools:
    """Readings that their device could neither have reached nor left in the time stated."""
    jumped = np.zeros(len(samples), bool)
    timed = np.flatnonzero(np.isfinite(samples.time_s))
    if len(timed) < 3:
        return jumped
    order = timed[groups.order_by(samples.device[timed], samples.time_s[timed])]
    step_s = np.diff(samples.time_s[order])
    step_m = np.hypot(np.diff(samples.east_m[order]), np.diff(samples.north_m[order]))
    # Equal time stamps say only that the clock is coarse.
    too_fast = (step_s > 0) & (step_m > STEP_SLACK_M + MAX_SPEED_M_S * step_s)
    too_fast &= np.diff(samples.device[order]) == 0
    jumped[order[1:-1]] = too_fast[:-1] & too_fast[1:]
    return jumped


def outliers(samples: Samples, area: Area) -> tuple[Bools, Bools]:
    """Readings far from the median of their square; and loud ones that are too many for spikes.

    Those are no outliers: they may be a summit, a shadow's edge or a transmitter that is
    on at times.
    """
    squares = area.side**2
    count = np.bincount(samples.square, minlength=squares)
    judged = count[samples.square] >= MIN_READINGS_TO_JUDGE
    if not judged.any():
        return judged, judged
    centre_dbm = groups.median(samples.square, samples.level_dbm, squares)
    away_db = samples.level_dbm - centre_dbm[samples.square]
    telling = judged & ~samples.clipped
    spread_db = MAD_TO_SIGMA * np.median(np.abs(away_db[telling])) if telling.any() else 0.0
    limit_db = max(OUTLIER_SIGMAS * float(spread_db), MIN_OUTLIER_DB)
    wild = judged & (np.abs(away_db) > limit_db)
    loud = wild & (away_db > 0)

    spike_share = min(loud.sum() / judged.sum(), MAX_SPIKE_SHARE)
    too_many = np.zeros(area.shape, bool)
    for window in (1, 7):
        seen, expected = (
            groups.window_total(layer.reshape(area.shape), window)
            for layer in (groups.total(samples.square, loud, squares), count * spike_share)
        )
        too_many |= seen > 2 + expected + 5 * np.sqrt(expected)
    borne_out = loud & too_many.ravel()[samples.square]
    return wild & ~borne_out & ~_in_a_run(samples, away_db / limit_db), borne_out


def _in_a_run(samples: Samples, away: Floats) -> Bools:
    """Whether a device's reading just before or after was at least half as wild, the same way."""
    in_run = np.zeros(len(samples), bool)
    order = groups.order_by(samples.device, np.nan_to_num(samples.time_s))
    side = np.sign(away[order]) * (np.abs(away[order]) > 0.5)
    alike = (side[1:] * side[:-1] > 0) & (np.diff(samples.device[order]) == 0)
    in_run[order[1:][alike]] = in_run[order[:-1][alike]] = True
    return in_run
