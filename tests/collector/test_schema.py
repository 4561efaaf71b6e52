"""docs/schema.json and docs/protocol.md against the messages that really pass."""

import json
import re

import msgspec
import pytest
from jsonschema import Draft202012Validator, ValidationError

import tvws_agent
from support.agent import HASTY, readings
from support.collector import PROFILE, TOWN, Probe, place, running, survey
from support.machine import ROOT, wait_until
from support.mosquitto import Mosquitto
from tvws_agent.reporting.batches import SensorInfo
from tvws_agent.reporting.reporter import Reporter
from tvws_collector.model.cell import Cell
from tvws_collector.schema import message_types, schema
from tvws_shared import topics
from tvws_shared.answers import Limit, Reason
from tvws_shared.mqtt import Connection

PUBLISHED = json.loads((ROOT / "docs/schema.json").read_text())
PROTOCOL = (ROOT / "docs/protocol.md").read_text()
# The table of topics in the manual, as {"report": "Batch", "peer/presence": "Presence", ...}.
MESSAGE_ON = dict(re.findall(r"(?m)^\| `([a-z/]+)/[A-Z/]+` \| `(\w+)`", PROTOCOL))


def validate(payload, name):
    Draft202012Validator({"$ref": f"#/$defs/{name}", "$defs": PUBLISHED["$defs"]}).validate(payload)


def test_the_published_schema_is_current():
    Draft202012Validator.check_schema(PUBLISHED)
    current = json.loads(msgspec.json.encode(schema()))
    assert current == PUBLISHED, "run: python -m tvws_collector.schema > docs/schema.json"


@pytest.mark.parametrize("change", [{"lat": 91}, {"id": "a/b"}, {"id": "a\n"}, {"v": 2}])
def test_the_schema_refuses_what_a_collector_refuses(change):
    query = {"id": "q", "lat": 1, "lon": 1, "unknown": True}
    validate(query, "Query")
    with pytest.raises(ValidationError):
        validate(query | change, "Query")


def test_the_manual_names_every_message_and_reason():
    assert set(MESSAGE_ON.values()) == {kind.__name__ for kind in message_types()}
    missing = [n for n in (*Reason, *Limit) if f"`{n}`" not in PROTOCOL]
    assert not missing


def test_the_examples_in_the_manual_are_valid():
    examples = re.findall(r"```json (\w+)\n(.*?)```", PROTOCOL, re.DOTALL)
    assert len(examples) >= 4
    kinds = {kind.__name__: kind for kind in message_types()}
    for name, text in examples:
        validate(json.loads(text), name)
        msgspec.json.decode(text, type=kinds[name])


def test_real_messages_of_every_kind_are_valid(tmp_path):
    heard = []

    def name_on(topic):
        (name,) = (n for t, n in MESSAGE_ON.items() if topic.startswith(f"{topics.ROOT}/{t}/"))
        return name

    with Mosquitto(tmp_path) as broker:
        ear, settings = Connection(broker.settings, "ear"), broker.settings
        ear.subscribe(f"{topics.ROOT}/#", lambda *message: heard.append(message))
        with (
            ear,
            running(tmp_path / "a", settings, cells=(TOWN,)) as collector,
            running(tmp_path / "b", settings, cells=(Cell("beside", *place(3000)),)),
            Probe(settings) as probe,
            Reporter(SensorInfo("van"), settings, tmp_path, pacing=HASTY) as van,
            tvws_agent.Client(port=broker.port, device="radio", timeout_s=60) as radio,
        ):
            van.add(readings(3))
            assert van.drain(60)
            probe.deliver(survey())
            collector.wait_mapped(120)
            where, channel = place(-1000), PROFILE.channels[0].number
            assert radio.query(*where).mpep_dbm(channel) is not None
            assert radio.query(0.5, 0.5).reason == "outside_cells"
            wait_until(lambda: radio.take_lease(*where, channel).power_dbm is not None, "a lease")
            for device in ("ann", "bob", "cy"):  # which brings a notice and a cut
                collector.store.set_ruling(device, "distrust")
            probe.expect(topics.lease_reply("radio"), id=None)
            everything = set(MESSAGE_ON.values())
            wait_until(lambda: {name_on(t) for t, _ in list(heard)} == everything, "every kind")
    for topic, payload in heard:
        validate(json.loads(payload), name_on(topic))
