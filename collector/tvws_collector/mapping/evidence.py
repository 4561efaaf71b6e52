"""Runs the cleansing and trust steps, and sums up what is left to make a map from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from tvws_collector.mapping import groups
from tvws_collector.mapping.coverage import hotspots
from tvws_collector.mapping.prepare import grid
from tvws_collector.mapping.prepare.samples import Samples
from tvws_collector.mapping.prepare.visits import Visits, gather
from tvws_collector.mapping.quality import cleanse, dropouts, onset, trust
from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import DeviceVerdict, Ruling
from tvws_collector.model.readings import UNNAMED_DEVICE
from tvws_shared.arrays import Bools, Floats

# After one half-life a reading no longer keeps its square measured.
MIN_FRESHNESS = 0.5
# The evidence at which a square is mostly known, and more of it teaches little.
ENOUGH_EVIDENCE = 10.0


@dataclass(frozen=True)
class Evidence:
    """Arrays have the area's shape."""

    # Of the believed readings. With none, of the rest: for a picture, as nothing is `current`.
    squares: grid.Squares
    current: Bools  # has a believed reading that is recent
    doubted: Bools  # has a reading that cannot free it
    warned: Bools  # readings that its mean leaves out, or averages away, say that it is covered
    common_variance: Floats  # of the gain error that the devices here may share
    newest_s: float | None
    devices: tuple[DeviceVerdict, ...]


def weigh(
    samples: Samples,
    names: Sequence[str],
    area: Area,
    threshold_dbm: float,
    rulings: Mapping[str, Ruling],
    dropped: Counter[str],
) -> Evidence:
    """Decide what to believe of at least one sample, counting the rest in `dropped`."""
    banned = np.array([rulings.get(name) == "distrust" for name in names])[samples.device]
    vouched = np.array([rulings.get(name) == "trust" for name in names])
    # Readings without a device's name may be those of many devices.
    named = np.array([name != UNNAMED_DEVICE for name in names])
    tracked = named & ~vouched
    jumped = cleanse.impossible_moves(samples) & tracked[samples.device]
    unusable = np.zeros(len(samples), bool)
    for cause, which in {
        "device distrusted by the operator": banned,
        "deaf, overloaded, uncalibrated or vaguely placed": samples.doubtful,
        "impossible movement": jumped,
    }.items():
        dropped[cause] = int(np.sum(which & ~unusable))
        unusable |= which
    doubtful = samples.select(unusable & ~banned & (samples.fresh >= MIN_FRESHNESS))

    usable = samples.select(~unusable)
    outdated = onset.superseded(usable, area, threshold_dbm)
    dropped["taken before the signal rose"] = int(outdated.sum())
    usable = usable.select(~outdated)
    quiet = dropouts.gone_quiet(usable, area, MIN_FRESHNESS) & ~vouched[usable.device]
    dropped["taken after its device went quiet"] = int(quiet.sum())
    usable = usable.select(~quiet)

    heard = _Cleansed.of(usable, area)
    fleet = trust.Fleet(
        named=named,
        vouched=vouched,
        jump_share=groups.mean(samples.device, jumped, np.ones(len(samples)), len(names)),
        states_floor=groups.total(samples.device, samples.states_floor, len(names)) > 0,
    )
    verdict = trust.judge(heard.visits, area, threshold_dbm, fleet)
    kept, refused = _apply(verdict, heard, area)
    dropped["outlier"], dropped["device discounted"] = (
        kept.outliers,
        len(usable) - len(kept.samples),
    )

    believed, time_s = kept.visits, kept.samples.time_s
    squares = grid.grid(believed if len(believed) else gather(samples, area), area)
    current = _per_square(believed, believed.freshest >= MIN_FRESHNESS, area) > 0
    warned = _warnings(kept, doubtful, refused, verdict.unproven, area, threshold_dbm)
    # Fading must not free a covered place: only new readings there can.
    warned |= (squares.mean_dbm >= threshold_dbm) & ~current
    common = verdict.common_variance[believed.device]
    common = groups.mean(believed.square, common, believed.evidence, area.side**2)
    return Evidence(
        squares=squares,
        current=current,
        doubted=np.bincount(doubtful.square, minlength=area.side**2).reshape(area.shape) > 0,
        warned=warned,
        common_variance=common.reshape(area.shape),
        newest_s=float(np.nanmax(time_s)) if np.isfinite(time_s).any() else None,
        devices=_verdicts(samples, names, believed, verdict, rulings),
    )


@dataclass(frozen=True)
class _Cleansed:
    samples: Samples  # outliers included
    visits: Visits  # without them
    outliers: int
    borne_out: Bools  # by sample

    @classmethod
    def of(cls, samples: Samples, area: Area) -> "_Cleansed":
        outliers, borne_out = cleanse.outliers(samples, area)
        return cls(samples, gather(samples.select(~outliers), area), int(outliers.sum()), borne_out)


def _apply(verdict: trust.Trust, heard: _Cleansed, area: Area) -> tuple[_Cleansed, Visits]:
    """With gains corrected: what is believed, and the visits that are not."""
    samples, visits = heard.samples, heard.visits
    visits = replace(visits, level_dbm=visits.level_dbm - verdict.correction_db[visits.device])
    samples = replace(samples, level_dbm=samples.level_dbm - verdict.correction_db[samples.device])
    refused = visits.select(~verdict.believed)
    if not len(refused) and not verdict.discounted.any():
        return replace(heard, samples=samples, visits=visits), refused
    devices = len(verdict.discounted)
    pairs = samples.square * devices + samples.device
    unheard = np.isin(pairs, refused.square * devices + refused.device)
    # Liars also had a say in which readings were outliers, so cleanse again without them.
    return _Cleansed.of(
        samples.select(~unheard & ~verdict.discounted[samples.device]), area
    ), refused


def _warnings(
    kept: _Cleansed,
    doubtful: Samples,
    refused: Visits,
    unproven: Bools,
    area: Area,
    threshold_dbm: float,
) -> Bools:
    """The squares that readings call covered, though their means leave them out or drown them."""
    samples = kept.samples
    warned = hotspots.hot_squares(samples, area, threshold_dbm)
    loud = kept.borne_out & (samples.level_dbm >= threshold_dbm) & (samples.fresh >= MIN_FRESHNESS)
    warned.flat[samples.square[loud]] = True
    warned |= _loud(gather(doubtful.select(~doubtful.clipped), area), area, threshold_dbm)
    warned |= _loud(refused.select(unproven[refused.device]), area, threshold_dbm)
    refuted = ndimage.maximum_filter(_per_square(kept.visits, 1.0, area), 3) >= 2
    return np.asarray(warned | (_loud(refused, area, threshold_dbm) & ~refuted))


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
