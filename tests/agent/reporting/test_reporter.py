"""The way from the spool to the collector, through a real Mosquitto."""

import select
import socket
import threading

import numpy as np
import pytest

from support.agent import HASTY, Listener, readings, times_in
from support.machine import free_port, wait_until
from tvws_agent.reporting.batches import Reading, SensorInfo
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.sensing.simulated import draw_measurement
from tvws_agent.settings.agent import AgentSettings
from tvws_shared.mqtt import BrokerSettings
from tvws_shared.profile import load_profile
from tvws_shared.reports import Ack, Flag


def reporter_for(broker, folder, **options):
    return Reporter(SensorInfo("van"), broker.settings, folder, **{"pacing": HASTY} | options)


def test_only_the_collectors_acknowledgement_clears_the_spool(broker, listener, tmp_path):
    acknowledge, listener.verdict = listener.verdict, lambda _: None
    with reporter_for(broker, tmp_path, batch_s=0) as reporter:
        reporter.add(readings(5))
        wait_until(lambda: any("no collector" in str(s.problems) for s in listener.statuses))
        assert reporter.tally().spooled == 5
        listener.verdict = acknowledge
        assert reporter.drain(60)
    assert len(listener.payloads) > 1
    assert len(listener.batches) == 1


def test_a_batch_goes_when_it_is_old_enough(broker, listener, tmp_path):
    with reporter_for(broker, tmp_path, batch_s=0.3) as reporter:
        reporter.add(readings(5))
        wait_until(lambda: reporter.tally().stored == 5)


def test_the_status_tells_of_problems_rejections_and_leaving(broker, listener, tmp_path):
    listener.verdict = lambda batch: Ack(batch.id, 0, 5, "too old")
    with reporter_for(broker, tmp_path) as reporter:
        reporter.set_health(["x" * 300], 1.8e9)
        reporter.add(readings(5))
        assert reporter.drain(60)
        status = wait_until(lambda: [s for s in listener.statuses if len(s.problems) == 2])[0]
    assert (status.online, status.time_s) == (True, 1.8e9)
    assert "too old" in status.problems[1]
    wait_until(lambda: not listener.statuses[-1].online)


def test_it_starts_without_a_broker_and_outlives_pahos_thread(broker, tmp_path, monkeypatch):
    """After a long outage, paho's network thread has been seen to die of an exception."""
    broker.kill()
    deaths = []
    monkeypatch.setattr(threading, "excepthook", deaths.append)
    with reporter_for(broker, tmp_path) as reporter:
        reporter.add(readings(5, 1.8e9))
        assert "no broker" in reporter.problems[0]
        with Listener(broker.start().settings) as listener:
            assert reporter.drain(60)
            monkeypatch.setattr(reporter._connection._client, "loop_misc", lambda: 1 / 0)
            wait_until(lambda: deaths)
            reporter.add(readings(5, 1.9e9))
            assert reporter.drain(60)
    assert len(times_in(set(listener.payloads))) == 10


def test_identical_machines_do_not_evict_each_other(broker, listener, tmp_path):
    with reporter_for(broker, tmp_path / "a") as one, reporter_for(broker, tmp_path / "b") as two:
        for reporter in (one, two, one):
            reporter.add(readings(5, 1.8e9))
            assert reporter.drain(60)
    assert len(listener.batches) == 3
    assert broker.path.with_suffix(".log").read_text().count(" as van-") == 2


class Meter(threading.Thread):
    """Passes one connection on to the broker, and counts the bytes in both directions."""

    def __init__(self, broker):
        super().__init__(daemon=True)
        self.bytes, self._broker = 0, broker
        self.settings = BrokerSettings(port=free_port())
        self._server = socket.create_server(("127.0.0.1", self.settings.port))
        self.start()

    def run(self):
        with (
            self._server,
            self._server.accept()[0] as near,
            socket.create_connection(("127.0.0.1", self._broker.port)) as far,
        ):
            while True:
                for link in select.select([near, far], [], [])[0]:
                    if not (data := link.recv(1 << 16)):
                        return
                    self.bytes += len(data)
                    (far if link is near else near).sendall(data)


@pytest.mark.parametrize("channel_s", [0.5, 0.15])
@pytest.mark.parametrize("speed_m_s", [0, 14, 30])
def test_a_reading_costs_at_most_40_bytes_on_the_wire(
    broker, listener, tmp_path, speed_m_s, channel_s
):
    """One default batch of full `us` sweeps, with MQTT's framing and the acknowledgements."""
    channels, rng = load_profile("us").channels, np.random.default_rng(1)
    levels_dbm = rng.uniform(-120, -50, len(channels))

    def reading(i):
        heard = draw_measurement(channels[i % 24], levels_dbm[i % 24], rng)
        lat = 42.31 + speed_m_s * channel_s * i / 111_195
        flags = heard.flags | Flag.UNCALIBRATED
        time_s = 1.8e9 + 0.1 + i * channel_s
        return Reading(time_s, lat, -123.04567, 25, heard.setup, heard.power_dbm, 6.0, flags)

    meter, sweeps = Meter(broker), int(AgentSettings().batch_s / channel_s / 24)
    taken = [reading(i) for i in range(24 * sweeps)]
    with reporter_for(meter, tmp_path, pacing=None) as reporter:
        wait_until(lambda: listener.statuses)
        before = meter.bytes
        reporter._next_batch_s = 3600
        for sweep in range(sweeps):
            reporter.add(taken[24 * sweep : 24 * (sweep + 1)])
        assert reporter.drain(60)
        each = (meter.bytes - before) / len(taken)
    print(f"{speed_m_s} m/s, {channel_s} s a channel: {each:.1f} bytes a reading")
    assert len(times_in(listener.payloads)) == len(taken)
    assert each <= 40
