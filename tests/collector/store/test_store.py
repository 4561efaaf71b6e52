import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.batches import LAT, LON, make_batch, rows_of
from tvws_collector.model.readings import Readings
from tvws_collector.store import batches
from tvws_collector.store.database import Database, StoreError
from tvws_collector.store.store import Store
from tvws_shared.reports import Status


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "data") as store:
        yield store


def survey(count, seed=0, **columns):
    """Two devices over several tiles, on both sides of the 180th meridian."""
    rng = np.random.default_rng(seed)
    drawn = {
        "lat": rng.uniform(-16.9, -16.7, count),
        "lon": (rng.uniform(179.9, 180.1, count) + 180) % 360 - 180,
        "freq_mhz": rng.choice([541.071, 615.0], count),
        "power_dbm": rng.normal(-90, 10, count),
        "time_s": 1.46e9 + rng.uniform(0, 9000, count),
        "noise_dbm": rng.choice([np.nan, -101.3], count),
        "flags": rng.integers(0, 16, count),
        "device": rng.integers(0, 2, count),
    }
    return Readings.of(["van", "Zoë's'; DROP TABLE batches"], **drawn | columns)


def test_a_batch_comes_back_with_all_that_it_stated(store):
    assert store.add_batch(make_batch(spots=2, time_s=1.8e9))
    (got,) = store.readings()
    assert got.devices == ("pi",)
    assert got.time_s.tolist() == [1.8e9, 1.8e9, 1.8e9 + 0.125, 1.8e9 + 0.125]
    assert got.lat.tolist() == [LAT, LAT, LAT + 1e-6, LAT + 1e-6]
    assert got.freq_mhz.tolist() == [615, 621, 615, 621]
    assert got.power_dbm.tolist() == [-97.25, -60.5, -97.25, -60.5]
    assert got.flags.tolist() == [0, 1, 0, 1]
    stated = [got.noise_dbm, got.floor_dbm, got.uncertainty_db]
    assert [column[0] for column in stated] == [-100, -110, 0.5]
    assert np.isnan([column[1] for column in stated]).all()
    shared = [got.lon, got.height_m, got.gain_dbi, got.accuracy_m, got.bandwidth_mhz]
    assert [set(column) for column in shared] == [{LON}, {1.5}, {2}, {5}, {6}]


def test_duplicates_and_late_arrivals_change_nothing_twice(store):
    newer = make_batch(batch_id="new", time_s=2000, spots=1, lat=10.0)
    late = make_batch(batch_id="late", time_s=1000, spots=1, lat=20.0)
    assert [store.add_batch(b) for b in (newer, late, newer, late)] == [True, True, False, False]
    assert store.add_batch(make_batch("other", "new", spots=1))
    record = store.devices()[1]
    assert (record.device, record.readings, record.seen_s, record.lat) == ("pi", 4, 2000, 10)
    assert store.count() == 6


def test_readings_stream_in_pieces_and_can_be_narrowed(store, monkeypatch):
    monkeypatch.setattr(batches, "SHELF_BYTES", 300)
    for i in range(10):
        store.add_batch(make_batch("ab"[i % 2], f"b{i}", time_s=1000 + i))
    sizes = [len(part) for part in store.readings()]
    assert (sum(sizes), max(sizes)) == (60, 12)
    narrow = Readings.concatenate(list(store.readings("a", since_s=1002.1, until_s=1004)))
    assert (narrow.devices, sorted(set(narrow.time_s))) == (("a",), [1002.125, 1002.25, 1004])


@given(st.integers(0, 300), st.integers(1, 200), st.integers(1, 200))
def test_an_import_is_exact_and_stored_once_however_it_is_cut(tmp_path_factory, count, one, other):
    readings = survey(count)
    with Store(tmp_path_factory.mktemp("data")) as store:
        added = []
        for size in (max(one, count // 4), max(other, count // 4)):
            importer = store.importer()
            pieces = np.split(np.arange(count), range(size, count, size))
            added.append(sum(importer.add(readings.select(rows)) for rows in pieces))
        assert added == [count, 0]
        assert rows_of(store.readings()) == rows_of([readings])


def test_a_file_keeps_its_repeated_rows_and_a_longer_file_adds_only_its_tail(store):
    readings = survey(30_000, device=0, lat=np.full(30_000, LAT), lon=LON)
    importer = store.importer()
    first = readings.select(np.arange(25_000))
    assert [importer.add(first), importer.add(first.select(np.arange(5)))] == [25_000, 5]
    assert store.importer().add(readings) == 5000


def test_a_shifted_import_is_known_by_its_old_times_and_by_its_new(store):
    readings = survey(50)
    assert store.importer(shift_s=3e8).add(readings) == 50
    stored = Readings.concatenate(list(store.readings()))
    assert sorted(stored.time_s) == sorted(readings.time_s + 3e8)
    assert store.importer(shift_s=3.1e8).add(readings) == store.importer().add(stored) == 0


def test_readings_with_no_time_are_dated_by_their_import(store):
    readings = survey(50, time_s=np.nan)
    assert [store.importer(shift_s=s).add(readings) for s in (5000, 6000)] == [50, 0]
    assert rows_of(store.readings(since_s=5000, until_s=5000)) == rows_of([readings])


def test_erasing_leaves_no_trace_in_the_files(store):
    for i in range(250):
        store.add_batch(make_batch("goner", f"b{i}", lat=12.3456789, spots=1))
    store.add_batch(make_batch("stayer"))
    store.set_statuses({"goner": Status(online=True, software="goner's own")})
    store.register("goner", "radio", b"{}")
    store.set_ruling("goner", "trust")
    epoch = store.epoch()
    assert store.erase("goner") == 500
    assert [d.device for d in store.devices()] == ["stayer"]
    assert store.count() == 6
    assert store.epoch() != epoch
    everything = b"".join(file.read_bytes() for file in store.folder.iterdir())
    assert b"goner" not in everything
    assert np.float64(12.3456789).tobytes() not in everything


def test_erasing_does_not_lift_distrust(store):
    store.set_ruling("liar", "distrust")
    store.erase("liar")
    assert store.rulings() == {"liar": "distrust"}
    store.set_ruling("liar", None)
    assert store.rulings() == {}


def test_retention_deletes_what_is_old_and_forgets_where_its_device_was(store):
    store.add_batch(make_batch("gone", time_s=1000))
    store.add_batch(make_batch("pi", "old", time_s=1000))
    store.add_batch(make_batch("pi", "new", time_s=3000))
    store.set_statuses({"gone": Status(online=False)})
    assert sum(store.batches.prune(before_s=2000, max_bytes=10**9)) == 12
    assert [(d.device, d.readings, d.lat is None) for d in store.devices()] == [
        ("gone", 0, True),
        ("pi", 6, False),
    ]


def test_the_size_limit_is_met_at_the_cost_of_the_flooder(store, monkeypatch):
    monkeypatch.setattr(batches, "DELETE_AT_ONCE", 5)
    store.add_batch(make_batch("modest", time_s=1))
    for i in range(60):
        store.add_batch(make_batch("flood", f"b{i}", time_s=1000 * (i + 1), spots=900))
    assert sum(store.batches.prune(before_s=0, max_bytes=1_000_000)) > 0
    assert store.used_bytes() <= 1_000_000
    flood, modest = store.devices()
    assert (modest.readings, flood.seen_s > 60_000) == (6, True)
    assert sum(map(len, store.readings())) == store.count()


def test_a_backup_made_under_writes_is_whole(store, tmp_path):
    (tmp_path / "restored").mkdir()
    with ThreadPoolExecutor(3) as pool:
        adds = [pool.submit(store.add_batch, make_batch(batch_id=f"b{i}")) for i in range(100)]
        adds[10].result()
        store.backup(tmp_path / "restored/tvws.db")
    with Store(tmp_path / "restored", create=False) as restored:
        assert 6 <= restored.count() == sum(map(len, restored.readings())) <= store.count() == 600
        assert restored.identity() != store.identity()
    with pytest.raises(StoreError, match="exists already"):
        store.backup(tmp_path / "restored/tvws.db")


def test_registrations_are_replaced_in_place(store):
    store.register("master", "r1", b"old")
    store.register("master", "r1", b"new")
    assert (store.registered("master"), store.registration("master", "r1")) == (["r1"], b"new")
    assert store.registration("stranger", "r1") is None


def test_a_full_disk_is_named_and_spoils_nothing(store):
    store.add_batch(make_batch())
    store._db.value("PRAGMA max_page_count = 1")  # SQLite raises it to the present size
    with pytest.raises(StoreError, match="disk is full"):
        store.add_batch(make_batch(batch_id="big", spots=900, time_s=time.time()))
    assert store.count() == sum(map(len, store.readings())) == 6


def test_a_migration_keeps_the_data_and_a_failed_one_changes_nothing(tmp_path):
    path, first = tmp_path / "x.db", "CREATE TABLE t (a);\nINSERT INTO t VALUES (1)"
    Database(path, 7, [first]).close()
    with pytest.raises(StoreError, match="nonsense"):
        Database(path, 7, [first, "ALTER TABLE t ADD b DEFAULT 2;\nnonsense"])
    with closing(Database(path, 7, [first, "ALTER TABLE t ADD b DEFAULT 2"])) as database:
        assert database.rows("SELECT * FROM t") == [(1, 2)]
    with pytest.raises(StoreError, match="version 2, and this tvws reads up to 1"):
        Database(path, 7, [first])


def test_files_that_are_not_ours_are_refused(tmp_path):
    with pytest.raises(StoreError, match="no database"):
        Store(tmp_path, create=False)
    with closing(sqlite3.connect(tmp_path / "tvws.db")) as other:
        other.execute("CREATE TABLE recipes (name)")
    with pytest.raises(StoreError, match="another program's"):
        Store(tmp_path)
    (tmp_path / "tvws.db").write_bytes(bytes(8192))
    with pytest.raises(StoreError, match="damaged"):
        Store(tmp_path)
    with pytest.raises(StoreError, match="cannot keep data"):
        Store(tmp_path / "tvws.db")


@pytest.mark.parametrize("replaced", [False, True])
def test_nothing_counts_as_stored_in_a_file_that_has_been_deleted(tmp_path, replaced):
    with Store(tmp_path) as store:
        (tmp_path / "tvws.db").unlink()
        if replaced:
            (tmp_path / "tvws.db").touch()
        with pytest.raises(StoreError, match="deleted or replaced"):
            store.add_batch(make_batch())
