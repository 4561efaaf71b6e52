from collections import Counter

import pytest

from support.batches import make_batch, rows_of
from support.collector import AREA, PROFILE, drive, place
from tvws_collector.model.readings import Readings
from tvws_collector.rebuild.sampling import Sampler, thin
from tvws_collector.store import batches
from tvws_collector.store.maps import ErasedMeanwhileError
from tvws_collector.store.store import Store
from tvws_shared.channels import Channel

CHANNEL = PROFILE.channels[0]
BESIDE = Channel(2, 621.0, 6.0)


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path) as store:
        yield store


def park(store, device, count, start_s=1e9):
    for i in range(count // 1000):
        store.add_batch(make_batch(device, f"p{start_s + i}", spots=1000, time_s=start_s + 200 * i))


def sampled(sampler, oldest_s, seen=None):
    """What is left of the readings for the next rebuild."""
    seen = [] if seen is None else seen
    sampler.build(CHANNEL, oldest_s, "", seen.append)
    return thin(seen[-1], AREA, sampler.limit)


def counts(sample):
    return Counter(sample.devices[index] for index in sample.device)


def test_under_the_limit_it_is_exactly_the_readings_of_that_channel_and_area(store):
    store.add_batch(make_batch("inside"))
    store.add_batch(make_batch("same-tile", lat=place(0, 4500)[0]))
    store.add_batch(make_batch("far", lat=10.0))
    inside = Readings.concatenate(list(store.readings("inside")))
    sample = sampled(Sampler(store, AREA, 1000), 0)
    assert rows_of([sample.readings()]) == rows_of([inside.select(inside.freq_mhz == 615)])


def test_only_channels_with_new_readings_in_the_area_are_heard(store):
    store.add_batch(make_batch("outside", lat=place(0, 4500)[0]))
    store.add_batch(drive("ann")[0])
    sampler, both = Sampler(store, AREA, 1000), (CHANNEL, BESIDE)
    assert sampler.channels_heard(both, after=0, upto=1) == set()
    assert sampler.channels_heard(both, after=1, upto=2) == {CHANNEL}


def test_a_parked_flood_displaces_only_itself_in_bounded_memory(store, monkeypatch):
    monkeypatch.setattr(batches, "SHELF_BYTES", 10_000)
    store.add_batch(drive("driver", end_s=1e9)[0])
    park(store, "parked", 30_000)
    seen = []
    sample = sampled(Sampler(store, AREA, 1000), 0, seen)
    assert counts(sample) == {"driver": AREA.side**2, "parked": 1000 - AREA.side**2}
    assert sample.records["time_s"].max() == store.devices()[1].seen_s
    assert max(map(len, seen)) <= 3000
    every = {
        time_s
        for some in seen
        for time_s in some.records["time_s"][some.device == some.devices.index("parked")]
    }
    assert every == {t for some in store.readings("parked") for t in some.time_s}


def test_a_roaming_flood_gets_no_more_than_its_share(store):
    for lap in range(20):
        store.add_batch(drive("flood", end_s=2e9 + lap, seed=lap)[0])
    store.add_batch(drive("honest", end_s=1e9)[0])
    assert counts(sampled(Sampler(store, AREA, 2000), 0))["honest"] == AREA.side**2


def test_a_rebuild_reads_only_what_came_since_the_saved_sample(store, monkeypatch):
    park(store, "parked", 3000)
    sampler = Sampler(store, AREA, 1000)
    first = sampled(sampler, 0)
    store.add_batch(make_batch("late"))
    asked, in_tiles = [], store.batches.in_tiles
    monkeypatch.setattr(
        store.batches, "in_tiles", lambda t, *span: asked.append(span) or in_tiles(t, *span)
    )
    second = sampled(sampler, 0)
    assert (asked, counts(first), counts(second)) == (
        [(3, 4)],
        {"parked": 1000},
        {"late": 3, "parked": 997},
    )
    assert counts(sampled(sampler, 1.1e9)) == {"late": 3}


def test_an_erased_device_leaves_the_saved_sample_and_cannot_be_saved_back(store):
    park(store, "goner", 1000)
    store.add_batch(make_batch("stayer"))
    sampler, epoch = Sampler(store, AREA, 1000), store.epoch()
    before = sampled(sampler, 0)
    store.erase("goner")
    with pytest.raises(ErasedMeanwhileError):
        store.maps.save_sample(AREA.name, CHANNEL.number, "", before, 2, epoch)
    assert counts(sampled(sampler, 0)) == {"stayer": 3}
    assert b"goner" not in b"".join(file.read_bytes() for file in store.folder.iterdir())
