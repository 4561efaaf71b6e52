"""The paper's headline figures with Table I's settings, and the study that reports them."""

import json

import numpy as np
import pytest
from PIL import Image
from rich.console import Console

from support.machine import run
from tvws_collector.settings.method import Method
from tvws_sim import crowds, worlds
from tvws_sim.study import grants
from tvws_sim.study.overhead import measure_overhead
from tvws_sim.study.recovery import recover, rse_db
from tvws_sim.study.run import StudyPlan, run_study
from tvws_sim.study.summary import print_summary
from tvws_sim.study.survey import Sampling, StudySurvey


def askers(world):
    return crowds.in_cell(world.area, np.random.default_rng(0), 4000)


def test_rse_is_ten_log_of_a_ratio_of_norms():
    assert rse_db(np.full((3, 3), -101.0), np.full((3, 3), -100.0)) == pytest.approx(-20)


def test_rse_in_dbm_is_at_most_minus_20_db_at_30_percent_sampling():
    found = recover(Sampling(rate=0.3), "paper", range(11, 12))
    assert found.errors.rse_dbm_db <= -20
    assert found.detection["rbf"] > max(found.detection["quadratic"], 0.98)


def test_scenario_ii_with_an_offset_of_3_db_protects_over_90_percent_of_the_cell():
    world = worlds.scenario_ii()
    found = StudySurvey.of(world, Sampling(), seed=11).map(Method(name="paper", offset_db=3))
    given = grants.from_map(world, found, askers(world))
    assert np.mean(given.interference_bias <= 0) > 0.9
    assert given.score().granted > 0.5


def test_a_score_counts_too_much_power_and_grants_withheld():
    world = worlds.scenario_i()
    places = crowds.ReadingPlaces(np.array([-500.0, -500, 1000, 1000, 1000]), np.zeros(5))
    score = grants.Grants.of(world, places, np.array([-np.inf, -10, -18, -16, -np.inf])).score()
    assert (score.protected, score.granted) == pytest.approx((3 / 5, 2 / 3))
    assert score.mpep_bias_mw == pytest.approx((-0.01986, 0.1), abs=1e-4)
    assert score.interference_bias == pytest.approx((-0.1, 0.9))


def test_the_disc_model_is_right_on_open_ground_and_blind_to_the_shadow():
    rng, edge, hole = np.random.default_rng(1), worlds.scenario_i(), worlds.scenario_ii()
    contour_m, places = worlds.contour_m(edge.profile), askers(edge)
    exact = grants.from_disc_model(edge, contour_m, places, 0, rng)
    assert np.abs(exact.mpep_bias_mw).max() < 1e-5
    assert grants.from_disc_model(edge, contour_m, places, 1000, rng).score().protected < 0.8
    assert grants.from_disc_model(hole, 119_200, places, 1000, rng).score().granted == 0


def test_overhead_follows_the_papers_formula():
    overhead = measure_overhead(0)
    assert overhead.readings_per_cell == 98_175
    assert 8 * 20 < overhead.bits_per_reading < 8 * 80
    assert overhead.bits_per_s(98_175, devices=10) == pytest.approx(overhead.bits_per_reading / 10)


def test_a_small_study_writes_every_picture_and_figure(tmp_path):
    plan = StudyPlan(range(1), (0.5,), (320.0,), (), offset_step=4, crowd=Sampling(per_square=12))
    made = []
    results = run_study(plan, tmp_path / "new", made.append)
    assert sum(made) == plan.maps
    for name in ("recovery", "boundary", "scenarios", "bias", "overhead"):
        with Image.open(tmp_path / "new" / f"{name}.png") as picture:
            assert len(picture.getcolors()) > 50
    written = json.loads((tmp_path / "new/results.json").read_text())
    assert list(written["scores"]["Scenario II"]) == [
        "δP = 0 dB",
        "safe",
        *(f"disc model, {error_m} m" for error_m in (50, 150, 1000)),
    ]
    console = Console(record=True, width=80)
    print_summary(results, console)
    text = console.export_text()
    assert f"{written['scores']['Terrain']['safe']['granted']:.1%}" in text
    assert f"{written['recovery'][0]['errors']['rmse_db']:.2f} dB" in text


def test_a_folder_that_cannot_be_made_is_refused_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    result = run("tvws-sim", "paper", "--out", tmp_path / "file")
    assert result.returncode == 2
    assert str(tmp_path / "file") in result.stderr
    assert "maps made" not in result.stderr
