"""A broker connection that keeps itself alive. MQTT 3.1.1 at QoS 1, which every broker speaks."""

import contextlib
import logging
import random
import re
import secrets
import socket
import ssl
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self

from msgspec import Meta
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from tvws_shared.errors import TvwsError
from tvws_shared.settings import Table
from tvws_shared.text import read_text

log = logging.getLogger(__name__)

Handler = Callable[[str, bytes], None]

KEEPALIVE_S = 30
RETRY_FIRST_S, RETRY_LONGEST_S = 0.25, 5.0
CLOSE_WAIT_S = 2.0
MAX_UNSENT_MESSAGES = 10_000


class BrokerSettings(Table, frozen=True):
    """The [broker] table."""

    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Meta(ge=1, le=65535)] = 1883
    username: str | None = None
    password: str | None = None
    password_file: Path | None = None
    tls: bool = False
    # Trust this certificate authority and not the system's. Implies `tls`.
    ca_file: Path | None = None

    def __repr__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}"  # never the password


def address_flags(address: str | None) -> dict[str, Any]:
    """The settings that a `--broker HOST[:PORT]` flag stands for. IPv6 goes in brackets."""
    if address is None:
        return {}
    match = re.fullmatch(r"(?:\[([0-9A-Za-z:.%]+)]|([^\s:/@\[\]]+))(?::([0-9]{1,5}))?", address)
    if not match:
        raise TvwsError(f"--broker takes HOST, HOST:PORT or [IPV6]:PORT, not {address!r}")
    host = {"host": match[1] or match[2]}
    return host | {"port": int(match[3])} if match[3] else host


class Connection:
    """Reconnects, subscribes again, and outlives a handler that raises.

    Each attempt gets a new paho client. So it does not matter how the last one's thread ended,
    and nothing that was true before an outage, such as an answer, is sent after it.
    Handlers run on the network thread, so they should be quick.
    """

    def __init__(
        self,
        broker: BrokerSettings,
        name: str,
        *,
        will: tuple[str, bytes] | None = None,
        on_ready: Callable[[], None] | None = None,
        on_lost: Callable[[], None] | None = None,
    ) -> None:
        """`will` is a retained (topic, payload). `on_ready` runs each time it has subscribed."""
        self.broker = broker
        self.problem: str | None = "not connected yet"
        # Whoever has the same id, by cloning or by guessing, evicts this client. Between attempts
        # it stays the same, so the broker ends the old session and sends its will first.
        self._id = f"{name}-{secrets.token_hex(16)}"
        self._will, self._on_ready, self._on_lost = will, on_ready, on_lost
        self._password = _password(broker)
        self._tls = _tls_context(broker)
        self._callbacks: dict[str, paho.CallbackOnMessage] = {}
        self._client: paho.Client | None = None
        self._last_sent: paho.MQTTMessageInfo | None = None
        self._ready = threading.Event()
        self._closing = threading.Event()
        self._opening = threading.Lock()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def ready(self) -> bool:
        return self._ready.is_set()

    def subscribe(self, topic_filter: str, handler: Handler, *, retained: bool = True) -> None:
        """Call before `start`. With `retained` false, what the broker had kept is left out."""

        def deliver(_client: object, _data: object, message: paho.MQTTMessage) -> None:
            if retained or not message.retain:
                _guarded(topic_filter, handler, message.topic, bytes(message.payload))

        self._callbacks[topic_filter] = deliver

    def start(self) -> None:
        threading.Thread(target=self._keep_connected, name="mqtt", daemon=True).start()

    def wait_ready(self, timeout_s: float) -> None:
        if not self._ready.wait(timeout_s):
            raise TvwsError(f"cannot use the broker at {self.broker}: {self.problem}")

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """Hand a message over. Offline or backed up, it is not queued and the result is False."""
        client = self._client
        if client is None or not self.ready:
            return False
        try:
            sent = client.publish(topic, payload, qos=1, retain=retain)
        except OSError:  # the session has just ended
            return False
        if sent.rc == paho.MQTT_ERR_QUEUE_SIZE:
            log.warning("dropped a message: %d are waiting for the broker", MAX_UNSENT_MESSAGES)
        if sent.rc != paho.MQTT_ERR_SUCCESS:
            return False
        self._last_sent = sent
        return True

    def close(self) -> None:
        """Leave cleanly, once the broker has what was published; the will is not sent."""
        with self._opening:
            self._closing.set()
            client, sent = self._client, self._last_sent
        if client is None:
            return
        thread = client._thread
        elsewhere = thread is not threading.current_thread()
        deadline_s = time.monotonic() + CLOSE_WAIT_S
        while elsewhere and sent and self.ready and not sent.is_published():
            if time.monotonic() > deadline_s:
                break
            sent.wait_for_publish(0.05)
        self._ready.clear()
        with contextlib.suppress(OSError):  # the session may have ended already
            client.disconnect()
        if thread and elsewhere:
            thread.join(CLOSE_WAIT_S)

    def _keep_connected(self) -> None:
        wait_s = RETRY_FIRST_S
        while not self._closing.is_set():
            try:
                self._hold_session()
            except Exception as error:  # the resolver, TLS and paho each have their own
                self.problem = str(error) or type(error).__name__
            self._ready.clear()
            if self.problem is None and not self._closing.is_set():
                self.problem, wait_s = "the connection was lost", RETRY_FIRST_S
                if self._on_lost:
                    _guarded("the loss of the connection", self._on_lost)
            self._closing.wait(wait_s * random.uniform(0.7, 1))  # so a fleet returns gradually
            wait_s = min(2 * wait_s, RETRY_LONGEST_S)

    def _hold_session(self) -> None:
        """Connect, and return when the network thread has ended."""
        client = self._new_client()
        client.connect(self.broker.host, self.broker.port, KEEPALIVE_S)
        self.problem = "it accepts connections but does not answer; check the port and TLS"
        try:
            with self._opening:
                if self._closing.is_set():
                    client.disconnect()
                    return
                self._client, self._last_sent = client, None
                client.loop_start()
            if thread := client._thread:
                thread.join()
        finally:
            self._ready.clear()
            for link in (client.socket(), client._sockpairR, client._sockpairW):
                if link:
                    link.close()

    def _new_client(self) -> paho.Client:
        client = paho.Client(CallbackAPIVersion.VERSION2, self._id, reconnect_on_failure=False)
        client.max_inflight_messages_set(100)
        client.max_queued_messages_set(MAX_UNSENT_MESSAGES)
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        for topic_filter, callback in self._callbacks.items():
            client.message_callback_add(topic_filter, callback)
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        if self.broker.username:
            client.username_pw_set(self.broker.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        return client

    def _connected(
        self, client: paho.Client, _data: object, _flags: object, code: ReasonCode, _more: object
    ) -> None:
        if code.is_failure:
            self.problem = f"the broker refused the connection: {code}"
            return
        # Nagle's algorithm would hold a reply for 40 ms. paho wakes its thread through TCP too.
        for link in (client.socket(), client._sockpairW):
            if isinstance(link, socket.socket) and link.family != socket.AF_UNIX:
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._callbacks:
            client.subscribe([(topic_filter, 1) for topic_filter in self._callbacks])
        else:
            self._subscribed(client, None, 0, [], None)

    def _subscribed(
        self, client: paho.Client, _data: object, _id: int, codes: list[ReasonCode], _more: object
    ) -> None:
        refused = [f for f, code in zip(self._callbacks, codes, strict=False) if code.is_failure]
        if refused:
            self.problem = f"the broker refused the subscription to {refused[0]}"
            client.disconnect()
            return
        self.problem = None
        self._ready.set()
        if self._on_ready:
            _guarded("the start of the connection", self._on_ready)


def _guarded(what: str, function: Callable[..., None], *arguments: object) -> None:
    """An exception would end paho's thread, and the same message might end the next one."""
    try:
        function(*arguments)
    except Exception:
        log.exception("could not handle %s", what)


def _password(broker: BrokerSettings) -> str | None:
    if broker.password_file:
        return read_text(broker.password_file, 4096).strip()
    return broker.password


def _tls_context(broker: BrokerSettings) -> ssl.SSLContext | None:
    if not (broker.tls or broker.ca_file):
        return None
    try:
        return ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise TvwsError(f"cannot use ca_file {broker.ca_file}: {error}") from error
