"""Programs written against the release and today's can still talk, whichever way round."""

import json
import shutil
import subprocess

import httpx
import pytest
from jsonschema import Draft202012Validator

from support import paws
from support.machine import command, free_port, wait_until
from support.mosquitto import Mosquitto
from support.release import SAMPLES, assert_kept, lost, messages, sample
from tvws_collector.schema import message_types, schema
from tvws_shared import wire
from tvws_shared.mqtt import Connection

DEFINITIONS = sample("schema.json")["$defs"]
SENT = {message["kind"]: message for message in reversed(messages())}
PLACE = {"lat": 42.35, "lon": -83.055}


def validate(payload, kind):
    Draft202012Validator({"$ref": f"#/$defs/{kind}", "$defs": DEFINITIONS}).validate(payload)


def kind_on(topic):
    """None for a topic that the release did not have."""
    parts = topic.split("/")
    start = "/".join(parts[: 4 if parts[2] == "peer" else 3]) + "/"
    return next((each["kind"] for each in messages() if each["topic"].startswith(start)), None)


def without_prose(node):
    if isinstance(node, dict):
        return {k: without_prose(v) for k, v in node.items() if k not in ("title", "description")}
    return node


@pytest.mark.parametrize("message", messages(), ids=lambda message: message["topic"])
def test_an_old_message_is_read_whole_and_written_so_that_the_release_reads_it(message):
    kind = {kind.__name__: kind for kind in message_types()}[message["kind"]]
    again = json.loads(wire.encode(wire.decode(json.dumps(message["payload"]).encode(), kind)))
    assert_kept(message["payload"], again)
    validate(again, message["kind"])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_definition_has_gained_nothing_but_optional_members(name):
    """A narrower range would refuse old senders, and a wider one would upset old readers."""
    old = without_prose(DEFINITIONS[name])
    new = without_prose(json.loads(wire.encode(schema()))["$defs"][name])
    # Readers ignore what follows the members that they know, in an array as in an object.
    if "prefixItems" in old:
        del new["prefixItems"][len(old["prefixItems"]) :]
    assert not list(lost(old, new))
    assert new.keys() == old.keys()
    for member, rule in old.get("properties", {}).items():
        assert new["properties"][member] == rule


class UpgradedStation:
    """Today's `serve` on the release's data folder, and all that passes its broker."""

    def __init__(self, connection, http):
        self.heard, self.http, self._connection = [], http, connection
        connection.subscribe("tvws/v1/#", lambda *message: self.heard.append(message))

    def send(self, kind, sender="town", **changes):
        payload = json.dumps(SENT[kind]["payload"] | changes).encode()
        assert self._connection.publish(SENT[kind]["topic"].replace("town", sender), payload)

    def on(self, kind, **members):
        found = [json.loads(data) for topic, data in list(self.heard) if kind_on(topic) == kind]
        return [payload for payload in found if members.items() <= payload.items()]

    def expect(self, kind, **members):
        return wait_until(lambda: self.on(kind, **members), f"a {kind} with {members}")[0]


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder = shutil.copytree(SAMPLES, tmp_path_factory.mktemp("release") / "samples")
    port = free_port()
    with Mosquitto(folder) as broker, httpx.Client(base_url=f"http://127.0.0.1:{port}") as http:
        connection = Connection(broker.settings, "old")
        station = UpgradedStation(connection, http)
        connection.start()
        connection.wait_ready(60)
        flags = f"serve --config station.toml --broker {broker.address} --http-port {port}"
        serve = subprocess.Popen([*command("tvws-collector"), *flags.split()], cwd=folder)
        try:
            station.expect("Presence", online=True)
            station.expect("Tasks")
            numbers = iter(range(10_000))

            def mapped():
                station.send("Query", id=(name := f"wait-{next(numbers)}"))
                reasons = [each["reason"] for each in station.expect("Answer", id=name)["channels"]]
                return reasons == [None, None, "covered"]

            wait_until(mapped, "answers from the stored readings", timeout_s=120)
            yield station
        finally:
            serve.terminate()
            serve.wait()
            connection.close()


def test_old_requests_get_the_same_replies_in_a_form_that_the_release_reads(station):
    for kind in ("Status", "Batch", "Query"):
        station.send(kind)
    # The place is on the border, so the acknowledgement waits for the old neighbour's receipt.
    station.send("Receipt", "east", batches=[["van-7", "3f9c0a17"]])
    assert_kept({"stored": 2, "rejected": 0}, station.expect("Ack", batch="3f9c0a17"))
    answer = station.expect("Answer", id="q1")
    assert_kept(SENT["Answer"]["payload"], answer, values=False)
    assert [(each["space"], each["mpep_dbm"]) for each in answer["channels"]] == [
        ("white", 10),
        ("white", 10),
        ("black", None),
    ]
    station.send("LeaseRequest", id="r2")
    reply = station.expect("LeaseReply", id="r2")
    assert_kept(SENT["LeaseReply"]["payload"], reply, values=False)
    assert (reply["power_dbm"], reply["reason"]) == (-10, None)
    station.expect("PeerLeases")
    for topic, data in list(station.heard):
        if data and (kind := kind_on(topic)):
            validate(json.loads(data), kind)


def test_old_tokens_admit_those_that_they_did(station):
    def status(method, path, name):
        bearer = {"Authorization": f"Bearer {sample('passwords.json')[name]}"}
        return station.http.request(
            method, path, json=PLACE | {"id": "q"}, headers=bearer
        ).status_code

    assert [status("POST", "/v1/query", name) for name in ("ann", "gone")] == [200, 401]
    assert [status("GET", "/metrics", name) for name in ("operator", "ann")] == [200, 403]


def test_a_fixed_radio_is_still_registered(station):
    def ask(serial):
        radio = {"deviceDesc": paws.fcc("FIXED", serial), "location": paws.point(PLACE)}
        token = {"token": sample("passwords.json")["radio"]}
        request = paws.envelope("getSpectrum", **radio)
        return station.http.post("/paws", json=request, params=token).json()

    assert ask("1")["result"]["type"] == "AVAIL_SPECTRUM_RESP"
    assert ask("2")["error"]["code"] == -302
