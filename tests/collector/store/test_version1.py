import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from support.batches import make_batch
from tvws_collector.store.database import StoreError
from tvws_collector.store.store import Store


@pytest.fixture
def folder(tmp_path):
    for dump in (Path(__file__).parent / "version1").glob("*.sql"):
        with closing(sqlite3.connect(tmp_path / f"{dump.stem}.db")) as database:
            database.executescript(dump.read_text())
    return tmp_path


def test_its_readings_and_devices_are_read_and_added_to(folder):
    with Store(folder, create=False) as store:
        (readings,) = store.readings()
        assert readings.power_dbm.tolist() == [-97.25, -60.5, -97.25, -60.5, -70.5]
        assert readings.time_s[[0, 4]].tolist() == [1.8e9, 1.46e9 + 5]
        assert (readings.lat[4], readings.freq_mhz[4], readings.floor_dbm[0]) == (
            -16.8,
            541.071,
            -110,
        )
        pi, van = store.devices()
        assert (pi.status.problems, pi.verdict.trusted, van.ruling) == (("deaf",), True, "distrust")
        assert store.registered("pi") == ["radio"]
        assert [store.add_batch(make_batch(batch_id=name)) for name in ("b1", "b2")] == [
            False,
            True,
        ]
        assert sum(map(len, store.readings())) == store.count() == 11


def test_its_maps_and_samples_are_read(folder):
    with Store(folder, create=False) as store:
        stored = store.maps.load("town", 1)
        assert (stored.built_s, stored.map.area.side) == (1.8e9 + 60, 2)
        assert (stored.map.state.tolist(), stored.map.cleared_parts.sum()) == ([[0, 1], [2, 3]], 8)
        sample, number = store.maps.load_sample("town", 1, "recipe")
        assert (sample.readings().freq_mhz.tolist(), number) == ([615, 621, 615, 621], 1)


@pytest.mark.parametrize("name", ["tvws.db", "maps.db"])
def test_a_newer_version_is_refused_and_left_alone(folder, name):
    with closing(sqlite3.connect(folder / name)) as database:
        database.execute("PRAGMA user_version = 99")
    before = (folder / name).read_bytes()
    with pytest.raises(StoreError, match=f"{name} has version 99"):
        Store(folder)
    assert (folder / name).read_bytes() == before
