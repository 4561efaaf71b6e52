"""Readings become samples."""

from collections import Counter

import numpy as np
import pytest

from tvws_collector.mapping.prepare.samples import take_samples
from tvws_collector.model.readings import Readings
from tvws_sim import worlds


@pytest.mark.parametrize("count", [1, 999, 100_001])
def test_every_reading_keeps_its_place_however_many_there_are(count):
    world = worlds.terrain(1)
    east_m, north_m = np.random.default_rng(1).uniform(-2000, 2000, (2, count))
    lat, lon = world.area.to_lat_lon(east_m, north_m)
    readings = Readings.of(lat=lat, lon=lon, freq_mhz=world.channel.centre_mhz, power_dbm=-90)
    samples = take_samples(readings, world.area, world.channel, world.profile, 30, None, Counter())
    np.testing.assert_allclose([samples.east_m, samples.north_m], [east_m, north_m], atol=1e-3)
