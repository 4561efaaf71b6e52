import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tvws_collector.mapping.coverage.svm import classify

KERNELS = ("rbf", "quadratic", "linear")
EAST, NORTH = np.meshgrid(np.linspace(-1, 1, 60), np.linspace(-0.8, 0.8, 48))
HALF_PLANE = EAST + 0.4 * NORTH > 0.2
ELLIPSE = (EAST - 0.2) ** 2 + (NORTH - 0.5 * EAST) ** 2 < 0.3
WAVES = np.sin(7 * EAST) + np.cos(6 * NORTH) > 0.2


def accuracy(truth, kernel):
    """Of the classification, when 5% of the labels are wrong."""
    labels = truth ^ (np.random.default_rng(0).random(truth.shape) < 0.05)
    return np.mean(classify(labels, kernel) == truth)


@pytest.mark.parametrize("kernel", KERNELS)
def test_every_kernel_finds_a_straight_boundary_through_wrong_labels(kernel):
    assert accuracy(HALF_PLANE, kernel) > 0.97


def test_a_conic_needs_the_quadratic_kernel():
    assert accuracy(ELLIPSE, "quadratic") > 0.94
    assert accuracy(ELLIPSE, "linear") < 0.8


def test_an_irregular_boundary_needs_the_rbf_kernel():
    assert accuracy(WAVES, "rbf") > 0.965
    assert accuracy(WAVES, "quadratic") < 0.8


def test_clean_labels_keep_their_corners():
    covered = np.ones((50, 50), bool)
    covered[12:37, 6:26] = False
    assert np.sum(classify(covered, "rbf") != covered) <= 8


def test_a_small_patch_in_a_large_area_survives_sampling():
    covered = np.hypot(*(np.indices((200, 200)) - 70)) < 5
    found = classify(covered, "rbf")
    assert np.sum(found != covered) < 0.2 * covered.sum()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("label", [True, False])
def test_an_area_of_one_kind_stays_so(kernel, label):
    assert (classify(np.full((20, 20), label), kernel) == label).all()


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=12)), st.sampled_from(KERNELS))
def test_any_labels_get_one_classification(covered, kernel):
    found = classify(covered, kernel)
    assert (found.shape, found.dtype) == (covered.shape, bool)
    assert (found == classify(covered, kernel)).all()
