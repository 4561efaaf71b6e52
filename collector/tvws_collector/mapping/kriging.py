"""Kriging with a plane as its trend, and a standard deviation for each square.

Each tile of squares is solved exactly from the measurements in and around it. Measurements
further off are screened by those, and leaving them out only widens the stated error, so the
cost grows in step with the area.

One roughness does not suit a whole area. Each measurement is also predicted from the others;
where those predictions fail, as on a summit or at a shadow's edge, a short-range field of the
size of the failures is added and the tiles there are solved again.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, spatial
from scipy.linalg import blas, lapack

from tvws_collector.mapping import groups, variogram
from tvws_shared.arrays import Bools, Floats

TILE = 8
HALO = 2
EXTRA_NEIGHBOURS = 60
# The trend's slope is expected to be within about this, in dB per square.
USUAL_SLOPE = 0.5
PATCH_SIGMAS = 4.0
PATCH_RANGE = 1.5
_STEPS = 32  # entries of the covariance table per square of distance


@dataclass(frozen=True)
class Field:
    mean: Floats
    sigma: Floats
    # Standard deviation of the detail inside a square, which the squares' means cannot show.
    detail: Floats


def krige(
    values: Floats,
    noise: Floats,
    places: Floats | None = None,
    clipped_share: float = 0.0,
) -> Field:
    """Complete a grid that is NaN where unknown and has sampling variances `noise`.

    `places[row, column]` is where each value was measured, as a fractional row and column.
    """
    known = np.isfinite(values)
    centres = np.stack(np.indices(values.shape), axis=-1).astype(float)
    at = (centres if places is None else places)[known]
    trend_at, trend, trend_variance = _plane(at, values[known], noise[known], centres)
    residual = np.full(values.shape, np.nan)
    residual[known] = values[known] - trend_at
    roughness = variogram.fit(residual, noise, clipped_share)

    tiles = _Tiles(known, at, residual[known], noise[known], roughness)
    patch = np.zeros(values.shape)
    tiles.solve(patch, np.ones(values.shape, bool))
    patch = _rough_patches(tiles.miss, tiles.miss_variance, known)
    tiles.solve(patch, ndimage.maximum_filter(patch > 0, 2 * HALO + 1))

    step = roughness.covariance(0.0) - roughness.covariance(0.5)
    return Field(
        mean=trend + tiles.mean,
        sigma=np.sqrt(tiles.variance + trend_variance + roughness.nugget),
        detail=np.sqrt(step + patch**2 / 4),
    )


def _plane(
    at: Floats, values: Floats, noise: Floats, centres: Floats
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
    everywhere = np.dstack([np.ones(centres.shape[:2]), centres - origin])
    # A slope is not followed to levels that it never reached among the measurements.
    plane = np.clip(everywhere @ slopes, fitted.min(), fitted.max())
    return fitted, plane, np.sum(everywhere @ covariance * everywhere, axis=-1)


class _Tiles:
    """Holds the solution while tiles are solved and solved again."""

    def __init__(
        self,
        known: Bools,
        at: Floats,
        residual: Floats,
        noise: Floats,
        roughness: variogram.Roughness,
    ) -> None:
        self._at, self._residual = at, residual
        self._noise = noise + roughness.nugget + 1e-9 * roughness.sills.sum()
        self._home = np.argwhere(known)
        self._tree = spatial.cKDTree(self._home)
        self._distances = np.arange(int(np.hypot(*known.shape) + 2) * _STEPS) / _STEPS
        self._covariance = roughness.covariance(self._distances)
        self._slope = np.diff(self._covariance, append=0)
        self.mean, self.variance = np.zeros(known.shape), np.zeros(known.shape)
        # Each measurement less its prediction from the others, and the variance expected of that.
        self.miss, self.miss_variance = np.zeros(known.shape), np.ones(known.shape)

    def solve(self, patch: Floats, wanted: Bools) -> None:
        """Solve the tiles with a wanted square. `patch` is the added field's standard deviation."""
        for top in range(0, wanted.shape[0], TILE):
            for left in range(0, wanted.shape[1], TILE):
                if wanted[top : top + TILE, left : left + TILE].any():
                    self._solve_tile(top, left, patch)

    def _solve_tile(self, top: int, left: int, patch: Floats) -> None:
        tile = np.s_[top : top + TILE, left : left + TILE]
        shape = self.mean[tile].shape
        middle = (top + (TILE - 1) / 2, left + (TILE - 1) / 2)
        close = self._tree.query_ball_point(middle, TILE / 2 + HALO, np.inf, return_length=True)
        count = min(close + EXTRA_NEIGHBOURS, len(self._at))
        away, near = (np.atleast_1d(a)[::-1] for a in self._tree.query(middle, count, p=np.inf))
        own = int(np.sum(away < TILE / 2))  # the tile's own measurements come last

        targets = np.indices(shape).reshape(2, -1).T + (top, left)
        distance = spatial.distance.cdist(np.r_[self._at[near], targets], self._at[near])
        scaled = distance * _STEPS
        index = scaled.astype(np.intp)
        covariance = self._covariance[index] + self._slope[index] * (scaled - index)
        size = np.r_[patch[tuple(self._home[near].T)], patch[tile].ravel()]
        if size.any():
            covariance += np.outer(size, size[:count]) * np.exp(-distance / PATCH_RANGE)
        among = covariance[:count]
        among.flat[:: count + 1] += self._noise[near]

        lower, failed = lapack.dpotrf(among.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance of a tile is not positive definite")
        white = blas.dtrsv(lower, self._residual[near], lower=True)
        links = blas.dtrsm(1.0, lower, covariance[count:].T, lower=True, overwrite_b=True)
        prior = self._covariance[0] + size[count:] ** 2
        self.mean[tile] = (white @ links).reshape(shape)
        explained = np.einsum("ij,ij->j", links, links)
        self.variance[tile] = np.maximum(prior - explained, 0).reshape(shape)
        if own:
            inverse = lapack.dtrtri(lower[-own:, -own:], lower=True)[0]
            precision = np.einsum("ij,ij->j", inverse, inverse)
            home = tuple(self._home[near[-own:]].T)
            self.miss[home] = white[-own:] @ inverse / precision
            self.miss_variance[home] = 1 / precision


def _rough_patches(miss: Floats, miss_variance: Floats, known: Bools) -> Floats:
    """The standard deviation that the model lacks around squares where its predictions fail."""
    lacking = np.zeros(known.shape)
    for window in (1, 3, 7):
        count, chi_square, precision = (
            np.maximum(ndimage.uniform_filter(layer, window, mode="constant"), 0) * window**2
            for layer in (1.0 * known, miss**2 / miss_variance, known / miss_variance)
        )
        failing = variogram.excess_sigmas(chi_square, count) > PATCH_SIGMAS
        excess = groups.ratio(chi_square - count, precision)
        lacking = np.maximum(lacking, np.where(failing, excess, 0))
    return np.asarray(
        np.sqrt(ndimage.gaussian_filter(ndimage.maximum_filter(lacking, 3), 1.0, truncate=2))
    )
