import pytest

from support.mosquitto import Mosquitto
from tvws_collector.rebuild.supervisor import BuilderSupervisor


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def no_rebuilds(monkeypatch):
    monkeypatch.setattr(BuilderSupervisor, "_keep_running", lambda _self: None)
