"""Learns how rough the field is at each scale. Distances are in squares.

The model is a nugget plus Matérn 3/2 fields whose ranges double. Their sills are linear in the
variogram, so one non-negative least-squares solve fits anything from white to smooth.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from tvws_collector.mapping import groups
from tvws_shared.arrays import Bools, Floats

RANGES = np.array([0.5, 1, 2, 4, 8, 16])
# A prediction's error on real ground: an offset over the whole area, and a field like this.
PREDICTION_OFFSET = 20.0
PREDICTION_SILLS = np.array([4.0, 6, 8, 6, 4, 16])
PREDICTION_ERROR_DB = float(np.sqrt(PREDICTION_OFFSET + PREDICTION_SILLS.sum()))
LAG_EDGES = np.array([0.5, 1.2, 1.7, 2.5, 3.5, 5, 7, 10, 14, 20, 28, 40])
# Ordinary terrain, 5.5 dB in all. It is assumed as far as the data cannot rule it out.
USUAL_SILLS = np.array([3.0, 4, 6, 8, 5, 4])
# Readings under the floor look flat whatever lies beneath. Where most are, hills are assumed:
# this many times ordinary terrain, or 8.7 dB.
HIDDEN_HILLS = 2.5
SIGNIFICANT_SIGMAS = 3.5
MIN_SQUARES_TO_FIT = 300
HILLS_TO_TRUST = 6.0
# Sampling noise can hide hills of the three smallest ranges, up to this many standard errors.
HIDDEN_SIGMAS = 3.0


@dataclass(frozen=True)
class Roughness:
    nugget: float  # variance, in dB², that one square does not share with the next
    sills: Floats  # for each of RANGES
    offset: float = 0.0  # variance that all squares share

    def covariance(self, distance: ArrayLike) -> Floats:
        """Without the nugget."""
        return np.asarray(_correlations(distance) @ self.sills + self.offset)

    def between(self, distance: float) -> float:
        """The variogram: half the mean square difference of places this far apart."""
        return float(self.nugget + self.covariance(0.0) - self.covariance(distance))


def _correlations(distance: ArrayLike) -> Floats:
    return matern(np.asarray(distance, float)[..., None] / RANGES)


def matern(scaled: Floats) -> Floats:
    """The Matérn 3/2 correlation at a distance in ranges."""
    return np.asarray((1 + scaled) * np.exp(-scaled))


def fit(residual: Floats, noise: Floats, clipped: Floats) -> Roughness:
    """Fit a grid of detrended values, NaN where unknown, with sampling variances `noise`."""
    known = np.isfinite(residual)
    spread = float(np.mean(np.maximum(residual[known] ** 2, noise[known])))
    unseen = 2 * spread * np.sqrt(2 / known.sum())
    doubt = unseen**2 / (unseen**2 + USUAL_SILLS.sum() ** 2) + 4 / (4 + known.sum() ** 2 / 100) ** 2
    assumed = (min(doubt, 1.0) + HIDDEN_HILLS * np.mean(clipped[known] > 0.5) ** 2) * USUAL_SILLS
    # Clipping flattens the field, so squares clear of the floor say most about its roughness.
    heard = known & (clipped < 0.1)
    if heard.sum() >= MIN_SQUARES_TO_FIT:
        residual = np.where(heard, residual, np.nan)
    if _is_only_noise(residual, noise):
        return Roughness(0.0, assumed)
    weights = _fit_variogram(residual, noise)
    nugget, sills = float(weights[0]), weights[1:]
    hidden = HIDDEN_SIGMAS * np.median(noise[known]) * np.sqrt(2 / known.sum())
    sills[2] += max(hidden - sills[:3].sum(), 0)
    return Roughness(nugget, sills * _small_sample_factors(known) + assumed)


def fit_prediction_error(residual: Floats, noise: Floats) -> Roughness:
    """The usual error of a prediction, scaled up where these measurements show a larger one.

    Roads lie in valleys, so readings that fit well do not show that the hills would.
    """
    seen = residual.var() - noise.mean() if len(residual) >= MIN_SQUARES_TO_FIT else 0
    sills = PREDICTION_SILLS * max(seen / PREDICTION_SILLS.sum(), 1)
    return Roughness(0.0, sills, PREDICTION_OFFSET)


def _small_sample_factors(known: Bools) -> Floats:
    """Widen each sill, as Student's t does, when the readings cross few hills of its range."""
    squares = np.argwhere(known)
    hills = [len(np.unique(squares // (3 * size) @ (len(known.T), 1))) for size in RANGES]
    return np.asarray(1 + HILLS_TO_TRUST / np.array(hills))


def _is_only_noise(residual: Floats, noise: Floats) -> bool:
    """Whether the means of blocks of every size vary no more than sampling explains."""
    row, column = np.nonzero(np.isfinite(residual))
    value, weight = residual[row, column], 1 / noise[row, column]
    for size in (1, 2, 4, 8, 16, 32):
        block = row // size * residual.shape[1] + column // size
        precision = groups.total(block, weight)
        chi_square = groups.ratio(groups.total(block, weight * value) ** 2, precision).sum()
        if groups.excess_sigmas(chi_square, np.count_nonzero(precision)) > SIGNIFICANT_SIGMAS:
            return False
    return True


def _fit_variogram(residual: Floats, noise: Floats) -> Floats:
    """The nugget and the sills. Sums over all pairs of squares are correlations, done by FFT."""
    known = np.isfinite(residual)
    value, noise = np.where(known, residual, 0), np.where(known, noise, 0)
    weight = known / (noise + np.median(noise[known]) + 0.1 * np.mean(value[known] ** 2))
    shape = [-(-(side + int(LAG_EDGES[-1])) // 16) * 16 for side in residual.shape]
    ones, values, squares, noises = (
        np.fft.rfft2(weight * layer, shape) for layer in (1, value, value**2, noise)
    )
    lag = np.hypot.outer(*(np.fft.fftfreq(side, 1 / side) for side in shape)).ravel()
    near = (lag > LAG_EDGES[0]) & (lag < LAG_EDGES[-1])
    band = np.digitize(lag[near], LAG_EDGES) - 1

    def by_lag(spectrum: ArrayLike) -> Floats:
        return np.asarray(np.fft.irfft2(np.real(spectrum), shape).ravel()[near])

    pairs = by_lag(ones * ones.conj())
    in_band = groups.total(band, pairs)
    used = in_band > 1e-6 * np.sum(weight**2)
    if not used.any():
        return np.append(np.mean(value[known] ** 2), np.zeros(len(RANGES)))
    half_square = by_lag(squares * ones.conj() - values * values.conj())
    seen = groups.total(band, half_square)[used] / in_band[used]
    sampling = groups.total(band, by_lag(noises * ones.conj()))[used] / in_band[used]
    shapes = np.c_[np.ones(near.sum()), 1 - _correlations(lag[near])]
    design = np.stack([groups.mean(band, shape, pairs)[used] for shape in shapes.T], axis=1)
    # Relative errors count, and short lags most: they are best measured and decide the kriging.
    few_pairs = np.sqrt(in_band[used] / (in_band[used] + np.sum(weight**2)))
    scale = few_pairs / np.maximum(seen, sampling) / LAG_EDGES[1:][: len(used)][used]
    return np.asarray(
        optimize.nnls(design * scale[:, None], (seen - sampling) * scale, maxiter=1000)[0]
    )
