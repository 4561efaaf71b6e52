import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tvws_collector.mapping.complete.fpca import complete, shrink


def low_rank(rank, shape=(60, 50)):
    rng = np.random.default_rng(rank)
    return -80 + 3 * rng.normal(size=(shape[0], rank)) @ rng.normal(size=(rank, shape[1]))


def hide(matrix, known_share):
    return np.where(np.random.default_rng(7).random(matrix.shape) < known_share, matrix, np.nan)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(("rank", "known_share"), [(1, 0.4), (3, 0.5), (8, 0.75)])
def test_a_low_rank_matrix_is_recovered_exactly(rank, known_share):
    truth = low_rank(rank)
    assert np.abs(complete(hide(truth, known_share)) - truth).max() < 0.01


def test_shrinkage_lowers_each_singular_value_and_stops_at_zero():
    shrunk, _ = shrink(np.diag([5.0, 3.0, 1.0]), 2.0, np.eye(3))
    np.testing.assert_allclose(shrunk, np.diag([3.0, 1.0, 0.0]), atol=1e-12)


def test_repeated_approximate_shrinkage_finds_the_rank_and_the_exact_result():
    matrix = low_rank(12) + 80
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    basis = np.ones((50, 1))
    for _ in range(10):
        shrunk, basis = shrink(matrix, 20.0, basis)
    np.testing.assert_allclose(shrunk, left * np.maximum(values - 20, 0) @ right, atol=1e-8)
    assert basis.shape[1] < 20


def test_noise_is_smoothed_and_not_copied():
    truth = low_rank(2, (100, 100))
    noisy = truth + np.random.default_rng(1).normal(0, 1, truth.shape)
    assert rms(complete(hide(noisy, 0.5)) - truth) < 0.6


def test_the_level_does_not_matter():
    """Shrinkage must not pull powers toward 0 dBm."""
    values = hide(low_rank(3) + np.random.default_rng(2).normal(size=(60, 50)), 0.3)
    np.testing.assert_allclose(complete(values + 80) - 80, complete(values), atol=1e-3)


def test_empty_rows_and_columns_follow_their_neighbours():
    truth = -90 + np.add.outer(0.5 * np.arange(40), 0.2 * np.arange(40))
    values = hide(truth, 0.6)
    values[10:14], values[:, 25] = np.nan, np.nan
    assert np.abs(complete(values) - truth).max() < 0.05


def test_one_known_entry_fills_the_matrix_and_none_is_refused():
    values = np.full((5, 7), np.nan)
    with pytest.raises(ValueError, match="at least one known"):
        complete(values)
    values[2, 3] = -70
    assert (complete(values) == -70).all()


@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=10),
        elements=st.just(np.nan) | st.floats(-120, -20),
    ).filter(lambda values: np.isfinite(values).any())
)
def test_any_matrix_gets_one_finite_completion(values):
    before = values.copy()
    completed = complete(values)
    assert completed.shape == values.shape
    assert np.isfinite(completed).all()
    np.testing.assert_array_equal(completed, complete(values))
    np.testing.assert_array_equal(values, before)
