"""The service's file."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from support.service import Town, east_of
from tvws_collector.store.leases import FILE_NAME, LeaseStore
from tvws_shared.errors import TvwsError


def run_sql(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.executescript(script)


def test_a_version_1_file_opens(tmp_path):
    run_sql(tmp_path, (Path(__file__).parent / "service-v1.sql").read_text())
    with Town(data_dir=tmp_path, name="west").draw(east_of(1040)).service as service:
        [lease] = service.leases()
        assert (lease.device, lease.channel, lease.power_dbm) == ("car", 1, -30)
        assert set(service.peer_state().room_for) == {"east", "west"}


def test_version_1_credit_is_read(tmp_path):
    run_sql(tmp_path, (Path(__file__).parent / "service-v1.sql").read_text())
    with LeaseStore(tmp_path) as store:
        assert store.credit() == {"car": 12.5}


def test_a_newer_file_is_refused(tmp_path):
    run_sql(tmp_path, "PRAGMA user_version = 2")
    with pytest.raises(TvwsError, match="has version 2, and this tvws reads up to 1"):
        LeaseStore(tmp_path)


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database, but long enough to be read as a header")
    with pytest.raises(TvwsError, match=FILE_NAME):
        LeaseStore(tmp_path)


def test_a_backup_of_a_running_service_holds_its_leases(tmp_path):
    town = Town(data_dir=tmp_path / "live").draw()
    town.take("radio")
    with LeaseStore(tmp_path / "live") as store:
        store.backup(tmp_path / FILE_NAME)
        with pytest.raises(TvwsError, match="exists"):
            store.backup(tmp_path / FILE_NAME)
    assert Town(data_dir=tmp_path).service.leases() == town.service.leases() != []


def test_an_erased_device_leaves_no_bytes_and_is_not_written_back(tmp_path):
    town = Town(data_dir=tmp_path).draw()
    town.take("forget-me")
    with LeaseStore(tmp_path) as store:
        store.erase("forget-me")
    assert len(town.draw(east_of(300)).service.tick().cuts) == 1
    assert not any(b"forget-me" in path.read_bytes() for path in tmp_path.iterdir())
