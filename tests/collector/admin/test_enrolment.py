"""`tvws-collector device`, run as the operator runs it, beside a real broker."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from support.machine import run, wait_until
from support.station import Station, Wire
from tvws_collector.admin import mosquitto
from tvws_collector.admin.accounts import Account, Role
from tvws_collector.admin.enrolment import Enrolment, new_password
from tvws_collector.store.store import Store
from tvws_collector.store.tokens import TokenFile
from tvws_shared import topics
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile


@pytest.fixture
def station(tmp_path):
    with Station(tmp_path) as station:
        station.configure()
        yield station


def admits(station, username, password):
    with closing(Wire(station.settings(username, password)).connect()) as client:
        return client.greeting == "Success"


def token_holder(station, token):
    caller = TokenFile(station.enrolment.token_file).caller(token)
    return caller and caller.device


def test_one_enrolment_opens_mqtt_and_http_and_stores_no_secret(station):
    added = station.json("device", "add", "van-7")
    wait_until(lambda: admits(station, "van-7", added["password"]), "the broker to admit it")
    assert token_holder(station, added["password"]) == "van-7"
    files = [path for path in station.data_dir.rglob("*") if path.is_file()]
    assert not any(added["password"].encode() in path.read_bytes() for path in files)
    assert station.enrolment.folder.stat().st_mode & 0o077 == 0


def test_revoking_cuts_off_a_connected_device_and_nobody_else(station):
    password = station.enrol("van-7").password
    station.enrol("ann")
    van, ann = station.wire("van-7"), station.wire("ann")
    assert "revoked and distrusted" in station.run("device", "revoke", "van-7").stdout
    assert van.dropped.wait(60)
    assert not admits(station, "van-7", password)
    assert token_holder(station, password) is None
    assert ann.publish(topics.status("ann")) == "Success"
    assert station.listed()["van-7"].items() >= {"access": "revoked", "trusted": False}.items()
    assert "still distrusted" in station.run("device", "add", "van-7").stderr


def test_a_device_that_only_retires_keeps_its_trust(station):
    station.enrol("van-7")
    station.run("device", "revoke", "van-7", "--keep-trust")
    assert station.listed()["van-7"].items() >= {"access": "revoked", "ruling": None}.items()


def test_a_password_is_replaced_only_on_request_and_then_the_old_one_ends(station):
    old = station.enrol("van-7").password
    van = station.wire("van-7")
    assert "--replace" in station.refusal("device", "add", "van-7")
    assert admits(station, "van-7", old)
    file = station.data_dir / "new.password"
    shown = station.run("device", "add", "van-7", "--replace", "--password-file", file)
    new = file.read_text().strip()
    assert new not in shown.stdout + shown.stderr
    assert file.stat().st_mode & 0o077 == 0
    assert van.dropped.wait(60)
    assert (admits(station, "van-7", old), admits(station, "van-7", new)) == (False, True)
    assert (token_holder(station, old), token_holder(station, new)) == (None, "van-7")


def test_other_roles_have_names_that_no_device_can_take(station):
    added = station.json("device", "add", "north", "--role", "bridge")
    assert added["username"] == "north@bridge"
    assert len(added["clientid"]) == 32
    assert token_holder(station, added["password"]) is None
    assert "must be 1 to 64" in station.refusal("device", "add", "north@bridge", "--replace")
    assert "did you mean north@bridge?" in station.refusal("device", "revoke", "north")
    station.run("device", "revoke", "north@bridge")
    assert "north" not in (station.enrolment.folder / "acl").read_text()


@pytest.mark.parametrize("name", ["a\nuser b", "a:b", "+", "#", "%u", "../a", ""])
def test_a_name_cannot_write_lines_of_its_own_into_the_broker_files(tmp_path, name):
    with pytest.raises(TvwsError, match="must be 1 to 64"):
        Enrolment(tmp_path).add(name, Role.COLLECTOR, new_password())
    assert not list(tmp_path.iterdir())


def test_a_ruling_can_be_undone_and_a_misspelt_name_is_refused(station):
    station.enrol("van-7")
    Store(station.data_dir).close()
    station.run("device", "distrust", "van-7")
    assert "discounted  distrusted by the operator" in station.run("device", "list").stdout
    assert "nothing to undo" in station.refusal("device", "trust", "van-7", "--undo")
    station.run("device", "distrust", "van-7", "--undo")
    assert station.listed()["van-7"]["trusted"] is None
    assert "knows no device 'van7'" in station.refusal("device", "trust", "van7")


def test_enrolments_at_the_same_time_are_all_kept(tmp_path):
    enrolment, names = Enrolment(tmp_path), [f"van-{i}" for i in range(16)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: enrolment.add(name, Role.DEVICE, new_password()), names))
    assert enrolment.accounts().keys() == set(names)
    assert len((enrolment.folder / "passwords").read_text().splitlines()) == 16


def test_a_stale_pid_file_gets_no_other_process_signalled(tmp_path):
    wait = [sys.executable, "-c", "input()"]
    with subprocess.Popen(wait, stdin=subprocess.PIPE) as bystander:
        (tmp_path / "mosquitto.pid").write_text(str(bystander.pid))
        assert not mosquitto.reload(tmp_path)
        bystander.communicate(b"\n")
    assert bystander.returncode == 0


def test_without_a_broker_or_a_token_file_the_operator_is_told(tmp_path):
    added = run("tvws-collector", "device", "add", "van-7", "--data-dir", tmp_path)
    assert 'username = "van-7"' in added.stdout
    assert "no broker is running" in added.stderr
    assert "MQTT only" in added.stderr


def test_another_user_is_stopped_before_writing_files_that_the_station_cannot_read(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + 1)
    with pytest.raises(TvwsError, match="sudo -u"):
        Enrolment.of(SettingsFile(), tmp_path)


def test_a_revocation_ends_the_token_even_when_run_without_the_settings(station):
    password = station.enrol("van-7").password
    assert token_holder(station, password) == "van-7"
    run("tvws-collector", "device", "revoke", "van-7", "--data-dir", station.data_dir)
    assert token_holder(station, password) is None


def test_a_version_1_register_opens_and_a_newer_or_damaged_one_is_left_alone(tmp_path):
    enrolment = Enrolment(tmp_path)
    enrolment.folder.mkdir()
    shutil.copy(Path(__file__).with_name("enrolment-v1.json"), enrolment.register)
    accounts = enrolment.accounts()
    assert accounts["stolen"] == Account("stolen", Role.DEVICE, 1797746400, None)
    assert accounts["station@collector"].password_hash.startswith("$7$101$")
    for content, cause in ((json.dumps({"version": 2}), "version 2"), ("\0" * 9, "damaged")):
        enrolment.register.write_text(content)
        with pytest.raises(TvwsError, match=cause):
            enrolment.add("van-8", Role.DEVICE, new_password())
        assert enrolment.register.read_text() == content
