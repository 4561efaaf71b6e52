"""Several collectors on one broker."""

import socket
from collections import Counter

import pytest

from support.batches import make_batch
from support.collector import PROFILE, TOWN, Probe, place, running, survey
from support.machine import run, wait_until
from tvws_collector.model.cell import Cell
from tvws_collector.mqtt.cluster import peer_directory
from tvws_collector.mqtt.cluster.territory import CellArea
from tvws_shared import topics, wire
from tvws_shared.answers import Query

# The discs overlap between 1500 and 500 m west of the town's centre.
WEST = Cell("west", *place(-2000))
IN_TOWN, IN_WEST = place(-900), place(-1100)


def pair(folder, broker, cell, **options):
    return running(folder / cell.name, broker.settings, cells=(cell,), **options)


def meet(*collectors):
    up = len(collectors) - 1
    wait_until(lambda: all(sum(c.health().neighbours.values()) == up for c in collectors))


def at(position, device):
    return make_batch(device, lat=position[0], lon=position[1])


def test_exactly_one_answers_each_query(tmp_path, mosquitto, no_rebuilds):
    with (
        pair(tmp_path, mosquitto, TOWN) as town,
        pair(tmp_path, mosquitto, WEST) as west,
        Probe(mosquitto.settings) as probe,
    ):
        meet(town, west)
        answers = [probe.ask(*place(east_m)) for east_m in range(-3700, 1800, 200)]
        assert [a.cell for a in answers[2:-2]] == ["west"] * 12 + ["town"] * 12
        assert {answers[0].reason, answers[-1].reason} == {"outside_cells"}
        assert town.service.answer(Query("http", *IN_WEST)).reason == "outside_cells"
        probe.publish(topics.query("0-0", "asker"), b'{"id": "bad"}')
        probe.ask(*IN_TOWN), probe.ask(*IN_WEST)  # each has then dealt with all before
        replies = Counter(answer["id"] for answer in probe.heard(topics.answer("asker")))
        assert (len(replies), set(replies.values())) == (len(answers) + 3, {1})


def test_a_border_batch_waits_for_a_collector_that_is_down(tmp_path, mosquitto):
    with pair(tmp_path, mosquitto, WEST) as west, Probe(mosquitto.settings) as probe:
        with pair(tmp_path, mosquitto, TOWN) as town:
            meet(town, west)
            probe.deliver(survey())
            assert town.store.count() == west.store.count() > 0
            town.wait_mapped(60)
            assert probe.verdict(*IN_TOWN) < 0
        wait_until(lambda: probe.verdict(*IN_TOWN) == "collector_down")
        assert "retire town" in west.problems()[0]

        # Television comes on air, and the sensors that heard it are never heard from again.
        missed = [*survey(edge_m=-3000, seed=1), at(place(3000), "inland")]
        for batch in missed:
            probe.send(batch)
        probe.deliver([at(place(-3900), "western")])
        assert not any(probe.heard(topics.ack(b.device), batch=b.id) for b in missed)
        wait_until(lambda: west.connections.directory._own.holding_for == ("town",))

        with pair(tmp_path, mosquitto, TOWN) as town:
            verdicts = []
            wait_until(
                lambda: verdicts.append(probe.verdict(*IN_TOWN)) or not town.connections.doubt
            )
            assert "collector_unsure" in verdicts
            assert all(isinstance(verdict, str) for verdict in verdicts)
            assert probe.verdict(*IN_TOWN) in ("covered", "possibly_covered")
            for batch in missed[:-1]:
                probe.expect(topics.ack(batch.device), batch=batch.id)
            probe.deliver(missed[-1:])
            assert sum(map(len, town.store.readings("inland"))) == 6


def test_a_neighbour_is_remembered_without_the_broker_until_it_is_retired(
    tmp_path, mosquitto, no_rebuilds
):
    with pair(tmp_path, mosquitto, WEST) as west, pair(tmp_path, mosquitto, TOWN) as town:
        meet(town, west)
        wait_until(lambda: "town" in west.store.recall("cells"))
    mosquitto.kill()
    mosquitto.start()
    with pair(tmp_path, mosquitto, WEST) as west, Probe(mosquitto.settings) as probe:
        assert probe.verdict(*IN_TOWN) == "collector_down"
        probe.send(at(IN_TOWN, "border"))
        wait_until(lambda: west.connections.receipts.waiting)
        wrong = run("tvws-collector", "retire", "towm", "--data-dir", tmp_path / "west")
        assert (wrong.returncode, "neighbours are: town" in wrong.stderr) == (2, True)
        assert probe.heard(topics.ack("border")) == []
        assert (
            run("tvws-collector", "retire", "town", "--data-dir", tmp_path / "west").returncode == 0
        )
        probe.expect(topics.ack("border"), stored=6)
        assert probe.ask(*IN_TOWN).cell == "west"


def test_a_broken_connection_is_announced_by_the_will(tmp_path, mosquitto, no_rebuilds):
    with pair(tmp_path, mosquitto, WEST) as west, pair(tmp_path, mosquitto, TOWN) as town:
        meet(town, west)
        states, hear = [], west.connections.directory.hear
        west.connections.directory.hear = lambda n, p: states.append((n, p.online)) or hear(n, p)
        town.connections._quick._client.socket().shutdown(socket.SHUT_RDWR)
        wait_until(lambda: ("town", False) in states)
        meet(town, west)


def test_a_silent_neighbour_is_down_and_in_time_a_doubt(
    tmp_path, mosquitto, no_rebuilds, monkeypatch
):
    """As behind a broken bridge, where sensors may be reporting what this one cannot hear."""
    monkeypatch.setattr(peer_directory, "SILENCE_S", 0.5)
    claim = CellArea(WEST.name, WEST.lat, WEST.lon, 1500.0, PROFILE.square_m, 28)
    with pair(tmp_path, mosquitto, TOWN, max_map_age_s=1), Probe(mosquitto.settings) as probe:
        probe.publish(topics.presence("west"), wire.encode(peer_directory.Presence(True, (claim,))))
        wait_until(lambda: probe.verdict(*IN_TOWN) == "collector_unsure")
        assert probe.verdict(*IN_WEST) == "collector_down"
        probe.publish(
            topics.presence("west"), wire.encode(peer_directory.Presence(False, (claim,)))
        )
        wait_until(lambda: probe.verdict(*IN_TOWN) == "no_map")


def test_two_collectors_of_one_name_both_refuse(tmp_path, mosquitto, no_rebuilds):
    with (
        running(tmp_path / "a", mosquitto.settings) as one,
        running(tmp_path / "b", mosquitto.settings) as other,
        Probe(mosquitto.settings) as probe,
    ):
        wait_until(lambda: all("also called town" in "".join(c.problems()) for c in (one, other)))
        assert probe.verdict(*IN_TOWN) == "collector_unsure"


@pytest.mark.parametrize("name", ["town", "renamed"])
def test_a_restart_leaves_no_ghost(tmp_path, mosquitto, no_rebuilds, name):
    with running(tmp_path, mosquitto.settings) as before:
        wait_until(lambda: before.store.recall("name"))
    with running(tmp_path, mosquitto.settings, name=name) as after, Probe(after.broker) as probe:
        assert (probe.verdict(*IN_TOWN), after.health().neighbours) == ("no_map", {})
