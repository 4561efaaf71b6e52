"""A broker connection that keeps itself alive. MQTT 3.1.1 at QoS 1, which every broker speaks."""

import logging
import secrets
import ssl
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from tvws_shared.errors import TvwsError
from tvws_shared.settings import Table
from tvws_shared.text import read_text

log = logging.getLogger(__name__)

Handler = Callable[[str, bytes], None]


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
        return f"{self.host}:{self.port}"  # never the password


def address_flags(address: str | None) -> dict[str, Any]:
    """The settings that a `--broker HOST[:PORT]` flag stands for."""
    if address is None:
        return {}
    host, colon, port = address.rpartition(":")
    if not colon or address.endswith("]"):
        return {"host": address.strip("[]")}
    if not port.isdecimal() or "/" in host:
        raise TvwsError(f"--broker takes HOST or HOST:PORT, not {address!r}")
    return {"host": host.strip("[]"), "port": int(port)}


class Connection:
    """Reconnects, subscribes again, and outlives a handler that raises.

    Handlers run on the network thread, so they should be quick.
    """

    def __init__(
        self,
        broker: BrokerSettings,
        name: str,
        *,
        will: tuple[str, bytes] | None = None,
        on_ready: Callable[[], None] | None = None,
    ) -> None:
        """`will` is a retained (topic, payload). `on_ready` runs each time it has subscribed."""
        self.broker = broker
        self.problem: str | None = "not connected yet"
        self._on_ready = on_ready
        self._handlers: dict[str, Handler] = {}
        self._ready = threading.Event()
        self._closing = threading.Event()
        # Identical machines with one client id would evict each other for ever.
        self._client = paho.Client(CallbackAPIVersion.VERSION2, f"{name}-{secrets.token_hex(6)}")
        self._client.max_inflight_messages_set(100)
        self._client.on_connect = self._connected
        self._client.on_subscribe = lambda *_: self._subscribed()
        self._client.on_disconnect = lambda *_: self._lost("the broker closed the connection")
        if will:
            self._client.will_set(*will, qos=1, retain=True)
        self._secure()

    @property
    def ready(self) -> bool:
        return self._ready.is_set()

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        """Call before `start`."""

        def deliver(_client: object, _data: object, message: paho.MQTTMessage) -> None:
            try:
                handler(message.topic, bytes(message.payload))
            except Exception:
                log.exception("a message on %s could not be handled", topic_filter)

        self._handlers[topic_filter] = handler
        self._client.message_callback_add(topic_filter, deliver)

    def start(self) -> None:
        threading.Thread(target=self._keep_connected, name="mqtt", daemon=True).start()

    def wait_ready(self, timeout_s: float) -> None:
        if not self._ready.wait(timeout_s):
            raise TvwsError(f"cannot use the broker at {self.broker}: {self.problem}")

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """Hand a message over. Offline it is not queued, and the result is False."""
        if not self.ready:
            return False
        self._client.publish(topic, payload, qos=1, retain=retain)
        return True

    def close(self) -> None:
        """Leave cleanly, after what was published; the will is not sent."""
        self._closing.set()
        self._client.disconnect()
        self._client.loop_stop()

    def _secure(self) -> None:
        broker, password = self.broker, self.broker.password
        if broker.password_file:
            password = read_text(broker.password_file, 4096).strip()
        if broker.username:
            self._client.username_pw_set(broker.username, password)
        if broker.tls or broker.ca_file:
            try:
                self._client.tls_set_context(ssl.create_default_context(cafile=broker.ca_file))
            except OSError as error:
                raise TvwsError(f"cannot use ca_file {broker.ca_file}: {error}") from error

    def _keep_connected(self) -> None:
        """Run paho's network thread, and start another whenever one dies."""
        self._client.reconnect_delay_set(1, 10)
        while not self._closing.is_set():
            try:
                self._client.connect(self.broker.host, self.broker.port, keepalive=30)
            except (OSError, ValueError) as error:
                self._lost(str(error))
            else:
                self._client.loop_start()
                if self._closing.is_set():
                    self.close()
                if thread := self._client._thread:
                    thread.join()
                self._ready.clear()
            self._closing.wait(1)

    def _connected(self, client: paho.Client, _data: object, _flags: object, *rest: Any) -> None:
        if rest[0].is_failure:
            self.problem = f"the broker refused the connection: {rest[0]}"
        elif self._handlers:
            client.subscribe([(topic_filter, 1) for topic_filter in self._handlers])
        else:
            self._subscribed()

    def _subscribed(self) -> None:
        self.problem = None
        self._ready.set()
        if self._on_ready:
            self._on_ready()

    def _lost(self, why: str) -> None:
        self._ready.clear()
        if not (self.problem or "").startswith("the broker refused"):
            self.problem = why
