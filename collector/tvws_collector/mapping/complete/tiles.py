"""The kriging equations, solved a tile of squares at a time. Distances are in squares.

Each tile is solved exactly from the measurements in and around it. Those further off are
screened by these, and leaving them out only widens the stated error, so the cost grows in step
with the area.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import spatial
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from tvws_collector.mapping.complete import variogram
from tvws_shared.arrays import Bools, Floats

TILE = 8
HALO = 2
EXTRA_NEIGHBOURS = 60
SHARP_RANGE = 1.5
BROAD_RANGE = 4.0
_THREADS = ThreadpoolController()
_STEPS = 32  # entries of the covariance table per square of distance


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
        self._distances = np.arange(int(np.hypot(*known.shape) + 2) * _STEPS) / _STEPS
        self._covariance = roughness.covariance(self._distances)
        self._slope = np.diff(self._covariance, append=0)
        self.mean, self.variance = np.zeros(known.shape), np.full(known.shape, self._covariance[0])
        # Each measurement less its prediction from the others, and the variance expected of that.
        self.miss, self.miss_variance = np.zeros(known.shape), np.ones(known.shape)

    def solve(self, patches: Patches, wanted: Bools) -> None:
        """Solve the tiles with a wanted square."""
        # The matrices are small, so more threads only get in each other's way.
        with _THREADS.limit(limits=1, user_api="blas"):
            for top, left in product(*(range(0, side, TILE) for side in wanted.shape)):
                if wanted[top : top + TILE, left : left + TILE].any():
                    self._solve_tile(top, left, patches)

    def _solve_tile(self, top: int, left: int, patches: Patches) -> None:
        tile = np.s_[top : top + TILE, left : left + TILE]
        shape = self.mean[tile].shape
        middle = (top + (TILE - 1) / 2, left + (TILE - 1) / 2)
        close = self._tree.query_ball_point(middle, TILE / 2 + HALO, np.inf, return_length=True)
        count = min(close + EXTRA_NEIGHBOURS, len(self._at))
        away, near = (np.atleast_1d(a)[::-1] for a in self._tree.query(middle, count, p=np.inf))
        own = int(np.sum(away < TILE / 2))  # the tile's own measurements come last

        targets = np.indices(shape).reshape(2, -1).T + np.array([top, left])
        distance = spatial.distance.cdist(np.concatenate([self._at[near], targets]), self._at[near])
        scaled = distance * _STEPS
        index = scaled.astype(np.intp)
        covariance = self._covariance[index] + self._slope[index] * (scaled - index)
        homes = tuple(self._home[near].T)
        sharp, broad = (np.append(p[homes], p[tile]) for p in (patches.sharp, patches.broad))
        if sharp.any():
            covariance += np.outer(sharp, sharp[:count]) * np.exp(-distance / SHARP_RANGE)
        if broad.any():
            covariance += np.outer(broad, broad[:count]) * variogram.matern(distance / BROAD_RANGE)
        among = covariance[:count]
        among.flat[:: count + 1] += self._noise[near]

        lower, failed = lapack.dpotrf(among.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance of a tile is not positive definite")
        white = blas.dtrsv(lower, self._residual[near], lower=True)
        links = blas.dtrsm(1.0, lower, covariance[count:].T, lower=True, overwrite_b=True)
        prior = self._covariance[0] + sharp[count:] ** 2 + broad[count:] ** 2
        self.mean[tile] = (white @ links).reshape(shape)
        explained = np.einsum("ij,ij->j", links, links)
        self.variance[tile] = np.maximum(prior - explained, 0).reshape(shape)
        if own:
            inverse = lapack.dtrtri(lower[-own:, -own:], lower=True)[0]
            precision = np.einsum("ij,ij->j", inverse, inverse)
            home = tuple(self._home[near[-own:]].T)
            self.miss[home] = white[-own:] @ inverse / precision
            self.miss_variance[home] = 1 / precision
