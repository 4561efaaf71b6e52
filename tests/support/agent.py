"""Readings for the agent's tests, and a listener that stands where a collector would."""

import time

from tvws_agent.reporting.batches import Reading
from tvws_agent.reporting.uplink import Pacing
from tvws_shared import topics, wire
from tvws_shared.mqtt import Connection
from tvws_shared.reports import Ack, Batch, Setup, Status

HASTY = Pacing(0.5, 0.5, 0.5, batches_per_s=15, readings_per_s=1e5)


def readings(count, start_s=None, lat=42.35, lon=-83.05):
    """Readings of one channel, a second apart, so that the time tells them apart."""
    start_s = int(time.time()) - count if start_s is None else start_s
    return [Reading(start_s + i, lat, lon, 5, Setup(615.0, -100.0), -90.0) for i in range(count)]


def times_in(payloads):
    batches = (wire.decode(payload, Batch) for payload in payloads)
    return sorted(spot.time_s for batch in batches for spot in batch.spots for _ in spot.levels)


class Listener:
    """Records reports and statuses. `verdict(batch)` gives the Ack to send, or None for silence."""

    def __init__(self, broker):
        self.payloads, self.statuses = [], []
        self.verdict = lambda batch: Ack(batch.id, sum(len(s.levels) for s in batch.spots))
        self.connection = Connection(broker, "listener")
        self.connection.subscribe(topics.report("+", "+"), self._report)
        self.connection.subscribe(
            topics.status("+"), lambda _, data: self.statuses.append(wire.decode(data, Status))
        )

    @property
    def batches(self):
        """Each distinct batch, once."""
        return [wire.decode(payload, Batch) for payload in dict.fromkeys(self.payloads)]

    def _report(self, _topic, payload):
        self.payloads.append(payload)
        batch = wire.decode(payload, Batch)
        if ack := self.verdict(batch):
            self.connection.publish(topics.ack(batch.device), wire.encode(ack))

    def __enter__(self):
        self.connection.start()
        self.connection.wait_ready(60)
        return self

    def __exit__(self, *_):
        self.connection.close()
