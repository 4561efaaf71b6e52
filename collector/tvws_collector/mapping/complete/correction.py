"""Corrects a predicted grid by measurements, of which some say only "at most this".

What such a limit teaches depends on what was expected there, and so on all the other
measurements. Expectation propagation (Minka, 2001) settles that: each limit stands in the kriging
as the value and variance that would move the others' prediction just as the limit does.
"""

import numpy as np

from tvws_collector.mapping.complete import censored, variogram
from tvws_collector.mapping.complete.kriging import Field, Measurements
from tvws_collector.mapping.complete.tiles import Patches, Tiles
from tvws_shared.arrays import Bools, Floats

# A reading this far from the prediction is not its error, but a fact that the register lacks.
UNEXPLAINED_DB = 3.5 * variogram.PREDICTION_ERROR_DB
# All limits move at once, so each goes half way, or neighbours would overshoot together.
PASSES = 4


def correct(prior: Floats, measured: Measurements, silent: Bools) -> Field:
    """Where a square is `silent`, its value is an upper limit, and its noise that limit's."""
    residual, heard = measured.values - prior, np.isfinite(measured.values) & ~silent
    roughness = variogram.fit_prediction_error(residual[heard], measured.noise[heard])
    # Each square's stand-in, as a precision and as a value times that, so that they can be mixed.
    precision = np.where(heard, 1 / measured.noise, 0)
    weighted = np.where(heard, precision * residual, 0)
    expected = np.zeros(prior.shape)
    doubt = np.full(prior.shape, variogram.PREDICTION_ERROR_DB**2)
    for passes_left in reversed(range(PASSES if silent.any() else 1)):
        value, variance = censored.limit_as_value(
            residual[silent], measured.noise[silent], expected[silent], doubt[silent]
        )
        precision[silent] += (1 / variance - precision[silent]) / 2
        weighted[silent] += (value / variance - weighted[silent]) / 2
        known = precision > UNEXPLAINED_DB**-2  # silence where silence was expected is no news
        if not known.any():
            return Field.smooth(prior, variogram.PREDICTION_ERROR_DB)
        noise = 1 / precision[known]
        # A listed station may be off the air for a day, so readings lower it only so far.
        values = np.maximum(weighted[known] * noise, -UNEXPLAINED_DB)
        tiles = Tiles(known, measured.places[known], values, noise, roughness)
        tiles.solve(Patches(*np.zeros((2, *prior.shape))), silent | (not passes_left))
        expected, doubt = tiles.mean.copy(), tiles.variance.copy()
        expected[known] = values - tiles.miss[known]
        doubt[known] = tiles.miss_variance[known] - noise
    return Field.smooth(prior + tiles.mean, np.sqrt(tiles.variance))
