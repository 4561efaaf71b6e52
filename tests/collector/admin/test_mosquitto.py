"""What the broker in deploy/station lets each account do, asked of a real Mosquitto."""

import re
import ssl
import subprocess
from contextlib import closing

import pytest
from msgspec.structs import replace

from support.machine import wait_until
from support.station import DEPLOY, Station, Wire
from tvws_collector.admin import mosquitto
from tvws_collector.admin.accounts import Account, Role
from tvws_shared import topics, wire
from tvws_shared.mqtt import Connection

TILE = topics.tile(42.3, -83.0)
COLLECTOR = "station@collector"
NOTICE, TASKS = topics.notice("town"), topics.tasks("town")
PEER = [
    topics.presence("eve"),
    topics.receipt("eve"),
    topics.relay("station", TILE, "eve"),
    topics.peer_leases("eve"),
]


def sent_by(device):
    by_tile = (topics.report, topics.query, topics.lease_request)
    return [*(topic(TILE, device) for topic in by_tile), topics.status(device)]


def sent_to(device):
    return [topics.ack(device), topics.answer(device), topics.lease_reply(device)]


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with Station(tmp_path_factory.mktemp("station")) as station:
        for name in ("ann", "eve", "station"):
            station.enrol(name)
        station.enrol("kim", Role.OPERATOR)
        yield station


def test_a_device_and_a_collector_can_talk(station):
    collector, ann = station.wire(COLLECTOR, "#"), station.wire("ann", "#")
    for topic in sent_by("ann"):
        assert ann.publish(topic) == "Success"
        collector.wait_for(topic)
    for topic in [*sent_to("ann"), NOTICE, TASKS]:
        assert collector.publish(topic) == "Success"
        ann.wait_for(topic)


@pytest.mark.parametrize(
    "topic",
    [
        *sent_by("ann"),
        *sent_to("ann"),
        *sent_to("eve"),
        *PEER,
        NOTICE,
        TASKS,
        topics.report(TILE, "eve/ann"),
        topics.report(TILE, "ann/eve"),
        topics.report(TILE, "EVE"),
        "elsewhere/eve",
    ],
)
def test_a_device_can_neither_speak_as_another_nor_forge_a_reply(station, topic):
    assert station.wire("eve").publish(topic) == "Not authorized"


def test_a_device_hears_nothing_of_another_whatever_it_subscribes_to(station):
    private = [*sent_by("ann"), *sent_to("ann"), *PEER]
    collector, ann = station.wire(COLLECTOR), station.wire("ann")
    assert ann.publish(topics.status("ann"), retain=True) == "Success"
    eve = station.wire("eve", "#", "$SYS/#", "$share/g/#", "+/+/+/+/ann", *private)
    for topic in private:
        assert (ann if topic in sent_by("ann") else collector).publish(topic) == "Success"
    collector.publish(NOTICE)
    eve.wait_for(NOTICE)
    assert {topic for topic, _ in eve.received} == {NOTICE}


def test_a_last_will_cannot_carry_a_forgery(station):
    ann, operator = station.wire("ann", "#"), station.wire("kim@operator", "#")
    for topic in (topics.answer("ann"), topics.status("eve")):
        eve = Wire(station.accounts["eve"])
        eve._client.will_set(topic, b"will", 1)
        with closing(eve.connect()):
            eve.publish(topics.status("eve"), bytes(2 * wire.MAX_MESSAGE_BYTES))
    wait_until(lambda: b"will" in operator.on(topics.status("eve")), "the permitted will")
    assert not operator.on(topics.answer("ann"))
    assert not ann.received


def test_a_device_named_like_a_collector_is_only_a_device(station):
    assert station.wire("station").publish(topics.ack("ann")) == "Not authorized"


def test_a_collector_cannot_report_and_the_operator_only_listens(station):
    assert station.wire(COLLECTOR).publish(topics.report(TILE, "ann")) == "Not authorized"
    operator = station.wire("kim@operator", "#")
    for topic in [*sent_by("ann"), *sent_to("ann"), *PEER, NOTICE]:
        assert operator.publish(topic) == "Not authorized"
    station.wire("ann").publish(topics.report(TILE, "ann"))
    operator.wait_for(topics.report(TILE, "ann"))


@pytest.mark.parametrize(
    "change",
    [
        {"username": None, "password": None},
        {"password": None},
        {"password": "wrong"},
        {"username": "ann"},
        {"username": COLLECTOR},
        {"username": "eve@collector"},
    ],
    ids=str,
)
def test_only_the_right_password_opens_an_account(station, change):
    with closing(Wire(replace(station.accounts["eve"], **change)).connect()) as stranger:
        assert stranger.greeting == "Not authorized"


def test_there_is_no_way_in_without_tls(station):
    with closing(Wire(replace(station.accounts["ann"], ca_file=None)).connect()) as plain:
        assert plain.greeting == "Dropped"


def test_a_device_refuses_a_station_with_another_authority(station, tmp_path):
    other = Station(tmp_path)
    with pytest.raises(ssl.SSLCertVerificationError):
        Wire(replace(station.accounts["ann"], ca_file=other.ca_file)).connect()


def test_the_broker_listens_on_loopback_alone():
    listeners = re.findall(r"(?m)^listener (.*)", (DEPLOY / "mosquitto.conf").read_text())
    assert listeners == ["8883 127.0.0.1"]


def test_the_largest_message_passes_and_a_flood_of_bytes_ends_only_its_sender(station):
    collector, eve = station.wire(COLLECTOR, "#"), station.wire("eve")
    topic = topics.report(TILE, "eve")
    assert eve.publish(topic, bytes(wire.MAX_MESSAGE_BYTES)) == "Success"
    assert eve.publish(topic, bytes(2 * wire.MAX_MESSAGE_BYTES)) == "Dropped"
    station.wire("ann").publish(topics.query(TILE, "ann"))
    collector.wait_for(topics.query(TILE, "ann"))
    assert len(collector.on(topic)) == 1


def test_a_device_cannot_evict_another_by_any_id_it_could_know(station):
    """It may know the names, how ids are made, and even the ids of earlier connections."""
    losses = []
    with Connection(station.accounts["ann"], "ann") as earlier:
        earlier.wait_ready(60)
    old_id = re.findall(r" as (ann-\S+)", station.log.read_text())[-1]
    assert re.fullmatch(r"ann-[0-9a-f]{24,}", old_id)
    with Connection(station.accounts["ann"], "ann", on_lost=lambda: losses.append(1)) as ann:
        ann.wait_ready(60)
        for guess in ("ann", "ann-", "tvws-agent", "tvws-agent-ann", old_id):
            assert station.wire("eve", client_id=guess).greeting == "Success"
        assert ann.ready
        assert not losses
    assert not station.logged("already connected, closing old connection")


def test_one_device_may_hold_several_connections(station):
    first, second = station.wire("ann", "#"), station.wire("ann", "#")
    station.wire(COLLECTOR).publish(topics.answer("ann"))
    assert first.wait_for(topics.answer("ann")) == second.wait_for(topics.answer("ann"))


def restart_with_a_status_kept(station, damage):
    with station:
        station.enrol("ann")
        station.wire("ann").publish(topics.status("ann"), b"kept", retain=True)
        station.stop(cleanly=True)
    database = station.enrolment.folder / "mosquitto.db"
    database.write_bytes(damage(database.read_bytes()))
    return station


def test_retained_messages_outlast_a_restart(tmp_path):
    with restart_with_a_status_kept(Station(tmp_path), bytes) as station:
        assert station.wire(COLLECTOR, "#").wait_for(topics.status("ann")) == [b"kept"]
        assert not station.logged("damaged")


@pytest.mark.parametrize(
    "damage", [lambda whole: bytes(len(whole)), lambda whole: whole[:-30]], ids=["zeroed", "cut"]
)
def test_the_broker_starts_after_a_power_cut_has_ruined_its_database(tmp_path, damage):
    with restart_with_a_status_kept(Station(tmp_path), damage) as station:
        assert station.wire("ann").publish(topics.status("ann")) == "Success"
        assert (station.enrolment.folder / "mosquitto.db.damaged").exists()


def test_a_renewed_certificate_is_taken_on_reload_and_needs_no_change_on_devices(tmp_path):
    with Station(tmp_path) as station:
        script = [DEPLOY / "make-certificate.sh", station.etc / "tls"]
        subprocess.run([*script, "tvws.example.org"], check=True, capture_output=True)
        station.enrol("ann")
        served = station.wire("ann")._client.socket().getpeercert()
        assert ("DNS", "tvws.example.org") in served["subjectAltName"]
        refusal = subprocess.run([*script, "a,DNS:b"], capture_output=True, text=True, check=False)
        assert "not a host name" in refusal.stderr


def test_the_example_acl_is_what_enrolment_writes():
    names = {"van-7": "device", "station": "collector", "north": "bridge", "kim": "operator"}
    accounts = [Account(name, Role(role), 0, "hash") for name, role in names.items()]
    assert (DEPLOY / "acl.example").read_text() == mosquitto.acl(accounts)
