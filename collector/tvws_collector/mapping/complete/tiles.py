"""The kriging equations, solved a tile of squares at a time. Distances are in squares.

Each tile is solved exactly from the measurements in and around it. Those further off are
screened by these, and leaving them out only widens the stated error, so the cost grows in step
with the area.
"""

from dataclasses import dataclass

import numpy as np
from scipy import spatial
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from tvws_collector.mapping.complete import variogram
from tvws_shared.arrays import Bools, Floats, Ints

TILE = 8
HALO = 2
EXTRA_NEIGHBOURS = 50
SHARP_RANGE = 1.5
BROAD_RANGE = 4.0
_THREADS = ThreadpoolController()
_STEPS = 32  # entries of the covariance table per square of distance
# A matrix product gives all squared distances at once, as |a|² + |b|² - 2 a·b.
_PAIRING = np.array([[-2.0, 0, 0, 0], [0, -2, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]])


@dataclass(frozen=True)
class Patches:
    """Grids of the standard deviations of two fields that are added to the usual one in places."""

    sharp: Floats
    broad: Floats


class Tiles:
    """Holds the solution while tiles are solved and solved again."""

    def __init__(
        self,
        known: Bools,
        at: Floats,
        residual: Floats,
        noise: Floats,
        roughness: variogram.Roughness,
    ) -> None:
        self.roughness = roughness
        self._at, self._residual = at, residual
        self._noise = noise + roughness.nugget + 1e-9 * roughness.sills.sum()
        self._home = np.argwhere(known)
        self._tree = spatial.cKDTree(self._home)
        # The covariance is a straight line in each step of distance, in steps from 0.
        steps = np.arange(int(np.hypot(*known.shape) + 2) * _STEPS)
        covariance = roughness.covariance(steps / _STEPS)
        self._slope = np.diff(covariance, append=0)
        self._intercept = covariance - self._slope * steps
        self._at_terms = _distance_terms(at)
        self._centre_terms = _distance_terms(np.moveaxis(np.indices(known.shape, float), 0, -1))
        self.mean, self.variance = np.zeros(known.shape), np.full(known.shape, self._intercept[0])
        # Each measurement less its prediction from the others, and the variance expected of that.
        self.miss, self.miss_variance = np.zeros(known.shape), np.ones(known.shape)

    def solve(self, patches: Patches, wanted: Bools) -> None:
        """Solve the tiles with a wanted square."""
        starts = [np.arange(0, side, TILE) for side in wanted.shape]
        by_tile = np.logical_or.reduceat(np.logical_or.reduceat(wanted, starts[0]), starts[1], 1)
        corners = np.argwhere(by_tile) * TILE
        if not len(corners):
            return
        most = min((TILE + 2 * HALO) ** 2 + EXTRA_NEIGHBOURS, len(self._at))
        away, nearest = self._tree.query(corners + (TILE - 1) / 2, range(1, most + 1), p=np.inf)
        owns, close = ((away < TILE / 2 + halo).sum(axis=1).tolist() for halo in (0, HALO))
        some = patches if patches.sharp.any() or patches.broad.any() else None
        # The matrices are small, so more threads only get in each other's way.
        with _THREADS.limit(limits=1, user_api="blas"):
            for (top, left), near, own, count in zip(corners, nearest, owns, close, strict=True):
                tile = np.s_[top : top + TILE, left : left + TILE]
                self._solve_tile(tile, near[: count + EXTRA_NEIGHBOURS][::-1], own, some)

    def _solve_tile(
        self, tile: tuple[slice, slice], near: Ints, own: int, patches: Patches | None
    ) -> None:
        """The last `own` of the measurements `near` it are in the tile."""
        shape, count = self.mean[tile].shape, len(near)
        at = self._at_terms[near]
        steps = np.concatenate([at, *self._centre_terms[tile]]) @ (at @ _PAIRING).T
        np.sqrt(np.abs(steps, out=steps), out=steps)
        index = steps.astype(np.intp)
        covariance = self._slope.take(index, mode="clip")
        covariance *= steps
        covariance += self._intercept.take(index, mode="clip")
        prior = self._intercept[0]
        if patches:
            homes, distance = tuple(self._home[near].T), steps / _STEPS
            sharp, broad = (np.append(p[homes], p[tile]) for p in (patches.sharp, patches.broad))
            if sharp.any():
                covariance += np.outer(sharp, sharp[:count]) * np.exp(-distance / SHARP_RANGE)
            if broad.any():
                covariance += np.outer(broad, broad[:count]) * variogram.matern(
                    distance / BROAD_RANGE
                )
            prior = prior + sharp[count:] ** 2 + broad[count:] ** 2
        among = covariance[:count]
        among.flat[:: count + 1] += self._noise[near]

        lower, failed = lapack.dpotrf(among.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance of a tile is not positive definite")
        white = blas.dtrsv(lower, self._residual[near], lower=True)
        links = blas.dtrsm(1.0, lower, covariance[count:].T, lower=True, overwrite_b=True)
        self.mean[tile] = (white @ links).reshape(shape)
        explained = np.einsum("ij,ij->j", links, links)
        self.variance[tile] = np.maximum(prior - explained, 0).reshape(shape)
        if own:
            inverse = lapack.dtrtri(lower[-own:, -own:], lower=True)[0]
            precision = np.einsum("ij,ij->j", inverse, inverse)
            home = tuple(self._home[near[-own:]].T)
            self.miss[home] = white[-own:] @ inverse / precision
            self.miss_variance[home] = 1 / precision


def _distance_terms(places: Floats) -> Floats:
    """Each place's row, column, squared length and 1, in steps."""
    steps = places * _STEPS
    square = np.sum(steps**2, axis=-1, keepdims=True)
    return np.concatenate([steps, square, np.ones_like(square)], axis=-1)
