"""Statistics of values that are labelled with small whole numbers."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tvws_shared.arrays import Bools, Floats, Ints

# Every test of "more than chance" asks for this many standard deviations.
SURE_SIGMAS = 4.5


def relabel(key: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and the index among them of each element's key."""
    if len(key) and 0 <= key.min() <= key.max() < 4 * len(key):  # counting is quicker than sorting
        present = np.bincount(key) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[key]
    distinct, label = np.unique(key, return_inverse=True)
    return distinct, label


def total(label: Ints, values: ArrayLike, size: int = 0) -> Floats:
    return np.bincount(label, np.asarray(values, float), size).astype(float, copy=False)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Floats:
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.asarray(
        np.divide(top, bottom, np.full(top.shape, otherwise, float), where=bottom > 1e-12)
    )


def mean(label: Ints, values: ArrayLike, weight: Floats, size: int = 0) -> Floats:
    """The weighted mean of each group; 0 for one with no weight."""
    return ratio(total(label, weight * np.asarray(values), size), total(label, weight, size))


def greatest(label: Ints, values: Floats, size: int) -> Floats:
    """The greatest value of each group, or 0 if that is more."""
    found = np.zeros(size)
    np.maximum.at(found, label, values)
    return found


def median(label: Ints, values: Floats, size: int) -> Floats:
    """The upper median of each group; NaN for an empty one."""
    count = np.bincount(label, minlength=size)
    if not len(values):
        return np.full(size, np.nan)
    low, span = values.min(), np.ptp(values) + 1.0
    ordered = np.sort(label * span + (values - low))
    middle = np.minimum(np.cumsum(count) - count + count // 2, len(values) - 1)
    return np.where(count > 0, ordered[middle] - np.arange(size) * span + low, np.nan)


def order_by(label: Ints, values: Floats | Ints) -> Ints:
    """The order that sorts by label and then by value, keeping ties as they came."""
    by_value = np.argsort(values, kind="stable")
    narrow = label.astype(
        np.min_scalar_type(label.max(initial=0))
    )  # small types are sorted by radix
    return by_value[np.argsort(narrow[by_value], kind="stable")]


def rank(label: Ints, values: Floats | Ints) -> Ints:
    """For each element, how many of its group have a lower value or, in a tie, come before it."""
    order = order_by(label, values)
    place = np.empty(len(label), np.intp)
    place[order] = np.arange(len(label)) - np.searchsorted(label[order], label[order])
    return place


def window_total(layer: ArrayLike, window: int) -> Floats:
    """The sum of a grid's values over the window around each element."""
    means = ndimage.uniform_filter(np.asarray(layer, float), window, mode="constant")
    return np.where(np.abs(means) > 1e-9, means * window**2, 0)


def excess_sigmas(chi_square: ArrayLike, freedom: ArrayLike) -> Floats:
    """A chi-square statistic as a normal score, by Wilson and Hilferty's cube root."""
    freedom = np.maximum(freedom, 1.0)
    variance = 2 / (9 * freedom)
    return np.asarray((np.cbrt(chi_square / freedom) - 1 + variance) / np.sqrt(variance))


def running(label: Ints, values: Floats) -> Floats:
    """The cumulative sum within each run of equal labels."""
    sums = np.cumsum(values)
    first = np.flatnonzero(np.diff(label, prepend=-1))
    return np.asarray(sums - np.repeat((sums - values)[first], np.diff(first, append=len(label))))


def before_and_after(label: Ints, place: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Compare each run of equal labels, up to every element, with its rest, place by place.

    Returns sums whose ratio is the least-squares step between the two parts: of the values above
    their places' means, and the variance of that per unit of scatter. Places lie within one label.
    """
    by_place = np.argsort(place, kind="stable")
    rank = np.empty(len(place))
    rank[by_place] = running(place[by_place], np.ones(len(place)))
    count = np.bincount(place)[place]
    above = values - total(place, values)[place] / count
    return running(label, above), running(label, (count - 2 * rank + 1) / count)


def best_of(label: Ints, score: Floats, wanted: Bools) -> Ints:
    """For each group that has a wanted element, the position of its highest-scoring one."""
    found = np.flatnonzero(wanted)
    best_first = found[np.argsort(-score[found])]
    return best_first[np.unique(label[best_first], return_index=True)[1]]
