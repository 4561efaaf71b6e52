"""The study's line plots."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tvws_sim.study.figures import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, save
from tvws_sim.study.overhead import Overhead
from tvws_sim.study.recovery import Recovery
from tvws_sim.study.scenarios import ScenarioOutcome

_SAFE: dict[str, Any] = {"color": GREEN, "linewidth": 2.6}
_DASHES = ("--", "-.", ":")
_RATE = "Squares measured (%)"


def draw_recovery(points: Sequence[Recovery], path: Path) -> None:
    figure = Figure((11, 4.1), layout="constrained")
    titles = {
        "rse_dbm_db": "RSE of powers in dBm (dB)",
        "rse_watts_db": "RSE of powers in watts (dB)",
        "rmse_db": "RMSE (dB)",
    }
    for axes, (error, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        colours = iter((BLUE, ORANGE, RED, SKY, PINK))
        for series in _series(points):
            sampling, safe = series[0].sampling, series[0].method == "safe"
            label = f"{sampling.square_m:g} m squares, {sampling.per_square} readings"
            axes.plot(
                _rates(series),
                [getattr(point.errors, error) for point in series],
                "o-" if sampling.per_square == points[0].sampling.per_square else "s--",
                markersize=4,
                label=f"{'safe' if safe else 'FPCA'}: {label}",
                **(_SAFE if safe else {"color": next(colours)}),
            )
        if error.startswith("rse"):
            axes.axhline(-20, color=GREY, linestyle=":", label="the paper's −20 dB")
        _label(axes, title, _RATE)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save(figure, path)


def draw_detection(points: Sequence[Recovery], path: Path) -> None:
    figure = Figure((8, 3.9), layout="constrained")
    axes, colours = figure.subplots(), iter((BLUE, ORANGE, RED))
    for series in _series(points):
        sampling = series[0].sampling
        if sampling.per_square != points[0].sampling.per_square:
            continue
        if series[0].method == "safe":
            lines, look = {"bound": ("safe", "o-")}, _SAFE
        else:
            lines = {"rbf": ("RBF", "o-"), "quadratic": ("quadratic", "s--")}
            look = {"color": next(colours)}
        for classifier, (name, style) in lines.items():
            right = [100 * point.detection[classifier] for point in series]
            label = f"{name}, {sampling.square_m:g} m"
            axes.plot(_rates(series), right, style, markersize=4, label=label, **look)
    _label(axes, "Squares of Scenario II classed rightly (%)", _RATE)
    figure.legend(loc="outside right center")
    save(figure, path)


def draw_biases(outcomes: Sequence[ScenarioOutcome], path: Path) -> None:
    """To the right of 0, television is not protected; to the left, spectrum is given up."""
    figure = Figure((11, 2.7 * len(outcomes)), layout="constrained")
    rows = figure.subplots(len(outcomes), 2, squeeze=False)
    shares = np.linspace(0, 1, 1001)
    for outcome, (left, right) in zip(outcomes, rows, strict=True):
        colours, dashes = iter((RED, ORANGE, SKY, BLUE)), iter(_DASHES)
        for label, grants in outcome.grants.items():
            if label not in outcome.maps:
                look: dict[str, Any] = {"color": GREY, "linestyle": next(dashes)}
            else:
                look = _SAFE if label == "safe" else {"color": next(colours)}
            left.plot(np.quantile(grants.mpep_bias_mw, shares), shares, **look)
            right.plot(np.quantile(grants.interference_bias, shares), shares, label=label, **look)
        name = outcome.scenario.world.name
        _label(left, name, "MPEP given, less the true one (mW)", "Share of the cell")
        _label(right, name, "Probability of interference, less its limit of 0.1")
        right.set_xlim(-0.15, 0.95)
        right.legend(loc="lower right", fontsize=9, ncols=2)
        for axes in (left, right):
            low, high = axes.get_xlim()
            axes.axvspan(0, high, color=RED, alpha=0.06, linewidth=0)
            axes.set_xlim(low, high)
    save(figure, path)


def draw_overhead(overhead: Overhead, path: Path) -> None:
    figure = Figure((6.5, 3.6), layout="constrained")
    axes = figure.subplots()
    periods_s = {"10 min": 600, "1 hour": 3600, "1 day": 86_400, "1 week": 604_800}
    seconds = list(periods_s.values())
    for devices, colour in {1: BLUE, 10: SKY, 100: ORANGE, 1000: RED}.items():
        label = "the whole cell" if devices == 1 else f"each of {devices:,} devices"
        axes.loglog(seconds, overhead.bits_per_s(seconds, devices), color=colour, label=label)
    axes.set_xticks(seconds, list(periods_s))
    axes.minorticks_off()
    title = f"{overhead.readings_per_cell:,} readings of {overhead.bits_per_reading:.0f} bits"
    _label(axes, title, "Time taken to measure the cell", "Uplink (bit/s)")
    axes.legend(fontsize=9)
    save(figure, path)


def _series(points: Sequence[Recovery]) -> list[list[Recovery]]:
    """Runs of points that differ only in their sampling rate."""
    runs = groupby(points, lambda point: (point.method, replace(point.sampling, rate=0)))
    return [list(run) for _, run in runs]


def _rates(series: Sequence[Recovery]) -> list[float]:
    return [100 * point.sampling.rate for point in series]


def _label(axes: Axes, title: str, across: str, up: str = "") -> None:
    axes.set_title(title, fontsize=11)
    axes.set(xlabel=across, ylabel=up)
    axes.grid(alpha=0.3)
