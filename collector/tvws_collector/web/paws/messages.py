"""The request structures of RFC 7545 sections 4 and 5. Unknown members are ignored."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta

from tvws_collector.web.paws.errors import PawsError
from tvws_shared.wire import Latitude, Longitude, Metres

T = TypeVar("T")

# A structure kept as it was sent, because the response has to echo it.
Sent = dict[str, Any]
Label = Annotated[str, Meta(max_length=64)]
Hz = Annotated[float, Meta(ge=0, le=1e12)]
JCard = tuple[Literal["vcard"], list[Annotated[list[Any], Meta(min_length=4)]]]


class Structure(msgspec.Struct, frozen=True, rename="camel", omit_defaults=True):
    pass


class PawsPoint(Structure, frozen=True):
    latitude: Latitude
    longitude: Longitude


class Ellipse(Structure, frozen=True):
    center: PawsPoint
    semi_major_axis: Metres = 0.0
    semi_minor_axis: Metres = 0.0


class Polygon(Structure, frozen=True):
    exterior: Annotated[list[PawsPoint], Meta(min_length=4, max_length=256)]

    def __post_init__(self) -> None:
        if self.exterior[0] != self.exterior[-1]:
            raise ValueError("the first and last points must be the same")


class GeoLocation(Structure, frozen=True):
    point: Ellipse | None = None
    region: Polygon | None = None
    confidence: Annotated[float, Meta(ge=0, le=100)] = 95.0


class DeviceDescriptor(Structure, frozen=True):
    serial_number: Label | None = None
    manufacturer_id: Label | None = None
    model_id: Label | None = None
    ruleset_ids: Annotated[list[Label], Meta(min_length=1)] | None = None
    fcc_id: Label | None = None
    fcc_tvbd_device_type: Label | None = None
    etsi_en_device_type: Label | None = None
    # The RFC has a numeric string; radios in use send a number too.
    etsi_en_device_emissions_class: Label | int | None = None
    etsi_en_technology_id: Label | None = None
    etsi_en_device_category: Label | None = None


class Antenna(Structure, frozen=True):
    height: Annotated[float, Meta(ge=-1000, le=10_000)] | None = None
    height_type: Literal["AGL", "AMSL"] = "AGL"
    height_uncertainty: Metres = 0.0


class FrequencyRange(Structure, frozen=True):
    start_hz: Hz
    stop_hz: Hz

    def __post_init__(self) -> None:
        if self.stop_hz < self.start_hz:
            raise ValueError("stopHz is below startHz")


class Capabilities(Structure, frozen=True):
    frequency_ranges: Annotated[list[FrequencyRange], Meta(max_length=128)] | None = None


class DeviceOwner(Structure, frozen=True):
    owner: JCard
    operator: JCard | None = None


class ProfilePoint(Structure, frozen=True):
    hz: Hz
    dbm: Annotated[float, Meta(le=100)]


class PawsSpectrum(Structure, frozen=True):
    resolution_bw_hz: Hz
    profiles: list[Annotated[list[ProfilePoint], Meta(min_length=2)]]

    def __post_init__(self) -> None:
        points = (point for profile in self.profiles for point in profile)
        if any(above.hz < below.hz for below, above in pairwise(points)):
            raise ValueError("frequencies must not decrease")


class Params(Structure, frozen=True):
    """The members of all six requests. Each method says which of them it requires."""

    type: str
    device_desc: Sent | None = None
    device_descs: Annotated[list[Sent], Meta(min_length=1, max_length=256)] | None = None
    location: Sent | None = None
    locations: Annotated[list[Sent], Meta(min_length=1)] | None = None
    master_device_desc: Sent | None = None
    master_device_location: Sent | None = None
    device_owner: DeviceOwner | None = None
    owner: DeviceOwner | None = None
    antenna: Antenna | None = None
    capabilities: Capabilities | None = None
    request_type: Label | None = None
    spectra: list[PawsSpectrum] | None = None


_ERROR = re.compile(r"(?P<cause>.*?)(?: - at `\$(?P<path>[^`]*)`)?", re.DOTALL)
_MISSING = re.compile(r"Object missing required field `(\w+)`")


def parse(sent: Sent, kind: type[T], name: str = "") -> T:
    """Check the member called `name`. Errors use the RFC's dotted names."""
    try:
        return msgspec.convert(sent, kind)
    except msgspec.ValidationError as error:
        parts = _ERROR.fullmatch(str(error))
        assert parts is not None
        path = name + (parts["path"] or "")
        if missing := _MISSING.fullmatch(parts["cause"]):
            raise PawsError.lacking(f"{path}.{missing[1]}".lstrip(".")) from error
        raise PawsError.invalid(f"{path.lstrip('.')}: {parts['cause']}") from error


def required(value: T | None, name: str) -> T:
    if value is None:
        raise PawsError.lacking(name)
    return value
