"""Packs readings into batches: one tile each, within the collector's limits, in few bytes."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from tvws_shared import topics, wire
from tvws_shared.geo import distance_m
from tvws_shared.reports import MAX_BATCH_READINGS, Batch, Level, Setup, Spot
from tvws_shared.tracks import wrap_lon

# A position costs three times what a level does, so channels measured this close together share
# one. Its accuracy then covers them all.
SPOT_RADIUS_M = 20.0
SPOT_SPAN_S = 5.0
_HEADER_BYTES = 512


@dataclass(frozen=True)
class Reading:
    """One channel, measured somewhere within `accuracy_m` of a position."""

    time_s: float
    lat: float
    lon: float
    accuracy_m: float
    setup: Setup
    power_dbm: float
    bandwidth_mhz: float = 6.0
    flags: int = 0


@dataclass(frozen=True)
class SensorInfo:
    """Who reports, and through what antenna."""

    device: str
    height_m: float = 1.5
    gain_dbi: float = 0.0


@dataclass(frozen=True)
class Parcel:
    """An encoded batch, with what the spool and the uplink need to know about it."""

    id: str
    tile: str
    payload: bytes
    readings: int
    first_s: float
    last_s: float


@dataclass(frozen=True)
class _Group:
    """Readings that share a spot."""

    time_s: float
    lat: float
    lon: float
    accuracy_m: float
    readings: Sequence[Reading]

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> "_Group":
        first, last = readings[0], readings[-1]
        lat = round(float(first.lat + last.lat) / 2, 5)
        lon = round(float(wrap_lon(first.lon + wrap_lon(last.lon - first.lon) / 2)), 5)
        away_m = distance_m(lat, lon, [r.lat for r in readings], [r.lon for r in readings])
        accuracy_m = int(np.ceil(np.max(away_m + [r.accuracy_m for r in readings]) - 1e-6))
        return cls(round(float(first.time_s + last.time_s) / 2, 1), lat, lon, accuracy_m, readings)

    @property
    def key(self) -> tuple[str, float]:
        return topics.tile(self.lat, self.lon), self.readings[0].bandwidth_mhz


class _OpenBatch:
    def __init__(self, sensor_info: SensorInfo, tile: str, bandwidth_mhz: float) -> None:
        # Random, since neither a counter nor the clock survives a power cut or a new card.
        self._id = secrets.token_hex(10)
        self._sensor_info, self._tile, self._bandwidth_mhz = sensor_info, tile, bandwidth_mhz
        self._setups: dict[Setup, int] = {}
        self._spots: list[Spot] = []
        self._readings = 0
        self._bytes = _HEADER_BYTES

    def add(self, group: _Group) -> bool:
        """Take the whole group or, if that would pass a limit, none of it."""
        unseen = dict.fromkeys(r.setup for r in group.readings if r.setup not in self._setups)
        setups = self._setups | {setup: len(self._setups) + i for i, setup in enumerate(unseen)}
        levels = (
            Level(setups[r.setup], round(float(r.power_dbm), 2), int(r.flags))
            for r in group.readings
        )
        spot = Spot(group.time_s, group.lat, group.lon, group.accuracy_m, tuple(levels))
        size = self._bytes + len(msgspec.json.encode([spot, *unseen]))
        readings = self._readings + len(spot.levels)
        if size > wire.MAX_MESSAGE_BYTES or readings > MAX_BATCH_READINGS:
            return False
        self._setups, self._bytes, self._readings = setups, size, readings
        self._spots.append(spot)
        return True

    def parcel(self) -> Parcel:
        batch = Batch(
            device=self._sensor_info.device,
            id=self._id,
            bandwidth_mhz=self._bandwidth_mhz,
            height_m=self._sensor_info.height_m,
            gain_dbi=self._sensor_info.gain_dbi,
            setups=tuple(self._setups),
            spots=tuple(self._spots),
        )
        times_s = [spot.time_s for spot in self._spots]
        payload = wire.encode(batch)
        return Parcel(self._id, self._tile, payload, self._readings, min(times_s), max(times_s))


class BatchBuilder:
    """Keeps a batch open for each tile, so a road along a tile's edge makes no small batches."""

    def __init__(self, sensor_info: SensorInfo) -> None:
        self._sensor_info = sensor_info
        self._open: dict[tuple[str, float], _OpenBatch] = {}

    def add(self, readings: Iterable[Reading]) -> list[Parcel]:
        """Return each batch that grew, whole, under the id that it had before."""
        grown: dict[_OpenBatch, None] = {}
        for group in _groups(readings):
            batch = self._open.get(group.key)
            if batch is None or not batch.add(group):
                batch = self._open[group.key] = _OpenBatch(self._sensor_info, *group.key)
                batch.add(group)
            grown[batch] = None
        return [batch.parcel() for batch in grown]

    def close(self) -> None:
        """Let no batch so far grow any more."""
        self._open.clear()


def make_batches(sensor_info: SensorInfo, readings: Iterable[Reading]) -> list[Parcel]:
    return BatchBuilder(sensor_info).add(readings)


def _groups(readings: Iterable[Reading]) -> Iterator[_Group]:
    members: list[Reading] = []
    for reading in readings:
        if members and not _can_join(members, reading):
            yield _Group.of(members)
            members = []
        members.append(reading)
    if members:
        yield _Group.of(members)


def _can_join(members: list[Reading], reading: Reading) -> bool:
    first = members[0]
    return (
        len(members) < 100
        and abs(reading.time_s - first.time_s) <= SPOT_SPAN_S
        and reading.bandwidth_mhz == first.bandwidth_mhz
        and all(reading.setup.freq_mhz != member.setup.freq_mhz for member in members)
        and float(distance_m(first.lat, first.lon, reading.lat, reading.lon)) <= 2 * SPOT_RADIUS_M
    )
