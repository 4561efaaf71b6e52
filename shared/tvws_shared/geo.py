"""Distances on a spherical Earth: good to 0.5%, and light enough for the agent."""

import numpy as np
from numpy.typing import ArrayLike

from tvws_shared.arrays import Floats

EARTH_RADIUS_M = 6_371_008.8


def distance_m(lat_a: ArrayLike, lon_a: ArrayLike, lat_b: ArrayLike, lon_b: ArrayLike) -> Floats:
    """Great-circle distance between positions given in degrees."""
    a, b = np.radians(lat_a), np.radians(lat_b)
    across = np.radians(np.subtract(lon_b, lon_a))
    haversine = np.sin((b - a) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(across / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
