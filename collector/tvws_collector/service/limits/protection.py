"""What is protected on one channel, and how far each place of the cell is from it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from tvws_collector.mapping.coverage.mpep import ClearanceTable
from tvws_collector.model.area import PARTS_PER_SIDE, Area
from tvws_collector.model.channel_map import ChannelMap, State
from tvws_collector.settings.service import Zone
from tvws_shared.arrays import Bools, Floats, Ints
from tvws_shared.geo import distance_m


class Cause(IntEnum):
    """Why a point is protected. Where two causes meet, the later one is named."""

    NONE = 0
    AREA_EDGE = 1
    TOO_FAR = 2
    CANNOT_CLEAR = 3
    STALE = 4
    ONE_DEVICE = 5
    POSSIBLY_COVERED = 6
    LOUD_WITNESS = 7
    COVERED = 8
    ZONE = 9


_CAUSE_OF_STATE = np.array([Cause[s.name] if s else Cause.NONE for s in State], np.uint8)

# Receivers are kept as whole numbers of these steps, about a metre, which print short.
STEPS_PER_DEGREE = 1e5


@dataclass(frozen=True)
class Window:
    """The parts of an area that its cell touches. No grant is given elsewhere."""

    step_m: float
    half_side_m: float
    first: int
    size: int

    @classmethod
    def of(cls, area: Area) -> "Window":
        step_m, parts = area.square_m / PARTS_PER_SIDE, area.side * PARTS_PER_SIDE
        first = max(math.floor((area.half_side_m - area.cell_radius_m) / step_m) - 1, 0)
        return cls(step_m, area.half_side_m, first, parts - 2 * first)

    @property
    def axis_m(self) -> Floats:
        parts = np.arange(self.first, self.first + self.size)
        return (parts + 0.5) * self.step_m - self.half_side_m

    def index(self, along_m: Floats | float) -> Ints:
        """For positions within the cell."""
        return np.asarray((along_m + self.half_side_m) / self.step_m, np.intp) - self.first


def zone_parts(area: Area, zones: Iterable[Zone], channel: int) -> Bools:
    """The parts of the area that a zone on the channel touches."""
    step_m, parts = area.square_m / PARTS_PER_SIDE, area.side * PARTS_PER_SIDE
    axis_m = (np.arange(parts) + 0.5) * step_m - area.half_side_m
    touched = np.zeros((parts, parts), bool)
    for zone in zones:
        apart_m = distance_m(zone.lat, zone.lon, area.lat, area.lon)
        applies = zone.channels is None or channel in zone.channels
        if applies and apart_m < 1.01 * zone.radius_m + 1.5 * area.half_side_m:
            east_m, north_m = (
                np.maximum(np.abs(axis_m - centre_m) - step_m / 2, 0)
                for centre_m in area.to_local(zone.lat, zone.lon)
            )
            touched |= np.hypot(east_m, north_m[:, None]) <= zone.radius_m
    return touched


@dataclass(frozen=True, eq=False)
class Protection:
    """One channel's look-up table, over the cell's window."""

    distance_m: Floats
    # What protects the place itself, and what protects its worst-case receiver.
    here: Ints
    nearest: Ints
    receiver: Floats  # [row, column, lat or lon], in steps
    # The protected parts of the whole area, eight to a byte. None: all of them.
    packed: Ints | None
    edge_error_m: float = 0.0

    @classmethod
    def of(cls, channel_map: ChannelMap, zones: Iterable[Zone] = ()) -> "Protection":
        area, window = channel_map.area, Window.of(channel_map.area)
        cause = _CAUSE_OF_STATE[channel_map.state].repeat(PARTS_PER_SIDE, 0)
        cause = cause.repeat(PARTS_PER_SIDE, 1) * channel_map.protected_parts
        cause[zone_parts(area, zones, channel_map.channel.number)] = Cause.ZONE
        clearance = ClearanceTable(area, cause > 0, channel_map.edge_error_m).look_up(
            *np.meshgrid(window.axis_m, window.axis_m)
        )
        east_m, north_m = clearance.receiver_east_m, clearance.receiver_north_m
        # The table's receiver lies on a protected part or touches one.
        touching = ndimage.maximum_filter(cause, 3, mode="constant", cval=Cause.AREA_EDGE)
        return cls(
            clearance.distance_m.astype(np.float32),
            _crop(cause, window).copy(),
            touching[window.index(north_m) + window.first, window.index(east_m) + window.first],
            _in_steps(area, east_m, north_m),
            np.packbits(cause > 0),
            channel_map.edge_error_m,
        )

    @classmethod
    def unmapped(cls, area: Area, zones: Iterable[Zone], channel: int) -> "Protection":
        """With no map, a receiver may be anywhere. A zone is still named as the cause."""
        here = _crop(zone_parts(area, zones, channel), Window.of(area)) * np.uint8(Cause.ZONE)
        nowhere = np.full((*here.shape, 2), np.nan, np.float32)
        return cls(np.zeros(here.shape, np.float32), here, here, nowhere, None)


def _in_steps(area: Area, east_m: Floats, north_m: Floats) -> Floats:
    """Many places share a receiver, so each is projected once."""
    points, which = np.unique((north_m + 1j * east_m).ravel(), return_inverse=True)
    degrees = np.column_stack(area.to_lat_lon(points.imag, points.real))
    return np.asarray(np.rint(degrees * STEPS_PER_DEGREE), "f4")[which.reshape(east_m.shape)]


def _crop(parts: NDArray[Any], window: Window) -> NDArray[Any]:
    span = slice(window.first, window.first + window.size)
    return parts[span, span]
