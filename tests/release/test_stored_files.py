"""Each file that the release stored opens whole."""

import csv
import fcntl
import json
import shutil
import sqlite3
import time
import tomllib
from contextlib import closing
from pathlib import Path

import msgspec
import numpy as np
import pytest

from support.agent import Listener
from support.mosquitto import Mosquitto
from support.release import SAMPLES, assert_kept, sample
from tvws_agent.settings.agent import AgentSettings
from tvws_agent.settings.radio import RadioSettings
from tvws_collector.settings.collector import CollectorSettings
from tvws_collector.settings.http import HttpSettings
from tvws_collector.settings.method import Method
from tvws_collector.settings.service import ServiceSettings
from tvws_collector.store.store import Store
from tvws_shared.mqtt import BrokerSettings
from tvws_shared.profile import load_profile
from tvws_shared.settings import SettingsFile

TABLES = {
    "agent": AgentSettings,
    "broker": BrokerSettings,
    "collector": CollectorSettings,
    "http": HttpSettings,
    "method": Method,
    "radio": RadioSettings,
    "service": ServiceSettings,
}


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def plain(value, folder=SAMPLES / "settings"):
    """As it would be written in a settings file in that folder."""
    text = msgspec.json.encode(value, enc_hook=lambda path: str(path).removeprefix(f"{folder}/"))
    return json.loads(text)


@pytest.mark.parametrize("name", ["every-key", "sensor", "station"])
def test_settings_keep_every_value(name):
    path = SAMPLES / f"settings/{name}.toml"
    written, file = tomllib.loads(path.read_text()), SettingsFile.load(path)
    assert load_profile(None, file).threshold_dbm == written["profile"].get("threshold_dbm", -92)
    for table in written.keys() - {"version", "profile"}:
        assert_kept(written[table], plain(file.table(table, TABLES[table])))


@pytest.mark.parametrize(("name", "channels"), [("paper", 1), ("us", 24), ("eu", 28)])
def test_a_profile_keeps_every_value(name, channels):
    path = SAMPLES / f"settings/profile-{name}.toml"
    written, profile = tomllib.loads(path.read_text()), load_profile(str(path))
    del written["version"]
    assert_kept(written, plain(profile))
    assert len(profile.channels) == channels


def test_a_recording_is_measured_with_its_calibration(folder, printed):
    scan = printed(
        "tvws-agent scan --profile us --channel 21 "
        "--source sensor/sweep.sigmf-meta --calibration sensor/calibration.json"
    )
    assert_kept(sample("printed/scan.json"), scan, values=False)
    (channel,) = scan["channels"]
    assert channel["signal_dbm"] == pytest.approx(-82, abs=0.3)
    assert channel["noise_dbm"] == pytest.approx(-99.3, abs=0.1)
    assert (channel["gain_db"], channel["uncertainty_db"]) == (49.6, 1.5)


def test_a_spooled_batch_is_sent_unchanged(folder, printed):
    with closing(sqlite3.connect("sensor/van-7.db")) as spool:
        ((payload,),) = spool.execute("SELECT payload FROM batch")
    with Mosquitto(folder) as broker, Listener(broker.settings) as listener:
        summary = printed(
            "tvws-agent run --profile us --channel 21 --source sensor/sweep.sigmf-meta --sweeps 1 "
            f"--device van-7 --position 42.35,-83.05 --spool-dir sensor --broker {broker.address}"
        )
    assert payload in listener.payloads
    wanted = {"measured": 1, "stored": 4, "spooled": 0, "rejected": 0, "dropped": 0, "withheld": {}}
    assert_kept(wanted, summary)


def test_a_data_folder_exports_what_it_did(folder, printed):
    assert_kept(
        sample("printed/device-list.json"),
        printed("tvws-collector device list --config station.toml"),
    )
    counts = printed("tvws-collector export again --config station.toml")
    assert_kept({"folder": "again", "readings": 1298, "devices": 6}, counts)
    assert_kept(sample("export/devices.json"), json.loads(Path("again/devices.json").read_text()))
    assert_kept(rows("export/readings.csv"), rows("again/readings.csv"))


def test_a_backup_restores_all_but_the_maps(folder, printed):
    shutil.rmtree("data")
    shutil.move("backup", "data")
    printed("tvws-collector export again --config station.toml")
    devices = sample("export/devices.json")
    for device in devices["devices"]:
        del device["trusted"], device["reason"], device["gain_error_db"]  # verdicts of the maps
    assert_kept(devices, json.loads(Path("again/devices.json").read_text()))
    assert_kept(rows("export/readings.csv"), rows("again/readings.csv"))


def test_accounts_and_tokens_outlive_an_enrolment(folder, printed):
    printed("tvws-collector device add new --config station.toml")
    for name in ("data/broker/enrolment.json", "data/tokens.json"):
        assert_kept(sample(name), json.loads(Path(name).read_text()))
    for name in ("data/broker/passwords", "data/broker/acl"):
        old, new = ({*(at / name).read_text().splitlines()} for at in (SAMPLES, folder))
        assert {line for line in old if not line.startswith("#")} <= new
    assert "new" in json.loads(Path("data/tokens.json").read_text())["devices"]


def test_stored_maps_are_read(folder):
    with Store(folder / "data", create=False) as store:
        assert store.maps.keys() == [("town", 21), ("town", 22), ("town", 23)]
        for number, level_dbm in ((21, -125), (22, -125), (23, -60)):
            stored = store.maps.load("town", number)
            assert stored.newest_s == 1750022860
            assert stored.map.power_dbm == pytest.approx(np.full((12, 12), level_dbm), abs=1)
            assert stored.map.protected_parts.mean() == (number == 23)


def test_status_reads_the_lock_file_of_an_older_collector(folder, printed, monkeypatch):
    status = sample("printed/status.json")
    monkeypatch.setattr(time, "time", lambda: status["time_s"] + 1)
    with Path("data/serve.lock").open("rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert_kept(status, printed("tvws-collector status --config station.toml"))


def test_an_export_is_imported_whole(folder, printed):
    printed("tvws-collector import export/readings.csv --config station.toml --data-dir fresh")
    printed("tvws-collector export again --data-dir fresh")
    old, new = (
        sorted(rows(f"{at}/readings.csv"), key=lambda row: (row["time"], row["freq_mhz"]))
        for at in ("export", "again")
    )
    assert_kept(old, new)


def test_map_writes_every_file_member_and_column_that_it_did(folder, printed):
    printed(
        "tvws-collector map export/readings.csv --out again --config station.toml "
        "--centre 42.35,-83.05 --at map/places.csv --device-class mode_2"
    )
    old, new = sample("map/summary.json"), json.loads(Path("again/summary.json").read_text())
    assert set(old["outputs"]) <= {path.name for path in Path("again").iterdir()}
    for channel in old["channels"]:
        channel |= {"dropped": {}, "bound_by": {}}  # their keys are findings, not members
    assert_kept(old, new, values=False)
    assert_kept({key: old[key] for key in ("version", "profile", "centre", "inputs")}, new)
    for name in ("points.csv", "squares.csv"):
        columns = list(rows(f"map/{name}")[0])
        assert list(rows(f"again/{name}")[0])[: len(columns)] == columns
    for before, now in zip(rows("map/points.csv"), rows("again/points.csv"), strict=True):
        assert float(now["power_dbm"]) == pytest.approx(float(before["power_dbm"]), abs=1)
        assert (now["space"], now["mpep_dbm"]) == (before["space"], before["mpep_dbm"])
