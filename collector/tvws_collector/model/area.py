"""A cell, its area of interest, and the squares that the area is divided into.

Positions in the area are metres east and north of the cell's centre. Arrays over the squares
are indexed [row, column], with row 0 in the south and column 0 in the west.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from tvws_collector.model.cell import Cell as Cell
from tvws_shared.arrays import Bools, Floats, Ints
from tvws_shared.errors import TvwsError
from tvws_shared.profile import Profile

MAX_SQUARES_PER_SIDE = 400
MAX_FAR_SQUARES_PER_SIDE = 128
# Well past the radio horizon of any white space device.
HORIZON_M = 100_000.0
# Coverage is decided, and distances to it measured, on parts: this many along a square's side.
PARTS_PER_SIDE = 6


def to_parts(squares: Bools) -> Bools:
    """Give each square's value to all of its parts."""
    return squares.repeat(PARTS_PER_SIDE, axis=1).repeat(PARTS_PER_SIDE, axis=0)


@dataclass(frozen=True)
class Area:
    name: str
    lat: float
    lon: float
    cell_radius_m: float
    square_m: float
    side: int  # squares along an edge

    @classmethod
    def around(cls, cell: Cell, profile: Profile) -> "Area":
        """The square that reaches as far past the cell as the strongest class can disturb.

        It stops short at the limit of squares, but must hold the range of a low antenna.
        """
        radius_m = cell.radius_m or profile.cell_radius_m
        side = 2 * math.ceil((radius_m + profile.interference_range_m) / profile.square_m)
        if side > MAX_SQUARES_PER_SIDE:
            raise TvwsError(
                f"cell {cell.name} needs {side} squares a side, over the limit of "
                f"{MAX_SQUARES_PER_SIDE}: lower its radius, or raise square_m under [profile]"
            )
        wanted = 2 * math.ceil((radius_m + profile.reach_m()) / profile.square_m)
        side = min(wanted, MAX_SQUARES_PER_SIDE)
        return cls(cell.name, cell.lat, cell.lon, radius_m, profile.square_m, side)

    def narrowed(self, half_side_m: float) -> "Area":
        """The middle of the area, out to at least that far. It always holds the whole cell."""
        half_side = math.ceil(min(half_side_m, self.half_side_m) / self.square_m)
        around_cell = math.floor(self.cell_radius_m / self.square_m) + 1
        return replace(self, side=min(2 * max(half_side, around_cell), self.side))

    def far(self, profile: Profile) -> "Area | None":
        """Coarser squares, as far as the tallest radio can disturb. None if the area holds that.

        Each is a whole block of the area's squares, continued past its edge.
        """
        half_side_m = self.cell_radius_m + min(profile.reach_m(tallest=True), HORIZON_M)
        if half_side_m <= self.half_side_m:
            return None
        multiple = math.ceil(2 * half_side_m / MAX_FAR_SQUARES_PER_SIDE / self.square_m)
        square_m = multiple * self.square_m
        return replace(self, square_m=square_m, side=2 * math.ceil(half_side_m / square_m))

    @property
    def shape(self) -> tuple[int, int]:
        return self.side, self.side

    @property
    def half_side_m(self) -> float:
        return self.side * self.square_m / 2

    @property
    def axis_m(self) -> Floats:
        """The centres of the squares along either axis."""
        return (np.arange(self.side) + 0.5) * self.square_m - self.half_side_m

    @cached_property
    def projection(self) -> pyproj.Proj:
        """Oblique stereographic: one to one everywhere, and true to 0.01% within 100 km."""
        return pyproj.Proj(proj="stere", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")

    def to_local(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        east_m, north_m = self.projection(lon, lat)
        return np.asarray(east_m), np.asarray(north_m)

    def to_lat_lon(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        lon, lat = self.projection(east_m, north_m, inverse=True)
        return np.asarray(lat), np.asarray(lon)

    def centres_m(self) -> tuple[Floats, Floats]:
        """East and north of the centre of every square."""
        east_m, north_m = np.meshgrid(self.axis_m, self.axis_m)
        return east_m, north_m

    def contains(self, east_m: ArrayLike, north_m: ArrayLike) -> Bools:
        return np.asarray(np.maximum(np.abs(east_m), np.abs(north_m)) < self.half_side_m)

    def in_cell(self, east_m: ArrayLike, north_m: ArrayLike) -> Bools:
        return np.asarray(np.hypot(east_m, north_m) <= self.cell_radius_m)

    def square_of(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Ints, Ints]:
        """Row and column; a position outside the area gets those of the nearest square."""
        row, column = (
            np.clip(np.add(m, self.half_side_m) / self.square_m, 0, self.side - 1).astype(np.intp)
            for m in (north_m, east_m)
        )
        return row, column
