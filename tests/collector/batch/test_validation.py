import json

from support.machine import real_data, run
from support.survey import places, readings_at, slope
from tvws_collector.outputs.tables import write_readings

FLAGS = ("--centre", "42.3,-83.05", "--cell-radius-m", 100)


def saved(path, east, north):
    with path.open("w", newline="") as file:
        write_readings(file, [readings_at(east, north, 1.5 * slope(east))])
    return path


def test_it_reports_error_calibration_and_missed_coverage_for_each_method(tmp_path):
    done = run(
        "tvws-collector", "validate", saved(tmp_path / "a.csv", *places(20_000)), *FLAGS, "--json"
    )
    safe, paper = json.loads(done.stdout)
    assert (safe["method"], paper["method"], safe["squares"]) == ("safe", "paper", 900)
    # The hidden means are themselves 5.5 / √22 dB from the truth.
    assert 1.1 < safe["rmse_db"] < 1.4
    assert 0.92 < safe["within_2_sigma"] < 0.99
    assert paper["within_2_sigma"] is None
    assert safe["missed"] < 0.05 * safe["covered"]
    assert safe["freed"] == 1


def test_too_few_readings_are_a_clear_error(tmp_path):
    done = run(
        "tvws-collector", "validate", saved(tmp_path / "a.csv", *places(9, reach=5) + 40), *FLAGS
    )
    assert done.returncode == 2
    assert "four or more blocks" in done.stderr


def test_on_a_real_drive_safe_misses_little_and_frees_more_than_paper():
    drive = real_data("powder/honors.csv.gz")
    flags = ("--freq-mhz", 462.7, "--threshold-dbm", -80, "--cell-radius-m", 100, "--json")
    safe, paper = json.loads(run("tvws-collector", "validate", drive, *flags).stdout)
    assert safe["missed"] <= 1
    assert safe["freed"] > paper["freed"]
    assert safe["rmse_db"] < paper["rmse_db"]
