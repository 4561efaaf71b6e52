"""Pacing and back-off, on a made-up clock."""

from collections import Counter
from contextlib import closing

import pytest

from support.agent import readings
from tvws_agent.reporting.batches import SensorInfo, make_batches
from tvws_agent.reporting.spool import Spool
from tvws_agent.reporting.uplink import Pacing, Uplink
from tvws_shared import wire
from tvws_shared.reports import Ack, Batch

SERVED, UNSERVED = 42.35, 45.05


class Link:
    def __init__(self, spool):
        self.spool, self.now_s, self.online, self.sent = spool, 0.0, True, []
        self.uplink = Uplink("van", spool, self.publish, Pacing())

    def publish(self, _topic, payload):
        if self.online:
            self.sent.append((self.now_s, wire.decode(payload, Batch)))
        return self.online

    def add(self, lat, batches, size=5):
        made = [make_batches(SensorInfo("van"), readings(size, lat=lat))[0] for _ in range(batches)]
        self.spool.put(made)
        self.uplink.announce(self.spool.seal())
        return made

    def run(self, seconds, acknowledges=lambda batch: batch.spots[0].lat == SERVED):
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            count = len(self.sent)
            wait_s = self.uplink.step(self.now_s)
            if len(self.sent) > count and acknowledges(batch := self.sent[-1][1]):
                self.uplink.acknowledge(wire.encode(Ack(batch.id, len(batch.spots))))
                wait_s = 0
            self.now_s = min(self.now_s + max(wait_s, 0.01), until_s)

    @property
    def waiting(self):
        return self.spool.counts()[0]


@pytest.fixture
def link(tmp_path):
    with closing(Spool(tmp_path / "van.db", 10**8)) as spool:
        spool._db.execute("PRAGMA synchronous = OFF")
        yield Link(spool)


def test_an_unserved_tile_neither_blocks_the_others_nor_makes_a_storm(link):
    link.add(SERVED, 20)
    link.add(UNSERVED, 200)
    link.run(10)
    assert link.waiting == 200 * 5
    link.run(86_400)
    tries = Counter(batch.spots[0].lat for _, batch in link.sent)
    assert tries[SERVED] == 20
    assert 24 < tries[UNSERVED] < 45
    assert len(link.uplink.silent_tiles) == 1
    link.run(3700, lambda _: True)
    assert link.waiting == 0


def test_a_backlog_is_paced_and_goes_newest_first(link):
    made = link.add(SERVED, 30, size=200)
    link.run(60)
    assert [batch.id for _, batch in link.sent] == [parcel.id for parcel in reversed(made)]
    assert link.sent[-1][0] >= 29 * 200 / Pacing().readings_per_s


def test_a_collector_that_was_silent_for_hours_is_found_again_within_a_minute(link):
    link.add(SERVED, 1)
    link.run(1)
    link.add(SERVED, 10)
    link.run(3 * 3600, lambda _: False)
    assert len(link.sent) < 3 * 75
    link.run(75)
    assert link.waiting == 0


def test_a_batch_that_is_never_acknowledged_does_not_block_its_tile(link):
    *_, newest = link.add(SERVED, 10)
    link.run(20, lambda batch: batch.id != newest.id)
    assert link.waiting == newest.readings


def test_time_offline_costs_no_tries(link):
    link.online = False
    link.add(SERVED, 3)
    link.run(600)
    link.online = True
    link.run(2)
    assert (link.waiting, len(link.sent)) == (0, 3)


def test_a_rejection_is_final_and_counted_once(link, caplog):
    [parcel] = link.add(SERVED, 1)
    link.run(1, lambda _: False)
    for payload in (b"{", wire.encode(Ack("another", 5))):
        link.uplink.acknowledge(payload)
    assert link.waiting == 5
    for _ in range(2):
        link.uplink.acknowledge(wire.encode(Ack(parcel.id, 3, 2, "in the future")))
    link.run(600)
    assert (link.uplink.stored, link.uplink.rejected, len(link.sent)) == (3, 2, 1)
    assert "rejected 2 readings: 'in the future'" in caplog.text
