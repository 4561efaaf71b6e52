"""The stored form of a batch: three little-endian tables that lose no precision.

A reading takes 9 bytes and a share of its spot and setup, and a great many batches turn back
into columns in a few array operations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws_collector.model.readings import COLUMNS, Readings
from tvws_shared.arrays import Bools, Ints
from tvws_shared.reports import Batch

Records = NDArray[np.void]

SPOT = np.dtype([("time_s", "<f8"), ("lat", "<f8"), ("lon", "<f8"), ("accuracy_m", "<f4")])
_RECEIVER = ("noise_dbm", "floor_dbm", "uncertainty_db", "height_m", "gain_dbi", "bandwidth_mhz")
SETUP = np.dtype([("freq_mhz", "<f8"), *((name, "<f4") for name in _RECEIVER)])
LEVEL = np.dtype([("spot", "<u2"), ("setup", "<u2"), ("power_dbm", "<f4"), ("flags", "u1")])
# One whole reading. `dated_s` is its time or, if it states none, the time of its import.
READING = np.dtype(
    [*SPOT.descr, *SETUP.descr, ("power_dbm", "<f4"), ("flags", "u1"), ("dated_s", "<f8")]
)
MAX_PACKED_READINGS = 10_000


@dataclass(frozen=True, slots=True)
class Packed:
    """Readings of one device in one tile. Every time here is before any shift."""

    device: str
    id: str
    tile: str
    first_s: float
    last_s: float
    # Where the newest was taken.
    lat: float
    lon: float
    spots: bytes
    setups: bytes
    levels: bytes

    @property
    def readings(self) -> int:
        return len(self.levels) // LEVEL.itemsize


def pack_batch(batch: Batch, tile: str) -> Packed:
    """`batch` has at least one spot."""
    spots = np.array([(s.time_s, s.lat, s.lon, s.accuracy_m) for s in batch.spots], SPOT)
    antenna = (batch.height_m, batch.gain_dbi, batch.bandwidth_mhz)
    setups = np.array(  # None becomes NaN
        [(s.freq_mhz, s.noise_dbm, s.floor_dbm, s.uncertainty_db, *antenna) for s in batch.setups],
        SETUP,
    )
    heard = [level for spot in batch.spots for level in spot.levels]
    levels = np.empty(len(heard), LEVEL)
    levels["spot"] = np.arange(len(spots)).repeat([len(spot.levels) for spot in batch.spots])
    levels["setup"] = [level.setup for level in heard]
    levels["power_dbm"] = [level.power_dbm for level in heard]
    levels["flags"] = [level.flags for level in heard]
    return _packed(batch.device, batch.id, tile, spots, setups, levels)


def pack_readings(readings: Readings, device: str, batch_id: str, tile: str) -> Packed:
    """`readings` holds between one and MAX_PACKED_READINGS."""
    levels = as_records(readings, LEVEL)
    spots, levels["spot"] = _distinct(as_records(readings, SPOT))
    setups, levels["setup"] = _distinct(as_records(readings, SETUP))
    return _packed(device, batch_id, tile, spots, setups, levels)


def as_records(readings: Readings, dtype: np.dtype[np.void]) -> Records:
    records = np.zeros(len(readings), dtype)
    for name in COLUMNS.keys() & set(dtype.names or ()):
        records[name] = getattr(readings, name)
    return records


def as_bytes(records: Records) -> Records:
    """A view in which records compare by their bytes, so that NaN equals NaN."""
    return records.view(f"V{records.itemsize}")


def _distinct(records: Records) -> tuple[Records, Ints]:
    _, first, index = np.unique(as_bytes(records), return_index=True, return_inverse=True)
    return records[first], index


def _packed(
    device: str, batch_id: str, tile: str, spots: Records, setups: Records, levels: Records
) -> Packed:
    times_s = np.fmax(spots["time_s"], 0)  # no time counts as 0
    newest = int(times_s.argmax())
    _, lat, lon, _ = spots[newest].item()
    first_s, last_s = float(times_s.min()), float(times_s[newest])
    tables = spots.tobytes(), setups.tobytes(), levels.tobytes()
    return Packed(device, batch_id, tile, first_s, last_s, lat, lon, *tables)


@dataclass(frozen=True)
class Sample:
    """Whole readings, each with an index into `devices`."""

    records: Records
    device: Ints
    devices: tuple[str, ...]

    @classmethod
    def join(cls, parts: Sequence["Sample"]) -> "Sample":
        """The devices come out sorted, so the result does not depend on who arrived first."""
        names = sorted({part.devices[i] for part in parts for i in np.unique(part.device)})
        index = {name: i for i, name in enumerate(names)}
        device = [np.array([index.get(n, 0) for n in p.devices], np.int32)[p.device] for p in parts]
        records = b"".join(part.records.tobytes() for part in parts)
        return cls(
            np.frombuffer(records, READING),
            np.concatenate([np.empty(0, np.int32), *device]),
            tuple(names),
        )

    def __len__(self) -> int:
        return len(self.records)

    def select(self, which: Bools | Ints) -> "Sample":
        # Moving records as plain bytes is several times faster than field by field.
        records = as_bytes(self.records)[which].view(READING)
        return Sample(records, self.device[which], self.devices)

    def readings(self) -> Readings:
        columns = {name: self.records[name].copy() for name in COLUMNS.keys() - {"device"}}
        return Readings.of(self.devices, device=self.device, **columns)


class BatchTables:
    """Many stored batches as one table each of spots, setups and levels."""

    def __init__(self, rows: Sequence[Any]) -> None:
        """Each row is a batch's sequence number, device, shift, spots, setups and levels."""
        _, devices, shifts_s, spots, setups, levels = zip(*rows, strict=True)
        self.spots, spot_counts = _table(spots, SPOT)
        self.setups, setup_counts = _table(setups, SETUP)
        self._levels, counts = _table(levels, LEVEL)
        self._spot = self._levels["spot"] + (spot_counts.cumsum() - spot_counts).repeat(counts)
        self._setup = self._levels["setup"] + (setup_counts.cumsum() - setup_counts).repeat(counts)
        index = {name: i for i, name in enumerate(dict.fromkeys(devices))}
        self._devices = tuple(index)
        self._device = np.array([index[name] for name in devices], np.int32).repeat(spot_counts)
        self._shift_s = np.repeat(shifts_s, spot_counts)
        self.is_shifted = any(shifts_s)

    def __len__(self) -> int:
        return len(self._levels)

    def setups_at(self, spots: Bools) -> Records:
        """The setups of the readings taken at the marked spots."""
        used = np.zeros(len(self.setups), bool)
        used[self._setup[spots[self._spot]]] = True
        return self.setups[used]

    def sample(
        self, spots: Bools | None = None, setups: Bools | None = None, *, shifted: bool = True
    ) -> Sample:
        """The readings of the marked spots and setups, or of all."""
        rows = np.arange(len(self)) if setups is None else np.flatnonzero(setups[self._setup])
        if spots is not None:
            rows = rows[spots[self._spot[rows]]]
        spot, setup = self._spot[rows], self._setup[rows]
        records = np.empty(len(rows), READING)
        for table, index in ((self.spots, spot), (self.setups, setup), (self._levels, rows)):
            for name in set(table.dtype.names or ()) - {"spot", "setup"}:
                records[name] = table[name][index]
        records["dated_s"] = np.fmax(records["time_s"], 0) + self._shift_s[spot]
        if shifted:
            records["time_s"] += self._shift_s[spot]
        return Sample(records, self._device[spot], self._devices)


def _table(blobs: Sequence[bytes], dtype: np.dtype[np.void]) -> tuple[Records, Ints]:
    counts = np.fromiter(map(len, blobs), np.intp, len(blobs)) // dtype.itemsize
    return np.frombuffer(b"".join(blobs), dtype), counts
