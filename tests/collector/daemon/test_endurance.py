"""Restarts, age, floods and failures."""

import json
import signal
import threading
import time
from contextlib import contextmanager

import msgspec
import pytest

from support.batches import LAT, LON, make_batch
from support.collector import PROFILE, TOWN, Probe, place, running, setup_for, survey
from support.machine import free_port, wait_until
from support.mosquitto import Mosquitto
from tvws_collector.daemon import collector as collector_module
from tvws_collector.daemon.collector import Collector
from tvws_collector.daemon.embedded_broker import EmbeddedBroker
from tvws_collector.model.cell import Cell
from tvws_collector.rebuild import supervisor
from tvws_collector.settings.method import Method
from tvws_collector.store.database import Database
from tvws_collector.store.store import Store
from tvws_shared import topics, wire
from tvws_shared.answers import Query
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings

FREE = place(-1400)
WHITE = PROFILE.link.peak_dbm


def stock(folder, **options):
    with Store(folder) as store:
        for batch in survey(**options):
            store.add_batch(batch)


@pytest.fixture(scope="module")
def mapped_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mapped")
    stock(folder)
    with running(folder) as collector:
        collector.wait_mapped(60)
        answer = collector.service.answer(Query("q", *place(0)))
    return {file.name: file.read_bytes() for file in folder.iterdir()}, answer.channels[0].mpep_dbm


@pytest.fixture
def mapped(mapped_files, tmp_path):
    """The data folder of a collector that has mapped the town and stopped."""
    for name, content in mapped_files[0].items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


@contextmanager
def served(folder, broker, **options):
    with running(folder, broker.settings, **options) as collector, Probe(broker.settings) as probe:
        yield collector, probe


def test_after_a_restart_the_stored_map_answers_at_once(
    mapped_files, mapped, mosquitto, no_rebuilds
):
    with served(mapped, mosquitto) as (_, probe):
        assert probe.verdict(*place(0)) == mapped_files[1] < WHITE


@pytest.mark.parametrize(
    "change",
    [
        {"profile": msgspec.structs.replace(PROFILE, threshold_dbm=-86.0)},
        {"parts": {"method": Method(name="paper")}},
        {"cells": (Cell(TOWN.name, LAT + 0.0001, LON),)},
    ],
    ids=["profile", "method", "area"],
)
def test_a_map_made_another_way_is_not_reused(mapped, mosquitto, no_rebuilds, change):
    with served(mapped, mosquitto, **change) as (_, probe):
        assert probe.verdict(*FREE) == "no_map"


def test_a_map_from_before_a_ruling_is_not_reused(mapped, mosquitto, no_rebuilds):
    with Store(mapped) as store:
        store.set_ruling("ann", "distrust")
    with served(mapped, mosquitto) as (_, probe):
        assert probe.verdict(*FREE) == "no_map"


def test_a_map_that_is_not_rebuilt_expires(mapped, mosquitto, no_rebuilds):
    with served(mapped, mosquitto, max_map_age_s=1) as (collector, probe):
        wait_until(lambda: collector.health().cells[0].stale == (1,))
        assert probe.verdict(*FREE) == "stale_map"


def test_damaged_maps_are_built_again(mapped, mosquitto):
    (mapped / "maps.db").write_bytes(bytes(8192))
    with served(mapped, mosquitto) as (collector, probe):
        collector.wait_mapped(60)
        assert probe.verdict(*FREE) == WHITE


def test_old_readings_grant_nothing_until_newer_ones_are_imported(tmp_path, mosquitto):
    stock(tmp_path / "old", end_s=time.time() - 8 * 86_400)
    with served(tmp_path / "old", mosquitto) as (collector, probe):
        collector.wait_mapped(60)
        assert probe.verdict(*FREE) in ("stale_map", "not_measured")
        stock(tmp_path / "new", seed=1)
        with Store(tmp_path / "new") as source, Store(tmp_path / "old") as target:
            assert sum(map(target.importer().add, source.readings())) == source.count()
        collector.wait_mapped(60)
        assert probe.verdict(*FREE) == WHITE


def test_a_builder_that_dies_is_reported_and_replaced(mapped, mosquitto):
    with served(mapped, mosquitto) as (collector, probe):
        collector.wait_mapped(60)
        collector.live_maps.rebuilders[0].process.kill()
        assert "ended with status -9" in wait_until(collector.problems)[0]
        assert probe.verdict(*FREE) == WHITE
        for device in ("ann", "bob", "cy"):
            collector.store.erase(device)
        collector.wait_mapped(60)
        assert probe.verdict(*FREE) == "not_measured"
        wait_until(lambda: not collector.problems())


def test_a_builder_that_hangs_is_ended(tmp_path, mosquitto, monkeypatch):
    with served(tmp_path, mosquitto) as (collector, _):
        process = wait_until(lambda: collector.live_maps.rebuilders[0].process)
        process.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(supervisor, "HUNG_S", 0.1)
        wait_until(lambda: process.returncode == -signal.SIGKILL)


def test_a_broker_that_withholds_the_presence_is_named(tmp_path, no_rebuilds, caplog):
    (tmp_path / "acl").write_text("topic readwrite tvws/v1/query/#\ntopic tvws/v1/answer/#\n")
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker,
        Collector(setup_for(tmp_path / "data", broker.settings)),
        Probe(broker.settings) as probe,
    ):
        wait_until(lambda: "check its ACL" in caplog.text)
        assert probe.verdict(*FREE) == "collector_unsure"


def test_a_full_disk_stops_acknowledgements_and_says_so(
    tmp_path, mosquitto, no_rebuilds, monkeypatch
):
    pages, connection = [10**6], Database.connection

    @contextmanager
    def cramped(self):
        with connection(self) as db:
            db.execute(f"PRAGMA max_page_count = {pages[0]}")
            yield db

    monkeypatch.setattr(Database, "connection", cramped)
    with served(tmp_path, mosquitto, max_map_age_s=1) as (collector, probe):
        pages[0] = 1
        probe.send(make_batch(spots=1000))
        wait_until(lambda: any("the disk is full" in p for p in collector.problems()))
        wait_until(lambda: probe.verdict(*FREE) == "collector_unsure")
        assert probe.heard(topics.ack("pi")) == []
        pages[0] = 10**6
        assert probe.expect(topics.ack("pi"))["stored"] == collector.store.count() == 2000
        wait_until(lambda: not collector.problems())


def test_acknowledgements_flow_while_the_reports_connection_is_held_up(tmp_path, no_rebuilds):
    config = "allow_anonymous true\nmax_inflight_messages 0\nmax_queued_messages 100000"
    with (
        Mosquitto(tmp_path, config) as broker,
        served(tmp_path / "data", broker, reports_per_s=1000) as (collector, probe),
    ):
        blocked, bulk = threading.Event(), collector.connections._bulk._client
        bulk.message_callback_add(topics.status("stall"), lambda *_: blocked.wait(60))
        for i in range(300):
            probe.send(make_batch("pi", f"b{i}"))
        probe.publish(topics.status("stall"), b"")
        wait_until(lambda: len(probe.heard(topics.ack("pi"))) == 300, timeout_s=50)
        blocked.set()


def test_a_flood_of_reports_is_left_unacknowledged(tmp_path, mosquitto, no_rebuilds):
    with served(tmp_path, mosquitto, reports_per_s=0.1) as (collector, probe):
        for i in range(50):
            probe.send(make_batch("flood", f"b{i}"))
        probe.deliver([make_batch("modest")])
        acknowledged = len(probe.heard(topics.ack("flood")))
        assert 1 <= acknowledged < 10
        assert collector.health().counts["reports.rate_limited"] == 50 - acknowledged
        assert collector.store.count() == 6 * (acknowledged + 1)


@pytest.mark.parametrize("kind", ["mosquitto", "embedded"])
def test_retained_requests_are_not_replayed(tmp_path, mosquitto, no_rebuilds, request, kind):
    broker = mosquitto
    if kind == "embedded":
        broker = EmbeddedBroker(0)
        broker.start()
        request.addfinalizer(broker.stop)
    with Probe(broker.settings) as earlier:
        tile, take = topics.tile(LAT, LON), {"id": "x", "action": "take", "channel": 1}
        payload = json.dumps({"lat": LAT, "lon": LON} | take).encode()
        earlier.publish(topics.query(tile, "old"), payload, retain=True)
        earlier.publish(topics.lease_request(tile, "old"), payload, retain=True)
        earlier.send(make_batch("old"), retain=True)
    with served(tmp_path, broker) as (collector, probe):
        probe.deliver([make_batch("new")])
        probe.ask(LAT, LON)
        assert collector.store.count() == 6
        assert collector.health().counts["requests.served"] == 1


def test_it_waits_for_a_broker_and_outlives_one(mapped, mosquitto, no_rebuilds):
    mosquitto.kill()
    with Collector(setup_for(mapped, mosquitto.settings)) as collector:
        for _ in range(2):
            wait_until(lambda: "cannot use the broker" in "".join(collector.problems()))
            with mosquitto, Probe(mosquitto.settings) as probe:
                collector.wait_ready(60)
                probe.deliver([make_batch()])
                assert (probe.verdict(*FREE), collector.problems()) == (WHITE, [])


def test_the_embedded_broker_is_on_loopback_and_is_started_again(tmp_path, no_rebuilds):
    embedded = EmbeddedBroker(free_port())
    assert embedded._broker.listeners == [f"127.0.0.1:{embedded.settings.port}"]
    embedded.start()
    try:
        with pytest.raises(TvwsError, match="--mqtt-port"):
            Collector(setup_for(tmp_path, mqtt_port=embedded.settings.port)).__enter__()
        embedded._broker._process.kill()
        embedded._broker._process.wait()
        embedded.revive()
        with Probe(BrokerSettings(port=embedded.settings.port)) as probe:
            assert probe.publish("t", wire.encode(Query("q", 0, 0)))
    finally:
        embedded.stop()


def test_retention_runs_and_a_folder_takes_one_collector(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(collector_module, "PRUNE_EVERY_S", 0.05)
    with served(tmp_path, mosquitto, retention_days=30) as (collector, _):
        collector.store.add_batch(make_batch("new"))
        collector.store.add_batch(make_batch("old", time_s=time.time() - 31 * 86_400))
        wait_until(lambda: [record.device for record in collector.store.devices()] == ["new"])
        with pytest.raises(TvwsError, match="another collector is using"):
            Collector(setup_for(tmp_path)).__enter__()
