"""The table in docs/radio.md: which set-ups free an empty channel, from IQ to the map."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tvws_agent.doctor.reach import spare_db
from tvws_agent.sensing.meter import Meter
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_collector.mapping.pipeline import build_map
from tvws_collector.model.area import Area
from tvws_collector.model.cell import Cell
from tvws_collector.model.channel_map import State
from tvws_collector.model.readings import Readings
from tvws_collector.settings.method import Method
from tvws_shared.profile import load_profile

ROOF = {"antenna_height_m": 10}


def survey(profile_name, level_dbm, error_db=2.0, **settings):
    """Several such sensors measure all over a cell. Gives the free share, and doctor's margin."""
    profile = load_profile(profile_name, cell_radius_m=500)
    radio, channel = RadioSettings(channels=(30,), **settings), profile.channel(30)
    sensor = open_sensor(radio, profile, level_dbm=lambda _: level_dbm, seed=1)
    exact = sensor.meter.scales
    scales = lambda *at: replace(exact(*at), uncertainty_db=error_db)  # noqa: E731
    sensor.meter = Meter(sensor.meter.probe, scales, radio, profile)
    (reading,) = sensor.sweep()
    area, rng, count = (
        Area.around(Cell("town", 42.3, -83.0), profile),
        np.random.default_rng(1),
        6000,
    )
    lat, lon = area.to_lat_lon(*rng.uniform(-1500, 1500, (2, count)))
    readings = Readings.of(
        [f"car-{n}" for n in range(6)],
        device=rng.integers(0, 6, count),
        lat=lat,
        lon=lon,
        freq_mhz=channel.centre_mhz,
        power_dbm=reading.power_dbm + rng.normal(0, 0.02, count),
        noise_dbm=reading.setup.noise_dbm or math.nan,
        floor_dbm=reading.floor_dbm,
        uncertainty_db=reading.setup.uncertainty_db,
        height_m=radio.antenna_height_m,
        gain_dbi=radio.antenna_gain_dbi,
        flags=int(reading.flags),
    )
    found = build_map(readings, area, channel, profile, Method())
    in_cell = area.in_cell(*area.centres_m())
    free = 0.0 if found is None else np.mean(found.state[in_cell] == State.FREE)
    return free, spare_db(reading, radio, profile)


@pytest.mark.parametrize(
    ("profile", "settings", "frees"),
    [
        ("us", {}, False),
        ("us", {"antenna_height_m": 8, "antenna_gain_dbi": 3}, True),
        ("us", ROOF, True),
        ("eu", {}, False),
        ("eu", {"antenna_gain_dbi": 9}, True),
    ],
)
def test_doctor_and_the_map_agree_on_who_can_free(profile, settings, frees):
    free, spare = survey(profile, -math.inf, **settings)
    assert free == frees
    assert (spare > 0) == frees


@pytest.mark.parametrize(
    ("settings", "level_dbm"), [({}, -114), ({"antenna_gain_dbi": 9}, -105.5), (ROOF, -92)]
)
def test_no_set_up_frees_the_protected_contour(settings, level_dbm):
    assert survey("us", level_dbm, **settings)[0] == 0
