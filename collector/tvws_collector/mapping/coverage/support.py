"""Where the believed readings are near enough, and recent enough, to free a place."""

from dataclasses import dataclass

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.coverage import nearness
from tvws_collector.mapping.evidence import Evidence
from tvws_collector.mapping.prepare.samples import DAY_S
from tvws_collector.mapping.prepare.stays import Stays
from tvws_collector.mapping.quality.changes import MIN_CHANGE_DB
from tvws_collector.mapping.record import entries
from tvws_collector.model.area import Area
from tvws_collector.settings.method import Method
from tvws_shared.arrays import Bools, Floats


@dataclass(frozen=True)
class Support:
    """Which squares the believed readings can speak for."""

    near: Bools  # one is within the gap
    known: Bools  # enough are, and young enough to count at all
    fresh: Bools  # they are recent, or recent ones vouch for them
    lone: Bools  # they are all of one device
    doubted: Bools  # a reading that cannot free it is within the gap

    @classmethod
    def of(
        cls,
        evidence: Evidence,
        area: Area,
        threshold_dbm: float,
        method: Method,
        now_s: float | None,
        recent_days: float,
        ground_m: Floats | None,
    ) -> "Support":
        stays, gap_m = evidence.stays, method.max_gap_m
        if not method.uses_kriging:
            count = np.bincount(evidence.samples.square)
            stays = stays.select(count[stays.square] >= method.min_count)
        age_days = np.where(stays.time_s > 0, ((now_s or 0) - stays.time_s) / DAY_S, 0)
        young = stays.select(age_days <= method.half_life_days + 1)
        fresh = known = nearness.well_measured(young, area, gap_m)
        if ground_m is not None:
            known = known & ~nearness.overlooking(young, ground_m, area, gap_m)
        if (age_days > recent_days).any():
            recent = stays.select(age_days <= recent_days)
            agree = _agree(recent, stays.select(age_days > recent_days), area)
            agree &= np.isinf(evidence.rose_s[recent.square])
            quiet = recent.select(agree & entries.is_quiet(recent, threshold_dbm))
            fresh = nearness.well_measured(recent, area, gap_m) | nearness.watched(
                quiet, area, gap_m
            )
        return cls(
            near=nearness.within(nearness.per_square(stays, area) > 0, area, gap_m),
            known=known,
            fresh=fresh & known,
            lone=nearness.one_device(young, area, gap_m),
            doubted=nearness.within(evidence.doubted, area, gap_m),
        )


def _agree(recent: Stays, old: Stays, area: Area) -> Bools:
    """The recent stays that heard no more than the old ones in the five squares by five around."""
    level_dbm, count = (
        groups.window_total(groups.total(old.square, n, area.side**2).reshape(area.shape), 5)
        for n in (old.level_dbm * old.count, old.count)
    )
    old_dbm, heard = groups.ratio(level_dbm, count, np.inf), recent.heard * recent.count
    now_dbm = groups.mean(recent.square, recent.level_dbm, heard)[recent.square]
    return np.asarray((heard == 0) | (now_dbm < old_dbm.flat[recent.square] + MIN_CHANGE_DB))
