import pytest

from tvws_collector.mapping.method import Method
from tvws_sim.hard_cases import CASES


@pytest.mark.parametrize("name", CASES)
def test_safe_protects_television_and_still_grants(name):
    score = CASES[name](2).grants(Method("safe")).score()
    assert score.protected >= 0.999
    assert score.granted > 0.4
