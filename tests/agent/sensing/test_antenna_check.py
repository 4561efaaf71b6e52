import math
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from tvws_agent.sensing.antenna_check import AntennaCheck
from tvws_agent.sensing.measurement import Measurement
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import RadioError
from tvws_agent.sources.synthetic import SyntheticModel
from tvws_shared.channels import Channel
from tvws_shared.profile import load_profile
from tvws_shared.reports import Flag, Setup

BEACON = Channel(0, 739, 1.5)


def heard(loud, channel=BEACON):
    return Measurement(channel, Setup(channel.centre_mhz), -70 if loud else -100, Flag(0), 0, loud)


def deaf(sweep):
    return [Flag.DEAF in measurement.flags for measurement in sweep]


@given(st.booleans(), st.lists(st.booleans(), min_size=1, max_size=8), st.booleans())
def test_a_reading_counts_only_between_two_signs_of_hearing(before, louds, after):
    antenna = [before]
    hearing = AntennaCheck(lambda channel: heard(antenna[0], channel), [BEACON])
    hearing.begin()
    antenna[0] = after
    sweep = hearing.vouch([heard(loud) for loud in louds])
    assert deaf(sweep) == [
        not ((before or any(louds[: i + 1])) and (after or any(louds[i:])))
        for i in range(len(louds))
    ]
    assert hearing.deaf == (not after and not any(louds))


def test_a_radio_that_fails_at_the_end_vouches_for_nothing_since_the_last_station():
    def fail(_):
        raise RadioError("unplugged")

    assert deaf(AntennaCheck(fail, [BEACON]).vouch([heard(True), heard(False)])) == [False, True]


def test_what_was_heard_before_a_rest_proves_nothing_after_it(monkeypatch):
    now_s, antenna = [0], [True]
    clock = SimpleNamespace(monotonic=lambda: now_s[0])
    monkeypatch.setattr("tvws_agent.sensing.antenna_check.time", clock)
    hearing = AntennaCheck(lambda channel: heard(antenna[0], channel), [])
    for connected in (True, False):
        hearing.vouch([heard(True)])
        now_s[0], antenna[0] = now_s[0] + 60, connected
        hearing.begin()
        antenna[0] = True
        assert deaf(hearing.vouch([heard(False)])) == [not connected]


def test_a_free_area_is_not_deafness_but_a_lost_antenna_is():
    sensor = open_sensor(RadioSettings(), load_profile(), level_dbm=lambda _: -math.inf)
    assert deaf(sensor.sweep()) == [False]
    sensor.source.model = SyntheticModel(antenna_connected=False)
    assert deaf(sensor.sweep()) == [True]
    assert sensor.problems[0].startswith("deaf")
    sensor.source.model = SyntheticModel()
    assert deaf(sensor.sweep() + sensor.sweep()) == [True, False]
    assert not any("deaf" in problem for problem in sensor.problems)


def test_any_station_or_a_known_strong_one_proves_the_antenna(dongle, sensor_on):
    dongle.set(station=[(734, 744, -70)])
    with sensor_on(channels=(20, 21)) as sensor:
        assert deaf(sensor.sweep()) == [True, True]
    with sensor_on(channels=(20, 21), known_strong_mhz=(739,)) as sensor:
        assert deaf(sensor.sweep()) == [False, False]
    dongle.set(station=[(512, 518, -70)])
    assert deaf(sensor_on(channels=(20, 21, 22)).sweep()) == [False, False, False]
