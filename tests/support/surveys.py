"""Small survey files, and ways to read them."""

import csv
import functools
from datetime import UTC, datetime

import numpy as np
import pyproj

from tvws_collector.model.readings import COLUMNS
from tvws_collector.survey.load import load_survey
from tvws_collector.survey.options import SurveyOptions
from tvws_shared.profile import load_profile

NOON_S = datetime(2024, 3, 14, 12, tzinfo=UTC).timestamp()
_profile = functools.cache(load_profile)


def load(folder, content, profile="paper", **options):
    """The readings and the account of a file with this text or these bytes."""
    path = folder / "survey.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    survey = load_survey([path], _profile(profile), SurveyOptions(**options))
    return survey.readings, survey.accounts[0]


def assert_same(readings, expected):
    for name in COLUMNS.keys() - {"device"}:
        np.testing.assert_array_equal(getattr(readings, name), getattr(expected, name), name)
    assert device_names(readings) == device_names(expected)


def device_names(readings):
    return [readings.devices[index] for index in readings.device]


def stamp(time_s, spelling="%Y-%m-%dT%H:%M:%SZ"):
    return datetime.fromtimestamp(time_s, UTC).strftime(spelling)


def write_gpx(path, points):
    """`points` are (Unix time, lat, lon)."""
    rows = (f'<trkpt lat="{a}" lon="{o}"><time>{stamp(t)}</time></trkpt>' for t, a, o in points)
    path.write_text(f'<gpx version="1.1"><trk><trkseg>{"".join(rows)}</trkseg></trk></gpx>')
    return path


def around(centre, east_m, north_m):
    """Latitudes and longitudes, by another projection than the product's."""
    frame = pyproj.Proj(proj="aeqd", lat_0=centre[0], lon_0=centre[1], ellps="WGS84")
    return frame(east_m, north_m, inverse=True)[::-1]


def write_table(path, **columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        cells = np.broadcast_arrays(*map(np.asarray, columns.values()))
        writer.writerows(zip(*(column.tolist() for column in cells), strict=True))
    return path


def read_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_slope(path, centre, count=12_000, **columns):
    """A survey on 615 MHz whose signal reaches the paper's threshold 1.2 km to the north-east."""
    rng = np.random.default_rng(5)
    east_m, north_m = rng.uniform(-4100, 4100, (2, count))
    lat, lon = around(centre, east_m, north_m)
    power_dbm = slope_dbm(east_m, north_m) + rng.normal(0, 1, count)
    usual = {
        "device": np.char.add("unit-", rng.integers(0, 30, count).astype(str)),
        "freq_mhz": 615,
    }
    return write_table(path, lat=lat, lon=lon, power_dbm=power_dbm.round(2), **usual | columns)


def slope_dbm(east_m, north_m):
    return -85.15 + (0.6 * np.asarray(east_m) + 0.8 * np.asarray(north_m) - 1200) / 250
