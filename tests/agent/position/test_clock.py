from datetime import UTC, datetime

import pytest

from tvws_agent.position.clock import choose_time
from tvws_shared.tracks import GPS_ERA_S

NOW = datetime(2027, 5, 1, tzinfo=UTC).timestamp()
IN_1980 = datetime(1980, 1, 6, tzinfo=UTC).timestamp()
WEEK = 7 * 86_400


@pytest.mark.parametrize(
    ("system_s", "synchronised", "receiver_s", "expected_s", "warns"),
    [
        pytest.param(NOW, True, None, NOW, False, id="NTP"),
        pytest.param(NOW, True, NOW - WEEK, NOW, False, id="NTP outranks the receiver"),
        pytest.param(NOW - 2, False, NOW, NOW, False, id="GPS bears the clock out"),
        pytest.param(NOW - 200 * WEEK, False, NOW, NOW, True, id="years in a drawer"),
        pytest.param(NOW + 9e8, False, NOW, NOW, True, id="clock far ahead"),
        pytest.param(IN_1980, True, NOW, NOW, True, id="synchronised to 1980"),
        pytest.param(NOW - WEEK, False, NOW - GPS_ERA_S, NOW, True, id="rollover"),
        pytest.param(0, False, NOW - 2 * GPS_ERA_S, NOW, True, id="two rollovers, no clock"),
        pytest.param(NOW, False, NOW + GPS_ERA_S, NOW, False, id="rolled forward"),
        pytest.param(NOW, False, NOW - 600 * WEEK, NOW, True, id="garbage date"),
        pytest.param(NOW, False, NOW + 400 * WEEK, NOW, True, id="garbage that gpsd rolled on"),
        pytest.param(NOW + GPS_ERA_S, False, NOW + GPS_ERA_S, NOW + GPS_ERA_S, False, id="2046"),
        pytest.param(NOW, False, None, NOW, True, id="nothing to check by"),
        pytest.param(IN_1980, True, None, None, True, id="no time at all"),
    ],
)
def test_which_clock_is_believed(system_s, synchronised, receiver_s, expected_s, warns):
    now = choose_time(system_s, synchronised, receiver_s)
    assert now.time_s == expected_s
    assert bool(now.problem) == warns
