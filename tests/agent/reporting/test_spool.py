import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from support.agent import readings, times_in
from tvws_agent.reporting.batches import SensorInfo, make_batches
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.reporting.spool import Spool, peek
from tvws_shared import topics
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings

TILE = topics.tile(42.35, -83.05)
START_S = 1_800_000_000


def parcel(number, size=100):
    return make_batches(SensorInfo("van"), readings(size, START_S + size * number))[0]


def opened(path, max_bytes=10**7):
    return closing(Spool(path, max_bytes))


def take_all(spool):
    while found := spool.next(TILE):
        yield spool.remove(found.id).payload


@pytest.fixture
def path(tmp_path):
    return tmp_path / "van.db"


@pytest.fixture
def filled(path):
    with opened(path) as spool:
        spool.put([parcel(number) for number in range(40)])
    return path


def test_a_batch_is_held_back_until_sealed_or_reopened(path):
    first, second = parcel(0), parcel(1)
    with opened(path) as spool:
        spool.put([first])
        assert (spool.next(TILE), spool.tiles()) == (None, [])
        assert spool.seal() == {TILE}
        spool.put([second])
        assert spool.next(TILE) == first
    with opened(path) as spool:
        assert list(take_all(spool)) == [second.payload, first.payload]
        assert spool.remove(first.id) is None


def test_a_full_spool_drops_the_oldest_and_says_which(path, caplog):
    with opened(path, 100_000) as spool:
        for number in range(60):
            spool.put([parcel(number)])
            spool.seal()
        waiting, dropped = spool.counts()
        assert peek(path) == (waiting, dropped)
        kept = times_in(take_all(spool))
    assert path.stat().st_size < 120_000
    assert waiting > 1000
    assert waiting + dropped == 6000
    assert kept == list(range(START_S + dropped, START_S + 6000))
    assert "readings taken from 2027-01-15 08:00:00 to" in caplog.messages[0]
    assert sum(int(message.split()[1]) for message in caplog.messages) == dropped


def test_on_a_full_disk_new_readings_replace_the_oldest(tmp_path, caplog):
    reporter = Reporter(SensorInfo("van"), BrokerSettings(), tmp_path, batch_s=0)
    with closing(reporter._spool) as spool:
        spool._db.executescript("PRAGMA max_page_count = 30; PRAGMA synchronous = OFF")
        for number in range(60):
            reporter.add(readings(100, START_S + 100 * number))
        tally = reporter.tally()
        assert tally.spooled + tally.dropped == 6000
        assert tally.dropped == spool.counts()[1]
        assert times_in(take_all(spool))[-500:] == list(range(START_S + 5500, START_S + 6000))
    assert "the disk is full" in caplog.text


def test_a_file_zeroed_by_a_power_cut_is_set_aside(filled, caplog):
    filled.write_bytes(bytes(filled.stat().st_size))
    with opened(filled) as spool:
        spool.put([parcel(0)])
        assert spool.counts() == (100, 0)
    assert filled.with_suffix(".damaged").exists()
    assert "damaged" in caplog.text


def test_what_a_bad_page_leaves_readable_is_saved(filled):
    with filled.open("r+b") as file:
        file.seek(4096 * 20)
        file.write(bytes(4096 * 3))
    with opened(filled) as spool:
        saved = times_in(take_all(spool))
    assert 3500 <= len(saved) == len(set(saved)) < 4000


def test_damage_while_running_does_not_stop_the_spooling(filled):
    reporter = Reporter(SensorInfo("van"), BrokerSettings(), filled.parent, batch_s=0)
    with closing(reporter._spool) as spool:
        with filled.open("r+b") as file:
            file.write(bytes(filled.stat().st_size))
        reporter.add(readings(3, START_S))
        assert len(times_in(take_all(spool))) == 3


def test_a_flipped_digit_is_never_sent(filled):
    filled.write_bytes(filled.read_bytes().replace(b"1800000500.0", b"1900000500.0"))
    with opened(filled) as spool:
        payloads = list(take_all(spool))
        assert spool.counts() == (0, 100)
    assert len(payloads) == 39
    assert not any(b"1900000500.0" in payload for payload in payloads)


def test_two_agents_cannot_share_a_spool(path):
    with opened(path), pytest.raises(TvwsError, match="another agent"):
        Spool(path, 10**6)


def test_a_newer_version_is_refused_and_left_alone(filled):
    with closing(sqlite3.connect(filled)) as db:
        db.execute("PRAGMA user_version = 2")
    before = filled.read_bytes()
    with pytest.raises(TvwsError, match="version 2"):
        Spool(filled, 10**6)
    assert filled.read_bytes() == before


def test_a_version_1_spool_still_opens(path):
    shutil.copy(Path(__file__).parent / "samples/spool-v1.sqlite", path)
    with opened(path) as spool:
        assert times_in(take_all(spool)) == [START_S, START_S + 1, START_S + 2]
