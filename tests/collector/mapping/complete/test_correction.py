"""Upper limits against the exact posterior, which is found by drawing fields and rejecting."""

import numpy as np
import pytest
from scipy import spatial

from tvws_collector.mapping.complete import censored, variogram
from tvws_collector.mapping.complete.correction import correct
from tvws_collector.mapping.complete.kriging import Measurements

SHAPE = (12, 12)
SCATTER, READINGS = 9.0, 4


@pytest.fixture(scope="module")
def fields():
    places = np.argwhere(np.ones(SHAPE))
    error = variogram.Roughness(0.0, variogram.PREDICTION_SILLS, variogram.PREDICTION_OFFSET)
    root = np.linalg.cholesky(error.covariance(spatial.distance_matrix(places, places)))
    return (np.random.default_rng(1).normal(size=(40_000, len(root))) @ root.T).reshape(-1, *SHAPE)


@pytest.mark.parametrize("floor_db", [0.0, 8.0, 16.0])
def test_silent_roads_lower_a_prediction_as_far_as_the_exact_posterior_does(fields, floor_db):
    road = np.zeros(SHAPE, bool)
    road[2], road[:, 3] = True, True
    fading = np.random.default_rng(2).normal(0, SCATTER**0.5, (len(fields), road.sum(), READINGS))
    possible = fields[(fields[:, road] + fading.max(axis=2) < floor_db).all(axis=1)]
    limit, variance = censored.silent_limit(np.where(road, floor_db, np.nan), READINGS, SCATTER)
    found = correct(np.zeros(SHAPE), Measurements.at_centres(limit, np.full(SHAPE, variance)), road)
    over_db = found.mean - possible.mean(axis=0)
    assert -0.5 < over_db.min() < over_db.max() < 2
    # The posterior is skewed, so it is the upper tail that must be right: 0.26% at 2.8 sigma.
    assert 0.0005 < np.mean(possible > found.mean + 2.8 * found.sigma) < 0.0026


@pytest.mark.parametrize("evidence", [1e-6, 0.01, 1, 1000])
@pytest.mark.parametrize("floor_db", [-150, -30, 0, 30, 150])
def test_no_silence_raises_a_prediction_or_widens_its_error(floor_db, evidence):
    limit, variance = censored.silent_limit(np.full(SHAPE, floor_db), evidence, SCATTER)
    measured = Measurements.at_centres(limit, np.full(SHAPE, variance))
    found = correct(np.zeros(SHAPE), measured, np.ones(SHAPE, bool))
    assert ((found.mean <= 1e-6) & (found.mean > -30)).all()
    assert (found.sigma <= variogram.PREDICTION_ERROR_DB + 1e-6).all()


def test_an_overrated_scatter_does_not_make_silence_say_more():
    def bound(scatter):
        limit, variance = censored.silent_limit(np.full(SHAPE, 5.0), READINGS, scatter)
        measured = Measurements.at_centres(limit, np.full(SHAPE, variance))
        found = correct(np.zeros(SHAPE), measured, np.ones(SHAPE, bool))
        return found.mean[6, 6] + 2.8 * found.sigma[6, 6]

    assert bound(20.0**2) > bound(SCATTER) - 0.01
