"""The paper's classifier: an SVM draws the coverage boundary through noisy labels (Section V-C).

Training time grows with the square of the number of squares, so the SVM learns from a weighted
sample of them, taken mostly where labels disagree: only those can be support vectors.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from sklearn.svm import SVC

from tvws_collector.settings.method import Kernel
from tvws_shared.arrays import Bools, Floats, Ints

SQUARES_TO_CHOOSE_ON = 1500
SQUARES_TO_TRAIN_ON = 4000


@dataclass(frozen=True)
class _Setting:
    penalty: float  # the paper's C
    width: float = 1.0  # σ of the RBF kernel, as a share of half the area's side
    constant: float = 1.0  # c of the quadratic kernel


# Smoothest first, since that wins a tie.
_SETTINGS: dict[Kernel, tuple[_Setting, ...]] = {
    "rbf": tuple(_Setting(c, width=w) for w in (1.0, 0.3, 0.12, 0.05, 0.025) for c in (0.3, 10.0)),
    "quadratic": tuple(_Setting(c, constant=k) for k in (1.0, 0.1) for c in (0.5, 15.0)),
    "linear": (_Setting(0.3), _Setting(3.0)),
}


@dataclass(frozen=True)
class _Sample:
    squares: Ints  # flat indices
    weights: Floats  # how many squares each stands for


def classify(covered: Bools, kernel: Kernel) -> Bools:
    """The squares on the covered side of the boundary that best fits the labels `covered`."""
    if covered.all() or not covered.any():
        return covered.copy()
    # Half of the squares at the boundary stay unseen, or no setting could be told from another.
    trial = _sample(covered, SQUARES_TO_CHOOSE_ON, top_chance=0.5)
    unseen = np.ones(covered.shape, bool)
    unseen.flat[trial.squares] = False
    best = min(
        _SETTINGS[kernel],
        key=lambda setting: np.sum((_fit(covered, trial, kernel, setting) != covered) & unseen),
    )
    return _fit(covered, _sample(covered, SQUARES_TO_TRAIN_ON), kernel, best)


def _sample(covered: Bools, size: int, top_chance: float = 1.0) -> _Sample:
    """Up to about `size` squares, with both labels among them."""
    mixed = ndimage.maximum_filter(covered, 5) != ndimage.minimum_filter(covered, 5)
    near, far = np.sum(mixed), max(np.sum(~mixed), 1)
    from_near = min(top_chance * near, max(0.75 * size, size - top_chance * far))
    chance = np.where(mixed, from_near / near, min((size - from_near) / far, top_chance))
    taken = np.random.default_rng(0).random(covered.shape) < chance
    for label in (covered, ~covered):
        if not taken[label].any():
            taken.flat[np.argmax(label & mixed)] = True
    return _Sample(np.flatnonzero(taken), 1 / chance[taken])


def machines(kernel: Kernel) -> list[SVC]:
    """The untrained machines to choose from, smoothest first, for positions from -1 to 1."""
    return [_machine(kernel, setting) for setting in _SETTINGS[kernel]]


def _machine(kernel: Kernel, setting: _Setting) -> SVC:
    options: dict[str, Any] = (
        {"kernel": "rbf", "gamma": 0.5 / setting.width**2}
        if kernel == "rbf"
        else {"kernel": "poly", "gamma": 1.0, "coef0": setting.constant}
    )
    degree = 2 if kernel == "quadratic" else 1
    return SVC(C=setting.penalty, degree=degree, tol=1e-2, cache_size=64, **options)


def _fit(covered: Bools, sample: _Sample, kernel: Kernel, setting: _Setting) -> Bools:
    """Train on the sample, and classify every square."""
    north, east = ((2 * np.arange(n) + 1 - n) / max(covered.shape) for n in covered.shape)
    row, column = np.unravel_index(sample.squares, covered.shape)
    machine = _machine(kernel, setting)
    degree = machine.degree
    machine.fit(np.c_[north[row], east[column]], covered[row, column], sample.weights)

    # Both kinds of kernel split by axis, which beats the library's sum for each square 100-fold.
    support, alpha = machine.support_vectors_, machine.dual_coef_[0]
    if kernel == "rbf":
        by_row, by_column = (
            np.exp(-machine.gamma * np.subtract.outer(axis, at) ** 2)
            for axis, at in zip((north, east), support.T, strict=True)
        )
        decision = (by_row * alpha) @ by_column.T
    else:
        by_row = np.outer(north, support[:, 0]) + setting.constant
        by_column = np.outer(east, support[:, 1])
        decision = np.add.outer(by_row**degree @ alpha, by_column**degree @ alpha)
        decision += 2 * (degree - 1) * (by_row * alpha) @ by_column.T
    return np.asarray(decision + machine.intercept_[0] >= 0)
