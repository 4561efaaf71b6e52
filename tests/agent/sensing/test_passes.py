import pytest

from support.radio import at_most_dbm, simulated
from tvws_agent.sensing.passes import REMEMBERED_S, Pass, PassMemory
from tvws_shared.reports import Flag

METRE = 1 / 111_200


def readings(level_dbm, count):
    sensor = simulated("us", {30: level_dbm} if level_dbm else {}, dwell_s=0.05)
    return [sensor.sweep()[0] for _ in range(count)]


@pytest.fixture(scope="module")
def empty():
    return readings(None, 16)


def after(earlier, last, *, north_m=0, at_s=0):
    memory = PassMemory(max_accuracy_m=75)
    for reading in earlier:
        memory.add(Pass(reading, 42, -83, 10, 0))
    return memory.add(Pass(last, 42 + north_m * METRE, -83, 10, at_s))


def test_passes_lower_the_floor_and_the_position_covers_them_all(empty):
    pooled, accuracy_m = after(empty[1:], empty[0], north_m=40)
    assert pooled.floor_dbm < min(reading.floor_dbm for reading in empty) - 3
    assert (pooled.signal_dbm, pooled.flags) == (None, 0)
    assert accuracy_m == pytest.approx(50, abs=0.5)


def test_passes_that_are_far_off_old_or_doubtful_count_for_nothing(empty):
    last, *earlier = empty
    assert after(earlier, last, north_m=70) == (last, 10)
    assert after(earlier, last, at_s=REMEMBERED_S + 1) == (last, 10)
    assert after([reading.flagged(Flag.DEAF) for reading in earlier], last) == (last, 10)


def test_a_station_too_faint_for_one_pass_is_not_averaged_away():
    *earlier, last = readings(-117, 16)
    assert at_most_dbm(after(earlier, last)[0]) > -117


def test_a_new_station_is_not_diluted_and_ends_the_memory_of_the_place(empty):
    for level_dbm in (-80, -109):
        (heard,) = readings(level_dbm, 1)
        assert after(empty, heard)[0] is heard
        assert at_most_dbm(after([*empty[1:], heard], empty[0])[0]) >= empty[0].floor_dbm
