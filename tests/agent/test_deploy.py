"""The files in deploy/sensor, and the settings that they explain."""

import os
import re
import subprocess
import tomllib

import msgspec
import pytest

from support.machine import ROOT, program
from tvws_agent.settings import agent as settings
from tvws_agent.settings.agent import AgentSettings, device_name, load_agent_settings
from tvws_agent.settings.radio import RadioSettings, load_radio_settings
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings
from tvws_shared.profile import load_profile
from tvws_shared.settings import SettingsFile

DEPLOY = ROOT / "deploy/sensor"
EXPLAINED = (DEPLOY / "sensor.toml").read_text()
KINDS = {"agent": AgentSettings, "broker": BrokerSettings, "radio": RadioSettings}


def tables_with(uncommented):
    return tomllib.loads(re.sub(rf"(?m)^# (\w+ = {uncommented})$", r"\1", EXPLAINED))


def test_the_settings_file_loads_as_it_is():
    file = SettingsFile.load(DEPLOY / "sensor.toml")
    assert load_profile(None, file).name == "us"
    assert load_radio_settings(file).calibration.parent == load_agent_settings(file).spool_dir


@pytest.mark.parametrize("name", KINDS)
def test_the_defaults_that_it_shows_are_the_defaults(name):
    as_is = SettingsFile.load(DEPLOY / "sensor.toml").table(name, KINDS[name])
    assert SettingsFile(tables_with(r"[^#\n]*")).table(name, KINDS[name]) == as_is


@pytest.mark.parametrize("name", KINDS)
def test_each_example_is_valid_and_no_setting_of_the_agent_or_broker_is_left_out(name):
    table = tables_with(".*")[name]
    for key, value in table.items():
        SettingsFile({name: {key: value}}).table(name, KINDS[name])
    assert name == "radio" or set(table) == {f.name for f in msgspec.structs.fields(KINDS[name])}


def test_a_position_flag_replaces_the_files_track():
    loaded = load_agent_settings(SettingsFile({"agent": {"track": "a.gpx"}}), " −33.9, 18.4")
    assert (loaded.position, loaded.track) == ((-33.9, 18.4), None)


@pytest.mark.parametrize(
    ("table", "position", "cause"),
    [
        ({}, "42,3,-83,05", "LAT,LON"),
        ({}, "-122.3,47.6", "latitude comes first"),
        ({}, "nan,0", "not on Earth"),
        ({}, "0,0", "without a fix"),
        ({"position": [1, 2], "track": "a.gpx"}, None, "not both"),
        ({"position_accuracy_m": 100}, "1,2", "nothing would be reported"),
        ({"privacy_zones": [{"lat": 1, "lon": 2, "radius": 300}]}, None, "radius"),
    ],
)
def test_a_wrong_setting_is_named(table, position, cause):
    with pytest.raises(TvwsError, match=cause):
        load_agent_settings(SettingsFile({"agent": table}), position)


def test_copies_of_one_card_get_different_names(tmp_path, monkeypatch):
    serial = tmp_path / "serial-number"
    monkeypatch.setattr(settings, "_MACHINE_IDS", (serial,))
    monkeypatch.setattr(settings.socket, "gethostname", lambda: "raspberry pi")
    names = []
    for number in ("1000000011", "1000000012", "1000000011"):
        serial.write_text(number)
        names.append(device_name(None, None))
    assert names[0] == names[2] != names[1]
    assert names[0].startswith("raspberry-pi-")
    assert (device_name(None, "van"), device_name("bus", "van")) == ("van", "bus")


@pytest.fixture
def install(tmp_path):
    """Installs under a scratch root, with a Python whose environments install nothing."""
    python = tmp_path / "python"
    python.write_text(
        '#!/bin/sh\n[ "$2" = venv ] || exit 0\nmkdir -p "$3/bin"\n'
        'ln -sf /bin/echo "$3/bin/pip"\nln -sf /bin/true "$3/bin/tvws-agent"\n'
    )
    python.chmod(0o755)
    environment = os.environ | {"DESTDIR": str(tmp_path / "a root"), "PYTHON": str(python)}
    return lambda: subprocess.check_output([DEPLOY / "install.sh"], env=environment, text=True)


def test_installing_again_keeps_the_settings(install, tmp_path):
    root = tmp_path / "a root"
    assert f"{ROOT}[rtlsdr]" in install()
    installed = {path.name for path in root.rglob("*")}
    assert {path.name for path in DEPLOY.iterdir()} - installed == {"install.sh"}
    edited = root / "etc/tvws/sensor.toml"
    assert edited.stat().st_mode & 0o777 == 0o640
    edited.write_text("mine")
    install()
    assert edited.read_text() == "mine"


@pytest.mark.parametrize("bits", [32, 64])
def test_a_32_bit_system_gets_a_compiler(bits):
    """Only the function that prepares the system is run, and each command in it is a stand-in."""
    function = re.search(r"(?ms)^prepare_system.*?^}", (DEPLOY / "install.sh").read_text())[0]
    stand_ins = f"""id() {{ echo 0; }}; getent() {{ :; }}; getconf() {{ echo {bits}; }}
    apt-get() {{ echo "$@"; }}; PATH=/nonexistent"""
    script = f"{stand_ins}\n{function}\nprepare_system"
    installed = subprocess.check_output([program("bash"), "-ec", script], text=True).split()
    assert "rtl-sdr" in installed
    assert ({"gcc", "python3-dev"} <= set(installed)) == (bits == 32)


def test_systemd_finds_no_fault_in_the_unit(install, tmp_path):
    install()
    root = tmp_path / "a root"
    unit = (root / "etc/systemd/system/tvws-agent.service").read_text()
    program_path, _, _, config = re.search(r"ExecStart=(.*)", unit)[1].split()
    assert all((root / path[1:]).exists() for path in (program_path, config))
    copy = tmp_path / "tvws-agent.service"
    copy.write_text(unit.replace(program_path, "/bin/true"))
    result = subprocess.run([program("systemd-analyze"), "verify", copy], capture_output=True)
    assert result.returncode == 0
    assert b"tvws-agent" not in result.stderr
