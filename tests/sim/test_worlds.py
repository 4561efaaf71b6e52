import numpy as np
import pytest

from tvws_shared.arrays import to_mw
from tvws_sim import crowds, worlds
from tvws_sim.worlds import World


def test_scenario_i_lies_on_the_contour_that_table_i_implies():
    world = worlds.scenario_i()
    assert worlds.contour_m(world.profile) == pytest.approx(148_970, abs=10)
    assert world.covered([-5, 5], 0).tolist() == [True, False]
    assert world.signal_dbm(-4000, 0) - world.signal_dbm(4000, 0) == pytest.approx(0.93, abs=0.01)


def test_the_true_mpep_has_the_values_worked_by_hand():
    mpep_dbm = worlds.scenario_i().mpep_dbm([-1, 1000, 1900, 1920], 0)
    assert mpep_dbm.tolist() == pytest.approx([-np.inf, -17.02, -10.05, -10], abs=0.01)


def test_sending_at_the_true_mpep_just_meets_the_interference_limit():
    world = worlds.scenario_i()
    power_dbm = [world.mpep_dbm(700, 300), -np.inf, world.mpep_dbm(700, 300) + 5.5 * 1.28155]
    probability = world.interference_probability(700, 300, power_dbm)
    assert probability.tolist() == pytest.approx([0.1, 0, 0.5], abs=1e-4)


def test_scenario_ii_has_the_shadow_where_it_is_stated():
    world = worlds.scenario_ii()
    east_m = np.array([-3001, -2999, -1000, 1000, 2000])
    open_dbm = worlds.broadcast(119_200, world.profile)(east_m, 0 * east_m)
    assert open_dbm - world.signal_dbm(east_m, 0) == pytest.approx([0, 20, 10, 0, 0], abs=0.01)
    assert world.covered(-2000, [1999, 2001, -2001]).tolist() == [False, True, True]
    assert world.clearance_m([-2700, -1500], [0, 1800]) == pytest.approx([300, 200], abs=0.1)


def test_clearance_from_a_covered_disc_is_exact():
    world = World.of("summit", lambda east, north: np.where(np.hypot(east, north) < 333, -70, -99))
    asked = crowds.in_cell(world.area, np.random.default_rng(0), 500)
    expected_m = np.maximum(np.hypot(asked.east_m, asked.north_m) - 333, 0)
    far = (expected_m > 20) | (expected_m == 0)
    found_m = world.clearance_m(asked.east_m, asked.north_m)
    assert found_m[far] == pytest.approx(expected_m[far], abs=0.7)


def test_a_world_with_no_coverage_allows_the_peak():
    world = World.of("empty", lambda east, north: np.full(east.shape, -120.0))
    assert world.mpep_dbm(0, 0) == -10
    assert world.interference_probability(0, 0, -10) == 0


def test_terrain_has_its_spread_and_its_correlation():
    places = np.random.default_rng(0).uniform(-4000, 4000, (2, 20_000))
    world = worlds.terrain(1, spread_db=6, correlation_m=200)
    here, beside = world.signal_dbm(*places), world.signal_dbm(places[0] + 200, places[1])
    assert here.std() == pytest.approx(6, rel=0.1)
    assert np.corrcoef(here, beside)[0, 1] == pytest.approx(0.48, abs=0.08)


def test_the_detector_has_the_papers_mean_and_variance():
    detector = crowds.Detector(samples=100, shadowing_db=0)
    heard_mw = to_mw(detector.hear_dbm(np.full(100_000, -92.2), np.random.default_rng(0)))
    mean_mw = to_mw(-92.2) + to_mw(-95.2)
    assert heard_mw.mean() / mean_mw == pytest.approx(1, rel=0.002)
    assert heard_mw.var() / (mean_mw**2 / 100) == pytest.approx(1, rel=0.02)


def test_the_papers_crowd_fills_its_share_of_squares_and_reads_the_truth():
    world, rng = worlds.scenario_ii(), np.random.default_rng(0)
    area = world.area
    readings = crowds.measure(world, crowds.in_squares(area, rng, 0.3, 12), rng)
    east_m, north_m = area.to_local(readings.lat, readings.lon)
    counts = np.unique(np.c_[area.square_of(east_m, north_m)], axis=0, return_counts=True)[1]
    assert (len(counts), set(counts)) == (round(0.3 * area.side**2), {12})
    strong = world.signal_dbm(east_m, north_m) > -83
    signal_dbm = 10 * np.log10((to_mw(readings.power_dbm) - to_mw(readings.noise_dbm))[strong])
    error_db = signal_dbm - world.signal_dbm(east_m, north_m)[strong]
    assert (error_db.mean(), error_db.std()) == pytest.approx((0, 5.5), abs=0.1)


def test_streets_stay_in_the_area_and_leave_most_squares_empty():
    area = worlds.scenario_i().area
    places = crowds.on_streets(area, np.random.default_rng(0), 50_000, block_m=600)
    assert len(places) == 50_000
    assert area.contains(places.east_m, places.north_m).all()
    visited = len(np.unique(np.c_[area.square_of(places.east_m, places.north_m)], axis=0))
    assert 0.15 < visited / area.side**2 < 0.45
