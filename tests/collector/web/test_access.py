"""Tokens, TLS, other web pages, and the limits on requests."""

import json
import ssl
import subprocess

import httpx
import pytest

from support.machine import program, run
from support.paws import envelope, fcc, point
from support.web import TOKENS, bearer, read_response
from tvws_collector.settings.http import HttpSettings
from tvws_collector.store.tokens import Caller, TokenFile, admit_device, revoke_device
from tvws_collector.web import bodies
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile
from tvws_shared.wire import MAX_MESSAGE_BYTES

QUERY = {"id": "q", "lat": 42.3, "lon": -83.0}
TLS = {"cert_file": "cert.pem", "key_file": "key.pem"}
VERSION_1_TOKENS = """{"version": 1, "operator": null,
"devices": {"van": "9f9f5111f7b27a781f1f1ddde5ebc2dd2b796bfc7365c9c28b548e564176929f"}}"""


def status(site, token=None, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    headers |= bearer(token) if token else {}
    return site.http.post("/v1/query", json=QUERY, headers=headers).status_code


def http_settings(**values):
    return SettingsFile({"http": values}).table("http", HttpSettings)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "station.example", "127.0.0.1.example"])
def test_settings_off_loopback_need_both_tls_and_tokens(host):
    for half in ({}, TLS, {"token_file": "tokens.json"}):
        with pytest.raises(TvwsError, match="needs TLS and tokens"):
            http_settings(host=host, **half)
    assert http_settings(host=host, token_file="tokens.json", **TLS).host == host


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"cert_file": "cert.pem"}, "together"),
        ({"tile_url": "https://tiles.example/map.png"}, "{z}"),
        ({"tile_url": "https://tiles.example; script-src */{z}/{x}/{y}"}, "tile_url"),
    ],
)
def test_wrong_settings_name_their_cause(values, words):
    with pytest.raises(TvwsError) as caught:
        http_settings(**values)
    assert words in str(caught.value)


@pytest.fixture
def certificate(tmp_path):
    files = {name: tmp_path / file for name, file in TLS.items()}
    arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    arguments = [*arguments.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    arguments += ["-out", files["cert_file"], "-keyout", files["key_file"]]
    subprocess.run([program("openssl"), *arguments], check=True, capture_output=True)
    return files


def test_tls_is_served_to_radios_and_plain_http_is_not(serve, certificate):
    site = serve(tokens=True, **certificate)
    trust = ssl.create_default_context(cafile=certificate["cert_file"])
    body = json.dumps(envelope("init", deviceDesc=fcc(), location=point(site.at())))
    request = f"POST ?token={TOKENS['beta']} HTTP/1.0\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    with trust.wrap_socket(site.connect(), server_hostname="127.0.0.1") as connection:
        connection.sendall(request.encode())
        assert b"INIT_RESP" in read_response(connection)[1]
    assert site.url.startswith("https://")
    with pytest.raises(httpx.TransportError):
        site.http.get(f"http://127.0.0.1:{site.port}/healthz")


def test_a_bad_certificate_or_a_busy_port_is_a_clear_error(serve, paper, certificate):
    with pytest.raises(TvwsError, match="cannot load the TLS certificate"):
        serve(cert_file=certificate["key_file"], key_file=certificate["cert_file"])
    with pytest.raises(TvwsError, match=f"port {paper.port}: Address already in use"):
        serve(port=paper.port)


def test_every_route_with_data_needs_a_token_in_the_header(serve):
    site = serve(tokens=True)
    for verb, path in (
        ("POST", "/v1/query"),
        ("POST", "/v1/lease"),
        ("GET", "/map/overview"),
        ("GET", "/map/layer"),
        ("GET", "/metrics"),
    ):
        for options in ({}, {"headers": bearer("wrong")}, {"params": {"token": TOKENS["alpha"]}}):
            response = site.http.request(verb, path, **options)
            assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
    assert status(site, TOKENS["alpha"]) == status(site, site.operator_token) == 200


def test_a_change_of_tokens_counts_at_once_and_a_damaged_file_admits_nobody(serve):
    site = serve(tokens=True)
    path = site.settings.token_file
    revoke_device(path, "alpha")
    admit_device(path, "gamma", "gamma-0123456789abcdef")
    assert [status(site, t) for t in (TOKENS["alpha"], "gamma-0123456789abcdef")] == [401, 200]
    assert TOKENS["beta"] not in path.read_text()
    path.write_text("{")
    assert status(site, TOKENS["beta"]) == 401
    path.unlink()
    assert status(site, TOKENS["beta"]) == status(site) == 401


def test_token_files_of_version_1_are_read_and_newer_ones_refused(tmp_path):
    path = tmp_path / "tokens.json"
    path.write_text(VERSION_1_TOKENS)
    assert TokenFile(path).caller("0123456789abcdef") == Caller("van")
    for token, words in (("short", "at least 16"), ("0123456789abcdef", "someone else")):
        with pytest.raises(TvwsError, match=words):
            admit_device(path, "bus", token)
    path.write_text('{"version": 2, "devices": []}')
    with pytest.raises(TvwsError, match="has version 2"):
        TokenFile(path)


def test_the_command_gives_a_new_operators_token_and_ends_the_old(serve, tmp_path):
    site = serve(tokens=True)
    config = tmp_path / "station.toml"
    config.write_text(f'[http]\ntoken_file = "{site.settings.token_file}"\n')
    token = run("tvws-collector", "operator-token", "--config", config).stdout.strip()
    assert site.http.get("/metrics", headers=bearer(token)).status_code == 200
    assert status(site, site.operator_token) == 401


def test_tokens_stay_out_of_the_log(serve, caplog):
    site = serve(tokens=True)
    with caplog.at_level("DEBUG"):
        site.raw(f"POST ?token={TOKENS['alpha']} HTTP/1.0\r\nContent-Length: 1\r\n\r\n1".encode())
    assert TOKENS["alpha"] not in caplog.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "page.example"},
        {"Host": "localhost.page.example"},
        {"Host": "page.example@localhost"},
        {"Host": "["},
        {"Origin": "https://page.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "image"},
        {"X_Forwarded_For": "127.0.0.1"},
    ],
    ids=str,
)
def test_without_tokens_other_web_pages_and_proxies_are_refused(paper, headers):
    assert status(paper, **headers) == 403


def test_the_servers_own_page_and_a_link_to_it_are_let_in(paper):
    for host in ("localhost:9000", "[::1]:9000", "127.0.0.1"):
        assert status(paper, Host=host, Origin=f"http://{host}") == 200
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    page = paper.http.get("/", headers=link).raise_for_status()
    for rule in ("default-src 'none'", "script-src 'self';", "frame-ancestors 'none'"):
        assert rule in page.headers["content-security-policy"]
    assert "access-control-allow-origin" not in page.headers


def test_only_the_pages_own_files_are_served(paper):
    assert paper.http.get("/static/main.js").headers["content-type"].startswith("text/javascript")
    head, body = paper.raw(b"GET /static/../app.py HTTP/1.0\r\n\r\n")
    assert (head.split()[1], json.loads(body)) == ("404", {"error": "Not Found"})


@pytest.mark.parametrize("route", ["/v1/query", "/v1/lease", "/paws"])
def test_a_body_over_the_limit_is_refused_without_waiting_for_its_end(paper, route):
    start, size = f"POST {route} HTTP/1.1\r\nHost: localhost\r\n", MAX_MESSAGE_BYTES + 1
    declared = f"{start}Content-Length: {size}\r\n\r\n"
    chunked = f"{start}Transfer-Encoding: chunked\r\n\r\n{size:x}\r\n{' ' * size}"
    for request in (declared, chunked):
        assert paper.raw(request.encode())[0].split()[1] == "413"


def test_a_body_at_the_limit_is_read(paper):
    body = json.dumps(QUERY).ljust(MAX_MESSAGE_BYTES)
    assert paper.http.post("/v1/query", content=body).status_code == 200


def test_a_stalled_client_is_hung_up_on(paper, monkeypatch):
    monkeypatch.setattr(bodies, "RECEIVE_TIMEOUT_S", 0.5)
    assert paper.raw(b"") == paper.raw(b"POST /paws HTTP/1.1\r\nHo") == ("", b"")
    head, _ = paper.raw(b"POST /v1/query HTTP/1.0\r\nContent-Length: 50\r\n\r\n{")
    assert head.split()[1] == "408"


def test_a_caller_over_the_rate_is_refused_while_others_are_served(serve, monkeypatch):
    monkeypatch.setattr("tvws_collector.web.authentication.BURST_S", 3000)
    site = serve(tokens=True, requests_per_s=0.001)
    assert [status(site, "wrong") for _ in range(4)] == [401, 401, 401, 429]
    assert [status(site, TOKENS["alpha"]) for _ in range(4)] == [200, 200, 200, 429]
    refused = site.http.post("/paws", json={}, headers=bearer(TOKENS["alpha"]))
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "1000")
    assert refused.json()["error"]["code"] == -32000
    batch = envelope("getSpectrumBatch", deviceDesc=fcc(), locations=[point(site.at())] * 8)
    assert "result" in site.http.post("/paws", json=batch, headers=bearer(TOKENS["beta"])).json()
    assert status(site, TOKENS["beta"]) == 429  # the batch counted as three
