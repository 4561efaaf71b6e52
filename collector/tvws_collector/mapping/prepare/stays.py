"""A stay is what one device heard in one square in ten minutes: the unit of all that has a time."""

from dataclasses import dataclass

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.samples import Samples
from tvws_collector.mapping.prepare.visits import MAX_EVIDENCE_PER_VISIT
from tvws_shared.arrays import Bools, Floats, Ints

STAY_S = 600.0


@dataclass(frozen=True)
class Stays:
    square: Ints
    device: Ints
    east_m: Floats
    north_m: Floats
    time_s: Floats  # of its newest reading; 0 if undated
    count: Floats  # of its readings, up to a cap
    level_dbm: Floats
    heard: Floats  # the share of its readings that are over the sensor's floor
    margin_db: Floats

    def __len__(self) -> int:
        return len(self.square)

    def select(self, which: Bools | Ints) -> "Stays":
        return Stays(*(column[which] for column in vars(self).values()))

    @property
    def places_m(self) -> Floats:
        return np.column_stack([self.east_m, self.north_m])

    @classmethod
    def of(cls, samples: Samples) -> "Stays":
        return cls.labelled(samples)[0]

    @classmethod
    def labelled(cls, samples: Samples) -> tuple["Stays", Ints]:
        """The stays, and the one that each sample is in."""
        time_s = np.nan_to_num(samples.time_s)
        _, period = groups.relabel((time_s // STAY_S).astype(np.intp))
        periods, devices = period.max(initial=0) + 1, samples.device.max(initial=0) + 1
        keys, stay = groups.relabel((samples.square * devices + samples.device) * periods + period)
        count = np.bincount(stay).astype(float)

        def mean(values: Floats | Bools) -> Floats:
            return np.asarray(groups.total(stay, values) / count)

        stays = cls(
            square=keys // periods // devices,
            device=keys // periods % devices,
            east_m=mean(samples.east_m),
            north_m=mean(samples.north_m),
            time_s=groups.greatest(stay, time_s, len(keys)),
            count=np.minimum(count, MAX_EVIDENCE_PER_VISIT),
            level_dbm=mean(samples.level_dbm),
            heard=mean(~samples.clipped),
            margin_db=mean(samples.margin_db),
        )
        return stays, stay
