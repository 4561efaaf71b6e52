"""The RFC's error codes, and JSON-RPC's."""

import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.maps import LAT, LON
from support.paws import OWNER, TYPES, Radio, envelope, etsi, fcc, point, using, vertex
from support.web import Site

HERE, ELSEWHERE = {"lat": LAT, "lon": LON}, point({"lat": 0, "lon": 0})
OPEN_RING = {"exterior": [vertex(HERE)] * 3 + [vertex({"lat": LAT, "lon": 0})]}


def flat(*hz, resolution_hz=6e6):
    return [{"resolutionBwHz": resolution_hz, "profiles": [[{"hz": f, "dbm": 0} for f in hz]]}]


@pytest.mark.parametrize(
    ("method", "params", "code", "words"),
    [
        ("init", {"version": "2.0"}, -101, "1.0"),
        ("init", {"deviceDesc": etsi()}, -102, "FccTvBand"),
        ("getSpectrum", {"deviceDesc": etsi()}, -102, "FccTvBand"),
        ("getSpectrum", {"antenna": {"height": 200, "heightType": "AMSL"}}, -103, "AGL"),
        ("init", {"location": ELSEWHERE}, -104, "outside"),
        ("register", {"location": ELSEWHERE}, -104, "outside"),
        ("getSpectrum", {"location": ELSEWHERE}, -104, "outside"),
        ("notifySpectrumUse", {"location": ELSEWHERE, "spectra": flat(5.2e8, 5.3e8)}, -104, "out"),
        ("init", {"type": "REGISTRATION_REQ"}, -202, "INIT_REQ"),
        ("init", {"location": point({"lat": 91, "lon": 0})}, -202, "location.point.center.lat"),
        ("init", {"location": {"region": OPEN_RING}}, -202, "first and last"),
        ("init", {"deviceDesc": {"serialNumber": "é" * 65}}, -202, "deviceDesc.serialNumber"),
        ("getSpectrum", {"deviceDesc": fcc("HANDHELD")}, -202, "fccTvbdDeviceType"),
        ("getSpectrum", {"antenna": {"height": 31}}, -202, "30 m"),
        ("getSpectrum", {"requestType": "Generic Slave"}, -202, "requestType"),
        ("getSpectrum", {"location": point(HERE, semiMajorAxis=-5)}, -202, "semiMajorAxis"),
        ("getSpectrum", {"location": point(HERE, semiMajorAxis=1e5)}, -202, "vaguer"),
        ("getSpectrumBatch", {"locations": []}, -202, "locations"),
        ("notifySpectrumUse", {"spectra": flat(5.2e8, 5.3e8, resolution_hz=0)}, -202, "6000000"),
        ("notifySpectrumUse", {"spectra": flat(5.3e8, 5.2e8)}, -202, "decrease"),
        ("notifySpectrumUse", {"spectra": flat(7e8, 7.06e8)}, -202, "channel plan"),
        ("register", {"deviceOwner": {"owner": ["vcard", []]}}, -202, "owner lacks fn"),
        ("register", {"deviceOwner": OWNER | {"operator": OWNER["owner"]}}, -202, "lacks tel"),
        ("getSpectrum", {"deviceDesc": fcc("FIXED")}, -302, "register"),
        ("é" * 200, {}, -32601, "no method"),
    ],
)
def test_an_error_has_its_code_and_names_its_cause(us, method, params, code, words):
    error = Radio(us, fcc()).error(method, **params)
    assert (error["code"], words in error["message"]) == (code, True), error


@pytest.mark.parametrize(
    ("method", "params", "missing"),
    [
        ("init", {"version": None}, ["version"]),
        ("init", {"type": None}, ["type"]),
        ("init", {"deviceDesc": None}, ["deviceDesc"]),
        ("getSpectrum", {"location": None}, ["location"]),
        ("getSpectrum", {"location": {}}, ["location.point"]),
        ("getSpectrum", {"location": {"point": {}}}, ["location.point.center"]),
        ("getSpectrum", {"deviceDesc": {}}, ["deviceDesc.serialNumber", "deviceDesc.fccId"]),
        ("getSpectrum", {"masterDeviceDesc": fcc()}, ["masterDeviceLocation"]),
        ("getSpectrumBatch", {}, ["locations"]),
        ("register", {"deviceDesc": fcc("FIXED")}, ["deviceOwner"]),
        ("register", {"deviceOwner": {}}, ["deviceOwner.owner"]),
        ("notifySpectrumUse", {}, ["spectra"]),
        ("verifyDevice", {}, ["deviceDescs"]),
    ],
)
def test_missing_members_are_listed_by_their_dotted_names(us, method, params, missing):
    error = Radio(us, fcc()).error(method, **params)
    assert (error["code"], error["data"]) == (-201, {"parameters": missing})


@pytest.mark.parametrize("wrong", [etsi("C"), etsi(emissions=6), etsi(category="peer")])
def test_etsi_values_outside_the_standard_are_invalid(eu, wrong):
    assert Radio(eu, wrong).error("getSpectrum")["code"] == -202


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b"", -32700),
        (b"{nonsense", -32700),
        (b'"\xff"', -32700),
        (b'{"id": NaN}', -32700),
        (b"[" * 5000 + b"]" * 5000, -32600),
        (b"[]", -32600),
        (b"[" + b"1," * 10 + b"1]", -32600),
        (b"12", -32600),
        (b'{"jsonrpc": "2.0", "method": "spectrum.paws.init"}', -32600),
        (b'{"jsonrpc": "1.0", "method": "spectrum.paws.init", "id": "1"}', -32600),
        (b'{"jsonrpc": "2.0", "method": "spectrum.paws.init", "params": [], "id": "1"}', -32602),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_envelope_gets_json_rpcs_code(us, body, code):
    assert us.http.post("/paws", content=body).json()["error"]["code"] == code


def test_each_call_of_a_json_rpc_batch_stands_alone(us):
    good = envelope("init", deviceDesc=fcc(), location=point(HERE))
    first, second, third = us.http.post("/paws", json=[good, 5, good | {"id": 0}]).json()
    assert (first["result"]["type"], first["id"]) == ("INIT_RESP", "7")
    assert (second["error"]["code"], second["id"]) == (-32600, None)
    assert (third["result"], third["id"]) == (first["result"], 0)


def test_get_is_refused(us):
    assert us.http.get("/paws").status_code == 405


def paths(value, start=()):
    members = {dict: dict.items, list: enumerate}.get(type(value), lambda _: ())(value)
    return [start, *(path for key, each in members for path in paths(each, (*start, key)))]


def test_no_value_in_any_member_breaks_the_server(tmp_path):
    odd = [None, True, 0, -1, 1e-320, 1e308, -1e308, 10**30, "", "\0", [], [[]], {}, [{}]]
    with Site(tmp_path, "us") as site:
        whole = {
            "deviceDesc": fcc("FIXED"),
            "deviceDescs": [fcc()],
            "location": point(HERE, semiMajorAxis=10) | {"confidence": 50},
            "locations": [{"region": {"exterior": [vertex(HERE)] * 4}}],
            "owner": OWNER,
            "deviceOwner": OWNER,
            "antenna": {"height": 5, "heightUncertainty": 1},
            "capabilities": {"frequencyRanges": [{"startHz": 0, "stopHz": 1e9}]},
            "spectra": using(site.profile, {24: -10}),
        }
        whole = json.loads(json.dumps(whole))

        @settings(max_examples=200)
        @given(st.sampled_from([*TYPES]), st.sampled_from(paths(whole)[1:]), st.sampled_from(odd))
        def check(method, path, value):
            params = parent = copy.deepcopy(whole)
            for key in path[:-1]:
                parent = parent[key]
            parent[path[-1]] = value
            response = Radio(site, None).call(method, **params)
            assert "result" in response or -400 < response["error"]["code"] < -100

        check()
