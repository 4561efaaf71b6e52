"""What a sensor sends (batches of readings, its status) and what it gets back.

What stays the same from sweep to sweep is stated once per batch, as a Setup, and readings
that share a GPS fix are listed under it. That keeps plain JSON small.
"""

from enum import IntFlag
from typing import Annotated

import msgspec
from msgspec import Meta

from tvws_shared.wire import Dbm, Latitude, Longitude, Message, Metres, Name, Text, UnixTime

MAX_BATCH_READINGS = 2000


class Flag(IntFlag):
    """Marks on a reading. With any bit but PILOT set, it can protect a place but not free it."""

    OVERLOAD = 1
    UNCALIBRATED = 2
    DEAF = 4
    PILOT = 8  # the level was inferred from the ATSC pilot


class Setup(msgspec.Struct, frozen=True, omit_defaults=True):
    """The state of the receiver on one channel."""

    freq_mhz: Annotated[float, Meta(gt=0, le=6000)]
    # The receiver's own noise in the channel, which the collector removes from the power.
    noise_dbm: Dbm | None = None
    # The weakest TV signal that it can measure. Anything under this is only "at most this".
    floor_dbm: Dbm | None = None
    # Calibration error, one standard deviation.
    uncertainty_db: Annotated[float, Meta(ge=0, le=100)] | None = None


class Level(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True):
    """One reading: `[index of its setup, all that the receiver heard, flags]`."""

    setup: Annotated[int, Meta(ge=0)]
    power_dbm: Dbm
    flags: Annotated[int, Meta(ge=0, le=255)] = 0


class Spot(msgspec.Struct, frozen=True, array_like=True):
    """One time and place: `[Unix time, lat, lon, position error, readings]`."""

    time_s: UnixTime
    lat: Latitude
    lon: Longitude
    accuracy_m: Metres
    levels: tuple[Level, ...]


class Batch(Message, frozen=True):
    """Readings of one device within one tile. `id` never repeats for a device."""

    device: Name
    id: Name
    bandwidth_mhz: Annotated[float, Meta(gt=0, le=100)]
    height_m: Annotated[float, Meta(gt=0, le=1000)]
    gain_dbi: Annotated[float, Meta(ge=-40, le=40)]
    setups: Annotated[tuple[Setup, ...], Meta(max_length=MAX_BATCH_READINGS)]
    spots: Annotated[tuple[Spot, ...], Meta(max_length=MAX_BATCH_READINGS)]


class Ack(Message, frozen=True):
    """The collector is done with a batch: what it kept is on disk, and the rest never will be."""

    batch: Name
    stored: int
    rejected: int = 0
    reason: Text | None = None


class Status(Message, frozen=True):
    """A sensor's health, retained. Its last will is this message with `online` false."""

    online: bool
    time_s: UnixTime | None = None
    problems: Annotated[tuple[Text, ...], Meta(max_length=32)] = ()
    spooled: Annotated[int, Meta(ge=0)] = 0
    dropped: Annotated[int, Meta(ge=0)] = 0
    software: Text | None = None
