"""CSV files of answers: for the points asked about, and for the squares of the cell."""

import csv
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from typing import TextIO

import numpy as np

from tvws_collector.mapping.area import Area
from tvws_collector.outputs.layers import SPACES, ChannelLayers, Oracle
from tvws_collector.outputs.tables import number_cells
from tvws_collector.surveys.points import Points
from tvws_shared.channels import Channel

_COLUMNS = ("lat", "lon", "channel", "power_dbm", "sigma_db", "space", "mpep_dbm")
_POINTS_AT_ONCE = 20_000
_SPACE_NAMES = np.array([str(space) for space in SPACES], object)


def write_points(
    file: TextIO, points: Points, area: Area, channels: Sequence[Channel], oracle: Oracle
) -> None:
    """A row for each point and channel, in the points' order."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for start in range(0, len(points.lat), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        rows = _rows_by_channel(Points(points.lat[part], points.lon[part]), area, channels, oracle)
        writer.writerows(chain.from_iterable(zip(*rows, strict=True)))


def _rows_by_channel(
    points: Points, area: Area, channels: Sequence[Channel], oracle: Oracle
) -> Iterator[Iterator[tuple[object, ...]]]:
    lat, lon = number_cells(points.lat), number_cells(points.lon)
    east_m, north_m = area.to_local(points.lat, points.lon)
    nothing = np.full(len(lat), np.nan)
    for channel in channels:
        answers, built = oracle.at(channel, east_m, north_m), oracle.maps.get(channel.number)
        power, sigma = built.signal_at(east_m, north_m) if built else (nothing, nothing)
        yield zip(
            lat,
            lon,
            repeat(channel.number),
            number_cells(power, 3),
            number_cells(sigma, 3),
            _SPACE_NAMES[answers.space],
            number_cells(answers.mpep_dbm),
        )


def write_squares(file: TextIO, channels: Sequence[ChannelLayers]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*_COLUMNS, "reason", "readings"])
    for layers in channels:
        built, inside = layers.map, layers.in_cell
        lat, lon = built.area.to_lat_lon(*(m[inside] for m in built.area.centres_m()))
        columns = (
            number_cells(lat, 6),
            number_cells(lon, 6),
            repeat(built.channel.number),
            number_cells(built.power_dbm[inside], 2),
            number_cells(built.sigma_db[inside], 2),
            _SPACE_NAMES[layers.space[inside]],
            number_cells(layers.mpep_dbm[inside]),
            layers.reason[inside].tolist(),
            built.count[inside].tolist(),
        )
        writer.writerows(zip(*columns, strict=False))
