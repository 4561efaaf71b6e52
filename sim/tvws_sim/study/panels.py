"""Each scenario as the truth, and after sampling, completion and classification."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from tvws_shared.arrays import Floats
from tvws_sim.study.figures import BLUE, ORANGE, save
from tvws_sim.study.scenarios import ScenarioOutcome
from tvws_sim.worlds import World

_FREE, _COVERED = BLUE, ORANGE


def draw_panels(outcomes: Sequence[ScenarioOutcome], path: Path) -> None:
    figure = Figure((11, 2.25 * len(outcomes) + 0.6), layout="constrained")
    rows = figure.subplots(len(outcomes), 5, squeeze=False, sharex=True, sharey=True)
    for outcome, row in zip(outcomes, rows, strict=True):
        world = outcome.scenario.world
        for axes, (title, covered) in zip(row, _stages(outcome).items(), strict=True):
            _draw(axes, world, covered)
            if outcome is outcomes[0]:
                axes.set_title(title, fontsize=11)
        row[0].set_ylabel(f"{world.name} (km)")
    key = {"covered": _COVERED, "free": _FREE, "not measured": "white"}
    handles = [Patch(facecolor=colour, edgecolor="grey", label=n) for n, colour in key.items()]
    handles.append(Patch(fill=False, linestyle="--", label="the cell"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    save(figure, path)


def _stages(outcome: ScenarioOutcome) -> dict[str, Floats]:
    """1 where covered, 0 where free, NaN where unknown."""
    world = outcome.scenario.world
    label, paper = next(iter(outcome.maps.items()))
    sampled = np.where(paper.count > 0, paper.measured_dbm >= paper.threshold_dbm, np.nan)
    return {
        "Truth": world.covered(*world.area.centres_m()).astype(float),
        "Sampled": sampled,
        "Completed by FPCA": (paper.power_dbm >= paper.threshold_dbm).astype(float),
        f"SVM, {label}": paper.protected_parts.astype(float),
        "safe": outcome.maps["safe"].protected_parts.astype(float),
    }


def _draw(axes: Axes, world: World, covered: Floats) -> None:
    half_km = world.area.half_side_m / 1000
    axes.imshow(
        covered,
        ListedColormap([_FREE, _COVERED]),
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(-half_km, half_km, -half_km, half_km),
        interpolation="nearest",
    )
    axes.add_patch(Circle((0, 0), world.area.cell_radius_m / 1000, fill=False, linestyle="--"))
