"""What the steps at a channel's edges prove: whether there is a station, and how strong at most.

Echoes fade the band at an edge as they cannot fade a whole channel. So a step is taken as the
station's power, times its standard's response, times a random fade, plus an error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from tvws_agent.detectors.edges import SIDES, Side
from tvws_shared.arrays import Floats

# How often a station of the least favourable kind may exceed the bound. The collector adds a
# margin to a floor. The bound of a station that is found is itself that margin, so it is stricter.
MISS_RATE, FOUND_MISS_RATE = 0.04, 0.01
FOUND_SIGMAS = 3.5
# More listening would change the level of a station that stands out this far by under 0.5 dB.
_SETTLED_SIGMAS = 10.0
# No station makes a step downward. One this far down is other noise, which could hide one.
_SPOILT_SIGMAS = 3.0
# The band at one edge fades as the mean of this many independent Rayleigh paths. That fits
# echoes of 0.1 to 0.5 µs, which are the worst; longer and shorter ones fade it less.
_FADE_PATHS = 2.0
_QUADRATURE_POINTS = 1024


@dataclass(frozen=True, eq=False)
class EdgeEvidence:
    """The entries of an EdgeStep, in milliwatts at the antenna socket."""

    side: Side
    step_mw: Floats
    # Standard deviations: that which more listening lessens, and that which it does not.
    scatter_mw: Floats
    bias_mw: Floats
    response: Floats

    @property
    def error_mw(self) -> Floats:
        return np.asarray(np.hypot(self.scatter_mw, self.bias_mw))

    @property
    def sigmas(self) -> float:
        """How many standard deviations the step from the shared gap stands above nothing."""
        return float(self.step_mw[0] / self.error_mw[0])

    @property
    def spoilt(self) -> bool:
        return self.sigmas < -_SPOILT_SIGMAS


@dataclass(frozen=True)
class EdgeEstimate:
    level_mw: float
    # Infinite if some kind of station would not show at the edges that could be used.
    at_most_mw: float
    # How many standard deviations the steps stand above nothing.
    sigmas: float

    @property
    def found(self) -> bool:
        return self.sigmas >= FOUND_SIGMAS

    @property
    def settled(self) -> bool:
        return self.sigmas >= _SETTLED_SIGMAS


def estimate(edges: Sequence[EdgeEvidence]) -> EdgeEstimate:
    edges = [edge for edge in edges if not edge.spoilt]
    if not any(edge.response[0] for edge in edges):
        return EdgeEstimate(0.0, math.inf, 0.0)
    # A row for each entry, and a column for each edge.
    steps_mw, errors_mw, responses = np.transpose(
        [(edge.step_mw, edge.error_mw, edge.response) for edge in edges], (1, 2, 0)
    )
    # A step downward must not cancel a station at the other edge.
    counted = np.maximum(steps_mw / errors_mw, -1)
    sigmas = float(max(counted[0].max(), counted[0].sum() / math.sqrt(len(edges))))
    # The weights lie between equal ones, which suit the fades, and those that suit the errors.
    shares = responses**2 / errors_mw
    per_mw = np.maximum(shares.sum(axis=1, keepdims=True), 1e-30)
    level_mw = np.maximum(np.sum(responses * counted, axis=1, keepdims=True), 0) / per_mw
    if not responses.any(axis=1).all():
        return EdgeEstimate(float(level_mw[0, 0]), math.inf, sigmas)
    error_mw = np.linalg.norm(responses, axis=1, keepdims=True) / per_mw
    # Each kind's fade is a gamma variable, by Wilson and Hilferty's cube.
    variance = np.sum((shares / per_mw) ** 2, axis=1, keepdims=True) / (9 * _FADE_PATHS)
    for_fade, for_error = _normal_pairs()
    root = np.maximum(1 - variance + for_fade * np.sqrt(variance), 0.01)
    possible_mw = (level_mw + for_error * error_mw) / (root * root * root)
    rank = round(
        (1 - (FOUND_MISS_RATE if sigmas >= FOUND_SIGMAS else MISS_RATE)) * _QUADRATURE_POINTS
    )
    at_most_mw = np.partition(possible_mw[1:], rank)[:, rank].max()
    return EdgeEstimate(float(level_mw[0, 0]), float(at_most_mw), sigmas)


def pool(edges: Sequence[EdgeEvidence]) -> tuple[EdgeEvidence, ...]:
    """Several looks at each edge, as one. Fade and bias may be the same in all, so they stay."""
    pooled = []
    for side in SIDES:
        if looks := [edge for edge in edges if edge.side == side and not edge.spoilt]:
            precision = np.array([1 / look.scatter_mw**2 for look in looks])
            values = np.array([(look.step_mw, look.bias_mw, look.response) for look in looks])
            total = precision.sum(axis=0)
            step_mw, bias_mw, response = np.sum(values * precision[:, None], axis=0) / total
            pooled.append(EdgeEvidence(side, step_mw, total**-0.5, bias_mw, response))
    return tuple(pooled)


@cache
def _normal_pairs() -> tuple[Floats, Floats]:
    """Evenly spread pairs of independent normal values: a golden-ratio lattice."""
    index = np.arange(_QUADRATURE_POINTS) + 0.5
    normal = np.array([NormalDist().inv_cdf(p) for p in index / _QUADRATURE_POINTS])
    return normal, normal[np.argsort(np.argsort(index * (math.sqrt(5) - 1) / 2 % 1))]
