"""The link budget against values worked by hand, and the look-up table against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tvws_collector.mapping.coverage.mpep import ClearanceTable, mpep_dbm
from tvws_collector.model.area import PARTS_PER_SIDE, Area, Cell
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile
from tvws_shared.propagation import height_loss_db, path_loss_db, shadow_margin_db

PAPER = load_profile("paper")
AREA = Area("tiny", 0.0, 0.0, 200.0, 80.0, 10)


def test_table_i_gives_the_values_worked_by_hand():
    assert path_loss_db(1000, 615, 2.5) == pytest.approx(55.78 + 32.45, abs=0.01)
    assert PAPER.threshold_dbm == pytest.approx(-92.2 + shadow_margin_db(5.5, 0.1))
    assert PAPER.threshold_dbm == pytest.approx(-85.15, abs=0.005)
    assert PAPER.link.limit_dbm(1000, 615) == pytest.approx(-17.02, abs=0.005)
    assert PAPER.interference_range_m == pytest.approx(1910, abs=2)


def test_the_three_cases_of_mpep():
    black, gray, white = mpep_dbm([0, 100, 2000], PAPER.link, 615)
    assert (black, white) == (-np.inf, -10)
    assert gray == pytest.approx(-17.02 - 25, abs=0.005)


@pytest.mark.parametrize(("clutter_m", "loss_db"), [(10, 17.0), (15, 20.8), (20, 23.3)])
def test_a_street_sensor_hears_less_than_a_rooftop(clutter_m, loss_db):
    assert height_loss_db([1.5, 10, 30], 600, clutter_m) == pytest.approx([loss_db, 0, 0], abs=0.05)


def test_the_area_reaches_an_interference_range_past_the_cell():
    area = Area.around(Cell("c", 10, 10), PAPER)
    assert 0 <= area.half_side_m - (2000 + PAPER.interference_range_m) < area.square_m
    with pytest.raises(TvwsError, match="square_m"):
        Area.around(Cell("c", 10, 10, radius_m=90_000), PAPER)


@given(st.integers(0, 10**6), st.floats(0, 0.3), st.floats(0, 200))
def test_the_table_never_overstates_a_distance_and_stays_close(seed, share, error_m):
    rng = np.random.default_rng(seed)
    protected = rng.random(AREA.shape) < share
    east, north = rng.uniform(-450, 450, (2, 200))
    apart = [
        np.maximum(np.abs(at[:, None] - centres[protected]) - 40, 0)
        for at, centres in zip((east, north), AREA.centres_m(), strict=True)
    ]
    to_edge = AREA.half_side_m - np.maximum(abs(east), abs(north))
    true = np.maximum(
        np.minimum(np.hypot(*apart).min(axis=1, initial=np.inf), to_edge) - error_m, 0
    )
    found = ClearanceTable(AREA, protected).look_up(east, north, error_m).distance_m
    assert (found <= true + 1e-3).all()
    assert (found >= true - 1.5 * AREA.square_m / PARTS_PER_SIDE).all()


def test_an_edge_error_shortens_distances_to_coverage_but_not_to_the_edge_of_the_area():
    protected = np.zeros((40, 40), bool)
    protected[20, 20] = True
    area = Area("wide", 0.0, 0.0, 1500.0, 80.0, 40)
    exact, guarded = (
        ClearanceTable(area, protected, error_m).look_up([150, 600, 1400], [40] * 3).distance_m
        for error_m in (0, 60)
    )
    assert guarded == pytest.approx([0.8 * exact[0], exact[1] - 60, exact[2]])
