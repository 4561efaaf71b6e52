"""Notices a device that goes quiet part of the way through, as when its antenna falls off."""

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.area import Area
from tvws_collector.mapping.grid import USUAL_SCATTER_DB
from tvws_collector.mapping.samples import Samples
from tvws_shared.arrays import Bools

BLOCK = 2
MIN_FALL_DB = 7.0
SIGMAS = 6.0
# As from 20 readings before and 20 after, in the same places.
MIN_CONTRAST = 10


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
    device, time_s, level_dbm = (
        samples.device[order],
        samples.time_s[order],
        samples.level_dbm[order],
    )
    row, column = np.divmod(samples.square[order], area.side)
    _, place = groups.relabel((device * area.side + row // BLOCK) * area.side + column // BLOCK)
    lift_db, contrast = groups.before_and_after(device, place, level_dbm)
    fall_db = groups.ratio(-lift_db, contrast)
    score = fall_db * np.sqrt(np.maximum(contrast, 0)) / USUAL_SCATTER_DB
    clear = (contrast >= MIN_CONTRAST) & (score > SIGMAS) & (fall_db > MIN_FALL_DB)
    clear[:-1] &= time_s[1:] < time_s[:-1]
    splits = np.flatnonzero(clear)
    splits = splits[np.argsort(-score[splits])]
    fallen, best = np.unique(device[splits], return_index=True)
    if len(fallen):
        since_s = np.full(device.max() + 1, np.inf)
        since_s[fallen] = time_s[splits[best]]
        still_measuring = np.unique(device[time_s >= np.median(since_s[fallen])])
        if len(fallen) < 2 or 2 * len(fallen) <= len(still_measuring):
            quiet[order] = time_s >= since_s[device]
    return quiet
