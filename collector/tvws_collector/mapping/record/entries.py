"""Adds to the protection record what was heard, and takes from it only what was disproved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import spatial

from tvws_collector.mapping import groups
from tvws_collector.mapping.coverage import hotspots
from tvws_collector.mapping.evidence import Evidence
from tvws_collector.mapping.prepare.grid import USUAL_SCATTER_DB
from tvws_collector.mapping.prepare.stays import STAY_S, Stays
from tvws_collector.mapping.quality.changes import SAME_PLACE_M
from tvws_collector.model.area import Area
from tvws_collector.model.record import ProtectionRecord
from tvws_shared.arrays import Bools, Floats, Ints

# A square keeps the word of this many devices, so that size follows ground and not readings.
DEVICES_PER_SQUARE = 3
# A map has up to a million stays, and none must seem surely loud by chance.
SURE_STAY_SIGMAS = 5.5
# It is news if it stands this far over what was known of its place.
NEWS_DB = 15.0
# A device that hears it again after this long brings news again.
SPELL_GAP_S = 6 * 3600.0


def heard(
    evidence: Evidence, covered: Bools, names: tuple[str, ...], area: Area, threshold_dbm: float
) -> ProtectionRecord:
    """The loud stays that are no accident: sure by themselves, borne out, or warnings."""
    stays, warnings = evidence.stays, evidence.warnings
    samples, size = evidence.samples, area.side**2
    borne_out = covered | hotspots.hot_squares(samples, area, threshold_dbm)
    # The estimate gives old readings little weight, so their own mean speaks for them.
    old = groups.greatest(samples.square, samples.fresh, size) < 0.5
    over_db = groups.total(samples.square, samples.level_dbm - threshold_dbm, size)
    borne_out |= (old & (over_db >= 0)).reshape(area.shape)
    sure = is_loud(stays, threshold_dbm, SURE_STAY_SIGMAS)
    sure |= is_loud(stays, threshold_dbm) & borne_out.flat[stays.square]
    # A parked device's stays in one square bear each other out.
    visit = groups.relabel(stays.square * len(names) + stays.device)[1]
    loud = is_loud(stays, threshold_dbm)
    over_db = groups.total(
        visit, loud * stays.count * (stays.level_dbm + stays.margin_db - threshold_dbm)
    )
    count = groups.total(visit, loud * stays.count)
    mostly = groups.mean(visit, stays.level_dbm, stays.count) >= threshold_dbm
    sure |= (
        loud & (mostly & (over_db > SURE_STAY_SIGMAS * USUAL_SCATTER_DB * np.sqrt(count)))[visit]
    )
    warnings = warnings.select(is_loud(warnings, threshold_dbm))
    return _entries_of(stays.select(sure), names, area) + _entries_of(warnings, names, area)


def _entries_of(stays: Stays, names: Sequence[str], area: Area) -> ProtectionRecord:
    lat, lon = area.to_lat_lon(stays.east_m, stays.north_m)
    device = np.array(names, str)[stays.device]
    return ProtectionRecord(device, lat, lon, stays.level_dbm, stays.time_s, stays.time_s)


def is_loud(stays: Stays, threshold_dbm: float, sigmas: float = 0.0) -> Bools:
    """Over the threshold, by so many times what chance adds to a stay's level."""
    least_dbm = threshold_dbm + sigmas * USUAL_SCATTER_DB / np.sqrt(stays.count)
    return np.asarray((stays.level_dbm >= least_dbm) & (stays.heard > 0))


def is_quiet(stays: Stays, threshold_dbm: float) -> Bools:
    """Under the threshold with room for calibration and chance: it could have heard television."""
    chance_db = stays.heard * USUAL_SCATTER_DB / np.sqrt(stays.count)
    return np.asarray(stays.level_dbm + stays.margin_db + chance_db < threshold_dbm)


def newest_quiet(believed: Stays, threshold_dbm: float) -> Stays:
    """In each square, the last quiet stay of each of the last few devices to have one."""
    quiet = believed.select(is_quiet(believed, threshold_dbm) & (believed.time_s > 0))
    visit = quiet.square * (quiet.device.max(initial=0) + 1) + quiet.device
    quiet = quiet.select(groups.rank(visit, -quiet.time_s) == 0)
    return quiet.select(groups.rank(quiet.square, -quiet.time_s) < DEVICES_PER_SQUARE)


def nearest_stays(stays: Stays, places_m: Floats) -> tuple[Floats, Ints]:
    """For each place, the distances and positions of as many stays as nine squares keep."""
    count = min(9 * DEVICES_PER_SQUARE, len(stays))
    distance_m, near = spatial.cKDTree(stays.places_m).query(places_m, range(1, count + 1))
    return distance_m, near


def two_agree(device: Ints, speaks: Bools, vouched: Bools) -> Bools:
    """For each row, whether two different devices speak, or one that the operator trusts."""
    first, last = device.min(1, where=speaks, initial=len(vouched)), (device * speaks).max(1)
    return np.asarray((first < last) | (vouched[device] & speaks).any(1))


def standing(
    record: ProtectionRecord, quiet: Stays, vouched: Bools, covered: Bools, area: Area
) -> ProtectionRecord:
    """The entries that later readings of the same place have not disproved, merged by square.

    That takes two believed devices, and an estimate that no longer has the square `covered`.
    """
    east_m, north_m = area.to_local(record.lat, record.lon)
    row, column = area.square_of(east_m, north_m)
    square, stands = row * area.side + column, np.ones(len(record), bool)
    if len(quiet) and len(record):
        distance_m, near = nearest_stays(quiet, np.column_stack([east_m, north_m]))
        later = quiet.time_s[near] > record.last_s[:, None] + STAY_S
        stands = ~two_agree(quiet.device[near], later & (distance_m <= SAME_PLACE_M), vouched)
        stands |= covered[row, column] & (groups.rank(square, -record.last_s) == 0)
    return _merged(record.select(stands), square[stands])


def _merged(record: ProtectionRecord, square: Ints) -> ProtectionRecord:
    """One entry for a device in a square. The first device there stays, whoever floods it."""
    names, device = np.unique(record.device, return_inverse=True)
    keys, visit = groups.relabel(square * len(names) + device)
    loudest = groups.best_of(visit, record.level_dbm, np.ones(len(record), bool))
    # It dates from the start of the last spell in which it was heard about that loud.
    order = groups.order_by(visit, record.first_s)
    order = order[(record.level_dbm > record.level_dbm[loudest][visit] - NEWS_DB)[order]]
    apart_s = visit[order] * 2.0**33
    until_s = np.maximum.accumulate(record.last_s[order] + apart_s)
    starts = order[record.first_s[order] + apart_s > np.r_[-np.inf, until_s[:-1]] + SPELL_GAP_S]
    first_s = groups.greatest(visit[starts], record.first_s[starts], len(keys))
    last_s = groups.greatest(visit, record.last_s, len(keys))
    record = replace(record.select(loudest), first_s=first_s, last_s=last_s)
    square = square[loudest]
    is_first = groups.rank(square, first_s) == 0
    return record.select(
        groups.rank(square, np.where(is_first, -np.inf, -last_s)) < DEVICES_PER_SQUARE
    )
