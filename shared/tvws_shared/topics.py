"""MQTT topics, and the tiles of 0.1° by 0.1° that route messages by place.

Every topic of a device ends in its name, so one ACL pattern confines it to its own.
Everything under `peer/` is for collectors alone.
"""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # naming a topic, as `--help` does, must not wait for numpy
    from tvws_shared.arrays import Floats, Ints

ROOT = "tvws/v1"
_PER_DEGREE = 10
_ROWS, _COLUMNS = 180 * _PER_DEGREE, 360 * _PER_DEGREE


def _row(lat: float) -> int:
    return min(max(math.floor((lat + 90) * _PER_DEGREE), 0), _ROWS - 1)


def _column(lon: float) -> int:
    return math.floor((lon + 180) * _PER_DEGREE)


def tile(lat: float, lon: float) -> str:
    """`row-column`, counted from the south pole and from the 180th meridian."""
    return f"{_row(lat)}-{_column(lon) % _COLUMNS}"


def tile_numbers(lat: "Floats", lon: "Floats") -> "Ints":
    """For each position, a number that those in the same tile share."""
    import numpy as np

    row = np.clip(np.floor((lat + 90) * _PER_DEGREE), 0, _ROWS - 1)
    column = np.floor((lon + 180) * _PER_DEGREE) % _COLUMNS
    return np.asarray(row * _COLUMNS + column, np.int64)


def tiles_around(lat: float, lon: float, half_side_m: float) -> set[str]:
    """Every tile that a square centred on a position touches, and perhaps a neighbour."""
    from tvws_shared.geo import EARTH_RADIUS_M

    reach = math.degrees(1.02 * half_side_m / EARTH_RADIUS_M)
    narrowest = math.cos(math.radians(min(abs(lat) + reach, 90)))
    across = min(reach / narrowest, 180)
    bow = reach * math.radians(across) / 2  # a straight edge strays from its parallel
    rows = range(_row(lat - reach - bow), _row(lat + reach + bow) + 1)
    columns = range(_column(lon - across), _column(lon + across) + 1)
    return {f"{row}-{column % _COLUMNS}" for row in rows for column in columns}


def report(tile: str, device: str) -> str:
    return f"{ROOT}/report/{tile}/{device}"


def ack(device: str) -> str:
    return f"{ROOT}/ack/{device}"


def status(device: str) -> str:
    return f"{ROOT}/status/{device}"


def query(tile: str, device: str) -> str:
    return f"{ROOT}/query/{tile}/{device}"


def answer(device: str) -> str:
    return f"{ROOT}/answer/{device}"


def lease_request(tile: str, device: str) -> str:
    return f"{ROOT}/lease/{tile}/{device}"


def lease_reply(device: str) -> str:
    return f"{ROOT}/leased/{device}"


def notice(cell: str) -> str:
    return f"{ROOT}/notice/{cell}"


def tasks(cell: str) -> str:
    return f"{ROOT}/tasks/{cell}"


def presence(collector: str) -> str:
    return f"{ROOT}/peer/presence/{collector}"


def receipt(collector: str) -> str:
    return f"{ROOT}/peer/receipt/{collector}"


def relay(collector: str, tile: str, device: str) -> str:
    return f"{ROOT}/peer/relay/{collector}/{tile}/{device}"


def peer_leases(collector: str) -> str:
    return f"{ROOT}/peer/leases/{collector}"


def sender(topic: str) -> str:
    """The device or collector that a topic ends in."""
    return topic.rpartition("/")[2]


def tile_in(topic: str) -> str:
    """The tile of a report, a query, a lease request or a relayed report."""
    return topic.rsplit("/", 2)[1]
