"""Weighs readings by the independent evidence in them, and sums them per device and square."""

from dataclasses import dataclass, fields

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.samples import Samples
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats, Ints

# Shadowing is much the same within a spot, so a device's readings there count as two at most.
SPOTS_PER_SIDE = 8
EVIDENCE_PER_SPOT = 2.0
# However many readings one device sends from one square.
MAX_EVIDENCE_PER_VISIT = 16.0


@dataclass(frozen=True)
class Visits:
    """A row for all that one device measured in one square."""

    square: Ints
    device: Ints
    count: Floats
    # In independent readings: what is relied on, and the most that it could be.
    evidence: Floats
    most_evidence: Floats
    level_dbm: Floats
    variance: Floats  # of the readings about that level, in dB²
    clipped: Floats  # the share of readings under the floor
    floor_dbm: Floats
    margin_db: Floats
    # Times are 0 if undated.
    oldest_s: Floats
    newest_s: Floats
    east_m: Floats
    north_m: Floats

    def __len__(self) -> int:
        return len(self.square)

    def select(self, which: Bools) -> "Visits":
        if which.all():
            return self
        return Visits(*(getattr(self, field.name)[which] for field in fields(self)))

    def by_device(self, weight: Floats, devices: int) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each device's readings, in dB."""
        level_dbm = groups.mean(self.device, self.level_dbm, weight, devices)
        varied = self.variance + (self.level_dbm - level_dbm[self.device]) ** 2
        return level_dbm, np.sqrt(groups.mean(self.device, varied, weight, devices))


def gather(samples: Samples, area: Area) -> Visits:
    fresh = samples.fresh
    devices = int(samples.device.max(initial=0)) + 1
    spot_m = area.square_m / SPOTS_PER_SIDE
    row, column = (
        ((m + area.half_side_m) / spot_m).astype(np.intp) % SPOTS_PER_SIDE
        for m in (samples.north_m, samples.east_m)
    )
    visit_key = samples.square * devices + samples.device
    spot_keys, spot = groups.relabel((visit_key * SPOTS_PER_SIDE + row) * SPOTS_PER_SIDE + column)
    key_of_spot = spot_keys // SPOTS_PER_SIDE**2
    starts_visit = np.diff(key_of_spot, prepend=-1) > 0
    visit_of_spot, keys = np.cumsum(starts_visit) - 1, key_of_spot[starts_visit]
    visit = visit_of_spot[spot]

    in_spot = np.bincount(spot).astype(float)
    count = groups.total(visit_of_spot, in_spot)
    spot_weight = np.minimum(1, EVIDENCE_PER_SPOT / in_spot)[spot]
    weight = fresh * spot_weight
    weight_sum = groups.total(visit, weight)
    # GPS error scatters a parked device over many spots, but it dwells in few of them.
    spots_dwelt_in = count**2 / groups.total(visit_of_spot, in_spot**2)
    most = np.minimum(EVIDENCE_PER_SPOT * spots_dwelt_in, MAX_EVIDENCE_PER_VISIT)
    # Fading comes after the caps, or a flood of old readings would never fade.
    most *= groups.total(visit, fresh) / count
    share = weight / weight_sum[visit]

    def mean(values: Floats | Bools) -> Floats:
        if len(values) and (values == values[0]).all():  # as most columns of a survey are
            return np.full(len(keys), values[0], float)
        return groups.total(visit, share * values)

    level_dbm, clipped = mean(samples.level_dbm), mean(samples.clipped)
    time_s = np.nan_to_num(samples.time_s)
    newest_s = groups.greatest(visit, time_s, len(keys))
    return Visits(
        square=keys // devices,
        device=keys % devices,
        count=count,
        evidence=np.minimum(weight_sum, most),
        most_evidence=groups.total(visit, spot_weight),
        level_dbm=level_dbm,
        variance=mean((samples.level_dbm - level_dbm[visit]) ** 2),
        clipped=clipped,
        floor_dbm=np.where(
            clipped > 0,
            groups.ratio(mean(samples.clipped * samples.level_dbm), clipped),
            mean(samples.floor_dbm),
        ),
        oldest_s=newest_s - groups.greatest(visit, newest_s[visit] - time_s, len(keys)),
        newest_s=newest_s,
        margin_db=mean(samples.margin_db),
        east_m=mean(samples.east_m),
        north_m=mean(samples.north_m),
    )
