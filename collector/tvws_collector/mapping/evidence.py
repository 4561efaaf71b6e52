"""Runs the cleansing and trust steps, and sums up what is left to make a map from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from tvws_collector.mapping import cleanse, grid, groups, hotspots, onset, trust
from tvws_collector.mapping.area import Area
from tvws_collector.mapping.channel_map import DeviceVerdict, Ruling
from tvws_collector.mapping.samples import Samples
from tvws_collector.mapping.visits import Visits, gather
from tvws_collector.readings import UNNAMED_DEVICE
from tvws_shared.arrays import Bools, Floats

# After one half-life a reading no longer keeps its square measured.
MIN_FRESHNESS = 0.5
MAX_JUMP_SHARE = 0.2
# The evidence at which a square is mostly known, and more of it teaches little.
ENOUGH_EVIDENCE = 10.0


@dataclass(frozen=True)
class Evidence:
    """Arrays have the area's shape."""

    # Of the believed readings. With none, of the rest: for a picture, as nothing is `current`.
    squares: grid.Squares
    current: Bools  # has a believed reading that is recent
    doubted: Bools  # has a reading that cannot free it
    warned: Bools  # such a reading says that it is covered, and nobody has refuted that
    common_variance: Floats  # of the gain error that the devices here may share
    newest_s: float | None
    devices: tuple[DeviceVerdict, ...]


def weigh(
    samples: Samples,
    names: Sequence[str],
    area: Area,
    threshold_dbm: float,
    fresh: Floats,
    rulings: Mapping[str, Ruling],
    dropped: Counter[str],
) -> Evidence:
    """Decide what to believe of at least one sample, counting the rest in `dropped`."""
    banned, vouched = (
        np.array([rulings.get(name) == ruling for name in names])
        for ruling in ("distrust", "trust")
    )
    usable = np.ones(len(samples), bool)

    def drop(cause: str, among_usable: Bools) -> None:
        dropped[cause] += int(among_usable.sum())
        usable[usable] = ~among_usable

    # Readings without a device's name may be those of many devices.
    named = np.array([name != UNNAMED_DEVICE for name in names]) & ~vouched
    jumped = cleanse.impossible_moves(samples) & named[samples.device]
    drop("device distrusted by the operator", banned[samples.device])
    drop("deaf, overloaded, uncalibrated or vaguely placed", samples.doubtful[usable])
    drop("impossible movement", jumped[usable])
    set_aside = ~usable & ~banned[samples.device] & (fresh >= MIN_FRESHNESS)
    drop(
        "taken before the signal rose",
        onset.superseded(samples.select(usable), area, threshold_dbm),
    )
    kept, kept_fresh = samples.select(usable), fresh[usable]

    def cleansed(part: Samples, part_fresh: Floats) -> tuple[Visits, int]:
        normal = ~cleanse.outliers(part, area.side**2)
        return gather(part.select(normal), area, part_fresh[normal]), int(np.sum(~normal))

    visits, dropped["outlier"] = cleansed(kept, kept_fresh)
    jump_share = groups.mean(samples.device, jumped, np.ones(len(samples)))
    suspects = {
        int(device): "moves faster than any vehicle"
        for device in np.flatnonzero(jump_share > MAX_JUMP_SHARE)
    }
    verdict = trust.judge(visits, area, threshold_dbm, suspects, vouched)
    visits = replace(visits, level_dbm=visits.level_dbm - verdict.correction_db[visits.device])
    kept = replace(kept, level_dbm=kept.level_dbm - verdict.correction_db[kept.device])
    believed, refused = visits.select(verdict.believed), visits.select(~verdict.believed)
    if len(refused):
        # Liars also had a say in which readings were outliers: cleanse again without them.
        pair = kept.square * len(names) + kept.device
        heard = np.isin(pair, refused.square * len(names) + refused.device, invert=True)
        heard &= ~verdict.discounted[kept.device]
        dropped["device discounted"] = int(np.sum(~heard))
        kept = kept.select(heard)
        believed, dropped["outlier"] = cleansed(kept, kept_fresh[heard])

    flagged = gather(
        samples.select(set_aside & ~samples.clipped), area, fresh[set_aside & ~samples.clipped]
    )
    refuted = ndimage.maximum_filter(_per_square(believed, 1.0, area), 3) >= 2
    used_s = samples.time_s[usable & ~verdict.discounted[samples.device]]
    return Evidence(
        squares=grid.grid(believed if len(believed) else gather(samples, area, fresh), area),
        current=_per_square(believed, believed.freshest >= MIN_FRESHNESS, area) > 0,
        doubted=np.isin(np.arange(area.side**2), samples.square[set_aside]).reshape(area.shape),
        warned=hotspots.hot_squares(kept, area, threshold_dbm)
        | _loud(flagged, area, threshold_dbm)
        | (_loud(refused, area, threshold_dbm) & ~refuted),
        common_variance=groups.mean(
            believed.square,
            verdict.common_variance[believed.device],
            believed.evidence,
            area.side**2,
        ).reshape(area.shape),
        newest_s=float(np.nanmax(used_s)) if np.isfinite(used_s).any() else None,
        devices=_verdicts(samples, names, believed, verdict, rulings),
    )


def _per_square(visits: Visits, values: Bools | float, area: Area) -> Floats:
    values_by_visit = np.broadcast_to(values, len(visits))
    return groups.total(visits.square, values_by_visit, area.side**2).reshape(area.shape)


def _loud(visits: Visits, area: Area, threshold_dbm: float) -> Bools:
    loud = (visits.level_dbm >= threshold_dbm) & (visits.freshest >= MIN_FRESHNESS)
    return _per_square(visits, loud, area) > 0


def _verdicts(
    samples: Samples,
    names: Sequence[str],
    believed: Visits,
    verdict: trust.Trust,
    rulings: Mapping[str, Ruling],
) -> tuple[DeviceVerdict, ...]:
    in_square = groups.total(believed.square, believed.evidence)[believed.square]
    taught = believed.evidence / (in_square + ENOUGH_EVIDENCE)
    information = groups.total(believed.device, taught, len(names))
    counts = np.bincount(samples.device, minlength=len(names))
    verdicts = []
    for device in map(int, np.flatnonzero(counts)):
        name, gain_db = names[device], float(verdict.gain_error_db[device])
        ruling = rulings.get(name)
        verdicts.append(
            DeviceVerdict(
                device=name,
                readings=int(counts[device]),
                trusted=ruling == "trust" if ruling else not verdict.discounted[device],
                gain_error_db=round(gain_db, 2) if np.isfinite(gain_db) else None,
                reason=f"{ruling}ed by the operator" if ruling else verdict.reasons.get(device),
                information=float(information[device]),
            )
        )
    return tuple(verdicts)
