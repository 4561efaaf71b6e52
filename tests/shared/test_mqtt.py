import socket
import subprocess
import threading

import pytest

from support.machine import free_port, program, wait_until
from support.mosquitto import Mosquitto
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings, Connection, address_flags


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def listener(broker, topic="t/#", **options):
    heard, connection = [], Connection(broker.settings, "listener")
    connection.subscribe(topic, lambda _topic, payload: heard.append(payload), **options)
    return connection, heard


def send(broker, topic, *payloads, retain=False):
    with Connection(broker.settings, "sender") as sender:
        sender.wait_ready(30)
        assert all(sender.publish(topic, payload, retain=retain) for payload in payloads)


def test_closing_waits_for_what_was_published(broker):
    connection, heard = listener(broker)
    payloads = [b"%d" % i for i in range(300)]
    with connection:
        connection.wait_ready(30)
        send(broker, "t/a", *payloads)
        wait_until(lambda: heard == payloads)


def test_a_handler_that_raises_loses_only_its_own_message(broker):
    heard, connection = [], Connection(broker.settings, "fragile", on_ready=lambda: 1 / 0)
    connection.subscribe("t/#", lambda _topic, payload: heard.append(int(payload)))
    with connection:
        connection.wait_ready(30)
        send(broker, "t/a", b"1", b"not a number", b"2")
        wait_until(lambda: heard == [1, 2])


def test_retained_messages_can_be_left_out(broker):
    send(broker, "t/a", b"old", retain=True)
    (wary, new), (other, everything) = listener(broker, retained=False), listener(broker)
    with wary, other:
        wary.wait_ready(30), other.wait_ready(30)
        send(broker, "t/a", b"new")
        wait_until(lambda: new and len(everything) == 2)
    assert (new, everything) == ([b"new"], [b"old", b"new"])


def test_it_subscribes_again_after_an_outage_and_sends_nothing_from_before(broker):
    events, heard = [], []
    connection = Connection(
        broker.settings,
        "patient",
        on_ready=lambda: events.append("ready"),
        on_lost=lambda: events.append("lost"),
    )
    connection.subscribe("t/#", lambda _topic, payload: heard.append(payload))
    with connection:
        connection.wait_ready(30)
        broker.kill()
        connection.publish("t/a", b"as it fell")
        wait_until(lambda: "lost" in events)
        assert not connection.publish("t/a", b"while down")
        broker.start()
        wait_until(lambda: events == ["ready", "lost", "ready"])
        connection.publish("t/a", b"after")
        assert wait_until(lambda: heard) == [b"after"]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_it_recovers_when_the_network_thread_dies(broker):
    connection, heard = listener(broker)
    with connection:
        connection.wait_ready(30)
        first = connection._client
        first.loop_misc = lambda: 1 / 0
        wait_until(lambda: connection._client is not first and connection.ready)
        send(broker, "t/a", b"still here")
        assert wait_until(lambda: heard) == [b"still here"]


def test_the_will_is_sent_on_a_break_and_not_on_a_clean_close(broker):
    watcher, heard = listener(broker)
    with watcher:
        watcher.wait_ready(30)
        with Connection(broker.settings, "tidy", will=("t/tidy", b"tidy")) as tidy:
            tidy.wait_ready(30)
        with Connection(broker.settings, "cut", will=("t/cut", b"cut")) as cut:
            cut.wait_ready(30)
            cut._client.socket().shutdown(socket.SHUT_RDWR)
            assert wait_until(lambda: heard) == [b"cut"]


def test_small_messages_are_not_held_back(broker):
    with Connection(broker.settings, "quick") as connection:
        connection.wait_ready(30)
        assert connection._client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_wrong_password_is_named_and_never_shown(tmp_path):
    passwords = tmp_path / "passwords"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "ann", "right"], check=True)
    (tmp_path / "secret").write_text("right\n")
    with Mosquitto(tmp_path, f"password_file {passwords}") as broker:
        wrong = BrokerSettings(port=broker.port, username="ann", password="s3cret")
        with Connection(wrong, "ann") as connection:
            wait_until(lambda: "refused the connection" in connection.problem)
        assert "s3cret" not in f"{wrong} {wrong!r}"
        right = BrokerSettings(port=broker.port, username="ann", password_file=tmp_path / "secret")
        with Connection(right, "ann") as connection:
            connection.wait_ready(30)


def test_an_absent_broker_is_named_and_closing_ends_the_thread():
    port, before = free_port(), set(threading.enumerate())
    with Connection(BrokerSettings(port=port), "lonely") as connection:
        wait_until(lambda: "refused" in connection.problem)
        with pytest.raises(TvwsError, match=f"127.0.0.1:{port}"):
            connection.wait_ready(0)
    wait_until(lambda: set(threading.enumerate()) <= before)


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("pi.local", {"host": "pi.local"}),
        ("127.0.0.1:8883", {"host": "127.0.0.1", "port": 8883}),
        ("[::1]", {"host": "::1"}),
        ("[::1]:1884", {"host": "::1", "port": 1884}),
    ],
)
def test_addresses(address, expected):
    assert address_flags(address) == expected


@pytest.mark.parametrize("address", ["", "::1", "mqtt://host", "host:", "host:port", "a b:1"])
def test_what_is_not_an_address(address):
    with pytest.raises(TvwsError, match="--broker takes"):
        address_flags(address)
