"""Runs the cleansing and trust steps, and sums up what is left to make a map from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.samples import DAY_S, Samples
from tvws_collector.mapping.prepare.stays import Stays
from tvws_collector.mapping.prepare.visits import Visits, gather
from tvws_collector.mapping.quality import changes, cleanse, trust
from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import DeviceVerdict, Ruling
from tvws_collector.model.readings import UNNAMED_DEVICE
from tvws_shared.arrays import Bools, Floats

# The evidence at which a square is mostly known, and more of it teaches little.
ENOUGH_EVIDENCE = 10.0

Levels = TypeVar("Levels", Samples, Visits)


@dataclass(frozen=True)
class Evidence:
    # What is believed, with gains corrected: singly, by device and square, and by time too.
    samples: Samples
    visits: Visits
    stays: Stays
    # What can protect a place and never free it: the doubtful, the disbelieved, and loud
    # readings that the means would drown.
    warnings: Stays
    doubted: Bools  # by square: has a reading that cannot free it
    rose_s: Floats  # by square, when the signal rose; infinite if it did not
    vouched: Bools  # by device: trusted by the operator
    common_variance: Floats  # by device, of the gain error that it may share with the others
    devices: tuple[DeviceVerdict, ...]

    def only(self, which: Bools, area: Area) -> "Evidence":
        """With some of the believed samples."""
        samples = self.samples.select(which)
        return replace(self, samples=samples, visits=gather(samples, area), stays=Stays.of(samples))


def weigh(
    samples: Samples,
    names: Sequence[str],
    area: Area,
    threshold_dbm: float,
    rulings: Mapping[str, Ruling],
    dropped: Counter[str],
) -> Evidence:
    """Decide what to believe, counting the rest in `dropped`."""
    banned = np.array([rulings.get(name) == "distrust" for name in names], bool)
    vouched = np.array([rulings.get(name) == "trust" for name in names], bool)
    # Readings without a device's name may be those of many devices.
    named = np.array([name != UNNAMED_DEVICE for name in names], bool)
    kept = np.ones(len(samples), bool)

    def among_kept(marks: Bools) -> Bools:
        marked = np.zeros(len(samples), bool)
        marked[kept] = marks
        return marked

    def drop(cause: str, which: Bools) -> Bools:
        which = which & kept
        dropped[cause] += int(which.sum())
        kept[which] = False
        return which

    drop("device distrusted by the operator", banned[samples.device])
    doubtful = drop("deaf, overloaded, uncalibrated or vaguely placed", samples.doubtful)
    jumped = cleanse.impossible_moves(samples) & (named & ~vouched)[samples.device]
    doubtful |= drop("impossible movement", jumped)
    spikes, drowned = map(among_kept, cleanse.outliers(samples.select(kept), area))
    drop("outlier", spikes)
    stays, stay = Stays.labelled(samples.select(kept))
    change = changes.find_changes(stays, area, threshold_dbm, vouched)
    superseded, unconfirmed = (
        among_kept(change.superseded[stay]),
        among_kept(change.unconfirmed[stay]),
    )
    drop("taken before the signal changed", superseded)
    drop("taken after its device went quiet", unconfirmed)

    visits = gather(samples.select(kept), area)
    fleet = trust.Fleet(
        named=named,
        vouched=vouched,
        states_floor=groups.total(samples.device, samples.states_floor, len(names)) > 0,
        saw_fall=change.saw_fall,
    )
    verdict = trust.judge(visits, area, threshold_dbm, fleet)
    corrected = _corrected(samples, verdict.correction_db)
    refused = (visits.square * len(names) + visits.device)[~verdict.believed]
    disbelieved = verdict.discounted[samples.device]
    if len(refused):
        # Liars had a say in which readings were outliers, so cleanse again without them.
        kept |= spikes
        dropped["outlier"] = 0
        disbelieved |= np.isin(samples.square * len(names) + samples.device, refused)
        disbelieved = drop("device discounted", disbelieved)
        spikes, drowned = map(among_kept, cleanse.outliers(corrected.select(kept), area))
        drop("outlier", spikes)
        visits = gather(corrected.select(kept), area)
    else:
        visits = _corrected(visits, verdict.correction_db)
    # A device that is known to read loud is corrected, but then its scatter is no warning.
    unproven = verdict.unproven[samples.device]
    warning = doubtful | (disbelieved & unproven) | (drowned & kept)
    # A later reading that got an earlier one disbelieved may be news, and not that one a lie.
    time_s = np.nan_to_num(samples.time_s)
    refused_s, believed_s = (
        groups.greatest(samples.square[some], time_s[some], area.side**2)[samples.square]
        for some in (disbelieved, kept)
    )
    warning |= kept & (refused_s > 0) & (time_s > refused_s + DAY_S / 24) & (time_s == believed_s)
    believed = corrected.select(kept)
    return Evidence(
        samples=believed,
        visits=visits,
        stays=Stays.of(believed),
        warnings=Stays.of(corrected.select(warning & ~samples.clipped)),
        doubted=np.bincount(samples.square[doubtful], minlength=area.side**2).reshape(area.shape)
        > 0,
        rose_s=change.rose_s,
        vouched=vouched,
        common_variance=verdict.common_variance,
        devices=_verdicts(samples, names, visits, verdict, rulings),
    )


def _corrected(part: Levels, correction_db: Floats) -> Levels:
    less_db = correction_db[part.device]
    return replace(part, level_dbm=part.level_dbm - less_db, floor_dbm=part.floor_dbm - less_db)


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
