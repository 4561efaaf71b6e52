"""Chooses the readings that a map is built from, in bounded time and memory.

Under the limit that is all of them, so the daemon's map is the one that `map` would draw.
Over it, they are thinned, and the result is saved: a rebuild reads that and what came since,
never the whole year.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tvws_collector.model.area import Area
from tvws_collector.store.packing import BatchTables, Records, Sample
from tvws_collector.store.store import Store
from tvws_shared import topics
from tvws_shared.arrays import Bools, Ints
from tvws_shared.channels import Channel

# Stepping over this many readings of other channels costs about as much as saving a sample.
SAVE_AFTER_READINGS = 2_000_000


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

    def sample(self, channel: Channel, oldest_s: float) -> Sample:
        """In order of device and time, which is the same at every collector."""
        store, epoch = self.store, self.store.epoch()
        key = (
            self.area.name,
            channel.number,
            f"{store.identity()} {self.area} {channel} {self.limit}",
        )
        saved, after = store.maps.load_sample(*key)
        upto = store.batches.last_number()
        parts, scanned, added = [saved], 0, 0
        for tables in self._batch_tables(after, upto):
            if (tuned := _tuned_to(tables.setups, channel)).any():
                parts.append(tables.sample(self._inside(tables.spots), tuned))
                added += len(parts[-1])
            scanned += len(tables)
            if sum(map(len, parts)) > 2 * self.limit:
                parts = [self._merge(parts, oldest_s)]
        sample = self._merge(parts, oldest_s)
        has_expired = bool((saved.records["dated_s"] < oldest_s - 86_400).any())
        if added > self.limit / 2 or scanned > SAVE_AFTER_READINGS or has_expired:
            store.maps.save_sample(*key, sample, upto, epoch)
        return sample.select(np.lexsort((sample.records["dated_s"], sample.device)))

    def _batch_tables(self, after: int, upto: int) -> Iterator[BatchTables]:
        tiles = topics.tiles_around(self.area.lat, self.area.lon, self.area.half_side_m)
        return self.store.batches.in_tiles(tiles, after, upto)

    def _inside(self, spots: Records) -> Bools:
        return self.area.contains(*self.area.to_local(spots["lat"], spots["lon"]))

    def _merge(self, parts: list[Sample], oldest_s: float) -> Sample:
        sample = Sample.join(parts)
        return thin(sample.select(sample.records["dated_s"] >= oldest_s), self.area, self.limit)


def thin(sample: Sample, area: Area, limit: int) -> Sample:
    """Keep the readings that tell most, in their order.

    Devices share the room evenly. Each gives its newest reading of every square before a second
    of any, and repeats are the first to go, so a parked or flooding device displaces only itself.
    """
    if len(sample) <= limit:
        return sample
    row, column = area.square_of(*area.to_local(sample.records["lat"], sample.records["lon"]))
    newest_first = np.argsort(sample.records["dated_s"], kind="stable")[::-1]
    device = sample.device[newest_first].astype(np.int64)
    repeat = _rank_within(device * area.side**2 + (row * area.side + column)[newest_first])
    firsts_first = np.argsort(repeat, kind="stable")
    cost = (_rank_within(device[firsts_first]) + 1) * (repeat[firsts_first] + 1)
    cheapest = np.argsort(cost, kind="stable")[:limit]
    return sample.select(np.sort(newest_first[firsts_first[cheapest]]))


def _rank_within(group: Ints) -> Ints:
    """For each element, how many of its group come before it."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), np.int64)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def _tuned_to(setups: Records, channel: Channel) -> Bools:
    return (setups["freq_mhz"] >= channel.low_mhz) & (setups["freq_mhz"] < channel.high_mhz)
