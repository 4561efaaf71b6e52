"""Detection against level for each detector, through the agent's own code on 8-bit IQ.

Each trial draws a crystal error within ±50 ppm and a drift of the noise within what the
energy detector allows for. The channel is 22, whose pilot lies 90 kHz from a spur.
Trials of the edge detector also draw a standard, echoes, a speed and a rise of the noise.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tvws_agent.detectors.probe import Probe
from tvws_agent.sensing.edge_listener import EdgeListener
from tvws_agent.sensing.evidence import estimate
from tvws_agent.sensing.measurement import (
    MARGIN_SIGMAS,
    Measurement,
    edge_measurement,
    energy_measurement,
)
from tvws_agent.sensing.simulated import exact_scales
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import GAINS_DB
from tvws_agent.sources.nominal import NOISE_FIGURE_DB
from tvws_agent.sources.synthetic import SyntheticModel, SyntheticSource
from tvws_agent.standards import standards
from tvws_agent.units import decibels
from tvws_shared.channels import Channel
from tvws_shared.reports import Flag, Setup

CHANNEL = Channel(22, 521.0, 6.0)
FCC_LEVEL_DBM = -114.0
LEVELS_DBM = (-141, *range(-138, -98, 2))

_RADIO = RadioSettings()
_GAIN_DB = GAINS_DB[0]


@dataclass(frozen=True)
class CurvePoint:
    """The share of trials in which each detector found a station."""

    level_dbm: float | None  # None: an empty channel, so these are false alarms
    trials: int
    energy: float
    pilot: float
    faded_pilot: float
    edges: float
    # The share in which the edge detector's level or floor, with its margin, was under the truth.
    edges_understated: float


@dataclass(frozen=True)
class Sensitivity:
    energy_floor_dbm: float
    # Where the pilot is found in nine fades out of ten. No reading states it as its floor.
    pilot_floor_dbm: float
    # The median of an empty channel.
    edges_floor_dbm: float
    empty: CurvePoint
    points: tuple[CurvePoint, ...]

    def at(self, level_dbm: float) -> CurvePoint:
        return next(point for point in self.points if point.level_dbm == level_dbm)


def study(
    trials: int,
    empty_trials: int,
    seed: int,
    levels_dbm: Sequence[float] = LEVELS_DBM,
    on_trial: Callable[[], object] = lambda: None,
) -> Sensitivity:
    rng = np.random.default_rng(seed)
    floors_dbm: list[float] = []

    def point(level_dbm: float | None, count: int) -> CurvePoint:
        found, slow = np.zeros(3), []
        for trial in range(count):
            found += _trial(level_dbm, rng)
            # Edge trials take seconds of samples each, so there are no more than at any level.
            if trial < trials:
                slow.append(_edge_trial(-math.inf if level_dbm is None else level_dbm, rng))
            on_trial()
        heard = [reading.signal_dbm is not None for reading in slow]
        understated = [level_dbm is not None and _at_most_dbm(r) < level_dbm for r in slow]
        if level_dbm is None:
            floors_dbm.extend(reading.floor_dbm for reading in slow)
        shares = *(found / count), np.mean(heard), np.mean(understated)
        return CurvePoint(level_dbm, count, *map(float, shares))

    points = tuple(point(level_dbm, trials) for level_dbm in levels_dbm)
    empty = point(None, empty_trials)
    return Sensitivity(*_quiet_floors_dbm(rng), float(np.median(floors_dbm)), empty, points)


def plot(result: Sensitivity, path: Path) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    levels_dbm = np.array([point.level_dbm for point in result.points], float)
    for name, label, style, colour in (
        ("pilot", "pilot", "o-", "#0072B2"),
        ("faded_pilot", "pilot, in Rayleigh fading", "s--", "#56B4E9"),
        ("edges", "edges, any standard, in echoes", "D-", "#009E73"),
        ("energy", f"energy, noise known to ±{_RADIO.noise_uncertainty_db:g} dB", "^-", "#D55E00"),
    ):
        shares = [100 * getattr(point, name) for point in result.points]
        label += f" ({100 * getattr(result.empty, name):.2g}% false alarms)"
        axes.plot(levels_dbm, shares, style, color=colour, markersize=4, label=label)
    for level_dbm, label in (
        (result.edges_floor_dbm, "edge floor"),
        (result.energy_floor_dbm, "energy floor"),
    ):
        axes.axvline(level_dbm, color="0.45", linewidth=0.8, linestyle=":")
        axes.text(level_dbm + 0.3, 3, f"{label}, {level_dbm:g}", rotation=90, color="0.3", size=9)
    axes.set(xlabel="signal, dBm in 6 MHz", ylabel="detected, %", ylim=(-2, 102))
    axes.set_title(f"Channel 22, {NOISE_FIGURE_DB:g} dB noise figure, ±50 ppm, synthetic 8-bit IQ")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    figure.savefig(path, dpi=100)


def _trial(level_dbm: float | None, rng: np.random.Generator) -> tuple[bool, bool, bool]:
    model = SyntheticModel(
        noise_figure_db=NOISE_FIGURE_DB + rng.uniform(-1, 1) * _RADIO.noise_uncertainty_db,
        ppm=rng.uniform(-50, 50),
    )
    probe = _probe(-math.inf if level_dbm is None else level_dbm, model, rng)
    by_energy, by_pilot = _energy(probe).signal_dbm is not None, _finds_pilot(probe)
    if level_dbm is None:
        return by_energy, by_pilot, by_pilot
    faded = _probe(level_dbm + decibels(rng.exponential()), model, rng)
    return by_energy, by_pilot, _finds_pilot(faded)


def _edge_trial(level_dbm: float, rng: np.random.Generator) -> Measurement:
    kinds = standards(CHANNEL.width_mhz)
    model = SyntheticModel(
        waveform=kinds[rng.integers(len(kinds))].name,
        ppm=rng.uniform(-50, 50),
        noise_rise_db=rng.uniform(0, 2),
        echo_delay_s=10 ** rng.uniform(-7, -5.5),
        speed_m_s=rng.choice([0, 14, 28]),
    )
    probe = _probe(level_dbm, model, rng)
    for look in EdgeListener(probe, exact_scales(_RADIO), _RADIO.dwell_s).looks(
        CHANNEL, _GAIN_DB, kinds
    ):
        if (found := estimate(look.edges)).settled:
            break
    # With no help from the energy detector.
    setup = Setup(CHANNEL.centre_mhz, floor_dbm=0.0, uncertainty_db=0.0)
    return edge_measurement(Measurement(CHANNEL, setup, -200.0, Flag(0), _GAIN_DB), found)


def _at_most_dbm(reading: Measurement) -> float:
    margin_db = MARGIN_SIGMAS * (reading.setup.uncertainty_db or 0.0)
    return (reading.signal_dbm or reading.floor_dbm) + margin_db


def _quiet_floors_dbm(rng: np.random.Generator) -> tuple[float, float]:
    probe = _probe(-math.inf, SyntheticModel(), rng)
    scale, pilot = exact_scales(_RADIO)(CHANNEL, _GAIN_DB), probe.pilot(CHANNEL, _GAIN_DB)
    assert pilot is not None
    return _energy(probe).floor_dbm, round(scale.dbm(scale.noise_fs * pilot.reach), 1)


def _probe(level_dbm: float, model: SyntheticModel, rng: np.random.Generator) -> Probe:
    return Probe(SyntheticSource([CHANNEL], lambda _: level_dbm, model, rng))


def _energy(probe: Probe) -> Measurement:
    energy = probe.energy_regardless(CHANNEL, _GAIN_DB)
    scale = exact_scales(_RADIO)(CHANNEL, _GAIN_DB)
    return energy_measurement(CHANNEL, _GAIN_DB, scale, energy.power_fs, energy.samples)


def _finds_pilot(probe: Probe) -> bool:
    pilot = probe.pilot(CHANNEL, _GAIN_DB)
    return pilot is not None and pilot.found
