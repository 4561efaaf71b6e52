"""Readings under a sensor's floor as censored values: "at most this", neither more nor nothing."""

import numpy as np
from scipy import special

from tvws_shared.arrays import Floats

# How far a square's level may lie from what was expected, before its readings are looked at.
PRIOR_DB = 8.0


def variance_left(clipped: Floats) -> Floats:
    """The share of a normal variance that is left when the lowest values are raised to a floor."""
    share = np.clip(clipped, 1e-9, 1 - 1e-9)
    floor = special.ndtri(share)
    density = np.exp(-(floor**2) / 2) / np.sqrt(2 * np.pi)
    mean = floor * share + density
    return np.asarray(np.maximum(floor * mean + 1 - share - mean**2, 0))


def likeliest_level(
    mean_dbm: Floats,
    floor_dbm: Floats,
    clipped: Floats,
    evidence: Floats,
    scatter: Floats,
    expected_dbm: Floats,
) -> tuple[Floats, Floats]:
    """Each square's level and the variance of that, by Laplace's method on Tobit's likelihood.

    A share `clipped` of its `evidence` was under the floor, and stands in `mean_dbm` as the floor.
    Silence alone has no likeliest level, so a weak pull holds it near the floor, or near the
    expected level if that is lower. Where silence was expected, the variance is huge.
    """
    silent, heard = evidence * clipped, evidence * (1 - clipped)
    heard_sum_dbm, sigma_db = evidence * mean_dbm - silent * floor_dbm, np.sqrt(scatter)
    pull, pull_dbm = clipped / PRIOR_DB**2, np.minimum(expected_dbm, floor_dbm)
    level_dbm = mean_dbm
    for _ in range(8):
        under = (floor_dbm - level_dbm) / sigma_db
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(under, 20) / np.sqrt(2))
        slope = (heard_sum_dbm - heard * level_dbm) / scatter - silent * hazard / sigma_db
        information = (heard + silent * hazard * (under + hazard)) / scatter
        level_dbm = level_dbm + (slope + pull * (pull_dbm - level_dbm)) / (information + pull)
    variance = 1 / np.maximum(information, 1e-6)
    # A prediction pulls again when the field is solved, so its pull is taken out here.
    return level_dbm + np.isfinite(expected_dbm) * slope * variance, variance
