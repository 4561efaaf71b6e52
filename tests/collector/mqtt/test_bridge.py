"""Two stations with a collector each, their Mosquittos bridged as deploy/station says."""

import contextlib
import select
import signal
import socket
import socketserver
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from support.batches import rows_of
from support.collector import PROFILE, Probe, drive, place, running
from support.machine import wait_until
from support.mosquitto import Mosquitto
from support.station import Station
from tvws_agent.reporting.batches import Reading, SensorInfo
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.reporting.uplink import Pacing
from tvws_collector.admin.accounts import Role
from tvws_collector.model.area import Area
from tvws_collector.model.cell import Cell
from tvws_shared import topics, wire
from tvws_shared.answers import LeaseRequest
from tvws_shared.geo import distance_m
from tvws_shared.reports import Setup

# The cells overlap, and television covers everything east of EDGE_M.
WEST, EAST = Cell("west", *place(-1200)), Cell("east", *place(1200))
EDGE_M = 1500.0
PLACES = [place(east_m, north_m) for east_m in range(-3050, 3100, 400) for north_m in (0, 700)]


class Link(socketserver.ThreadingTCPServer):
    """The network between the brokers, which can be cut while both stay up."""

    daemon_threads = True

    def __init__(self, hub_port):
        super().__init__(("127.0.0.1", 0), None)
        self.hub_port, self.port, self.cut = hub_port, self.server_address[1], False
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def finish_request(self, spoke, _address):
        with (
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", self.hub_port)) as hub,
        ):
            while not self.cut:
                for end in select.select([spoke, hub], [], [], 0.05)[0]:
                    if not (data := end.recv(65536)):
                        return
                    (hub if end is spoke else spoke).sendall(data)

    def server_close(self):
        self.shutdown()
        super().server_close()


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """`west` and `east` on two brokers, and `whole` with both cells on a third, equally fed."""
    folder, stack = tmp_path_factory.mktemp, contextlib.ExitStack()
    with stack:
        hub, spoke = stack.enter_context(Station(folder("hub"))), Station(folder("spoke"))
        link = stack.enter_context(Link(hub.port))
        spoke.bridge_to(hub, link.port)
        stack.enter_context(spoke)
        alone = stack.enter_context(Mosquitto(folder("alone")))
        west, east, whole = collectors = [
            stack.enter_context(running(folder("data"), broker, cells=cells))
            for broker, cells in (
                (hub.collector_account, (WEST,)),
                (spoke.collector_account, (EAST,)),
                (alone.settings, (WEST, EAST)),
            )
        ]
        wait_until(lambda: west.health().neighbours == {"east": True}, "west to hear of east")
        wait_until(lambda: east.health().neighbours == {"west": True}, "east to hear of west")
        at_hub, at_spoke, at_whole = (
            stack.enter_context(Probe(broker))
            for broker in (*(s.enrol("probe", Role.BRIDGE) for s in (hub, spoke)), alone.settings)
        )
        # The protection record remembers what each map in between showed, so build none.
        builders = [wait_until(lambda c=c: c.live_maps.rebuilders[0].process) for c in collectors]
        for collector, builder in zip(collectors, builders, strict=True):
            collector.wait_mapped(120)
            builder.send_signal(signal.SIGSTOP)
        for cell, probe in ((WEST, at_hub), (EAST, at_spoke)):
            for i in range(3):
                batches = drive(f"{cell.name}-{i}", area=Area.around(cell, PROFILE), edge_m=EDGE_M)
                probe.deliver(batches)
                at_whole.deliver(batches)
        for collector, builder in zip(collectors, builders, strict=True):
            builder.send_signal(signal.SIGCONT)
            collector.wait_mapped(120)
        wait_until(lambda: not any(c.problems() for c in collectors), "all to be healthy")
        yield SimpleNamespace(**locals())


def answers_everywhere(probe, device):
    """Without what must differ from one asking to the next."""
    with ThreadPoolExecutor(len(PLACES)) as pool:
        answers = pool.map(lambda where: probe.ask(*where, device=device), PLACES)
        return [replace(answer, id="", time_s=0.0) for answer in answers]


def lease(probe, device, lat, lon, action="take", **members):
    request = LeaseRequest(action, action, lat, lon, PROFILE.channels[0].number, **members)
    probe.publish(topics.lease_request(topics.tile(lat, lon), device), wire.encode(request))
    return probe.expect(topics.lease_reply(device), id=action)


def test_two_collectors_answer_as_one_would_and_each_query_once(city):
    expected = answers_everywhere(city.at_whole, "asker")
    assert {answer.cell for answer in expected} == {"west", "east", None}
    spaces = {channel.space for answer in expected for channel in answer.channels}
    assert spaces >= {"white", "gray", "black"}
    for device, probe in (("near", city.at_hub), ("far", city.at_spoke)):
        assert answers_everywhere(probe, device) == expected
        for cell in (WEST, EAST):  # each answers in order, so any second answer has come by now
            probe.ask(cell.lat, cell.lon, device="last")
        assert len(probe.heard(topics.answer(device))) == len(PLACES)


def test_an_asker_far_from_every_cell_is_told_so(city):
    for probe in (city.at_hub, city.at_spoke):
        assert probe.verdict(-33.9, 151.2) == "outside_cells"


def test_leases_on_both_sides_of_the_border_share_one_budget(city):
    links = {f"link-{i}": place((-1) ** i * 150, 60 * i - 500) for i in range(16)}
    before_dbm = city.at_hub.verdict(*place(-100))
    granted = {name: lease(city.at_hub, name, *where) for name, where in links.items()}
    expected = {name: lease(city.at_whole, name, *where) for name, where in links.items()}
    powers_dbm = [reply["power_dbm"] for reply in granted.values()]
    assert powers_dbm == [reply["power_dbm"] for reply in expected.values()]
    assert len(city.west.service.leases()) == len(city.east.service.leases()) == 8

    receivers = np.array([place(EDGE_M, north_m) for north_m in range(-2000, 2001, 50)]).T
    load = sum(
        10 ** ((dbm - PROFILE.link.limit_dbm(distance_m(*where, *receivers), 615.0)) / 10)
        for dbm, where in zip(powers_dbm, links.values(), strict=True)
    )
    assert 0.05 < load.max() <= 1

    def same_and_lower():
        split, one = (probe.verdict(*place(-100)) for probe in (city.at_spoke, city.at_whole))
        return split == one and (isinstance(one, str) or one < before_dbm)

    wait_until(same_and_lower, "a query to show what is left")
    for name, where in links.items():
        for probe, replies in ((city.at_spoke, granted), (city.at_whole, expected)):
            lease(probe, name, *where, "release", lease=replies[name]["lease"])
    wait_until(lambda: city.at_hub.verdict(*place(-100)) == before_dbm, "the budget to return")


def test_no_border_reading_vanishes_in_a_bridge_outage(city, tmp_path):
    """The spoke's collector has them at once, but must not let the sensor forget them."""
    account, start_s = city.spoke.enrol("van"), time.time() - 3600
    pacing = Pacing(ack_timeout_s=1, max_wait_s=1, max_unserved_wait_s=1, batches_per_s=15)
    city.link.cut = True
    wait_until(lambda: city.hub.logged(" closed its connection"), "the bridge to fall")
    with Reporter(SensorInfo("van"), account, tmp_path, batch_s=0, pacing=pacing) as van:
        for i in range(20):
            van.add([Reading(start_s + 10 * i, *place(0, 20 * i), 5.0, Setup(621.0), -90.0 - i)])
        wait_until(lambda: len(rows_of(city.east.store.readings("van"))) > 1, "the near collector")
        assert van.tally().spooled == 20
        assert not rows_of(city.west.store.readings("van"))
        city.link.cut = False
        assert van.drain(120)
    near, far = (rows_of(c.store.readings("van")) for c in (city.east, city.west))
    assert near == far
    assert len(set(far)) == len(far) == 20


def test_the_bridge_does_not_let_a_device_round_the_acl(city):
    city.spoke.enrol("eve")
    eve = city.spoke.wire("eve", "#")
    city.at_hub.ask(*place(0), device="ann")
    city.at_hub.publish(topics.answer("eve"), b"last")
    eve.wait_for(topics.answer("eve"))
    assert {topic.split("/")[2] for topic, _ in eve.received} <= {"answer", "tasks", "notice"}
    assert not eve.on(topics.answer("ann"))
    assert eve.publish(topics.answer("ann")) == "Not authorized"
