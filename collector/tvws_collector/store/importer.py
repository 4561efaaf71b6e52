"""Stores readings from files, each only once however often and in whatever pieces it comes."""

import secrets
from collections.abc import Iterator

import numpy as np

from tvws_collector.model.readings import Readings
from tvws_collector.store.batches import Batches
from tvws_collector.store.packing import (
    MAX_PACKED_READINGS,
    Records,
    as_bytes,
    as_records,
    pack_readings,
)
from tvws_shared import topics
from tvws_shared.arrays import Bools, Floats, Ints

# What makes a reading of one device the same reading.
_KEY = np.dtype([(name, "<f8") for name in ("time_s", "lat", "lon", "freq_mhz", "power_dbm")])


class Importer:
    """Only what was stored before this import counts as a duplicate.

    A survey may well hold the same row twice, and `map` uses both.
    """

    def __init__(self, batches: Batches, shift_s: float) -> None:
        self._batches, self._shift_s = batches, shift_s
        self._before = batches.last_number()

    def add(self, readings: Readings) -> int:
        """Return how many were new."""
        packed, keys, times_s = [], _keys(readings), np.fmax(readings.time_s, 0)
        for device, tile, rows in _groups(readings):
            new = rows[~self._known(keys[rows], times_s[rows], device, tile)]
            for start in range(0, len(new), MAX_PACKED_READINGS):
                part = readings.select(new[start : start + MAX_PACKED_READINGS])
                # No sensor can send an id with a colon in it.
                packed.append(pack_readings(part, device, f"file:{secrets.token_hex(10)}", tile))
        self._batches.add(packed, self._shift_s)
        return sum(batch.readings for batch in packed)

    def _known(self, keys: Records, times_s: Floats, device: str, tile: str) -> Bools:
        overlapping = """number IN (SELECT number FROM batches INDEXED BY batches_by_age
            WHERE device = ? AND number <= ?)
            AND +tile = ? AND (last_s >= ? AND first_s <= ?
                OR last_s - shift_s >= ? AND first_s - shift_s <= ?)"""
        span_s = (float(times_s.min()) - 1, float(times_s.max()) + 1) * 2
        known = np.zeros(len(keys), bool)
        for tables in self._batches.batch_tables(overlapping, device, self._before, tile, *span_s):
            # As an export would state them, and as they were first stated.
            for shifted in (True, False) if tables.is_shifted else (True,):
                known |= np.isin(keys, _keys(tables.sample(shifted=shifted).readings()))
        return known


def _keys(readings: Readings) -> Records:
    """Rounded, so that a reading is still itself after a trip through a CSV file."""
    keys = as_records(readings, _KEY)
    for name, decimals in zip(_KEY.names or (), (3, 7, 7, 6, 3), strict=True):
        keys[name] = np.nan_to_num(keys[name].round(decimals)) + 0.0  # no NaN and no -0.0
    return as_bytes(keys)


def _groups(readings: Readings) -> Iterator[tuple[str, str, Ints]]:
    """The rows of each device in each tile, in the order in which they came."""
    if not len(readings):
        return
    tiles = topics.tile_numbers(readings.lat, readings.lon)
    group = readings.device.astype(np.int64) * (tiles.max() + 1) + tiles
    order = np.argsort(group, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        first = rows[0]
        tile = topics.tile(float(readings.lat[first]), float(readings.lon[first]))
        yield readings.devices[readings.device[first]], tile, rows
