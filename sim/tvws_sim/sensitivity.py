"""Detection against level for both detectors, through the agent's own code on 8-bit IQ.

Each trial draws a crystal error within ±50 ppm and a drift of the noise within what the
energy detector allows for. The channel is 22, whose pilot lies 90 kHz from a spur.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tvws_agent.detectors.probe import Probe
from tvws_agent.sensing.measurement import Measurement, energy_measurement, pilot_measurement
from tvws_agent.sensing.simulated import exact_scales
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import GAINS_DB
from tvws_agent.sources.nominal import NOISE_FIGURE_DB
from tvws_agent.sources.synthetic import SyntheticModel, SyntheticSource
from tvws_agent.units import decibels
from tvws_shared.channels import Channel

CHANNEL = Channel(22, 521.0, 6.0)
FCC_LEVEL_DBM = -114.0
LEVELS_DBM = (-141, *range(-138, -131), -130, -127, -124, -120, -114, *range(-110, -98, 2))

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


@dataclass(frozen=True)
class Sensitivity:
    energy_floor_dbm: float
    pilot_floor_dbm: float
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

    def point(level_dbm: float | None, count: int) -> CurvePoint:
        found = np.zeros(3)
        for _ in range(count):
            found += _trial(level_dbm, rng)
            on_trial()
        return CurvePoint(level_dbm, count, *map(float, found / count))

    energy, pilot = _quiet_readings(rng)
    points = tuple(point(level_dbm, trials) for level_dbm in levels_dbm)
    return Sensitivity(energy.floor_dbm, pilot.floor_dbm, point(None, empty_trials), points)


def plot(result: Sensitivity, path: Path) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    levels_dbm = np.array([point.level_dbm for point in result.points], float)
    for name, label, style, colour in (
        ("pilot", "pilot", "o-", "#0072B2"),
        ("faded_pilot", "pilot, in Rayleigh fading", "s--", "#56B4E9"),
        ("energy", f"energy, noise known to ±{_RADIO.noise_uncertainty_db:g} dB", "^-", "#D55E00"),
    ):
        shares = [100 * getattr(point, name) for point in result.points]
        label += f" ({100 * getattr(result.empty, name):.2g}% false alarms)"
        axes.plot(levels_dbm, shares, style, color=colour, markersize=4, label=label)
    for level_dbm, label in (
        (result.pilot_floor_dbm, "pilot floor"),
        (FCC_LEVEL_DBM, "FCC sensing level"),
        (result.energy_floor_dbm, "energy floor"),
    ):
        axes.axvline(level_dbm, color="0.45", linewidth=0.8, linestyle=":")
        axes.text(level_dbm + 0.3, 3, f"{label}, {level_dbm:g}", rotation=90, color="0.3", size=9)
    axes.set(xlabel="ATSC signal, dBm in 6 MHz", ylabel="detected, %", ylim=(-2, 102))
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


def _quiet_readings(rng: np.random.Generator) -> tuple[Measurement, Measurement]:
    probe = _probe(-math.inf, SyntheticModel(), rng)
    energy, pilot = _energy(probe), probe.pilot(CHANNEL, _GAIN_DB)
    assert pilot is not None
    return energy, pilot_measurement(energy, exact_scales(_RADIO)(CHANNEL, _GAIN_DB), pilot)


def _probe(level_dbm: float, model: SyntheticModel, rng: np.random.Generator) -> Probe:
    return Probe(SyntheticSource([CHANNEL], lambda _: level_dbm, model, rng))


def _energy(probe: Probe) -> Measurement:
    energy = probe.energy_regardless(CHANNEL, _GAIN_DB)
    scale = exact_scales(_RADIO)(CHANNEL, _GAIN_DB)
    return energy_measurement(CHANNEL, _GAIN_DB, scale, energy.power_fs, energy.samples)


def _finds_pilot(probe: Probe) -> bool:
    pilot = probe.pilot(CHANNEL, _GAIN_DB)
    return pilot is not None and pilot.found
