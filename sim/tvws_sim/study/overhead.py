"""The paper's uplink overhead, N B / T, with B measured on the agent's own batches."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tvws_agent.reporting.batches import Reading, SensorInfo, make_batches
from tvws_agent.sensing.simulated import draw_measurement
from tvws_agent.settings.agent import AgentSettings
from tvws_shared import topics
from tvws_shared.arrays import Floats
from tvws_sim import worlds
from tvws_sim.study.survey import Sampling

# Of a PUBLISH at QoS 1: the packet's type and length, the topic's length, and the packet's id.
_MQTT_HEADER_BYTES = 8
_SPEED_M_S = 12.0
_SOME_TIME_S = 1_800_000_000.0


@dataclass(frozen=True)
class Overhead:
    readings_per_cell: int  # the paper's N_cell, with Table I's crowd
    # Its B, for one channel, where no other reading shares the time and position. No TCP or TLS.
    bits_per_reading: float

    def bits_per_s(self, period_s: ArrayLike, devices: int = 1) -> Floats:
        """For each of `devices` that share the work of measuring the cell once in a period."""
        bits = self.readings_per_cell * self.bits_per_reading
        return np.asarray(np.divide(bits / devices, period_s))


def measure_overhead(seed: int) -> Overhead:
    """From one batch of a drive across Scenario II, with the agent's default settings."""
    world, rng, settings = worlds.scenario_ii(), np.random.default_rng(seed), AgentSettings()
    times_s = np.arange(0, settings.batch_s, settings.interval_s)
    east_m = _SPEED_M_S * (times_s - times_s.mean())
    north_m = np.full(len(east_m), 500.0)
    lats, lons = world.area.to_lat_lon(east_m, north_m)
    heard = [draw_measurement(world.channel, dbm, rng) for dbm in world.signal_dbm(east_m, north_m)]
    readings = [
        Reading(_SOME_TIME_S + time_s, lat, lon, 5.0, each.setup, each.power_dbm)
        for time_s, lat, lon, each in zip(times_s, lats, lons, heard, strict=True)
    ]
    station = SensorInfo("sensor-001")
    size = sum(
        _MQTT_HEADER_BYTES + len(topics.report(parcel.tile, station.device)) + len(parcel.payload)
        for parcel in make_batches(station, readings)
    )
    sampling = Sampling()
    squares = math.pi * (world.area.cell_radius_m / sampling.square_m) ** 2
    return Overhead(round(squares * sampling.rate * sampling.per_square), 8 * size / len(readings))
