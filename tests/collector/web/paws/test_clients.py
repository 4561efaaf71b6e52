"""Other people's requests, sent as their client sends them."""

import json

import pytest

from support.machine import real_data
from support.maps import area_for
from support.paws import envelope, etsi, levels, point
from support.web import TOKENS, Site
from tvws_shared.profile import load_profile


def post_like_a_small_cell(site, body, token=TOKENS["alpha"]):
    """HTTP/1.0, no Content-Type, and a request target with no path."""
    head = f"POST ?token={token} HTTP/1.0\r\nHost: paws.example\r\nConnection: close\r\n"
    head, body = site.raw(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
    assert head.split()[1] == "200"
    assert f"content-length: {len(body)}" in head.lower()
    return json.loads(body)


@pytest.fixture(scope="module")
def london(tmp_path_factory):
    areas = [area_for(load_profile("eu"), lat=51.507611, lon=-0.111162)]
    with Site(tmp_path_factory.mktemp("london"), "eu", areas=areas, tokens=True) as site:
        yield site


def test_the_small_cells_liberties_are_allowed_but_not_a_wrong_token(london):
    call = envelope("getSpectrum", deviceDesc=etsi(emissions=3), location=point(london.at()))
    body = json.dumps(call | {"id": 0}).encode()
    response = post_like_a_small_cell(london, body)
    assert response["id"] == 0
    assert levels(response["result"], london.profile, 1e5)
    for token in ("", "wrong", london.operator_token):
        refused = post_like_a_small_cell(london, body, token)
        assert (refused["error"]["code"], refused["id"]) == (-301, 0)


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("ms_init_req", "INIT_RESP"),
        ("ms_available_spectrum_req", "AVAIL_SPECTRUM_RESP"),
        ("ms_slave_gop_available_spectrum_req", "AVAIL_SPECTRUM_RESP"),
        ("ms_slave_sop_available_spectrum_req", "AVAIL_SPECTRUM_RESP"),
        ("ms_spectrum_use_notify", "SPECTRUM_USE_RESP"),
        ("ms_slave_spectrum_use_notify", "SPECTRUM_USE_RESP"),
    ],
)
def test_the_small_cells_own_requests_are_answered(london, name, answer):
    result = post_like_a_small_cell(london, real_data(f"paws/{name}.json").read_bytes())["result"]
    assert result["type"] == answer
    if answer == "AVAIL_SPECTRUM_RESP":
        assert levels(result, london.profile, 1e5)


def test_the_rfcs_examples_are_answered_in_the_rfcs_form(serve):
    site = serve("us", areas=[area_for(load_profile("us"), lat=37.0, lon=-101.3)])

    def example(name):
        return json.loads(real_data(f"paws/rfc7545_{name}.json").read_text())

    for name in ("init", "get_spectrum"):
        response = site.http.post("/paws", json=example(f"{name}_req")).json()
        assert members(response) >= members(example(f"{name}_resp"))
        assert response["id"] == "xxxxxx"
    params = example("init_req")["params"] | example("device_owner_fragment")
    registration = envelope("register", **params | {"type": "REGISTRATION_REQ"})
    assert site.http.post("/paws", json=registration).json()["result"]["rulesetInfos"]


def members(value, path=""):
    """The dotted name of every member, with [] for each level of list."""
    if isinstance(value, list):
        return {name for each in value for name in members(each, f"{path}[]")}
    if isinstance(value, dict):
        return {name for key, each in value.items() for name in members(each, f"{path}.{key}")}
    return {path}
