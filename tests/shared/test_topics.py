import numpy as np
import pyproj
from hypothesis import example, given
from hypothesis import strategies as st

from tvws_shared import topics


def test_tiles_are_counted_from_the_south_pole_and_the_date_line():
    assert topics.tile(42.31, -83.04) == "1323-969"
    assert topics.tile(-90, -180) == "0-0"
    assert topics.tile(90, 180) == "1799-0"


def test_the_sender_and_the_tile_are_read_back():
    for topic in (topics.report("1-2", "pi"), topics.relay("north", "1-2", "pi")):
        assert (topics.tile_in(topic), topics.sender(topic)) == ("1-2", "pi")


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(100, 60_000))
@example(-16.8, 179.99, 4000)
@example(78.2, 15.6, 60_000)
@example(89, 0, 60_000)
def test_a_square_lies_within_its_tiles(lat, lon, half_side_m):
    axis = np.linspace(-half_side_m, half_side_m, 41)
    projection = pyproj.Proj(proj="stere", lat_0=lat, lon_0=lon, ellps="WGS84")
    lons, lats = projection(*np.meshgrid(axis, axis), inverse=True)
    touched = set(map(topics.tile, lats.ravel(), lons.ravel()))
    assert touched <= topics.tiles_around(lat, lon, half_side_m)


def test_a_small_square_takes_one_tile():
    assert topics.tiles_around(42.35, -83.05, 1000) == {"1323-969"}
