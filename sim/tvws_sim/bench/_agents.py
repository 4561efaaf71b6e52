"""Many agents' connections to a broker, worked by one thread."""

import resource
import selectors
from collections.abc import Iterable
from contextlib import closing
from typing import Any, Self

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from tvws_shared import topics, wire
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings
from tvws_shared.reports import Ack
from tvws_sim.bench._traffic import SimulatedReport


def allow_connections(count: int) -> None:
    """Call it before starting the broker, which inherits the limit."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = count + 256
    if 0 <= hard < wanted:
        raise TvwsError(f"{count} agents need {wanted} open files, and the limit is {hard}")
    if 0 <= soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class Agents:
    def __init__(self, broker: BrokerSettings, devices: Iterable[str]) -> None:
        self.acknowledged = 0  # readings
        self._subscribed = 0
        self._selector = selectors.DefaultSelector()
        self._clients = {device: self._connect(broker, device) for device in devices}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with closing(self._selector):
            for client in self._clients.values():
                client.disconnect()

    @property
    def ready(self) -> bool:
        return self._subscribed == len(self._clients)

    def send(self, report: SimulatedReport) -> None:
        self._clients[report.device].publish(report.topic, report.payload, qos=1)

    def work(self) -> None:
        """Read what has come, and write what did not fit before."""
        while events := self._selector.select(0):
            for key, _ in events:
                if key.data.loop_read() != paho.MQTT_ERR_SUCCESS:
                    raise TvwsError("an agent lost its connection to the broker")
                key.data.loop_write()
        for client in self._clients.values():
            if client.want_write():
                client.loop_write()

    def _connect(self, broker: BrokerSettings, device: str) -> paho.Client:
        client = paho.Client(CallbackAPIVersion.VERSION2, device)
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_ack
        client.connect(broker.host, broker.port, keepalive=3600)
        client.subscribe(topics.ack(device), qos=1)
        socket: Any = client.socket()
        self._selector.register(socket, selectors.EVENT_READ, client)
        return client

    def _on_subscribe(self, *_: object) -> None:
        self._subscribed += 1

    def _on_ack(self, _client: object, _data: object, message: paho.MQTTMessage) -> None:
        self.acknowledged += wire.decode(bytes(message.payload), Ack).stored
