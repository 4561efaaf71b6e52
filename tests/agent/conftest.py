import contextlib

import pytest

from support.agent import Listener
from support.gpsd import Gpsd
from support.mosquitto import Mosquitto
from support.rtlsdr import FakeDongle
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_shared.profile import load_profile


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("TVWS_CONFIG", raising=False)


@pytest.fixture
def dongle(tmp_path, monkeypatch):
    return FakeDongle(tmp_path, monkeypatch)


@pytest.fixture
def sensor_on(dongle):
    """Opens sensors on the stand-in dongle, in the us profile, and closes them afterwards."""
    with contextlib.ExitStack() as stack:

        def open_one(**settings):
            radio = RadioSettings(**dongle.settings(**{"timeout_s": 60} | settings))
            return stack.enter_context(open_sensor(radio, load_profile("us")))

        yield open_one


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def listener(broker):
    with Listener(broker.settings) as listener:
        yield listener


@pytest.fixture
def gpsd():
    with Gpsd() as gpsd:
        yield gpsd
