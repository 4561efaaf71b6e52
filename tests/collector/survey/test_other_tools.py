"""Files of other programs, whose columns look like ours but mean something else."""

import numpy as np
import pytest

from support.surveys import NOON_S, load
from tvws_collector.survey.options import SurveyOptions
from tvws_collector.survey.tables.points import read_points
from tvws_shared.errors import TvwsError
from tvws_shared.reports import Flag

HEADER, ROW = "lat,lon,freq_mhz,power_dbm", "42.3,-83.1,615,-88"


def with_column(name, cells):
    return "\n".join([f"{HEADER},{name}", *(f"{ROW},{cell}" for cell in cells)])


@pytest.mark.parametrize(("north", "east"), [("N/S", "E/W"), ("lat_dir", "lon_dir")])
def test_hemispheres_in_columns_of_their_own_give_the_sign(tmp_path, north, east):
    rows = ["33.9,S,18.4,E", "42.3,N,83.1,W", "-33.9,S,-70.6,W", "1.5,,2.5,", "-5,N,3,E"]
    text = f"lat,{north},lon,{east},freq,rssi\n" + "".join(f"{row},615,-88\n" for row in rows)
    readings, account = load(tmp_path, text)
    assert readings.lat.tolist() == [-33.9, 42.3, -33.9, 1.5]
    assert readings.lon.tolist() == [18.4, -83.1, -70.6, 2.5]
    assert [row.line for row in account.bad_rows] == [6]

    (tmp_path / "at.csv").write_text(f"lat,{north},lon,{east}\n33.9,S,70.6,W\n")
    points = read_points(tmp_path / "at.csv", SurveyOptions())
    assert (points.lat[0], points.lon[0]) == (-33.9, -70.6)


@pytest.mark.parametrize("name", ["ns", "Height (m)", "height[m]"])
def test_satellites_and_altitude_are_left_unread(tmp_path, name):
    readings, account = load(tmp_path, with_column(name, [12]))
    assert readings.lat[0] == 42.3
    assert np.isnan(readings.height_m[0])
    assert f"columns not used: {name}; see --column" in account.notes


def test_a_height_that_is_named_for_the_antenna_is_read_in_its_unit(tmp_path):
    feet, _ = load(tmp_path, with_column("Antenna height (ft)", [10, "20 ft"]))
    np.testing.assert_allclose(feet.height_m, [3.048, 6.096])
    named, _ = load(tmp_path, with_column("Height (m)", [12]), columns={"height_m": "Height (m)"})
    assert named.height_m[0] == 12


@pytest.mark.parametrize(
    ("unit", "dbm", "flags"), [("dBW", -58, 0), ("dBFS", -88, Flag.UNCALIBRATED)]
)
def test_a_unit_in_a_row_of_units_counts(tmp_path, unit, dbm, flags):
    readings, _ = load(tmp_path, f"lat,lon,freq,power\ndeg,deg,MHz,{unit}\n{ROW}\n")
    assert (readings.power_dbm[0], readings.flags[0]) == (dbm, flags)


def test_an_analysers_resolution_bandwidth_is_the_readings_bandwidth(tmp_path):
    readings, _ = load(tmp_path, with_column("RBW (kHz)", [125]))
    assert readings.bandwidth_mhz[0] == 0.125


@pytest.mark.parametrize("second", ["lon,lat,freq_mhz,power_dbm", "lat,lon,freq_mhz,power_dbfs"])
def test_joined_files_with_unlike_headers_are_refused(tmp_path, second):
    with pytest.raises(TvwsError, match="line 3 is a header unlike that on line 1"):
        load(tmp_path, "\n".join([HEADER, ROW, second, ROW]))
    readings, account = load(tmp_path, "\n".join([HEADER, ROW, HEADER.upper(), ROW]))
    assert len(readings) == 2
    assert not account.dropped


@pytest.mark.parametrize(
    "times",
    [
        np.arange(0, 90_000, 900.5),
        np.arange(43_200, 46_800, 60),
        ["12:00:01", "1:05:00 PM"],
        ["05:12.3", "05:12.7"],
    ],
    ids=["since the start", "since midnight", "of day", "cut by a spreadsheet"],
)
def test_times_with_no_date_lose_no_row_and_invent_no_date(tmp_path, times):
    readings, account = load(tmp_path, with_column("time", times))
    assert len(readings) == len(times)
    assert np.isnan(readings.time_s).all()
    assert "its times have no date, so the readings count as undated" in account.notes


def test_one_time_with_no_date_among_a_spreadsheets_days_is_a_bad_row(tmp_path):
    readings, account = load(tmp_path, with_column("time", [45365.5] * 10 + [0]))
    assert readings.time_s.tolist() == [NOON_S] * 10
    assert [row.line for row in account.bad_rows] == [12]


def test_a_spreadsheets_fractions_of_a_day_are_read_around_midnight(tmp_path):
    readings, _ = load(tmp_path, with_column("date,time", ["45365,0", "45365,1.15741E-05"]))
    assert (readings.time_s - NOON_S).tolist() == [-43_200, -43_199]


def test_a_noise_of_minus_infinity_is_no_noise(tmp_path):
    readings, _ = load(tmp_path, with_column("noise_dbm", ["-inf"]))
    assert np.isnan(readings.noise_dbm[0])


def test_a_column_that_spoils_every_row_is_named_with_the_flag_that_skips_it(tmp_path):
    with pytest.raises(TvwsError, match="--column flags="):
        load(tmp_path, with_column("Flags", ["ok"]))
    assert len(load(tmp_path, with_column("Flags", ["ok"]), columns={"flags": ""})[0]) == 1
