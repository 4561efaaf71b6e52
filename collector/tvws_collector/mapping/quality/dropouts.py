"""Notices a device that goes quiet part of the way through, as when its antenna falls off."""

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.grid import USUAL_SCATTER_DB
from tvws_collector.mapping.prepare.samples import Samples
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats, Ints

BLOCK = 2
MIN_FALL_DB = 7.0
SIGMAS = 6.0
# The fall must show in this many of the blocks that it measured again, and in this share of them.
MIN_BLOCKS = 10
MIN_SHARE = 0.8


def gone_quiet(samples: Samples, area: Area, min_freshness: float) -> Bools:
    """Each device's readings since it fell clearly against its own earlier ones in the same places.

    If most of several devices fell, it was the transmitter. If one device is all there is, that
    cannot be told, and its quiet readings count only once the loud ones are too old to.
    """
    quiet = np.zeros(len(samples), bool)
    dated = np.flatnonzero(np.isfinite(samples.time_s) & (samples.fresh >= min_freshness))
    if not len(dated):
        return quiet
    order = dated[groups.order_by(samples.device[dated], -samples.time_s[dated])]
    device, time_s = samples.device[order], samples.time_s[order]
    row, column = np.divmod(samples.square[order], area.side)
    _, place = groups.relabel((device * area.side + row // BLOCK) * area.side + column // BLOCK)
    since_s = _fall_times(device, place, time_s, samples.level_dbm[order])
    if falls_s := since_s[np.isfinite(since_s)].tolist():
        still_measuring = np.unique(device[time_s >= np.median(falls_s)])
        if len(falls_s) < 2 or 2 * len(falls_s) <= len(still_measuring):
            quiet[order] = time_s >= since_s[device]
    return quiet


def _fall_times(device: Ints, place: Ints, time_s: Floats, level_dbm: Floats) -> Floats:
    """By device; infinite if it did not fall. Readings are by device, and newest first."""
    lift_db, contrast = groups.before_and_after(device, place, level_dbm)
    score = -lift_db / (USUAL_SCATTER_DB * np.sqrt(np.maximum(contrast, 1)))
    clear = (score > SIGMAS) & (-lift_db > MIN_FALL_DB * contrast)
    clear[:-1] &= time_s[1:] < time_s[:-1]
    splits = groups.best_of(device, score, clear)
    since_s = np.full(device.max() + 1, np.inf)
    since_s[device[splits]] = time_s[splits]

    later = 1.0 * (time_s >= since_s[device])
    again = (groups.total(place, later) > 0) & (groups.total(place, 1 - later) > 0)
    fall_db = groups.mean(place, level_dbm, 1 - later) - groups.mean(place, level_dbm, later)
    owner = np.zeros(len(again), np.intp)
    owner[place] = device
    fallen = groups.total(owner, again & (fall_db > MIN_FALL_DB / 2))
    general = fallen >= np.maximum(MIN_BLOCKS, MIN_SHARE * groups.total(owner, again))
    return np.where(general, since_s, np.inf)
