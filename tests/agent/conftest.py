import pytest

from support.agent import Listener
from support.gpsd import Gpsd
from support.mosquitto import Mosquitto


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
