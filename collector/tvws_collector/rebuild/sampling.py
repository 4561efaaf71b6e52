"""Chooses the readings that a map is built from, in bounded time and memory.

Under the limit that is all of them, so the daemon's map is the one that `map` would draw.
Over it, they are thinned, and the result is saved: a rebuild reads that and what came since,
never the whole year. No reading is thinned away before a map has been built with it, so the
protection record misses none.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.stays import STAY_S
from tvws_collector.model.area import Area
from tvws_collector.store.packing import BatchTables, Records, Sample
from tvws_collector.store.store import Store
from tvws_shared import topics
from tvws_shared.arrays import Bools
from tvws_shared.channels import Channel

# Stepping over this many readings of other channels costs about as much as saving a sample.
SAVE_AFTER_READINGS = 2_000_000

Built = TypeVar("Built")


@dataclass(frozen=True)
class Sampler:
    store: Store
    area: Area
    limit: int

    def channels_heard(self, channels: tuple[Channel, ...], after: int, upto: int) -> set[Channel]:
        """Those on which the batches with these numbers have readings in the area."""
        heard: set[Channel] = set()
        for tables in self._batch_tables(after, upto):
            setups = tables.setups_at(self._inside(tables.spots))
            heard.update(channel for channel in channels if _tuned_to(setups, channel).any())
            if len(heard) == len(channels):
                break
        return heard

    def build(
        self, channel: Channel, oldest_s: float, recipe: str, build: Callable[[Sample], Built]
    ) -> Built:
        """Call `build` with the readings since `oldest_s`, and before that with any about to go.

        A saved sample is used only under the recipe that it was saved with.
        """
        store, epoch = self.store, self.store.epoch()
        key = self.area.name, channel.number, f"{store.identity()} {recipe} {self.limit}"
        saved, after = store.maps.load_sample(*key)
        upto = store.batches.last_number()
        has_expired = bool((saved.records["dated_s"] < oldest_s - 86_400).any())
        parts, scanned, added = [_since(saved, oldest_s)], 0, 0
        for tables in self._batch_tables(after, upto):
            scanned += len(tables)
            if not (tuned := _tuned_to(tables.setups, channel)).any():
                continue
            parts.append(tables.sample(self._inside(tables.spots), tuned))
            added += len(parts[-1])
            too_old = bool((parts[-1].records["dated_s"] < oldest_s).any())
            if too_old or sum(map(len, parts)) > 2 * self.limit:
                build(sample := _joined(parts))
                parts = [thin(_since(sample, oldest_s), self.area, self.limit)]
                has_expired |= too_old
        built = build(sample := _joined(parts))
        if added > self.limit / 2 or scanned > SAVE_AFTER_READINGS or has_expired:
            store.maps.save_sample(*key, thin(sample, self.area, self.limit), upto, epoch)
        return built

    def _batch_tables(self, after: int, upto: int) -> Iterator[BatchTables]:
        tiles = topics.tiles_around(self.area.lat, self.area.lon, self.area.half_side_m)
        return self.store.batches.in_tiles(tiles, after, upto)

    def _inside(self, spots: Records) -> Bools:
        return self.area.contains(*self.area.to_local(spots["lat"], spots["lon"]))


def _since(sample: Sample, oldest_s: float) -> Sample:
    return sample.select(sample.records["dated_s"] >= oldest_s)


def _joined(parts: list[Sample]) -> Sample:
    """In order of device and time, which is the same at every collector."""
    sample = Sample.join(parts)
    return sample.select(np.lexsort((sample.records["dated_s"], sample.device)))


def thin(sample: Sample, area: Area, limit: int) -> Sample:
    """Keep the readings that tell most, in their order.

    Devices share the room evenly. Each gives its newest reading of every square before a second
    of any, and repeats are the first to go, so a parked or flooding device displaces only itself.
    """
    if len(sample) <= limit:
        return sample
    row, column = area.square_of(*area.to_local(sample.records["lat"], sample.records["lon"]))
    dated_s, device = sample.records["dated_s"], sample.device.astype(np.intp)
    visit = groups.relabel(device * area.side**2 + row * area.side + column)[1]
    stay = groups.relabel(visit * 2**32 + (dated_s // STAY_S).astype(np.intp))[1]
    age = groups.rank(np.zeros(len(sample), np.intp), -dated_s)
    # A parked sensor keeps a reading of each stay before a second of any, so it goes on vouching.
    repeat = groups.rank(visit, groups.rank(stay, age) * len(sample) + age)
    cost = (groups.rank(device, repeat * len(sample) + age) + 1) * (repeat + 1)
    return sample.select(np.sort(np.lexsort((age, cost))[:limit]))


def _tuned_to(setups: Records, channel: Channel) -> Bools:
    return (setups["freq_mhz"] >= channel.low_mhz) & (setups["freq_mhz"] < channel.high_mhz)
