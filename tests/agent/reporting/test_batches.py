import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from support.agent import readings, times_in
from tvws_agent.reporting.batches import BatchBuilder, Reading, SensorInfo, make_batches
from tvws_shared import topics, wire
from tvws_shared.geo import distance_m
from tvws_shared.reports import MAX_BATCH_READINGS, Batch, Setup

VAN = SensorInfo("van", 2.0, 3.0)


@given(
    st.sampled_from([(42.2999, -83.0001), (-17.0, 179.9995), (78.2, 15.6)]),
    st.floats(0, 60),
    st.floats(0, 6.3),
    st.integers(1, 24),
)
def test_every_reading_is_in_one_batch_of_its_tile_within_the_stated_error(
    start, speed_m_s, heading, channels
):
    def reading(i):
        degrees = np.degrees(speed_m_s * i / 2 / 6.371e6)
        lat = start[0] + degrees * np.cos(heading)
        lon = start[1] + degrees * np.sin(heading) / np.cos(np.radians(lat))
        setup = Setup(473.0 + 6 * (i % channels))
        return Reading(1.8e9 + i / 2, lat, (lon + 180) % 360 - 180, 7.5, setup, -i, flags=i % 16)

    taken, found = [reading(i) for i in range(60)], []
    for parcel in make_batches(VAN, taken):
        batch = wire.decode(parcel.payload, Batch)
        assert (batch.device, batch.height_m, batch.gain_dbi) == ("van", 2, 3)
        for spot in batch.spots:
            assert topics.tile(spot.lat, spot.lon) == parcel.tile
            assert spot.accuracy_m <= 30
            assert len({level.setup for level in spot.levels}) == len(spot.levels)
            for level in spot.levels:
                found.append(round(-level.power_dbm))
                own = taken[found[-1]]
                assert (batch.setups[level.setup], level.flags) == (own.setup, own.flags)
                assert abs(spot.time_s - own.time_s) <= 2.6
                off_m = distance_m(spot.lat, spot.lon, own.lat, own.lon)
                assert off_m + own.accuracy_m <= spot.accuracy_m + 1e-3
    assert sorted(found) == list(range(60))


def test_batches_stay_within_the_collectors_limits():
    plain = readings(4100, 1.8e9)
    parcels = make_batches(VAN, plain)
    assert [parcel.readings for parcel in parcels] == [MAX_BATCH_READINGS] * 2 + [100]
    bulky = [
        Reading(r.time_s, r.lat, r.lon, 5, Setup(615.0, -100 - i / 700, -110.1 / 7, 1 / 3), -90)
        for i, r in enumerate(plain)
    ]
    parcels = make_batches(SensorInfo("x" * 64), bulky)
    assert 0.95 < max(len(p.payload) for p in parcels) / wire.MAX_MESSAGE_BYTES <= 1
    assert times_in(p.payload for p in parcels) == [r.time_s for r in plain]


def test_a_batch_grows_under_one_id_until_closed_and_ids_never_repeat():
    builder = BatchBuilder(VAN)
    [first], [grown] = builder.add(readings(1, 1.8e9)), builder.add(readings(1, 1.9e9))
    builder.close()
    [after] = builder.add(readings(1, 1.8e9))
    [restarted] = make_batches(VAN, readings(1, 1.8e9))
    assert (grown.id, grown.readings) == (first.id, 2)
    assert len({first.id, after.id, restarted.id}) == 3


def test_channels_of_different_widths_go_in_different_batches():
    mixed = [Reading(1.8e9, 50, 8, 5, Setup(600 + w), -90, w) for w in (6.0, 8.0)]
    batches = [wire.decode(parcel.payload, Batch) for parcel in make_batches(VAN, mixed)]
    assert [batch.bandwidth_mhz for batch in batches] == [6, 8]
