"""Decides which readings of a report are kept, and counts the others by cause.

A sound batch is checked as whole arrays. Only one with a fault in it is taken apart, so that
a bad reading costs no other.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Annotated, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Raw

from tvws_collector.runtime.clock import CLOCK_SLACK_S
from tvws_collector.store.packing import LEVEL, SPOT, Packed, pack_batch
from tvws_shared import topics, wire
from tvws_shared.reports import MAX_BATCH_READINGS, Ack, Batch, Level, ProfileSummary, Setup, Spot

_NULL_ISLAND_DEG = 1e-4
_NAME = re.compile(wire.NAME_PATTERN)
_ID = re.compile(rb'"id"\s*:\s*"([A-Za-z0-9][A-Za-z0-9._-]{0,63})"')
# What Python, JavaScript and printf write for numbers that JSON lacks; strings are stepped over.
_NOT_FINITE = re.compile(
    rb'("[^"\\]*+(?:\\.[^"\\]*+)*+"?)|[-+]?(?:nan|inf(?:inity)?)', re.IGNORECASE | re.DOTALL
)

T = TypeVar("T")
_Parts = Annotated[list[Raw], Meta(max_length=MAX_BATCH_READINGS)]


@dataclass(frozen=True)
class Sender:
    """What a report is held against: its topic, and the times that a reading may have."""

    device: str
    tile: str
    now_s: float
    oldest_s: float


@dataclass
class ValidatedReport:
    # None: there is nothing to acknowledge, so the sender keeps what it has.
    batch_id: str | None = None
    kept: Packed | None = None
    rejected: Counter[str] = field(default_factory=Counter)
    reason: str | None = None

    def reject(self, cause: str, detail: object, readings: int) -> None:
        self.rejected[cause] += readings
        self.reason = self.reason or f"{cause}: {detail}"[:256]

    def ack(self, profile: ProfileSummary | None = None) -> Ack | None:
        if self.batch_id is None:
            return None
        stored = self.kept.readings if self.kept else 0
        return Ack(self.batch_id, stored, self.rejected.total(), self.reason, profile)


class _Version(msgspec.Struct):
    v: int = 1


class _Outline(msgspec.Struct):
    spots: _Parts
    setups: _Parts = []


class _SpotOutline(msgspec.Struct, array_like=True):
    time_s: Raw
    lat: Raw
    lon: Raw
    accuracy_m: Raw
    levels: list[Raw]


class _Refusal(Exception):
    """The whole batch goes. Its arguments are those of `ValidatedReport.reject`."""


def is_name(text: str) -> bool:
    """A topic can end in anything, but only a name gets a reply or a row in the database."""
    return _NAME.match(text) is not None


def find_id(payload: bytes) -> str | None:
    """The id of a message that cannot be parsed, so that its sender can be told."""
    found = _ID.search(payload, 0, 4096)
    return found[1].decode() if found else None


def inspect(payload: bytes, sender: Sender) -> ValidatedReport:
    """A whole batch that is refused counts as one reading if its readings cannot be counted."""
    result = ValidatedReport()
    try:
        _check_limits(payload)
        if not _take_whole(payload, sender, result):
            _salvage(_NOT_FINITE.sub(lambda m: m[1] or b'"NaN"', payload), sender, result)
    except _Refusal as refusal:
        # A newer collector may yet take what this one cannot read.
        is_final = refusal.args[0] != "unknown_version"
        result = ValidatedReport((result.batch_id or find_id(payload)) if is_final else None)
        result.reject(*refusal.args)
    return result


def _check_limits(payload: bytes) -> None:
    try:
        wire.check_json_limits(payload)
    except wire.MessageError as error:
        cause = "too_large" if len(payload) > wire.MAX_MESSAGE_BYTES else "too_deep"
        raise _Refusal(cause, error, 1) from None


def _take_whole(payload: bytes, sender: Sender, result: ValidatedReport) -> bool:
    """False if some reading has a fault."""
    batch = _decode(payload, Batch)
    if isinstance(batch, Exception) or not batch.spots or not all(s.levels for s in batch.spots):
        return False
    result.batch_id = batch.id
    _check_whole(batch, sender, sum(len(spot.levels) for spot in batch.spots))
    try:
        packed = pack_batch(batch, sender.tile)
    except OverflowError:  # a setup's index
        return False
    spots = np.frombuffer(packed.spots, SPOT)
    lat, lon = spots["lat"], spots["lon"]
    # Time and tile are ranges, so the extremes speak for all but near 0,0 and where tiles wrap.
    low = Spot(packed.first_s, float(lat.min()), float(lon.min()), 0, ())
    high = Spot(packed.last_s, float(lat.max()), float(lon.max()), 0, ())
    if (
        _fault(low, sender)
        or _fault(high, sender)
        or max(abs(low.lat), abs(low.lon)) < 1
        or high.lon - low.lon > 1
        or np.frombuffer(packed.levels, LEVEL)["setup"].max() >= len(batch.setups)
    ):
        return False
    result.kept = packed
    return True


def _check_whole(batch: Batch, sender: Sender, readings: int) -> None:
    if batch.device != sender.device:
        detail = f"it names {batch.device} but came on the topic of {sender.device}"
        raise _Refusal("wrong_device", detail, max(readings, 1))
    if readings > MAX_BATCH_READINGS:
        detail = f"{readings} readings is over the limit of {MAX_BATCH_READINGS}"
        raise _Refusal("too_long", detail, readings)


def _fault(spot: Spot, sender: Sender) -> tuple[str, str] | None:
    if spot.time_s > sender.now_s + CLOCK_SLACK_S:
        return "future", f"dated {spot.time_s - sender.now_s:.0f} s ahead of the collector's clock"
    if spot.time_s < sender.oldest_s:
        return "too_old", "dated before what the collector retains"
    if max(abs(spot.lat), abs(spot.lon)) < _NULL_ISLAND_DEG:
        return "no_fix", "taken at 0,0"
    if (tile := topics.tile(spot.lat, spot.lon)) != sender.tile:
        return "wrong_tile", f"taken in tile {tile}, not in that of its topic"
    return None


def _salvage(payload: bytes, sender: Sender, result: ValidatedReport) -> None:
    outline = _outline(payload)
    spots = [_decode(raw, _SpotOutline) for raw in outline.spots]
    readings = sum(len(s.levels) if isinstance(s, _SpotOutline) else 1 for s in spots)
    members = _decode(payload, dict[str, Raw])
    if isinstance(members, dict):
        emptied = {name: Raw(b"[]") for name in ("spots", "setups") if name in members}
        payload = msgspec.json.encode(members | emptied)
    header = _decode(payload, Batch)
    if isinstance(header, Exception):
        raise _Refusal("malformed", header, max(readings, 1))
    result.batch_id = header.id
    _check_whole(header, sender, readings)
    setups = [_decode(raw, Setup) for raw in outline.setups]
    used: dict[Setup, int] = {}
    kept = tuple(filter(None, (_salvage_spot(s, setups, used, sender, result) for s in spots)))
    if kept:
        batch = msgspec.structs.replace(header, setups=tuple(used), spots=kept)
        result.kept = pack_batch(batch, sender.tile)


def _outline(payload: bytes) -> _Outline:
    version = _decode(payload, _Version)
    if isinstance(version, _Version) and version.v > 1:
        raise _Refusal("unknown_version", f"this collector reads 1, not {version.v}", 1)
    outline = _decode(payload, _Outline)
    if isinstance(outline, Exception):
        raise _Refusal("too_long" if "length <=" in str(outline) else "malformed", outline, 1)
    return outline


def _salvage_spot(
    outline: _SpotOutline | Exception,
    setups: list[Setup | Exception],
    used: dict[Setup, int],
    sender: Sender,
    result: ValidatedReport,
) -> Spot | None:
    """The spot with its sound readings, whose setups are renumbered as in `used`."""
    if isinstance(outline, Exception):
        result.reject("bad_spot", outline, 1)
        return None
    spot = _decode(msgspec.json.encode(msgspec.structs.replace(outline, levels=[])), Spot)
    if isinstance(spot, Exception):
        result.reject("bad_spot", f"{spot} of [time, lat, lon, accuracy]", len(outline.levels))
        return None
    if fault := _fault(spot, sender):
        result.reject(*fault, len(outline.levels))
        return None
    levels = []
    for raw in outline.levels:
        level = _decode(raw, Level)
        if isinstance(level, Exception):
            result.reject("bad_level", f"{level} of [setup, power, flags]", 1)
        elif level.setup >= len(setups):
            result.reject("bad_setup", f"there is no setup {level.setup}", 1)
        elif isinstance(setup := setups[level.setup], Exception):
            result.reject("bad_setup", setup, 1)
        else:
            levels.append(Level(used.setdefault(setup, len(used)), level.power_dbm, level.flags))
    return msgspec.structs.replace(spot, levels=tuple(levels)) if levels else None


def _decode(text: bytes | Raw, kind: type[T]) -> T | Exception:
    try:
        return msgspec.json.decode(text, type=kind)
    except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        return error
