"""A cell as the settings state it."""

from typing import Annotated

from msgspec import Meta

from tvws_shared.settings import Table
from tvws_shared.wire import Longitude, Name


class Cell(Table, frozen=True):
    """A base station's disc. With no radius, it has the profile's."""

    name: Name
    lat: Annotated[float, Meta(ge=-89, le=89)]
    lon: Longitude
    radius_m: Annotated[float, Meta(ge=10, le=100_000)] | None = None
