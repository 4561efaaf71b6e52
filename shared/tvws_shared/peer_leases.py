"""What collectors tell each other so that their leases share one interference budget."""

from typing import Annotated

import msgspec
from msgspec import Meta

from tvws_shared.wire import Dbm, Latitude, Longitude, Message, Metres, Name


class Claim(msgspec.Struct, frozen=True, array_like=True):
    """A cell's claim on the budget: `[lat, lon, radius, interference range]`."""

    lat: Latitude
    lon: Longitude
    radius_m: Metres
    range_m: Annotated[float, Meta(gt=0, le=1e7)]


class Emitter(msgspec.Struct, frozen=True, array_like=True):
    """A transmitter: `[lat, lon, position error, channel, power, height, class]`."""

    lat: Latitude
    lon: Longitude
    accuracy_m: Metres
    channel: int
    power_dbm: Dbm
    height_m: Annotated[float, Meta(gt=0, le=1000)] | None
    device_class: Name | None


class PeerLeases(Message, frozen=True):
    """One collector's cells and leases, retained. It names no device."""

    collector: Name
    claims: tuple[Claim, ...]
    # For each peer that it has made room for, the digest of the claims it made room for.
    room_for: dict[Name, Name]
    # None: too many to list, so take its whole share as used.
    emitters: tuple[Emitter, ...] | None
