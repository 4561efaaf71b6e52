import numpy as np
import pytest
from PIL import ImageColor

from support.maps import area_for, drawn_map
from tvws_collector.outputs import colours
from tvws_collector.outputs.layers import layers_of
from tvws_collector.outputs.picture import draw_map
from tvws_shared.answers import Space
from tvws_shared.profile import load_profile

PROFILE = load_profile("paper")
AREA = area_for(PROFILE)


def pixels_of(image, colour):
    """Rows and columns within the main panel."""
    return np.nonzero((np.asarray(image)[130:880, 35:785] == ImageColor.getrgb(colour)).all(axis=2))


def test_north_is_up_and_east_is_right():
    built = drawn_map(AREA, PROFILE, protected=lambda e, n: np.hypot(e - 1200, n - 600) < 300)
    image = draw_map(layers_of([built], PROFILE)[0])
    rows, columns = pixels_of(image, colours.SPACE_COLOURS[Space.BLACK])
    assert (columns.mean() - 375) / (375 - rows.mean()) == pytest.approx(2, abs=0.1)
    assert columns.mean() > 375


def test_marks_are_drawn_where_they_are():
    [layers] = layers_of([drawn_map(AREA, PROFILE)], PROFILE)
    lat, lon = AREA.to_lat_lon(-1000, -1000)
    change = np.asarray(draw_map(layers, [(lat, lon, "A")])) != np.asarray(draw_map(layers))
    rows, columns = np.nonzero(change.any(axis=2))
    assert rows.min() > 504
    assert columns.max() < 410


@pytest.mark.parametrize("ramp", [colours.SIGNAL, colours.DOUBT, colours.GRANT])
def test_lightness_alone_orders_every_ramp(ramp):
    steps = np.diff(ramp.paint(np.linspace(0, 1, 12), 0, 1) @ [0.2126, 0.7152, 0.0722])
    assert (steps > 0).all() or (steps < 0).all()
