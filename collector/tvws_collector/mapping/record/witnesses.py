"""A loud witness protects as far as its signal would carry, until later readings disagree.

A witness is an entry of the record that the older readings around it did not expect.
"""

from dataclasses import dataclass

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.evidence import Evidence
from tvws_collector.mapping.prepare.stays import STAY_S, Stays
from tvws_collector.mapping.quality.changes import SAME_PLACE_M
from tvws_collector.mapping.record.entries import NEWS_DB, nearest_stays, two_agree
from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import Witness
from tvws_collector.model.record import ProtectionRecord
from tvws_shared.arrays import Bools, Floats

# How far a signal carries for each dB that it has over the threshold.
CARRY_M_PER_DB = 150.0


@dataclass(frozen=True)
class Alarm:
    witnesses: tuple[Witness, ...]  # of each device, the place that reaches furthest
    raised_by: Bools  # by device
    since_s: Floats  # by square, the time before which its readings say nothing; -inf if none


def raise_alarm(
    record: ProtectionRecord,
    evidence: Evidence,
    quiet: Stays,
    names: tuple[str, ...],
    area: Area,
    threshold_dbm: float,
) -> Alarm:
    believed, vouched = evidence.stays, evidence.vouched
    since_s = np.full(area.shape, -np.inf)
    east_m, north_m = area.to_local(record.lat, record.lon)
    row, column = area.square_of(east_m, north_m)
    square = row * area.side + column
    # A square is as new as its oldest entry, unless a later one is far louder.
    first_s = np.full(area.side**2, np.inf)
    loudest_dbm = np.full(area.side**2, -np.inf)
    np.maximum.at(loudest_dbm, square, record.level_dbm)
    loud = record.level_dbm > loudest_dbm[square] - NEWS_DB
    np.minimum.at(first_s, square[loud], record.first_s[loud])
    if not record.first_s.any():
        return Alarm((), np.zeros(len(names), bool), since_s)
    first_s, places_m = first_s[square], np.column_stack([east_m, north_m])
    news = first_s >= evidence.rose_s[square] - STAY_S
    if len(believed):
        before_s = np.minimum(first_s, record.last_s - STAY_S)
        news |= _is_news(record.level_dbm, before_s, places_m, believed, threshold_dbm)
    if len(quiet):
        distance_m, near = nearest_stays(quiet, places_m)
        later = (quiet.time_s[near] >= first_s[:, None]) & (distance_m > SAME_PLACE_M)
        news &= ~two_agree(quiet.device[near], later, vouched)

    witnesses: dict[str, Witness] = {}
    for entry in np.flatnonzero(news):
        device, lat, lon, level_dbm, _, last_s = next(record.select(np.array([entry])).rows())
        # A car that drove in or out of silence has itself shown how far the signal carries.
        own = np.array([name == device for name in names])[quiet.device]
        own &= quiet.time_s >= first_s[entry] - STAY_S
        silent_m = np.hypot(*(quiet.places_m[own] - places_m[entry]).T)
        carry_m = CARRY_M_PER_DB * (level_dbm - threshold_dbm)
        # It may have passed at the rim of the coverage, whose far side is twice as far.
        reach_m = 2 * float(silent_m.min(initial=carry_m / 2, where=silent_m > SAME_PLACE_M))
        across_m, along_m = area.axis_m - east_m[entry], area.axis_m[:, None] - north_m[entry]
        reached = across_m**2 + along_m**2 <= reach_m**2
        since_s[reached] = np.maximum(since_s[reached], first_s[entry])
        found = Witness(device, lat, lon, round(level_dbm, 1), round(reach_m), last_s)
        witnesses[device] = max(witnesses.get(device, found), found, key=lambda w: w.reach_m)
    return Alarm(
        tuple(sorted(witnesses.values(), key=lambda w: -w.level_dbm)),
        np.isin(names, list(witnesses)),
        since_s,
    )


def _is_news(
    level_dbm: Floats, before_s: Floats, places_m: Floats, believed: Stays, threshold_dbm: float
) -> Bools:
    """Whether the nearest squares were measured earlier, and taken together were far quieter."""
    oldest = believed.select(groups.rank(believed.square, believed.time_s) == 0)
    distance_m, near = nearest_stays(oldest, places_m)
    older = oldest.time_s[near] < before_s[:, None]
    before_dbm = oldest.level_dbm[near]
    free_dbm, carried_dbm = (
        groups.ratio((levels * older).sum(1), older.sum(1), np.inf)
        for levels in (before_dbm, before_dbm + distance_m / CARRY_M_PER_DB)
    )
    return np.asarray(
        (older.mean(1) > 0.5) & (free_dbm < threshold_dbm) & (level_dbm > carried_dbm + NEWS_DB)
    )
