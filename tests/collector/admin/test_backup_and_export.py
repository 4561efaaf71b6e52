"""Backup and restore, export, erasure and revocation, beside a running collector."""

import json
import shutil
import time
from contextlib import contextmanager

import pytest

from support.batches import make_batch, rows_of
from support.collector import PROFILE, Probe, drive, place, running, survey
from support.machine import wait_until
from support.station import Station
from tvws_collector.admin.accounts import Role
from tvws_collector.store.leases import LeaseStore
from tvws_collector.store.store import Store
from tvws_collector.store.tokens import TokenFile
from tvws_collector.survey.load import load_survey
from tvws_collector.survey.options import SurveyOptions
from tvws_shared import topics, wire
from tvws_shared.answers import LeaseRequest
from tvws_shared.reports import Status

FREE = place(-1000)
OWNER = {"owner": "Zelda Quux"}


@pytest.fixture
def station(tmp_path):
    station = Station(tmp_path)
    station.configure()
    station.enrol("probe", Role.BRIDGE)
    return station


@contextmanager
def serving(station):
    with (
        station,
        running(station.data_dir, station.collector_account) as collector,
        Probe(station.accounts["probe@bridge"]) as probe,
    ):
        yield collector, probe


def leave_every_trace(device, collector, probe):
    """Readings, credit, a status, a lease and a registration."""
    probe.deliver(survey() + drive(device))
    probe.publish(topics.status(device), wire.encode(Status(True)), retain=True)
    collector.store.register(device, "radio-1", json.dumps(OWNER).encode())
    collector.wait_mapped(120)
    request = LeaseRequest("take", "take", *FREE, PROFILE.channels[0].number)
    assert collector.service.lease(device, request).power_dbm is not None
    assert collector.service.credit()[device] > 0
    wait_until(lambda: any(r.status for r in collector.store.devices()), "the status")


def files_holding(folder, text):
    return [p.name for p in folder.rglob("*") if p.is_file() and text.encode() in p.read_bytes()]


def test_a_station_restored_from_a_backup_carries_on(station, tmp_path):
    account = station.enrol("zelda")
    with serving(station) as (collector, probe):
        leave_every_trace("zelda", collector, probe)
        station.run("device", "distrust", "cy")
        collector.wait_mapped(120)
        wait_until(lambda: "cy" not in collector.service.credit(), "the ruling to count")
        station.run("backup", tmp_path / "backup")
        readings, leases = rows_of(collector.store.readings()), collector.service.leases()
        verdict = probe.verdict(*FREE)
        assert "exists already" in station.refusal("backup", tmp_path / "backup")
    for secret in (account.password, station.collector_account.password):
        assert not files_holding(tmp_path / "backup", secret)

    station.data_dir.rename(tmp_path / "broken")
    shutil.copytree(tmp_path / "backup", station.data_dir)
    password_file = station.data_dir / "collector.password"
    renew = ["--role", "collector", "--replace", "--password-file", password_file]
    station.run("device", "add", "station", *renew)
    station.collector_account = station.settings(
        "station@collector", password_file.read_text().strip()
    )
    with serving(station) as (collector, probe):
        collector.wait_mapped(120)
        assert rows_of(collector.store.readings()) == readings
        assert collector.store.rulings() == {"cy": "distrust"}
        assert collector.store.registered("zelda") == ["radio-1"]
        assert [held.terms for held in collector.service.leases()] == [leases[0].terms]
        assert probe.verdict(*FREE) == verdict
        assert station.wire("zelda").greeting == "Success"
    assert TokenFile(station.enrolment.token_file).caller(account.password).device == "zelda"


def test_all_that_is_kept_of_a_device_can_be_exported_and_then_erased(station, tmp_path):
    with serving(station) as (collector, probe):
        leave_every_trace("zelda", collector, probe)
        others = rows_of(collector.store.readings("ann"))

        station.run("export", tmp_path / "out", "--device", "zelda")
        (about,) = json.loads((tmp_path / "out/devices.json").read_text())["devices"]
        assert (about["name"], about["online"], len(about["leases"])) == ("zelda", True, 1)
        assert about["credit"] > 0
        assert about["registrations"] == {"radio-1": OWNER}
        exported = load_survey([tmp_path / "out/readings.csv"], PROFILE, SurveyOptions()).readings
        assert rows_of([exported]) == rows_of(collector.store.readings("zelda"))

        assert "--yes" in station.refusal("erase", "zelda")
        assert "knows no device" in station.refusal("erase", "zelad", "--yes")
        assert station.json("erase", "zelda", "--yes")["readings"] == len(exported)
        collector.wait_mapped(120)
        assert rows_of(collector.store.readings("ann")) == others
        assert "zelda" not in station.listed()
        with LeaseStore(station.data_dir) as records:
            assert ("zelda" not in records.credit(), records.leases()) == (True, [])
        station.stop(cleanly=True)  # which writes out what the broker still retains
    assert files_holding(station.data_dir, "zelda") == files_holding(station.data_dir, "Quux") == []


def test_revoking_takes_back_the_places_that_a_device_freed(station):
    with serving(station) as (collector, probe):
        for name in ("ann", "bob", "cy"):
            station.enrol(name)
        probe.deliver(survey())
        collector.wait_mapped(120)
        granted = probe.verdict(*FREE)
        assert isinstance(granted, float)
        for name in ("ann", "bob", "cy"):
            station.run("device", "revoke", name)
        wait_until(lambda: isinstance(probe.verdict(*FREE), str), "the grant to end")
        probe.expect(topics.notice("town"))
        for name in ("ann", "bob", "cy"):
            station.run("device", "distrust", name, "--undo")
        wait_until(lambda: probe.verdict(*FREE) == granted, "the grant to return")


def test_the_list_says_why_a_device_is_discounted_and_the_operator_can_overrule(station):
    with serving(station) as (collector, probe):
        probe.deliver(survey() + drive("deaf", edge_m=1e6))
        status = Status(True, problems=("[red]hot[/red]\x1b[2J",))
        probe.publish(topics.status("deaf"), wire.encode(status))
        collector.wait_mapped(120)
        wait_until(lambda: station.listed()["deaf"]["online"], "the status")
        listed = station.listed()
        assert (listed["ann"]["trusted"], listed["deaf"]["trusted"]) == (True, False)
        (line,) = (x for x in station.run("device", "list").stdout.splitlines() if "deaf " in x)
        assert listed["deaf"]["reason"] in line
        assert r"[red]hot[/red]\x1b[2J" in line
        station.run("device", "trust", "deaf")
        wait_until(lambda: "deaf" in collector.service.credit(), "its readings to count")


def test_an_export_can_be_limited_to_a_period(station, tmp_path):
    with Store(station.data_dir) as store:
        store.add_batch(make_batch(spots=24, time_s=1_780_185_599))  # to 2026-05-31T00:00:01.875

    def count(*period):
        return station.json("export", tmp_path / str(time.monotonic_ns()), *period)["readings"]

    assert count() == 48
    assert (count("--until", "2026-05-31"), count("--since", "2026-05-31")) == (16, 32)
    assert count("--since", "2026-05-31 02:00:01+02:00") == 16
    assert "--since takes" in station.refusal("export", tmp_path / "x", "--since", "5/6/26")


def test_a_backup_that_fails_leaves_nothing_that_looks_like_one(station, tmp_path):
    Store(station.data_dir).close()
    (station.data_dir / "service.db").write_text("damaged")
    assert "service.db" in station.refusal("backup", tmp_path / "backups/monday")
    assert not list((tmp_path / "backups").iterdir())


def test_erasing_goes_ahead_without_the_broker_and_says_what_is_left(station, monkeypatch):
    monkeypatch.setattr("tvws_collector.commands.erase.BROKER_TIMEOUT_S", 0.1)
    with Store(station.data_dir) as store:
        store.add_batch(make_batch("zelda"))
        assert "may still hold its last status" in station.refusal("erase", "zelda", "--yes")
        assert store.count() == 0
