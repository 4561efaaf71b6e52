"""A simulated dongle, calibrated with a terminator alone, is driven through a suburb."""

import math
import tempfile
import time
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import msgspec
import numpy as np

from tvws_agent import Client
from tvws_agent.calibration.procedure import measure_noise
from tvws_agent.detectors.probe import Probe
from tvws_agent.position.clock import Clock
from tvws_agent.position.sources import Fix
from tvws_agent.reporting.batches import SensorInfo
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.run.loop import Agent
from tvws_agent.sensing.meter import covered_level_dbm
from tvws_agent.sensing.sensor import Sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.synthetic import SyntheticModel, SyntheticSource
from tvws_collector.daemon.collector import Collector
from tvws_collector.daemon.setup import CollectorSetup
from tvws_collector.model.cell import Cell
from tvws_collector.settings.collector import CollectorSettings
from tvws_shared.errors import TvwsError
from tvws_shared.profile import Profile, load_profile

EMPTY, COVERED = 30, 31
_LAT, _LON = 52.0, 5.0
_METRES_PER_DEGREE = 111_250.0
_SUBURB_CLUTTER_M = 10.0
_RADIO = RadioSettings(antenna_gain_dbi=3.0, channels=(EMPTY, COVERED))
# The widest DVB-T2 signal, heard at town speed through a dongle that is not the nominal one.
_MODEL = SyntheticModel(
    "dvb-t2", 7.0, 35.0, noise_rise_db=1.0, echo_delay_s=1e-6, speed_m_s=14.0, droop_db=1.0
)
# A sweep of two channels takes nearly four seconds, in which the car goes a third of a block.
_SWEEPS_PER_BLOCK = 3
# Half of what it goes during one reading, and the receiver's error.
_ACCURACY_M = 25.0
_PASSBAND_S = 6.0
_PATIENCE_S = 120.0


@dataclass(frozen=True)
class DriveResult:
    readings: int
    floor_dbm: float
    contour_dbm: float
    # The share of the covered channel's readings that found its station.
    found: float
    # For a portable radio in the middle of the suburb. None: no grant.
    empty_mpep_dbm: float | None
    # Asked at every place where the car measured.
    covered_grants: int


@dataclass
class _Car:
    fix: Fix

    def at(self, monotonic_s: float) -> Fix:
        return self.fix


def drive(streets: int, seed: int) -> DriveResult:
    profile = load_profile("eu", cell_radius_m=80.0 * streets)
    suburb = msgspec.structs.replace(profile.sensing, clutter_height_m=_SUBURB_CLUTTER_M)
    profile = msgspec.structs.replace(profile, sensing=suburb)
    contour_dbm = covered_level_dbm(_RADIO, profile, profile.channel(COVERED))
    block_deg = profile.square_m / _METRES_PER_DEGREE
    north_deg, east_deg = (
        ((np.arange(streets * each) + 0.5) / each - streets / 2) * block_deg
        for each in (1, _SWEEPS_PER_BLOCK)
    )
    places = [
        Fix(_LAT + north, _LON + east / math.cos(math.radians(_LAT)), _ACCURACY_M)
        for north, east in product(north_deg.tolist(), east_deg.tolist())
    ]
    with tempfile.TemporaryDirectory() as folder:
        settings = CollectorSettings(
            data_dir=Path(folder, "collector"), cells=(Cell("suburb", _LAT, _LON),), mqtt_port=0
        )
        with Collector(CollectorSetup(settings, profile)) as collector:
            collector.wait_ready(_PATIENCE_S)
            info = SensorInfo("car", _RADIO.antenna_height_m, _RADIO.antenna_gain_dbi)
            with Reporter(info, collector.broker, Path(folder), batch_s=3600) as reporter:
                _measure(places, profile, contour_dbm, reporter, np.random.default_rng(seed))
                if not reporter.drain(_PATIENCE_S):
                    raise TvwsError(f"the readings were not taken: {'; '.join(reporter.problems)}")
            collector.wait_mapped(_PATIENCE_S)
            return _ask(collector, places, profile, contour_dbm)


def _measure(
    places: list[Fix],
    profile: Profile,
    contour_dbm: float,
    reporter: Reporter,
    rng: np.random.Generator,
) -> None:
    levels_dbm = {profile.channel(COVERED).centre_mhz: contour_dbm}
    terminated = replace(_MODEL, antenna_connected=False)
    source = SyntheticSource(
        profile.channels, lambda mhz: levels_dbm.get(mhz, -math.inf), terminated, rng
    )
    channels = [profile.channel(number) for number in _RADIO.channels]
    calibration = measure_noise(Probe(source), channels, passband_s=_PASSBAND_S)
    source.model, car = _MODEL, _Car(places[0])
    sensor = Sensor(source, _RADIO, profile, calibration)
    agent = Agent(sensor, car, reporter, clock=Clock(receiver_time_s=lambda _: time.time()))
    for car.fix in places:
        source.draw_new_echoes()
        agent.sweep()


def _ask(
    collector: Collector, places: list[Fix], profile: Profile, contour_dbm: float
) -> DriveResult:
    with Client(collector.broker.host, collector.broker.port, timeout_s=_PATIENCE_S) as client:

        def mpep_dbm(place: Fix, channel: int) -> float | None:
            answer = client.query(place.lat, place.lon, device_class="b1", channels=[channel])
            while answer.reason == "rate_limited":
                time.sleep(0.2)
                answer = client.query(place.lat, place.lon, device_class="b1", channels=[channel])
            return answer.mpep_dbm(channel)

        empty_mpep_dbm = mpep_dbm(Fix(_LAT, _LON, 0), EMPTY)
        grants = sum(mpep_dbm(place, COVERED) is not None for place in places)
    rows = [(part.freq_mhz, part.power_dbm, part.floor_dbm) for part in collector.store.readings()]
    freq_mhz, power_dbm, floor_dbm = np.concatenate(rows, axis=1)
    empty = np.isclose(freq_mhz, profile.channel(EMPTY).centre_mhz)
    found = float(np.mean(power_dbm[~empty] > floor_dbm[~empty]))
    median_dbm = float(np.median(floor_dbm[empty]))
    return DriveResult(len(freq_mhz), median_dbm, contour_dbm, found, empty_mpep_dbm, grants)
