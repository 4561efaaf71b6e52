"""The demo's sensors: real agents, each with a spool and an MQTT connection of its own."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tvws_agent.position.clock import Clock
from tvws_agent.reporting.batches import SensorInfo
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.reporting.uplink import Pacing
from tvws_agent.run.loop import Agent, ChannelSensor
from tvws_agent.sensing.sensor import open_sensor
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings
from tvws_sim.demo.routes import Streets
from tvws_sim.demo.town import Town
from tvws_sim.demo.vehicle import DrawnDetectors, DrawnRadio, Vehicle

SWEEP_EVERY_S = 4.0
BATCH_S = 8.0
# A real sensor sends its backlog more gently, since it shares a thin link with others.
_PACING = Pacing(readings_per_s=4000)
# A simulated receiver bears out this machine's clock, synchronised or not.
_GPS_CLOCK = Clock(receiver_time_s=lambda _: time.time())


class DemoFleet:
    """Every vehicle but those with IQ starts with an earlier drive in its spool."""

    def __init__(self, town: Town, broker: BrokerSettings, spool_dir: Path, seed: int) -> None:
        self._town, self._broker, self._spool_dir = town, broker, spool_dir
        self._rng = np.random.default_rng(seed)
        self._streets = Streets(town.streets, self._rng)
        self._reporters: list[Reporter] = []
        self._agents: list[Agent] = []

    def __len__(self) -> int:
        return len(self._agents)

    def __enter__(self) -> "DemoFleet":
        return self

    def __exit__(self, *_: object) -> None:
        with ThreadPoolExecutor(max(len(self._reporters), 1)) as pool:
            list(pool.map(Reporter.__exit__, self._reporters))

    def launch(self) -> None:
        plan, profile = self._town.fleet, self._town.profile
        detectors = DrawnDetectors(plan.radio, profile)
        losses_db = {f"demo-car-{number:02}": 0.0 for number in range(1, plan.cars + 1)}
        for device, loss_db in (losses_db | {plan.faulty_device: plan.faulty_loss_db}).items():
            radio = DrawnRadio(self._vehicle(loss_db), detectors)
            reporter = self._enlist(device, radio, radio.vehicle)
            reporter.add(radio.earlier_drive(plan.earlier_drive_s, SWEEP_EVERY_S))
        for number in range(1, plan.with_iq + 1):
            vehicle = self._vehicle()
            sensor = open_sensor(plan.radio, profile, level_dbm=vehicle.level_now_dbm, seed=number)
            self._enlist(f"demo-iq-{number}", sensor, vehicle)
        for agent in self._agents:
            agent.sweep()

    def deliver(self, timeout_s: float) -> int:
        """Wait until the collector has every reading on disk, and return how many there are."""
        for reporter in self._reporters:
            reporter.flush()
        for reporter in self._reporters:
            if not reporter.drain(timeout_s):
                why = "; ".join(reporter.problems)
                raise TvwsError(f"a sensor's readings were not taken within {timeout_s:g} s: {why}")
        return sum(reporter.tally().stored for reporter in self._reporters)

    @contextmanager
    def driving(self) -> Iterator[None]:
        """Keep every agent sweeping, in turn, on one thread."""
        stop = threading.Event()

        def drive() -> None:
            while True:
                for agent in self._agents:
                    if stop.wait(SWEEP_EVERY_S / len(self)):
                        return
                    agent.sweep()

        thread = threading.Thread(target=drive, name="fleet", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def _vehicle(self, cable_loss_db: float = 0.0) -> Vehicle:
        return Vehicle(self._town, self._streets.route(), self._rng.spawn(1)[0], cable_loss_db)

    def _enlist(self, device: str, radio: ChannelSensor, vehicle: Vehicle) -> Reporter:
        reporter = Reporter(
            SensorInfo(device), self._broker, self._spool_dir, batch_s=BATCH_S, pacing=_PACING
        )
        self._reporters.append(reporter.__enter__())
        self._agents.append(Agent(radio, vehicle, reporter, clock=_GPS_CLOCK))
        return reporter
