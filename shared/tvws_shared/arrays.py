"""Array type names, and conversion between decibels and linear power."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def to_mw(power_dbm: ArrayLike) -> Floats:
    return np.asarray(np.exp(np.asarray(power_dbm, dtype=float) * (np.log(10) / 10)))


def to_dbm(power_mw: ArrayLike) -> Floats:
    """No power, or less than none, is -inf."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(np.maximum(power_mw, 0.0)))
