"""A collector whose own clock is wrong loses no reading, and grants nothing on its word."""

import time
from types import SimpleNamespace

import pytest

from support.collector import Probe, drive, place, running
from support.machine import wait_until
from tvws_collector.runtime.clock import WARY_S, CheckedClock
from tvws_collector.settings.collector import DAY_S
from tvws_collector.store.store import Store
from tvws_shared import topics

NOW_S = 1.8e9
AHEAD = ["future"], None


@pytest.fixture
def machine():
    """Its clocks, and its newest reading, are the test's to set."""
    m = SimpleNamespace(wall_s=NOW_S, steady_s=0.0, newest=lambda: ("van", NOW_S))
    m.clock = CheckedClock(m, lambda: m.wall_s, lambda: m.steady_s)
    return m


def fill(folder, end_s):
    with Store(folder) as store:
        for batch in drive("ann", end_s=end_s):
            store.add_batch(batch)
        return store.count()


def test_one_device_is_believed_over_the_clock_only_for_a_while_after_the_start(machine):
    assert machine.clock.defers("van", *AHEAD)
    assert not machine.clock.defers("van", ["no_fix"], None)
    machine.steady_s += WARY_S
    assert not machine.clock.defers("van", *AHEAD)
    assert machine.clock.defers("bus", *AHEAD)
    assert machine.clock.defers("van", *AHEAD)


def test_one_wild_date_does_not_hold_up_its_batch_for_ever(machine):
    mixed = ["future"], NOW_S
    assert machine.clock.defers("van", *mixed)
    machine.wall_s += WARY_S + 1
    assert not machine.clock.defers("van", *mixed)


def test_a_clock_that_is_set_back_is_at_fault_until_it_is_set_right(machine):
    machine.steady_s, machine.wall_s = 2 * WARY_S, NOW_S - DAY_S
    machine.clock.check()
    assert machine.clock.fault
    assert machine.clock.defers("van", *AHEAD)
    machine.wall_s = NOW_S + 2 * WARY_S
    machine.clock.check()
    assert machine.clock.fault is None


def test_readings_age_as_time_passes_and_not_as_the_clock_jumps(machine):
    machine.steady_s, machine.wall_s = DAY_S, NOW_S + 9000 * DAY_S
    machine.clock.check()
    assert machine.clock.ago_s(100) == NOW_S + DAY_S - 100


@pytest.mark.usefixtures("no_rebuilds")
def test_a_slow_collector_grants_nothing_and_leaves_batches_with_their_sensor(tmp_path):
    true_s = time.time() + 30 * DAY_S
    stored = fill(tmp_path, true_s - DAY_S)
    with running(tmp_path) as collector, Probe(collector.broker) as probe:
        probe.send(drive("bob", end_s=true_s)[0])
        wait_until(lambda: "reports.ahead_of_clock" in collector.health().counts, "the batch")
        assert probe.verdict(*place(0)) == "collector_unsure"
        assert "set the clock" in collector.problems()[0]
        assert collector.store.count() == stored
        assert not probe.heard(topics.ack("bob"))


@pytest.mark.usefixtures("no_rebuilds")
def test_a_fast_collector_neither_prunes_nor_rejects(tmp_path):
    true_s = time.time() - 3000 * DAY_S
    stored = fill(tmp_path, true_s - DAY_S)
    with running(tmp_path) as collector, Probe(collector.broker) as probe:
        acks = probe.deliver(drive("bob", end_s=true_s))
        collector._prune()
        assert not any(ack["rejected"] for ack in acks)
        assert collector.store.count() == 2 * stored
