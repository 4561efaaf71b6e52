"""Where the air time goes."""

from dataclasses import replace

import numpy as np
import pytest

from support.radio import simulated
from tvws_agent.sources.synthetic import SyntheticModel


def air_time_s(sensor, channel=None):
    sensor.listen()
    before_s = sensor.source.air_time_s
    sensor.measure(channel or sensor.channels[0])
    return sensor.source.air_time_s - before_s


def test_only_doubt_takes_time():
    assert air_time_s(simulated("us", {30: -80})) < 0.1
    assert air_time_s(simulated("us", {}, antenna_height_m=10)) < 0.1
    assert air_time_s(simulated("us", {30: -102})) < 0.2
    assert air_time_s(simulated("us", {}, antenna_gain_dbi=14)) < 0.8
    assert air_time_s(simulated("us", {})) == pytest.approx(2.7, abs=0.1)


def test_neighbours_share_an_edge_unless_the_antenna_was_off():
    sensor = simulated("eu", {}, channels=(30, 31), dwell_s=0.3)
    first, second = sensor.channels
    assert [air_time_s(sensor, c) for c in (first, second)] == pytest.approx([0.68, 0.38], abs=0.02)
    shared = sensor.measure(first), sensor.measure(second)
    assert shared[0].began_s == shared[1].began_s
    sensor.source.model = SyntheticModel(antenna_connected=False)
    sensor.finish_sweep([sensor.measure(first)])
    sensor.source.model = SyntheticModel()
    assert air_time_s(sensor, second) > 0.6


def test_noise_that_is_more_uneven_than_allowed_for_raises_the_floors():
    """As behind a long cable. Steps downward show it, since no station makes those."""

    def last_floors_dbm(ripple):
        sensor = simulated("eu", {}, channels=tuple(range(21, 33)), dwell_s=0.05)
        even = sensor.source._noise_mw_hz
        sensor.source._noise_mw_hz = lambda hz: even(hz) * (1 + ripple * np.sin(hz / 0.7e6))
        return np.median([reading.floor_dbm for reading in sensor.sweep()[-4:]])

    assert last_floors_dbm(0.07) > last_floors_dbm(0) + 3


def test_power_that_shows_at_neither_edge_is_still_a_station():
    """A wireless microphone, or analogue television, on a day when the noise is up too."""
    sensor = simulated("eu", {}, SyntheticModel(noise_rise_db=2))
    capture = sensor.source.capture

    def with_carrier(centre_hz, gain_db, samples):
        taken = capture(centre_hz, gain_db, samples)
        tone = np.exp(0.5j * np.arange(samples)) * 6 * 10 ** ((gain_db - 49.6) / 20)
        return replace(taken, iq=taken.iq + tone.view(float) * (centre_hz == 546e6))

    sensor.source.capture = with_carrier
    (reading,) = sensor.sweep()
    assert reading.signal_dbm == pytest.approx(-96, abs=1.5)
