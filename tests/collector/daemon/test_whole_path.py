"""From a report on the broker to an answer, through Mosquitto and through the embedded broker."""

import json
import time

import pytest

from support.batches import LAT, LON, make_batch
from support.collector import EDGE_M, PROFILE, Probe, drive, place, running, survey
from support.machine import wait_until
from support.mosquitto import Mosquitto
from tvws_collector.settings.method import Method
from tvws_shared import topics, wire
from tvws_shared.answers import LeaseRequest, Query
from tvws_shared.reports import Status

TILE = topics.tile(LAT, LON)


@pytest.fixture(scope="module", params=["mosquitto", "embedded"])
def town(request, tmp_path_factory):
    """Mapped, and shared by tests that leave its map alone."""
    folder = tmp_path_factory.mktemp("town")
    with Mosquitto(folder) as mosquitto:
        broker = mosquitto.settings if request.param == "mosquitto" else None
        with running(folder, broker) as collector, Probe(collector.broker) as probe:
            collector.wait_mapped(60)
            assert probe.verdict(*place(0)) == "not_measured"
            assert all(ack["rejected"] == 0 for ack in probe.deliver(survey()))
            collector.wait_mapped(60)
            yield collector, probe


def elsewhere(device, batch_id="b1", **options):
    """In the town's tile but outside its area."""
    return make_batch(device, batch_id, lat=place(0, 4500)[0], **options)


def test_answers_follow_the_truth(town):
    _, probe = town
    answers = {east_m: probe.ask(*place(east_m)) for east_m in (-1400, 0, 1400)}
    white, gray, black = (answer.channels[0] for answer in answers.values())
    assert (white.space, white.mpep_dbm) == ("white", PROFILE.link.peak_dbm)
    assert (black.space, black.mpep_dbm, black.reason) == ("black", None, "covered")
    true_limit_dbm = PROFILE.link.limit_dbm(EDGE_M, 615.0)
    assert gray.space == "gray"
    assert true_limit_dbm - 8 < gray.mpep_dbm <= true_limit_dbm
    assert (answers[0].cell, answers[0].valid_for_s > 0) == ("town", True)


@pytest.mark.parametrize("position", [place(1600), (-33.9, 151.2), (0.0, 0.0)])
def test_outside_every_cell_the_answer_is_no(town, position):
    answer = town[1].ask(*position)
    assert answer.reason == "outside_cells"
    assert not any(channel.mpep_dbm is not None for channel in answer.channels)


def test_a_batch_is_on_disk_when_acknowledged_and_stored_once(town):
    collector, probe = town
    batch = elsewhere("twice")
    probe.deliver([batch])
    assert sum(map(len, collector.store.readings("twice"))) == 6
    probe.send(batch)
    wait_until(lambda: len(probe.heard(topics.ack("twice"), stored=6)) == 2)
    assert sum(map(len, collector.store.readings("twice"))) == 6


def test_bad_input_is_counted_and_survived(town):
    collector, probe = town
    rubbish = [b"", b"\xff\x00", b"{", b"[" * 50_000, b"{}", b" " * (wire.MAX_MESSAGE_BYTES + 1)]
    for payload in rubbish:
        for topic in (topics.report, topics.query, topics.lease_request):
            probe.publish(topic(TILE, "vandal"), payload)
        probe.publish(topics.status("vandal"), payload)
    probe.publish(topics.report(TILE, "not a name"), wire.encode(elsewhere("vandal")))
    probe.publish(topics.presence("ghost"), b"[1]")
    spoilt = wire.encode(elsewhere("vandal")).replace(b"-97.25", b"NaN", 1)
    probe.publish(topics.report(TILE, "vandal"), spoilt)
    ack = probe.expect(topics.ack("vandal"))
    assert (ack["stored"], ack["rejected"], ack["reason"][:9]) == (5, 1, "bad_level")
    assert probe.verdict(*place(-1400)) == PROFILE.link.peak_dbm
    health = collector.health()
    expected = {
        "readings_rejected.malformed": 4,
        "readings_rejected.too_deep": 1,
        "readings_rejected.too_large": 1,
        "reports.bad_topic": 1,
        "messages_ignored.status": 5,
        "messages_ignored.peer": 1,
    }
    assert expected.items() <= health.counts.items()
    assert health.counts["requests.malformed"] >= 12
    assert health.problems == ()


def test_a_malformed_request_is_told_so(town):
    _, probe = town
    probe.publish(topics.query(TILE, "clumsy"), b'{"id": "q", "lat": NaN, "lon": 1}')
    probe.publish(topics.lease_request(TILE, "clumsy"), b'{"id": "l", "action": "steal"}')
    assert probe.expect(topics.answer("clumsy"), id="q")["reason"] == "malformed"
    assert probe.expect(topics.lease_reply("clumsy"), id="l")["reason"] == "malformed"


def test_the_device_is_the_one_in_the_topic(town):
    collector, probe = town
    probe.publish(topics.report(TILE, "forger"), wire.encode(elsewhere("victim")))
    steered = {"id": "q", "lat": LAT, "lon": LON, "device": "victim", "reply": topics.ack("victim")}
    probe.publish(topics.query(TILE, "forger"), json.dumps(steered).encode())
    assert probe.expect(topics.ack("forger"))["reason"].startswith("wrong_device")
    probe.expect(topics.answer("forger"), id="q")
    assert probe.heard(topics.ack("victim")) == probe.heard(topics.answer("victim")) == []
    assert not {"victim", "forger"} & {record.device for record in collector.store.devices()}


def test_a_flood_of_queries_is_refused_while_others_are_served(town):
    _, probe = town
    for i in range(300):
        probe.publish(topics.query(TILE, "flood"), wire.encode(Query(f"f{i}", LAT, LON)))
    assert isinstance(probe.verdict(LAT, LON), float)
    assert probe.expect(topics.answer("flood"), reason="rate_limited")["channels"] == []


def test_a_lease_is_taken_and_released(town):
    _, probe = town
    topic, replies = topics.lease_request(TILE, "link"), topics.lease_reply("link")
    probe.publish(topic, wire.encode(LeaseRequest("l1", "take", *place(0), channel=1)))
    taken = probe.expect(replies, id="l1")
    assert taken["power_dbm"] < PROFILE.link.limit_dbm(EDGE_M, 615.0)
    probe.publish(
        topic, wire.encode(LeaseRequest("l2", "release", *place(0), lease=taken["lease"]))
    )
    assert probe.expect(replies, id="l2")["reason"] == "released"


def test_statuses_and_positions_reach_the_operator(town):
    collector, probe = town
    probe.publish(topics.status("ann"), wire.encode(Status(online=True, problems=("deaf",))))
    (ann,) = wait_until(lambda: [s for s in collector.sensors() if s.problems])
    assert (ann.device, ann.online, ann.trusted) == ("ann", True, True)
    assert (ann.lat, ann.lon) == pytest.approx((LAT, LON), abs=0.05)
    probe.publish(topics.status("ann"), b"")
    wait_until(lambda: all(sensor.online is None for sensor in collector.sensors()))


def test_the_paper_method_and_a_notice_when_television_comes_nearer(tmp_path):
    method = Method(name="paper", min_count=1, offset_db=3)
    with (
        running(tmp_path, parts={"method": method}) as collector,
        Probe(collector.broker) as probe,
    ):
        probe.deliver(survey(end_s=time.time() - 40_000))
        collector.wait_mapped(60)
        assert isinstance(probe.verdict(*place(0)), float)
        earlier = len(probe.heard(topics.notice("town")))
        probe.deliver([b for d in ("dee", "eve", "fay", "gus") for b in drive(d, edge_m=-1500)])
        collector.wait_mapped(60)
        assert probe.verdict(*place(0)) == "covered"
        assert wait_until(lambda: probe.heard(topics.notice("town"))[earlier:])[0]["channels"] == [
            1
        ]
