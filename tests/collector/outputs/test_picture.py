import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor

from support.maps import LAT, LON, drawn_map
from support.predicted_maps import predicted_map
from tvws_collector.model.area import Area
from tvws_collector.outputs import colours
from tvws_collector.outputs.layers import layers_of
from tvws_collector.outputs.panels import panels_for
from tvws_collector.outputs.picture import draw_maps, plot_channel
from tvws_shared.answers import Space
from tvws_shared.profile import load_profile

PROFILE = load_profile("paper")
AREA = Area("town", LAT, LON, cell_radius_m=2000, square_m=160, side=80)
MAIN_PANEL, MAIN_PIXELS, MAIN_SIDE_M = np.s_[130:750, 44:664], 620, 5600


def covered_around(east_m, north_m):
    built = drawn_map(AREA, PROFILE, protected=lambda e, n: np.hypot(e - east_m, n - north_m) < 300)
    return layers_of([built], PROFILE)[0]


def middle_of(image, colour):
    """East and north of the pixels of that colour in the main panel."""
    found = (np.asarray(image)[MAIN_PANEL][..., :3] == ImageColor.getrgb(colour)).all(axis=2)
    down, across = np.mean(np.nonzero(found), axis=1) / MAIN_PIXELS - 0.5
    return across * MAIN_SIDE_M, -down * MAIN_SIDE_M


def test_each_channel_is_drawn_where_it_is_and_leaves_nothing_on_the_next():
    places = [(1200, 560), (-880, -400)]
    mark = (*AREA.to_lat_lon(-1000, 1000), "$\\mast$ 塔")
    images = draw_maps([covered_around(*place) for place in places], [mark])
    for image, place in zip(images, places, strict=True):
        assert middle_of(image, colours.SPACE_COLOURS[Space.BLACK]) == pytest.approx(place, abs=30)


def test_a_figure_shows_itself_in_a_notebook_with_its_marks():
    figure = plot_channel(covered_around(1200, 560), [(*AREA.to_lat_lon(-1000, 1000), "A")])
    assert [text.xy for text in figure.axes[0].texts] == [pytest.approx((-1, 1))]
    image = Image.open(io.BytesIO(figure._repr_png_()))
    black = colours.SPACE_COLOURS[Space.BLACK]
    assert middle_of(image, black) == pytest.approx((1200, 560), abs=30)


def test_silence_does_not_stretch_the_signals_scale_and_loud_readings_keep_theirs():
    east_m, _ = AREA.centres_m()
    loud_dbm = np.where(east_m < 0, -30.0, -10.0)
    loud = drawn_map(AREA, PROFILE, power_dbm=loud_dbm, measured_dbm=loud_dbm)
    silent = replace(predicted_map(AREA, PROFILE, 1), power_dbm=np.where(east_m < 0, -200.0, -90))
    spans = []
    for built in (loud, silent):
        panels = {panel.title: panel for panel in panels_for(layers_of([built], PROFILE))}
        spans.append((panels["TV signal, dBm"].key.low, panels["TV signal, dBm"].key.high))
    assert spans == [(-30, -10), (PROFILE.threshold_dbm - 40, -90)]


@pytest.mark.parametrize("ramp", [colours.SIGNAL, colours.DOUBT, colours.GRANT])
def test_lightness_alone_orders_every_ramp(ramp):
    steps = np.diff(np.array([ImageColor.getrgb(stop) for stop in ramp]) @ [0.2126, 0.7152, 0.0722])
    assert (steps > 0).all() or (steps < 0).all()
