import numpy as np
import pytest
from scipy import spatial

from tvws_collector.mapping.complete import variogram
from tvws_collector.mapping.complete.kriging import Measurements, krige
from tvws_collector.mapping.complete.tiles import Patches, Tiles

SIDE = 40
SQUARES = np.argwhere(np.ones((SIDE, SIDE)))


def sampled(truth, rng, share=0.5, noise_db=0.5):
    values = truth + rng.normal(0, noise_db, truth.shape)
    values[rng.random(truth.shape) > share] = np.nan
    return Measurements.at_centres(values, np.full(truth.shape, noise_db**2))


@pytest.mark.parametrize("range_squares", [2, 15])
def test_the_stated_deviation_is_the_error_made_on_a_field_of_another_family(range_squares):
    rng = np.random.default_rng(range_squares)
    root = np.linalg.cholesky(
        36 * np.exp(-spatial.distance.cdist(SQUARES, SQUARES) / range_squares)
    )
    scores = []
    for _ in range(3):
        truth = (root @ rng.normal(size=SIDE**2)).reshape(SIDE, SIDE) + 0.2 * np.arange(SIDE) - 90
        measured = sampled(truth, rng)
        field = krige(measured)
        scores.append(((field.mean - truth) / field.sigma)[np.isnan(measured.values)])
    assert 0.85 < np.concatenate(scores).std() < 1.1


def test_a_tile_that_sees_every_measurement_equals_the_textbook_solution():
    rng = np.random.default_rng(1)
    known = rng.random((12, 12)) < 0.3
    at, values = (
        np.argwhere(known) + rng.uniform(-0.4, 0.4, (known.sum(), 2)),
        rng.normal(size=known.sum()),
    )
    roughness = variogram.Roughness(0.1, np.array([0, 1.0, 0, 2, 0, 0]))
    tiles = Tiles(known, at, values, np.full(len(at), 0.2), roughness)
    tiles.solve(Patches(np.zeros((12, 12)), np.zeros((12, 12))), np.ones((12, 12), bool))

    inverse = np.linalg.inv(
        roughness.covariance(spatial.distance.cdist(at, at)) + 0.3 * np.eye(len(at))
    )
    links = roughness.covariance(spatial.distance.cdist(np.argwhere(known | True), at))
    assert tiles.mean.ravel() == pytest.approx(links @ inverse @ values, abs=2e-3)
    assert tiles.variance.ravel() == pytest.approx(3 - np.sum(links @ inverse * links, 1), abs=2e-3)
    assert tiles.miss[known] == pytest.approx(inverse @ values / np.diag(inverse), abs=2e-3)


def test_a_plane_under_noise_is_recovered_by_averaging_everything():
    truth = -85 + 0.01 * np.indices((SIDE, SIDE))[1]
    field = krige(sampled(truth, np.random.default_rng(2)))
    assert np.abs(field.mean - truth).max() < 0.1
    assert np.median(field.sigma) < 0.05


def test_a_summit_is_followed_without_making_the_plain_uncertain():
    row, column = np.indices((SIDE, SIDE))
    truth = 12 * np.exp(-((row - 10) ** 2 + (column - 10) ** 2) / 5)
    field = krige(sampled(truth, np.random.default_rng(3)))
    assert field.mean[10, 10] + 3 * field.sigma[10, 10] > 12
    assert field.sigma[30, 30] < 0.3


def test_a_few_noisy_values_do_not_prove_the_field_flat():
    values = np.full((SIDE, SIDE), np.nan)
    values[20, 10:16] = -95
    field = krige(Measurements.at_centres(values, np.full(values.shape, 30.0)))
    assert field.sigma[26, 12] > 3
