"""The public client, against scripted replies through a real Mosquitto."""

import queue
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import msgspec
import numpy as np
import pytest

import tvws_agent
from support.machine import command, free_port, wait_until
from tvws_agent import Client, TvwsError, grants
from tvws_shared import topics, wire
from tvws_shared.answers import (
    Answer,
    ChannelAnswer,
    LeaseReply,
    LeaseRequest,
    Notice,
    Query,
    Space,
)
from tvws_shared.mqtt import Connection

HERE = 42.35, -83.05
CHANNELS = (
    ChannelAnswer(21, 515.0, 6.0, Space.WHITE, 36.0),
    ChannelAnswer(22, 521.0, 6.0, Space.GRAY, 0.0),
    ChannelAnswer(23, 527.0, 6.0, Space.BLACK, reason="covered"),
)


def leased(request_id, power_dbm, valid_for_s=600, reason=None):
    return LeaseReply(request_id, 0, "L1", 21, power_dbm, valid_for_s, reason)


class Script:
    """`reply(request)` lists what to send. Its clock says 1970, which must not matter."""

    def __init__(self, broker):
        self.requests = []
        self.connection = Connection(broker, "script")
        for topic, kind in ((topics.query, Query), (topics.lease_request, LeaseRequest)):
            self.connection.subscribe(
                topic(topics.tile(*HERE), "radio"),
                lambda _, data, kind=kind: self._heard(wire.decode(data, kind)),
            )

    def reply(self, request):
        if isinstance(request, Query):
            return [Answer(request.id, 0, 600, CHANNELS, "town")]
        if request.action == "release":
            return [leased(request.id, None, 0, "released")]
        return [leased(request.id, 20.0)]

    def send(self, message):
        to = {Answer: topics.answer("radio"), LeaseReply: topics.lease_reply("radio")}
        topic = to.get(type(message)) or topics.notice(message.cell)
        self.connection.publish(topic, wire.encode(message))

    def _heard(self, request):
        self.requests.append(request)
        for message in self.reply(request):
            self.send(message)


@pytest.fixture
def script(broker):
    script = Script(broker.settings)
    with script.connection:
        script.connection.wait_ready(60)
        yield script


@pytest.fixture
def changes():
    return queue.Queue()


@pytest.fixture
def client(broker, script, changes):
    with Client(port=broker.port, device="radio", timeout_s=60, on_change=changes.put) as client:
        yield client


@pytest.fixture
def pass_time(monkeypatch):
    def pass_time(seconds):
        before = grants.elapsed_s
        monkeypatch.setattr(grants, "elapsed_s", lambda: before() + seconds)

    return pass_time


def test_the_public_names_are_these_and_cost_nothing_until_used():
    assert [getattr(tvws_agent, name).__name__ for name in tvws_agent.__all__] == [
        "Answer",
        "ChannelAnswer",
        "Client",
        "Lease",
        "TvwsError",
    ]
    code = "import sys, tvws_agent; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_answer_grants_until_it_expires_whatever_the_wall_clock_says(
    client, script, pass_time, monkeypatch
):
    answer = client.query(*np.array(HERE), accuracy_m=30, channels=np.arange(21, 24))
    assert (script.requests[0].accuracy_m, script.requests[0].channels) == (30, (21, 22, 23))
    monkeypatch.setattr(time, "time", lambda: 0.0)
    assert [answer.mpep_dbm(n) for n in (21, 22, 23, 99)] == [36, 0, None, None]
    assert (answer.reason, answer.expired) == (None, False)
    pass_time(600)
    assert (answer.reason, answer.expired, answer.remaining_s) == ("expired", True, 0)
    assert [(c.mpep_dbm, c.space, c.reason) for c in answer.channels] == [
        (None, "unknown", "expired"),
        (None, "unknown", "expired"),
        (None, "black", "covered"),
    ]


def test_silence_and_other_peoples_answers_are_a_no(client, script):
    client.wait_connected()
    client._timeout_s = 0.3
    script.reply = lambda _: [Answer("another", 0, 600, CHANNELS), leased("another", 20.0)]
    script.connection.publish(topics.answer("radio"), b"[garbage")
    answer, lease = client.query(*HERE), client.take_lease(*HERE, 21)
    assert (answer.reason, answer.mpep_dbm(21), answer.expired) == ("no_answer", None, True)
    assert (lease.reason, lease.power_dbm, client.renew(lease)) == ("no_answer", None, False)


def test_no_broker_is_a_no():
    with Client(port=free_port(), timeout_s=0.2) as client:
        assert client.query(*HERE).reason == client.take_lease(*HERE, 21).reason == "no_connection"
        wait_until(lambda: "refused" in client.problem)


def test_a_notice_withdraws_just_its_channels_in_its_cell(client, script, changes):
    answer = client.query(*HERE)
    script.send(Notice("elsewhere", 0, (21,)))
    script.send(Notice("town", 0, (22, 23)))
    assert changes.get(timeout=60) is answer
    assert [c.reason for c in answer.channels] == [None, "withdrawn", "covered"]
    assert (answer.mpep_dbm(21), answer.mpep_dbm(22)) == (36, None)
    assert client.query(*HERE).mpep_dbm(22) == 0


def test_news_that_overtakes_a_reply_still_counts(client, script):
    usual = script.reply
    script.reply = lambda request: [Notice("town", 0, (21,)), leased(None, 5.0), *usual(request)]
    assert client.query(*HERE).mpep_dbm(21) is None
    assert client.take_lease(*HERE, 21).power_dbm == 5


def test_grants_from_before_an_outage_are_withdrawn(broker, client, script, changes):
    answer, lease = client.query(*HERE), client.take_lease(*HERE, 21)
    broker.kill()
    broker.start()
    assert changes.get(timeout=60) is answer
    assert changes.get(timeout=60) is lease
    assert (answer.mpep_dbm(21), lease.power_dbm, lease.reason) == (None, None, "withdrawn")
    client._timeout_s = 1
    wait_until(lambda: client.renew(lease))
    assert lease.power_dbm == 20


def test_on_change_may_ask_again_and_may_fail(broker, script, changes):
    def on_change(_answer):
        changes.put(client.query(*HERE))
        raise RuntimeError

    with Client(port=broker.port, device="radio", timeout_s=60, on_change=on_change) as client:
        client.query(*HERE)
        for _ in range(2):
            script.send(Notice("town", 0, (21,)))
            assert changes.get(timeout=60).mpep_dbm(21) == 36


def test_a_lease_is_cut_back_never_raised_unasked_and_released(client, script, changes):
    lease = client.take_lease(*HERE, 21, power_dbm=25)
    assert (lease.id, lease.channel, lease.power_dbm, lease.reason) == ("L1", 21, 20, None)
    script.send(leased(None, 30.0, 6000))
    script.send(leased(None, 10.0, 6000))
    assert changes.get(timeout=60) is lease
    assert lease.power_dbm == 10
    assert lease.remaining_s <= 600
    assert client.renew(lease)
    assert lease.power_dbm == 20
    assert client.release(lease)
    assert (lease.power_dbm, lease.reason, client.renew(lease)) == (None, "released", False)
    asked = [(request.action, request.lease) for request in script.requests]
    assert asked == [("take", None), ("renew", "L1"), ("release", "L1")]


def test_a_lease_ends_when_the_collector_says_so(client, script, changes):
    lease = client.take_lease(*HERE, 21)
    script.send(leased(None, None, 0, "covered"))
    assert changes.get(timeout=60) is lease
    assert (lease.power_dbm, lease.reason, lease.remaining_s) == (None, "covered", 0)


def test_an_unanswered_renewal_adds_no_time(client, script, pass_time):
    lease = client.take_lease(*HERE, 21)
    script.reply, client._timeout_s = lambda _: [], 0.2
    assert not client.renew(lease)
    assert lease.power_dbm == 20
    pass_time(600)
    assert (lease.power_dbm, lease.reason) == (None, "expired")


def test_threads_each_get_their_own_answer(client, script):
    script.reply = lambda query: [Answer(query.id, 0, 600, (), f"cell-{query.accuracy_m:g}")]
    with ThreadPoolExecutor(8) as pool:
        cells = pool.map(lambda i: client.query(*HERE, accuracy_m=i).cell, range(24))
    assert list(cells) == [f"cell-{i}" for i in range(24)]


def test_a_wrong_argument_is_named(client):
    for arguments, cause in [((91, 0), "lat"), ((0, float("nan")), "lon"), (("42", 0), "lat")]:
        with pytest.raises(TvwsError, match=cause):
            client.query(*arguments)
    with pytest.raises(TvwsError, match="channels"):
        client.query(*HERE, channels=21)
    for options, cause in [({"device": "a/#"}, "device name"), ({"port": 0}, "port")]:
        with pytest.raises(TvwsError, match=cause):
            Client(**options)


def test_a_cut_is_confirmed_only_once_its_power_has_been_read(client, script, changes):
    lease = client.take_lease(*HERE, 21)
    cut = msgspec.structs.replace(leased(None, 10.0), change="cut-1", station="WXYZ")
    script.send(cut)
    assert changes.get(timeout=60).station == "WXYZ"
    script.reply = lambda request: [msgspec.structs.replace(cut, id=request.id)]
    client.renew(lease)
    assert lease.power_dbm == 10
    client.renew(lease)
    assert [request.confirms for request in script.requests] == [None, None, "cut-1"]


def test_the_lease_command_confirms_a_cut_and_releases_a_lease_that_was_ended(broker, script):
    flags = [
        f"--broker=127.0.0.1:{broker.port}",
        "--device=radio",
        "--position={},{}".format(*HERE),
    ]
    arguments = [*command("tvws-agent"), "lease", "--channel=21", "--timeout-s=60", *flags]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "20.00 dBm" in process.stdout.readline()
            script.send(msgspec.structs.replace(leased(None, 10.0), change="cut-1"))
            assert "10.00 dBm" in process.stdout.readline()
            wait_until(lambda: script.requests[-1].confirms == "cut-1")
            wait_until(lambda: "20.00 dBm" in process.stdout.readline())
            script.send(leased(None, None, 0, "covered"))
            assert process.wait(60) == 1
        finally:
            process.kill()
    assert script.requests[-1].action == "release"
