import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.batches import LAT, LON, make_batch
from tvws_collector.mqtt.report_validation import Sender, inspect
from tvws_collector.store.packing import BatchTables
from tvws_shared import topics, wire

NOW_S = 1.8e9
SENDER = Sender("pi", topics.tile(LAT, LON), NOW_S, oldest_s=NOW_S - 1e6)


def document(spots=3):
    return json.loads(wire.encode(make_batch(spots=spots, time_s=NOW_S - 600)))


def check(content, sender=SENDER):
    """As a naive JSON writer would send it."""
    return inspect(json.dumps(content).encode(), sender)


def kept(found):
    packed = found.kept
    return (
        BatchTables([(1, "pi", 0.0, packed.spots, packed.setups, packed.levels)])
        .sample()
        .readings()
    )


def put(content, path, value):
    *parents, last = path
    target = content
    for step in parents:
        target = target[step]
    target[last] = value
    return content


def test_a_sound_batch_is_kept_whole_whatever_else_it_says():
    found = check(document() | {"note": {"id": "NaN", "from": "a newer agent"}})
    ack = found.ack()
    assert (ack.batch, ack.stored, ack.rejected, ack.reason) == ("b1", 6, 0, None)


@pytest.mark.parametrize(
    ("path", "value", "cause", "lost"),
    [
        (("spots", 1, 4, 0, 1), float("nan"), "bad_level", 1),
        (("spots", 1, 4, 0, 1), float("-inf"), "bad_level", 1),
        (("spots", 1, 4, 0, 1), 400, "bad_level", 1),
        (("spots", 1, 4, 0, 1), None, "bad_level", 1),
        (("spots", 1, 4, 0, 0), 2, "bad_setup", 1),
        (("spots", 1, 4, 0, 0), 2**16, "bad_setup", 1),
        (("spots", 1, 4, 0, 0), 2**70, "bad_setup", 1),
        (("setups", 0, "noise_dbm"), float("nan"), "bad_setup", 3),
        (("spots", 1, 1), 91, "bad_spot", 2),
        (("spots", 1, 2), float("nan"), "bad_spot", 2),
        (("spots", 1, 0), NOW_S + 3600, "future", 2),
        (("spots", 1, 0), 315_964_800, "too_old", 2),
        (("spots", 1, 1), LAT + 0.1, "wrong_tile", 2),
        (("spots", 1, slice(1, 3)), [0, 0], "no_fix", 2),
    ],
)
def test_a_bad_reading_costs_no_other(path, value, cause, lost):
    found = check(put(document(), path, value))
    assert found.rejected == {cause: lost}
    assert (found.ack().stored, found.ack().rejected) == (6 - lost, lost)
    assert found.reason.startswith(cause)
    readings = kept(found)
    assert set(zip(readings.freq_mhz, readings.power_dbm, strict=True)) <= {
        (615, -97.25),
        (621, -60.5),
    }


def test_zero_zero_is_rejected_even_on_its_own_tile():
    content = put(document(), ("spots",), [[NOW_S, 0.01, 0.0, 5, [[0, -90]]]] * 2)
    content["spots"] += [[NOW_S, 0.0, 0.0, 5, [[0, -90]]], [NOW_S, 0.0, 0.01, 5, [[0, -90]]]]
    found = check(content, Sender("pi", topics.tile(0, 0), NOW_S, 0))
    assert (found.rejected, found.kept.readings) == ({"no_fix": 1}, 3)


def test_the_tile_at_the_date_line_admits_nothing_from_between_its_two_edges():
    spots = [[NOW_S, 10.05, lon, 5, [[0, -90]]] for lon in (-179.95, 20.0, 180.0)]
    found = check(document() | {"spots": spots}, Sender("pi", topics.tile(10.05, 180), NOW_S, 0))
    assert (found.rejected, kept(found).lon.tolist()) == ({"wrong_tile": 1}, [-179.95, 180])


def test_printf_spellings_are_salvaged_and_names_that_hold_them_are_left_alone():
    payload = wire.encode(make_batch("nan", "Infinity", time_s=NOW_S - 9))
    payload = payload.replace(b"-60.5", b"-nan", 1).replace(b"-60.5", b"1e999", 1)
    found = inspect(payload, Sender("nan", SENDER.tile, NOW_S, 0))
    assert (found.batch_id, found.kept.readings, found.rejected) == (
        "Infinity",
        4,
        {"bad_level": 2},
    )


@pytest.mark.parametrize(
    ("change", "cause", "count"),
    [
        ({"device": "other"}, "wrong_device", 6),
        ({"height_m": -1}, "malformed", 6),
        ({"gain_dbi": float("nan")}, "malformed", 6),
        ({"spots": "none"}, "malformed", 1),
        ({"spots": document(1001)["spots"]}, "too_long", 2002),
        ({"spots": [0] * 2001}, "too_long", 1),
        ({"padding": "x" * wire.MAX_MESSAGE_BYTES}, "too_large", 1),
        ({"deep": json.loads("[" * 16 + "]" * 16)}, "too_deep", 1),
    ],
)
def test_a_batch_that_is_refused_whole_is_still_acknowledged(change, cause, count):
    found = check(document() | change)
    assert (found.kept, found.rejected) == (None, {cause: count})
    assert (found.ack().batch, found.ack().stored) == ("b1", 0)


def test_a_batch_at_the_limit_is_kept():
    assert check(document(1000)).kept.readings == 2000


def test_a_newer_version_is_left_with_its_sender():
    found = check(document() | {"v": 2})
    assert (found.ack(), found.rejected) == (None, {"unknown_version": 1})


@pytest.mark.parametrize("payload", [b"", b"\xff\xfe", b"null", b"[" * 100_000, b'{"id":"a/#"}'])
def test_rubbish_is_counted_and_gets_no_reply(payload):
    found = inspect(payload, SENDER)
    assert (found.ack(), found.kept, found.rejected.total()) == (None, None, 1)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=8,
)


@given(st.sampled_from([(), (0,), (1,), (3,), (4,), (4, 0), (4, 1, 0), (4, 1, 2)]), anything)
def test_whatever_stands_in_one_spot_the_others_are_kept(path, value):
    found = check(put(document(), ("spots", 1, *path), value))
    readings = kept(found)
    assert np.isin(readings.time_s, [NOW_S - 600, NOW_S - 599.75]).sum() == 4
    assert np.isfinite([readings.lat, readings.power_dbm, readings.time_s]).all()


@given(st.integers(0, 400), st.integers(0, 20), st.binary(max_size=6))
def test_damaged_bytes_never_raise(start, length, insert):
    payload = wire.encode(make_batch(time_s=NOW_S - 600))
    found = inspect(payload[:start] + insert + payload[start + length :], SENDER)
    assert found.kept or found.rejected
    assert found.ack() is None or wire.decode(wire.encode(found.ack()), type(found.ack()))
