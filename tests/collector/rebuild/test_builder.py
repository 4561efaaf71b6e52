"""The builder's schedule, on a clock of the test's own."""

import dataclasses
import time

import numpy as np
import pytest

from support.batches import make_batch
from support.collector import PROFILE, TOWN, drive, place, survey
from tvws_collector.model.area import Area
from tvws_collector.model.cell import Cell
from tvws_collector.rebuild import builder
from tvws_collector.rebuild.messages import BuildOrder, Built, Failed, Progress
from tvws_collector.settings.collector import CollectorSettings
from tvws_collector.settings.method import Method
from tvws_collector.store.database import StoreError
from tvws_collector.store.store import Store
from tvws_shared.channels import ChannelRun
from tvws_shared.profile import Profile

TWO_CHANNELS = Profile(
    **{name: getattr(PROFILE, name) for name in PROFILE.__struct_fields__}
    | {"plan": (ChannelRun(1, 2, 612.0, 6.0),)}
)
CELLS = TOWN, Cell("village", *place(30_000))


class Bench:
    def __init__(self, store, **changes):
        areas = tuple(Area.around(cell, TWO_CHANNELS) for cell in CELLS)
        settings = CollectorSettings(rebuild_interval_s=30, max_map_age_s=3600)
        self.plan = BuildOrder(areas, TWO_CHANNELS, Method(), (), settings, "origin", **changes)
        self.store, self.now_s, self.news = store, 0.0, []
        self.builder = builder.Builder(self.plan, store, self.news.append, lambda: self.now_s)

    def run(self, after_s=0.0, kind=Built):
        """The maps that have news of that kind, once nothing more is due."""
        self.now_s += after_s
        self.news.clear()
        while self.builder.step():
            pass
        return [item.key for item in self.news if isinstance(item, kind)]


@pytest.fixture
def bench(tmp_path):
    with Store(tmp_path) as store:
        for batch in survey(freqs_mhz=(615.0, 621.0)):
            store.add_batch(batch)
        bench = Bench(store)
        assert len(bench.run()) == 4
        yield bench


def test_only_what_changed_is_rebuilt_and_not_too_often(bench):
    assert bench.run(after_s=10) == []
    bench.store.add_batch(drive("dee", freqs_mhz=(621.0,))[0])
    assert bench.run(after_s=10) == []
    assert bench.news == [Progress(current_s=10)]
    assert bench.run(after_s=10) == [("town", 2)]
    assert bench.news[-1] == Progress(current_s=30)
    assert bench.run(after_s=100) == []


def test_a_first_map_does_not_wait_for_the_interval(bench):
    bench.store.add_batch(make_batch(lat=CELLS[1].lat, lon=CELLS[1].lon))
    assert ("village", 1) in bench.run(after_s=builder.FIRST_MAP_S)


def test_an_unchanged_map_is_refreshed_before_it_expires(bench):
    assert bench.run(after_s=1799) == []
    assert {("town", 1), ("town", 2)} <= set(bench.run(after_s=1))


def test_a_ruling_or_an_erasure_rebuilds_at_once(bench):
    bench.store.set_ruling("ann", "distrust")
    assert ("town", 1) in bench.run()
    assert not any(v.trusted for v in bench.store.maps.verdicts() if v.device == "ann")
    bench.store.erase("bob")
    assert ("town", 1) in bench.run()
    assert {v.device for v in bench.store.maps.verdicts() if v.trusted} == {"cy"}


def test_a_failure_is_reported_and_tried_again_while_other_maps_go_on(bench, monkeypatch):
    real = builder.build_map

    def fragile(readings, area, channel, *rest, **options):
        return real(readings, area, channel, *rest, **options) if channel.number == 2 else 1 / 0

    monkeypatch.setattr(builder, "build_map", fragile)
    bench.store.add_batch(make_batch())
    assert bench.run(after_s=30) == [("town", 2)]
    assert Failed(("town", 1), "ZeroDivisionError: division by zero") in bench.news
    monkeypatch.undo()
    assert bench.run(after_s=30) == [("town", 1)]


def test_a_map_that_cannot_be_saved_is_served_and_reported(bench, monkeypatch):
    def full(*_):
        raise StoreError("the disk is full")

    monkeypatch.setattr(bench.store.maps, "save", full)
    bench.store.add_batch(drive("dee")[0])
    assert bench.run(after_s=30, kind=Built | Failed) == [("town", 1)] * 2


def test_a_map_that_crashed_the_last_process_waits(bench):
    again = Bench(bench.store, suspects=frozenset({("town", 1)}))
    assert ("town", 1) not in again.run()
    assert again.run(after_s=builder.SUSPECT_S) == [("town", 1)]


def test_a_stored_map_comes_back_with_every_field(bench):
    built = next(n.stored for n in bench.news if isinstance(n, Built) and n.key == ("town", 1))
    loaded = bench.store.maps.load("town", 1)
    assert (loaded.recipe, loaded.built_s) == (built.recipe, built.built_s)
    assert loaded.newest_s == pytest.approx(time.time(), abs=600)
    assert len(bench.store.protection.load(built.map.area, built.map.channel)) > 100
    for field in (f for f in dataclasses.fields(built.map) if f.name != "record"):
        np.testing.assert_equal(getattr(loaded.map, field.name), getattr(built.map, field.name))
