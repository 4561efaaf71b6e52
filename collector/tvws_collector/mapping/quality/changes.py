"""Notices that the signal has risen or fallen, so that history does not outvote the news.

In each block of squares, the readings are split in time where the later ones differ most from
the earlier ones of the same squares. One device can report a rise. A fall takes two.
"""

from dataclasses import dataclass, replace
from math import isqrt

import numpy as np
from scipy import ndimage, spatial

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.grid import USUAL_SCATTER_DB
from tvws_collector.mapping.prepare.stays import STAY_S, Stays
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats, Ints

BLOCK_SQUARES = 3
# A rise that is too slight to show in one block is sought again in these.
WIDE_BLOCK_SQUARES = 24
# Two passes along one street can differ by less than this with no change on the air.
MIN_CHANGE_DB = 7.0
# Readings this close together are of the same place.
SAME_PLACE_M = 100.0
# A device that alone saw the signal vanish in this many blocks has lost its antenna.
DROPOUT_BLOCKS = 10
# One drive passes neighbouring blocks within this time.
SAME_DRIVE_S = 3 * 3600.0


@dataclass(frozen=True)
class Changes:
    superseded: Bools  # by stay: from before a change
    unconfirmed: Bools  # by stay: says, on one device's word, that television has gone
    rose_s: Floats  # by square; infinite if it did not
    saw_fall: Bools  # by device: with another, it heard that television had gone


def find_changes(stays: Stays, area: Area, threshold_dbm: float, vouched: Bools) -> Changes:
    """`vouched` marks the devices that the operator trusts, whose word counts as two."""
    time_s, devices = stays.time_s, len(vouched)
    if not len(stays) or np.ptp(time_s) < STAY_S:
        none = np.zeros(len(stays), bool)
        return Changes(none, none, np.full(area.side**2, np.inf), np.zeros(devices, bool))
    block_of = _blocks(area, BLOCK_SQUARES)
    block, blocks = block_of[stays.square], block_of[-1] + 1
    order = groups.order_by(block, -time_s)
    excess_db = _habitual_excess_db(block[order], stays.select(order))[stays.device]
    levelled = replace(stays, level_dbm=stays.level_dbm - excess_db)
    rose_s, fell_s = _change_times(levelled, block, blocks)
    if len(steady := levelled.select(np.isinf(np.minimum(rose_s, fell_s))[block])):
        rose_s[block_of] = np.minimum(rose_s[block_of], _wide_rise_s(steady, area, threshold_dbm))
        rose_s[np.isfinite(fell_s)] = np.inf

    fell_s = np.where(np.isinf(rose_s), _with_neighbours_falls(stays, block, fell_s), fell_s)

    since_fall = time_s >= fell_s[block]
    where, who = np.divmod(np.unique((block * devices + stays.device)[since_fall]), devices)
    confirmed = np.isfinite(fell_s) & _two_nearby(where, who, vouched, blocks)
    was_covered = groups.mean(block, stays.level_dbm, 1.0 * ~since_fall, blocks) >= threshold_dbm
    unconfirmed = since_fall & (was_covered & ~confirmed)[block]
    alone, borne_out = (
        groups.total(who, which[where], devices) for which in (was_covered & ~confirmed, confirmed)
    )
    deaf_s = np.full(devices, np.inf)
    np.minimum.at(deaf_s, stays.device[unconfirmed], time_s[unconfirmed])
    deaf_s[alone < np.maximum(DROPOUT_BLOCKS, borne_out)] = np.inf
    unconfirmed |= time_s >= deaf_s[stays.device]

    fallen = confirmed[block] & ~since_fall
    if fallen.any():
        again = spatial.cKDTree(stays.places_m[since_fall & ~unconfirmed], balanced_tree=False)
        fallen[fallen] = again.query(stays.places_m[fallen])[0] <= SAME_PLACE_M
    risen = time_s >= rose_s[block]
    # A rise is no reason to forget where television was heard before it.
    was_free = groups.mean(stays.square, stays.level_dbm, stays.count * ~risen) < threshold_dbm
    outdated = np.isfinite(rose_s)[block] & ~risen & was_free[stays.square]
    return Changes(fallen | outdated, unconfirmed & ~risen, rose_s[block_of], borne_out > 0)


def _blocks(area: Area, squares: int) -> Ints:
    """The block of each square."""
    along = np.arange(area.side) // squares
    return np.asarray(np.add.outer(along * (along[-1] + 1), along).ravel())


def _with_neighbours_falls(stays: Stays, block: Ints, fell_s: Floats) -> Floats:
    """A block that is lower since a neighbour fell, with too few stays to prove it, fell too."""
    blocks = len(fell_s)
    beside_s = ndimage.minimum_filter(fell_s.reshape(isqrt(blocks), -1), 3).ravel() - SAME_DRIVE_S
    since = 1.0 * (stays.time_s >= beside_s[block])
    before_dbm, after_dbm = (
        groups.ratio(
            groups.total(block, w * stays.level_dbm, blocks), groups.total(block, w, blocks), np.nan
        )
        for w in (1 - since, since)
    )
    return np.where(np.isinf(fell_s) & (after_dbm < before_dbm - MIN_CHANGE_DB), beside_s, fell_s)


def _two_nearby(block: Ints, device: Ints, vouched: Bools, blocks: int) -> Bools:
    """By block, whether two devices were in it or beside it, or a trusted one in it."""
    ends = np.full((2, blocks), -np.inf)
    for end, sign in zip(ends, (1, -1), strict=True):
        np.maximum.at(end, block, sign * device)
    highest, less_lowest = ndimage.maximum_filter(ends.reshape(2, isqrt(blocks), -1), (1, 3, 3))
    return np.asarray(
        (highest + less_lowest > 0).ravel() | (groups.total(block, vouched[device], blocks) > 0)
    )


def _wide_rise_s(stays: Stays, area: Area, threshold_dbm: float) -> Floats:
    """By square, when the signal in its wide block rose to the threshold."""
    block_of = _blocks(area, WIDE_BLOCK_SQUARES)
    block, blocks = block_of[stays.square], block_of[-1] + 1
    rose_s = _change_times(stays, block, blocks)[0]
    since = 1.0 * (stays.time_s >= rose_s[block])
    loud = groups.mean(block, stays.level_dbm + stays.margin_db, since, blocks) >= threshold_dbm
    return np.where(loud, rose_s, np.inf)[block_of]


def _change_times(stays: Stays, block: Ints, blocks: int) -> list[Floats]:
    """By block, when it rose and when it fell; infinite if it did not.

    The readings of a stay share their shadowing, so each stay counts as one.
    """
    order = groups.order_by(block, -stays.time_s)
    block, stays = block[order], stays.select(order)
    time_s = stays.time_s
    lift_db, contrast = groups.before_and_after(block, stays.square, stays.level_dbm)
    contrast = np.maximum(contrast, 0.5)
    score = lift_db / (USUAL_SCATTER_DB * np.sqrt(contrast))
    # One pass up a slope is no change in time: the block must have been known for a while.
    known_s = time_s[np.cumsum(np.bincount(block))[block] - 1]
    clear = (np.abs(score) > groups.SURE_SIGMAS) & (np.abs(lift_db) > MIN_CHANGE_DB * contrast)
    clear &= (time_s - known_s >= STAY_S) & (np.diff(time_s, append=np.inf) < 0)
    # Squares that were measured once leave the score as it is; the longest pause breaks the tie.
    score *= 1 + 1e-6 * np.log1p(np.abs(np.diff(time_s, append=0)))
    times_s = []
    for sign in (1, -1):
        splits = groups.best_of(block, sign * score, clear & (sign * score > 0))
        times_s.append(np.full(blocks, np.inf))
        times_s[-1][block[splits]] = time_s[splits]
    # Where it did both, the later change is what holds now.
    rose_s, fell_s = times_s
    both = np.isfinite(rose_s) & np.isfinite(fell_s)
    return [np.where(both & (a < b), np.inf, a) for a, b in ((rose_s, fell_s), (fell_s, rose_s))]


def _habitual_excess_db(block: Ints, stays: Stays) -> Floats:
    """How much louder each device reads than those who follow it while it is still at work.

    The stays are by block, and newest first.
    """
    device, time_s, level_dbm = stays.device, stays.time_s, stays.level_dbm
    devices = int(device.max()) + 1
    followed = np.flatnonzero((np.diff(block) == 0) & (np.diff(device) != 0)) + 1
    at_work_s = groups.greatest(device, time_s, devices)
    followed = followed[time_s[followed - 1] <= at_work_s[device[followed]]]
    step_db = level_dbm[followed] - level_dbm[followed - 1]
    enough = np.bincount(device[followed], minlength=devices) >= DROPOUT_BLOCKS
    return np.where(enough, np.fmax(groups.median(device[followed], step_db, devices), 0), 0)
