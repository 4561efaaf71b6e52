import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tvws_shared import wire
from tvws_shared.answers import Query
from tvws_shared.errors import TvwsError
from tvws_shared.reports import MAX_BATCH_READINGS, Batch, Level, Setup, Spot

QUERY = {"id": "q1", "lat": 42.3, "lon": -83.0}
AWKWARD_TEXT = st.text('[]{}"\\ aé', max_size=8)
JSON = st.recursive(
    st.none() | st.integers() | AWKWARD_TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(AWKWARD_TEXT, inner, max_size=3),
)


def query_with(**members):
    return json.dumps(QUERY | members).encode()


def depth(value):
    if isinstance(value, dict | list):
        return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)
    return 0


def nested(value, levels):
    for _ in range(levels):
        value = [value]
    return value


@given(lat=st.floats(-90, 90), lon=st.floats(-180, 180), power_dbm=st.floats(-200, 100))
def test_a_batch_comes_back_unchanged(lat, lon, power_dbm):
    spot = Spot(1.7e9, lat, lon, 5.0, (Level(0, power_dbm), Level(0, power_dbm, 2)))
    batch = Batch("van", "b1", 6.0, 1.5, 0.0, (Setup(615.0),), (spot,))
    assert wire.decode(wire.encode(batch), Batch) == batch


def test_the_version_is_always_sent_and_another_is_refused():
    assert json.loads(wire.encode(Query(**QUERY)))["v"] == 1
    with pytest.raises(wire.MessageError, match=r"\$\.v"):
        wire.decode(query_with(v=2), Query)


def test_unknown_members_are_ignored():
    assert wire.decode(query_with(later={"a": [1]}), Query) == Query(**QUERY)


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "truncated"),
        (b"[]", "Expected `object`"),
        (b'{"id": "q1", "lat": 1}', "missing required field `lon`"),
        (b'{"id": "\xff", "lat": 1, "lon": 1}', "not a valid Query"),
        (b'{"id": "q1", "lat": 1e999, "lon": 1}', "lat"),
        (query_with(lat=float("nan")), "malformed"),
        (query_with(lat=90.1), "lat"),
        (query_with(lon="-83"), "lon"),
        (query_with(accuracy_m=-1), "accuracy_m"),
        (query_with(id="a/b"), "id"),
        (query_with(id="q1\n"), "id"),
    ],
)
def test_a_bad_payload_is_refused_with_its_cause(payload, cause):
    with pytest.raises(wire.MessageError, match=cause):
        wire.decode(payload, Query)


@given(st.binary(max_size=40), st.integers(0, 40))
def test_damage_raises_nothing_but_a_message_error(junk, at):
    whole = query_with()
    try:
        query = wire.decode(whole[:at] + junk + whole[at:], Query)
    except wire.MessageError:
        return
    assert abs(query.lat) <= 90


def test_the_size_limit_is_exact():
    longest = query_with().ljust(wire.MAX_MESSAGE_BYTES)
    assert wire.decode(longest, Query).id == "q1"
    with pytest.raises(wire.MessageError, match="over the limit"):
        wire.decode(longest + b" ", Query)


@given(JSON)
def test_the_nesting_limit_is_exact_whatever_strings_hold(value):
    room = wire.MAX_NESTING - 1 - depth(value)
    assert wire.decode(query_with(extra=nested(value, room)), Query).id == "q1"
    with pytest.raises(wire.MessageError, match="nesting"):
        wire.decode(query_with(extra=nested(value, room + 1)), Query)


@pytest.mark.parametrize("unit", [b"[", b'{"a":', b"[[]", b'["\\"",'])
def test_nesting_that_never_closes_is_refused_before_parsing(unit):
    with pytest.raises(wire.MessageError, match="nesting"):
        wire.check_json_limits(unit * 20_000)


def test_too_many_spots_are_refused():
    spots = (Spot(1.0, 1.0, 1.0, 1.0, ()),) * (MAX_BATCH_READINGS + 1)
    with pytest.raises(wire.MessageError, match="spots"):
        wire.decode(wire.encode(Batch("van", "b1", 6.0, 1.5, 0.0, (), spots)), Batch)


@pytest.mark.parametrize(
    "name", ["", "a/b", "+", "#", "%u", "a b", "a\n", "a:b", "a@bridge", ".a", "-a", "é", "a" * 65]
)
def test_names_hold_nothing_that_a_topic_or_an_acl_reads(name):
    with pytest.raises(TvwsError, match=r"device .* must be 1 to 64"):
        wire.check_name(name, "device")


@pytest.mark.parametrize("name", ["7", "Van-7.roof_top", "a" * 64])
def test_ordinary_names_pass(name):
    assert wire.check_name(name, "device") == name
