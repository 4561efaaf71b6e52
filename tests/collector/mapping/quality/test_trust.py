from dataclasses import replace

import numpy as np
import pytest

from support.survey import NOW, THRESHOLD, discounted, grants, mapped, places, readings_at, slope

EAST, NORTH = places(24_000)
DEVICE = np.arange(len(EAST)) % 8
TRUE_DB = slope(EAST)


def verdict(found, name):
    return next(v for v in found.devices if v.device == name)


def assert_coverage_is_protected(found):
    east, north = places(2000, seed=9)
    assert not np.isfinite(grants(found, east, north)[east >= 400]).any()
    assert np.isfinite(grants(found, 0, 0))


def test_honest_devices_are_all_believed_and_their_gains_are_learnt():
    gain_db = np.array([-3, -2, -1, 0, 0, 1, 2, 3])
    found = mapped(readings_at(EAST, NORTH, TRUE_DB + gain_db[DEVICE]))
    assert all(v.trusted and v.reason is None for v in found.devices)
    assert [v.gain_error_db for v in found.devices] == pytest.approx(gain_db, abs=0.4)
    assert found.signal_at(0, 0)[0] == pytest.approx(THRESHOLD - 4, abs=0.3)
    # Eight gains that spread by 2 dB leave their average in doubt.
    assert found.signal_at(0, 0)[1] > 0.6


FAULTS = {
    "lost antenna": (np.full(len(EAST), -20.0), "under other devices"),
    "hides strong TV": (np.where(TRUE_DB > -3, TRUE_DB - 10, TRUE_DB), "where TV is strong"),
    "far too loud": (TRUE_DB + 20, "20 dB over"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_two_faulty_devices_of_eight_are_named_with_the_reason(fault):
    level_db, words = FAULTS[fault]
    found = mapped(readings_at(EAST, NORTH, np.where(DEVICE < 2, level_db, TRUE_DB)))
    assert discounted(found).keys() == {"unit-0", "unit-1"}
    assert words in discounted(found)["unit-0"]
    assert verdict(found, "unit-0").information == 0 < verdict(found, "unit-2").information
    assert found.dropped["device discounted"] == 6000
    assert_coverage_is_protected(found)


def test_devices_that_lie_in_one_district_lose_their_say_there_and_no_further():
    lie_db = 12 * (np.hypot(EAST + 500, NORTH) < 350) * (DEVICE < 2)
    found = mapped(readings_at(EAST, NORTH, TRUE_DB - lie_db))
    assert [v.device for v in found.devices if v.reason] == ["unit-0", "unit-1"]
    assert "one district" in verdict(found, "unit-0").reason
    assert found.signal_at(-500, 0)[0] == pytest.approx(THRESHOLD - 9, abs=0.5)
    assert_coverage_is_protected(found)


def test_half_a_fleet_that_reads_a_little_low_near_the_edge_is_found_out():
    east, north = places(96_000)
    lie_db = 3.5 * (np.abs(slope(east)) < 4) * (np.arange(len(east)) % 8 < 4)
    found = mapped(readings_at(east, north, slope(east) - lie_db))
    assert discounted(found).keys() == {f"unit-{n}" for n in range(4)}
    assert_coverage_is_protected(found)


def test_a_stuck_device_frees_nothing_even_with_nobody_to_contradict_it():
    found = mapped(readings_at(EAST, NORTH, -20, devices=1, scatter=0))
    assert "stuck" in discounted(found)["unit-0"]
    assert found.protected_parts.all()


@pytest.mark.parametrize("quiet", [4, 5])
def test_a_quiet_majority_does_not_outvote_a_loud_minority(quiet):
    found = mapped(readings_at(EAST, NORTH, TRUE_DB - 12 * (quiet > DEVICE)))
    assert discounted(found).keys() == {f"unit-{n}" for n in range(quiet)}
    assert_coverage_is_protected(found)


def test_the_operator_can_overrule_either_way():
    readings = readings_at(EAST, NORTH, TRUE_DB + 20 * (DEVICE == 0))
    found = mapped(readings, rulings={"unit-0": "trust", "unit-1": "distrust"})
    assert discounted(found) == {"unit-1": "distrusted by the operator"}
    assert verdict(found, "unit-0").information > 0
    assert found.dropped["device distrusted by the operator"] == 3000


def test_a_thousand_readings_from_one_parked_device_free_nothing_and_earn_little():
    east, north = np.random.default_rng(0).normal(0, 4, (2, 1000))
    parked = readings_at(east, north, -30, devices=1, prefix="parked")
    assert mapped(parked).protected_parts.all()
    found = mapped(parked, readings_at(EAST, NORTH, 6))
    assert found.protected_parts.all()
    assert verdict(found, "parked-0").information < 1


def test_spikes_are_dropped_and_do_not_move_the_map():
    clean = mapped(readings_at(EAST, NORTH, TRUE_DB))
    spiked = mapped(readings_at(EAST, NORTH, TRUE_DB + 45 * (np.arange(len(EAST)) % 101 == 0)))
    assert spiked.dropped["outlier"] >= 220
    assert np.abs(spiked.power_dbm - clean.power_dbm).mean() < 0.1


def test_a_wild_fix_is_dropped_and_so_are_those_of_a_device_that_teleports():
    east, north = np.linspace(-1100, 1100, 200), np.zeros(200)
    north[100] = 900
    car = readings_at(east, north, -10, devices=1, time_s=NOW + np.arange(200))
    assert mapped(car).dropped["impossible movement"] == 1
    assert not discounted(mapped(car))
    forged = readings_at(EAST, NORTH, -10, devices=1, time_s=NOW + np.arange(len(EAST)))
    assert mapped(forged).dropped["impossible movement"] > 0.8 * len(forged)
    # With no device column, the rows may be those of many devices.
    assert "impossible movement" not in mapped(replace(forged, devices=("unnamed",))).dropped


def test_deaf_devices_are_caught_where_tv_is_only_just_over_the_floor():
    level_db = np.where(DEVICE < 6, -60, 3)
    found = mapped(readings_at(EAST, NORTH, level_db, floor_dbm=THRESHOLD - 9))
    assert found.protected_parts.all()


def test_a_device_that_hears_only_noise_does_not_free_a_district_of_its_own():
    west = EAST < 0
    deaf = readings_at(EAST[west], NORTH[west], -15, devices=1, prefix="deaf", scatter=0.4)
    found = mapped(deaf, readings_at(EAST[~west], NORTH[~west], 8))
    assert "hears nothing" in discounted(found)["deaf-0"]
    assert found.protected_parts.all()


def test_a_fixed_sensor_that_hears_tv_protects_its_spot_though_passing_cars_do_not():
    fixed = readings_at(*places(500, reach=3) + 40, 15, devices=1, prefix="roof")
    found = mapped(readings_at(EAST, NORTH, -12), fixed)
    assert list(np.isfinite(grants(found, [40, -600], [40, 0]))) == [False, True]


def test_loud_readings_that_are_too_many_for_spikes_protect_their_places():
    on_at_times = np.where(np.arange(len(EAST)) % 17 == 0, 20, -20)
    assert mapped(readings_at(EAST, NORTH, on_at_times, scatter=2)).protected.mean() > 0.99


@pytest.mark.parametrize(("level_db", "free"), [(-20, True), (20, False)])
def test_several_devices_may_agree_on_one_level(level_db, free):
    found = mapped(readings_at(EAST, NORTH, level_db, scatter=0))
    assert not discounted(found)
    assert (found.protected != free).all()
