"""Kriging with a plane as its trend, and a standard deviation for each square.

One roughness does not suit a whole area. Each measurement is also predicted from the others;
where those predictions fail, as on a summit or at a shadow's edge, a field of the size of the
failures is added there, and those tiles are solved again.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvws_collector.mapping import groups
from tvws_collector.mapping.complete import variogram
from tvws_collector.mapping.complete.tiles import HALO, Patches, Tiles
from tvws_shared.arrays import Bools, Floats

# The trend's slope is expected to be within about this, in dB per square.
USUAL_SLOPE = 0.5
# A patch is left out of the fit if it adds this many times the usual variance of a prediction.
EXTREME_PATCH = 6.0
# Neighbours predict most of a hill, so it is this much higher than their misses show.
BROAD_GAIN = 2.0
# Where the misses in a window this wide are smaller than chance explains, so is the stated error.
# They are pooled with one more row of squares, which missed just as expected.
SCALE_WINDOW = 25


@dataclass(frozen=True)
class Measurements:
    """Grids, NaN where nothing is known."""

    values: Floats
    noise: Floats  # their sampling variance
    least_noise: Floats  # the least that it could be, from which roughness is judged
    places: Floats  # [row, column] is where that value was measured, as a fractional row and column
    clipped: Floats  # the share of each value's readings that were only upper bounds

    @classmethod
    def at_centres(cls, values: Floats, noise: Floats) -> "Measurements":
        places = _centres(values.shape)
        return cls(values, noise, noise, places, np.zeros(values.shape))


@dataclass(frozen=True)
class Field:
    mean: Floats
    sigma: Floats
    # What `sigma` would be without the rough patches.
    calm_sigma: Floats
    # Standard deviations: of the field added in each patch, and of the detail between squares'
    # centres that interpolation cannot show.
    patch: Floats
    detail: float

    @classmethod
    def smooth(cls, mean: Floats, sigma: float | Floats) -> "Field":
        sigmas = np.full(mean.shape, sigma)
        return cls(mean, sigmas, sigmas, np.zeros(mean.shape), 0.0)


def krige(measured: Measurements) -> Field:
    """Complete a grid with at least one known value."""
    values, shape = measured.values, measured.values.shape
    known = np.isfinite(values)
    at, noise = measured.places[known], measured.noise[known]
    trend_at, trend, trend_variance = _plane(at, values[known], noise, shape)
    residual = np.full(shape, np.nan)
    residual[known] = values[known] - trend_at

    # Further off than the longest range, the readings say next to nothing.
    near = ndimage.maximum_filter(known, 2 * int(variogram.RANGES[-1]) + 1)

    def solve(fitted_to: Bools) -> tuple[Tiles, Patches]:
        some = np.where(fitted_to, residual, np.nan)
        roughness = variogram.fit(some, measured.least_noise, measured.clipped)
        tiles = Tiles(known, at, residual[known], noise, roughness)
        tiles.solve(Patches(np.zeros(shape), np.zeros(shape)), near)
        return tiles, _rough_patches(tiles.miss, tiles.miss_variance, known)

    tiles, patches = solve(known)
    calm = known & (patches.sharp**2 < EXTREME_PATCH * np.median(tiles.miss_variance[known]))
    if known.sum() / 2 < calm.sum() < known.sum():
        tiles, patches = solve(calm)  # a few cliffs made the whole area look rough
    calm_sigma = np.sqrt(tiles.variance + trend_variance + tiles.roughness.nugget)
    tiles.solve(patches, ndimage.maximum_filter(patches.sharp + patches.broad > 0, 2 * HALO + 1))
    seen, expected = (
        groups.window_total(layer, SCALE_WINDOW) + SCALE_WINDOW
        for layer in (tiles.miss**2 / tiles.miss_variance, known)
    )
    scale = np.sqrt(np.minimum((seen + 2 * np.sqrt(2 * seen)) / expected, 1))

    roughness = tiles.roughness
    midway = 2 * roughness.between(0.5) - roughness.between(1.0) / 2 - 1.5 * roughness.nugget
    return Field(
        mean=trend + tiles.mean,
        sigma=scale * np.sqrt(tiles.variance + trend_variance + roughness.nugget),
        calm_sigma=calm_sigma,
        patch=patches.sharp,
        detail=float(np.sqrt(max(midway, 0))),
    )


def _centres(shape: tuple[int, ...]) -> Floats:
    return np.moveaxis(np.indices(shape, dtype=float), 0, -1)


def _plane(
    at: Floats, values: Floats, noise: Floats, shape: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    """The plane at the measurements and at every square, and its variance there."""
    origin = at.mean(axis=0)
    design = np.c_[np.ones(len(at)), at - origin]
    prior = np.diag([0, USUAL_SLOPE**-2, USUAL_SLOPE**-2])
    unexplained = max(float(values.var() - noise.mean()), 0.0)
    for _ in range(2):
        weighted = design.T / (noise + unexplained)
        covariance = np.linalg.inv(weighted @ design + prior)
        slopes = covariance @ weighted @ values
        fitted = design @ slopes
        unexplained = max(float(np.mean((values - fitted) ** 2 - noise)), 0.0)
    everywhere = np.dstack([np.ones(shape), _centres(shape) - origin])
    # A slope is not followed to levels that it never reached among the measurements.
    plane = np.clip(everywhere @ slopes, fitted.min(), fitted.max())
    return fitted, plane, np.sum(everywhere @ covariance * everywhere, axis=-1)


def _rough_patches(miss: Floats, miss_variance: Floats, known: Bools) -> Patches:
    """The variance that the model lacks around squares where its predictions fail.

    They fail by missing too widely, or by all missing to one side, as under a broad hill.
    """
    sharp, broad = np.zeros(known.shape), np.zeros(known.shape)
    for window in (1, 3, 7):
        count, chi_square, precision, lift = (
            groups.window_total(layer, window)
            for layer in (
                known,
                miss**2 / miss_variance,
                known / miss_variance,
                miss / miss_variance,
            )
        )
        too_wide = groups.excess_sigmas(chi_square, count) > groups.SURE_SIGMAS
        sharp = np.maximum(sharp, too_wide * groups.ratio(chi_square - count, precision))
        one_sided = (lift > groups.SURE_SIGMAS * np.sqrt(precision)) & (window > 1)
        broad = np.maximum(broad, one_sided * groups.ratio(BROAD_GAIN * lift, precision) ** 2)
    return Patches(_smear(sharp, 1), _smear(broad, 3))


def _smear(variance: Floats, reach: int) -> Floats:
    grown = ndimage.maximum_filter(variance, 2 * reach + 1)
    return np.asarray(np.sqrt(ndimage.gaussian_filter(grown, reach, truncate=2)))
