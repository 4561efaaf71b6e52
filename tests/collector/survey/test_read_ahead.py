"""A file that is read in a second process gives what it would in the first."""

import multiprocessing
import pickle
import threading

import numpy as np
import pytest

from support.surveys import assert_same, write_slope
from tvws_collector.model.readings import Readings
from tvws_collector.survey.load import load_survey
from tvws_collector.survey.options import SurveyOptions
from tvws_collector.survey.read_ahead import read_ahead
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile

HOW = load_profile("paper"), SurveyOptions()


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 1)  # other tests leave idle threads
    return write_slope(tmp_path / "survey.csv", (48.0, 11.0), count=40_000)


def reader():
    (process,) = (p for p in multiprocessing.active_children() if p.name == "reader")
    return process


def test_the_readings_account_and_progress_are_the_same(large):
    with large.open("a") as file:
        file.write("95,11,-80,unit-1,615\n")
    steps = []
    with read_ahead([large], *HOW) as load:
        assert reader().is_alive()
        survey = load(steps.append)
    expected = load_survey([large], *HOW)
    assert_same(survey.readings, expected.readings)
    assert survey.accounts == expected.accounts
    assert [row.line for row in survey.accounts[0].bad_rows] == [40_002]
    assert sum(steps) == large.stat().st_size


def test_a_mistake_in_the_file_is_named(large):
    large.write_text(large.read_text().replace("power_dbm", "colour"))
    with read_ahead([large], *HOW) as load, pytest.raises(TvwsError, match="no power_dbm column"):
        load(lambda _: None)


def test_a_reader_that_dies_is_an_error_and_not_a_short_survey(large):
    with read_ahead([large], *HOW) as load:
        reader().kill()
        with pytest.raises(TvwsError, match="died"):
            load(lambda _: None)


def test_the_reader_ends_when_its_readings_are_never_asked_for(large):
    with read_ahead([large], *HOW):
        process = reader()
    assert not process.is_alive()


@pytest.mark.parametrize("heights", [(2, 2), (2, 10), (2, np.nan), (2, [2, 10, 2])])
def test_columns_of_one_value_survive_joining_and_copying(heights):
    parts = [Readings.of(lat=np.broadcast_to(48.0, 3), height_m=height) for height in heights]
    joined = pickle.loads(pickle.dumps(Readings.concatenate(parts)))
    assert len(joined) == 6
    np.testing.assert_array_equal(joined.height_m, np.r_[parts[0].height_m, parts[1].height_m])
