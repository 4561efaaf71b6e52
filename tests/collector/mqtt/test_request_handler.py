"""Leases and notices through a real Mosquitto and running collectors."""

import time

from support.collector import PROFILE, TOWN, Probe, place, running, survey
from support.machine import wait_until
from support.maps import drawn_map
from support.mosquitto import Mosquitto
from tvws_agent import Client
from tvws_collector.model.cell import Cell
from tvws_collector.model.channel_map import State
from tvws_collector.rebuild.supervisor import BuilderSupervisor
from tvws_collector.settings.method import Method
from tvws_shared import topics

WEST = Cell("west", *place(-2000))


def draw(collector, north_of_m):
    [area] = collector.service.areas.values()
    drawn = drawn_map(area, PROFILE, 1, lambda _, north_m: north_m > north_of_m, State.TOO_FAR)
    collector.service.set_map(drawn, time.time() + 3600)


def test_a_lease_next_door_is_counted_and_a_new_map_cuts_it_back(tmp_path, monkeypatch):
    monkeypatch.setattr(BuilderSupervisor, "_keep_running", lambda _self: None)
    with (
        Mosquitto(tmp_path) as broker,
        running(tmp_path / "town", broker.settings, cells=(TOWN,)) as town,
        running(tmp_path / "west", broker.settings, cells=(WEST,)) as west,
        Probe(broker.settings) as probe,
        Client(port=broker.port, device="radio", timeout_s=60) as client,
    ):
        for collector in (town, west):
            draw(collector, 1000)
            wait_until(lambda c=collector: len(c.service.peer_state().room_for) == 2)
        wait_until(lambda: not town.service.problems() and not west.service.problems())
        assert probe.expect(topics.tasks("town"))["places"]

        def next_door():
            return client.query(*place(-900)).channels[0]

        alone = next_door()
        lease = client.take_lease(*place(-1100), 1)
        granted_dbm = lease.power_dbm
        assert [held.cell for held in west.service.leases()] == ["west"]
        assert granted_dbm < alone.mpep_dbm - 8.5  # a quarter of half of the budget
        wait_until(lambda: next_door().bound_by == "leases")

        draw(west, 250)
        wait_until(lambda: lease.power_dbm < granted_dbm - 3)
        assert probe.expect(topics.notice("west"))["channels"] == [1]
        assert client.release(lease)
        wait_until(lambda: next_door().mpep_dbm == alone.mpep_dbm)


def test_a_restart_that_discards_a_map_withdraws_what_it_granted(tmp_path):
    folder, rash = tmp_path / "town", Method(name="paper", min_count=1, offset_db=3)
    with Mosquitto(tmp_path) as broker, Probe(broker.settings) as probe:
        with running(folder, broker.settings, parts={"method": rash}) as collector:
            probe.deliver(survey())
            collector.wait_mapped(60)
            assert isinstance(probe.verdict(*place(0)), float)
        stopped_s = time.time()
        with running(folder, broker.settings):
            notices = topics.notice("town")
            wait_until(lambda: any(each["time_s"] > stopped_s for each in probe.heard(notices)))
