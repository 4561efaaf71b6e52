"""The cells of all collectors: whose a place is, and who needs a batch."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from tvws_collector.model.area import MAX_SQUARES_PER_SIDE, Area
from tvws_collector.store.packing import SPOT, Packed
from tvws_shared import topics, wire
from tvws_shared.geo import distance_m


class CellArea(msgspec.Struct, frozen=True):
    """The fields of an Area."""

    name: wire.Name
    lat: Annotated[float, Meta(ge=-89, le=89)]
    lon: wire.Longitude
    cell_radius_m: wire.Metres
    square_m: Annotated[float, Meta(gt=0, le=5000)]
    side: Annotated[int, Meta(ge=1, le=MAX_SQUARES_PER_SIDE)]


class Owner(msgspec.Struct, frozen=True):
    collector: str
    cell: str


class Territory:
    def __init__(self, claims: dict[str, Iterable[CellArea]]) -> None:
        self._by_tile: dict[str, list[tuple[str, Area]]] = defaultdict(list)
        for collector, cells in claims.items():
            for cell in cells:
                area = Area(*msgspec.structs.astuple(cell))
                for tile in topics.tiles_around(area.lat, area.lon, area.half_side_m):
                    self._by_tile[tile].append((collector, area))

    def owner(self, lat: float, lon: float) -> Owner | None:
        """The cell that one Service with every cell would choose: the nearest that holds it."""
        holding = [
            (collector, area)
            for collector, area in self._by_tile.get(topics.tile(lat, lon), ())
            if math.hypot(*area.projection(lon, lat)) <= area.cell_radius_m
        ]
        if len(holding) > 1:
            holding.sort(
                key=lambda h: (float(distance_m(lat, lon, h[1].lat, h[1].lon)), h[1].name, h[0])
            )
        return Owner(holding[0][0], holding[0][1].name) if holding else None

    def hearing(self, tile: str) -> set[str]:
        return {collector for collector, _ in self._by_tile.get(tile, ())}

    def tiles_of(self, collector: str) -> set[str]:
        return {tile for tile in self._by_tile if collector in self.hearing(tile)}

    def touching(self, collector: str) -> set[str]:
        """The others with an area that may overlap one of its own."""
        return {
            other
            for here in self._by_tile.values()
            for owner, area in here
            if owner == collector
            for other, beside in here
            if other != collector and _may_overlap(area, beside)
        }

    def needing(self, batch: Packed) -> set[str]:
        """The collectors with an area that holds any of its readings."""
        spots = np.frombuffer(batch.spots, SPOT)
        return {
            collector
            for collector, area in self._by_tile.get(batch.tile, ())
            if area.contains(*area.to_local(spots["lat"], spots["lon"])).any()
        }


def _may_overlap(one: Area, other: Area) -> bool:
    """With room for the angle between their grids."""
    apart_m: float = max(map(abs, one.projection(other.lon, other.lat)))
    return apart_m < one.half_side_m + 1.1 * other.half_side_m
