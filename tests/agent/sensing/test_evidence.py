import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tvws_agent.sensing.evidence import MISS_RATE, EdgeEvidence, estimate, pool
from tvws_agent.sources.echoes import Echoes


def edge(side, step, scatter=1.0, bias=0.0, response=1.0):
    return EdgeEvidence(side, *(np.full(2, value) for value in (step, scatter, bias, response)))


@pytest.mark.parametrize("delay_s", [1e-7, 5e-7, 3e-6])
@pytest.mark.parametrize("level", [2, 8])
def test_the_bound_holds_as_often_as_promised_in_any_echoes(delay_s, level):
    """The echoes are paths with delays, and not the gamma variable that the bound assumes."""
    rng, bands_hz, misses = np.random.default_rng(1), np.linspace(3.1e6, 3.75e6, 12), 0
    for _ in range(400):
        echoes = Echoes.draw(delay_s, 7.6e6, rng)
        low, high = (np.mean(abs(echoes.paths(s * bands_hz).sum(axis=1)) ** 2) for s in (-1, 1))
        steps = level * np.array([low, high]) + rng.standard_normal(2)
        misses += estimate([edge("low", steps[0]), edge("high", steps[1])]).at_most_mw < level
    assert misses <= MISS_RATE * 400


@given(st.floats(-2.9, 30), st.floats(-2.9, 30), st.floats(0, 5))
def test_a_higher_step_never_gives_a_lower_bound(low, high, more):
    before, after = (estimate([edge("low", low + x), edge("high", high)]) for x in (0, more))
    assert before.level_mw < before.at_most_mw <= after.at_most_mw


def test_a_step_downward_cancels_nothing():
    assert estimate([edge("low", -20), edge("high", 5)]) == estimate([edge("high", 5)])
    assert estimate([edge("low", -2.9), edge("high", 5)]).found
    assert estimate([edge("low", -20), edge("high", -20)]).at_most_mw == math.inf


def test_there_is_no_bound_if_one_kind_of_station_would_not_show():
    ones = np.ones(3)
    blind = EdgeEvidence("low", 0 * ones, ones, 0 * ones, np.array([1.0, 1.0, 0.0]))
    assert estimate([blind]).at_most_mw == math.inf


def test_looks_lessen_the_scatter_but_not_the_bias():
    (pooled,) = pool([edge("low", step, scatter=2, bias=0.5) for step in (1, 2, 3, 6)])
    assert (pooled.step_mw[0], pooled.scatter_mw[0], pooled.bias_mw[0]) == (3, 1, 0.5)
