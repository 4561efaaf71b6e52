"""Notices a transmitter coming on air, so that history does not outvote the news.

In each block of squares, the readings are split in time where the later ones stand highest
above the earlier ones of the same squares.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.samples import Samples
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats, Ints

BLOCK = 3
MIN_READINGS = 4
MIN_RISE_DB = 4.0
ALWAYS_RISE_DB = 15.0
MIN_FALLS = 3
RISE_SIGMAS = 5.0
MIN_SCATTER_DB = 4.0
# One pass up a slope is no change in time: the block must have been known for this long.
MIN_HISTORY_S = 60.0
# A rise that stays this far under the threshold endangers nobody.
HARMLESS_DB = 6.0
# A rise this large, in this many blocks or seen by two devices, reaches the unmeasured ones too.
WIDE_RISE_DB = 8.0
WIDE_BLOCKS = 3


@dataclass(frozen=True)
class _History:
    """Timed readings in order of block, and newest first within each."""

    block: Ints
    device: Ints
    time_s: Floats
    level_dbm: Floats
    # Sums over this reading and the newer ones of its block: how many, how far above their
    # squares' means, and the variance of that sum per unit of scatter.
    newer: Ints
    lift_db: Floats
    contrast: Floats


def superseded(samples: Samples, area: Area, threshold_dbm: float) -> Bools:
    """The readings taken before a rise of the signal at their place."""
    timed = np.isfinite(samples.time_s)
    if not timed.any() or np.ptp(samples.time_s[timed]) < MIN_HISTORY_S:
        return np.zeros(len(samples), bool)
    side = -(-area.side // BLOCK)
    block = samples.square // area.side // BLOCK * side + samples.square % area.side // BLOCK
    history, scatter_db = _history(samples.select(timed), block[timed])
    splits = _splits(history, scatter_db, threshold_dbm, side**2)
    since_s = np.full(side**2, -np.inf)
    since_s[history.block[splits]] = history.time_s[splits]
    since_s = np.maximum(since_s, _spread(history, splits, side))
    # An undated reading cannot show that it is the newer.
    return np.asarray(np.nan_to_num(samples.time_s, nan=-1.0) < since_s[block])


def _history(samples: Samples, block: Ints) -> tuple[_History, float]:
    order = groups.order_by(block, -samples.time_s)
    block, square, device = block[order], samples.square[order], samples.device[order]
    level_dbm = samples.level_dbm[order]
    level_dbm = level_dbm - _habitual_excess_db(block, device, level_dbm)[device]

    lift_db, contrast = groups.before_and_after(block, square, level_dbm)
    by_square = np.argsort(square, kind="stable")
    steps_db = np.diff(level_dbm[by_square])[np.diff(square[by_square]) == 0]
    # The median step between neighbours in time is 0.954 σ, and a rise hardly moves it.
    scatter_db = float(np.median(np.abs(steps_db))) / 0.954 if len(steps_db) else 0.0
    history = _History(
        block=block,
        device=device,
        time_s=samples.time_s[order],
        level_dbm=level_dbm,
        newer=groups.running(block, np.ones(len(block))).astype(np.intp),
        lift_db=lift_db,
        contrast=contrast,
    )
    return history, max(scatter_db, MIN_SCATTER_DB)


def _habitual_excess_db(block: Ints, device: Ints, level_dbm: Floats) -> Floats:
    """How much louder each device reads than whoever comes after it.

    Only a later reading can contradict a loud one; an earlier one may just be out of date.
    """
    followed = np.flatnonzero((np.diff(block) == 0) & (np.diff(device) != 0)) + 1
    devices = int(device.max()) + 1
    excess_db = groups.median(
        device[followed], level_dbm[followed] - level_dbm[followed - 1], devices
    )
    enough = np.bincount(device[followed], minlength=devices) >= 10
    return np.where(enough, np.fmax(excess_db, 0), 0)


def _splits(history: _History, scatter_db: float, threshold_dbm: float, blocks: int) -> Ints:
    """For each block that rose, the position in the history of its first risen reading."""
    first_s = np.full(blocks, np.inf)
    np.minimum.at(first_s, history.block, history.time_s)
    contrast = np.maximum(history.contrast, 0.5)
    rise_db, score = history.lift_db / contrast, history.lift_db / (scatter_db * np.sqrt(contrast))
    comparable = history.contrast > 0.4
    comparable &= history.time_s - first_s[history.block] >= MIN_HISTORY_S

    comparable[:-1] &= history.time_s[1:] < history.time_s[:-1]

    # Real passes over one place differ, as often down as up. The falls show by how much.
    fell = comparable & (-score >= RISE_SIGMAS) & (history.newer >= MIN_READINGS)
    falls_db = -rise_db[groups.best_of(history.block, -score, fell)]
    least_db = np.quantile(falls_db, 0.9) if len(falls_db) >= MIN_FALLS else 0.0
    rose = comparable & ((score >= RISE_SIGMAS) | (rise_db >= ALWAYS_RISE_DB))
    risen = groups.best_of(history.block, score, rose)
    sure = (score[risen] >= RISE_SIGMAS) & (history.newer[risen] >= MIN_READINGS)
    risen = risen[sure | _in_a_run(history, risen, blocks)]
    recent_dbm = groups.running(history.block, history.level_dbm)[risen] / history.newer[risen]
    large = rise_db[risen] >= np.clip(least_db, MIN_RISE_DB, ALWAYS_RISE_DB)
    return np.asarray(risen[large & (recent_dbm >= threshold_dbm - HARMLESS_DB)])


def _in_a_run(history: _History, splits: Ints, blocks: int) -> Bools:
    """Whether the device of each split also saw rises just before or after it.

    A car that sweeps many channels leaves only a reading or two in a block. That could be a
    spike, but spikes do not come one after another.
    """
    last = np.full(blocks, -1)
    last[history.block[splits]] = splits
    risen = np.arange(len(history.block)) <= last[history.block]
    along_track = groups.order_by(history.device, history.time_s)
    nearby = np.empty(len(risen))
    nearby[along_track] = ndimage.convolve1d(1.0 * risen[along_track], np.ones(5), mode="constant")
    return nearby[splits] >= 3


def _spread(history: _History, splits: Ints, side: int) -> Floats:
    """Extend a credible rise to each block that is nearer to it than to news of no change.

    Credible means that most blocks measured again since then rose, or that two devices saw it.
    """
    nowhere = np.full(side**2, -np.inf)
    splits = splits[history.lift_db[splits] >= WIDE_RISE_DB * history.contrast[splits]]
    witnesses = np.unique(history.device[splits])
    if len(splits) < WIDE_BLOCKS and len(witnesses) < 2:
        return nowhere
    risen = np.zeros(side**2, bool)
    risen[history.block[splits]] = True
    onset_s = np.quantile(history.time_s[splits], 0.5, method="lower")
    since = history.time_s >= onset_s
    last = np.flatnonzero(since & ~np.r_[since[1:] & (np.diff(history.block) == 0), False])
    contrast = history.contrast[last]
    # A block that was first measured after the onset has no history to lose.
    all_new = np.r_[np.diff(history.block) != 0, True][last]
    level = (history.newer[last] >= MIN_READINGS) & (history.lift_db[last] < MIN_RISE_DB * contrast)
    unchanged = np.zeros(side**2, bool)
    unchanged[history.block[last[level & ~all_new]]] = True
    unchanged &= ~risen
    if len(witnesses) < 2 and risen.sum() < unchanged.sum():
        return nowhere
    no_news = ~(risen | unchanged).reshape(side, side)
    row, column = ndimage.distance_transform_edt(
        no_news, return_distances=False, return_indices=True
    )
    reached = ndimage.maximum_filter(risen[row * side + column], 3).ravel()
    return np.where(reached & ~risen, onset_s, -np.inf)
