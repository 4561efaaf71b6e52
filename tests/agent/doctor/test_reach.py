import re

from support.radio import PROFILES, simulated
from tvws_agent.doctor.reach import explain_reach


def reach(**settings):
    sensor = simulated("eu", {}, dwell_s=0.5, **settings)
    return explain_reach(sensor.sweep(), sensor.meter.radio, PROFILES["eu"])


def test_it_says_what_is_short_and_its_cures_work():
    able, detail, cure = reach()
    assert not able
    assert re.search(r"at 1.5 m this sensor can free 0 of 1 .* \d dB short", detail)
    assert "clutter_height_m = 10" in cure or "more gain" in cure
    assert reach(antenna_height_m=int(re.search(r"antenna to (\d+) m", cure)[1]))[0]
    assert reach(antenna_gain_dbi=int(re.search(r"(\d+) dB more gain", cure)[1]))[0]
