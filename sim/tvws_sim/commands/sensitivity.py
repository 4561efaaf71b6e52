"""`tvws-sim sensitivity`: how weak a station each detector finds."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from tvws_shared.cli import JsonFlag, progress, require_extra
from tvws_sim.bench._verdict import CheckFlag, Target, conclude

# False alarms are rare, so they need more trials to be counted.
_EMPTY_TRIALS_FACTOR = 20


def register(app: typer.Typer) -> None:
    app.command()(sensitivity)


def sensitivity(
    out: Annotated[Path, typer.Option(help="Gets sensitivity.png and sensitivity.json.")],
    trials: Annotated[int, typer.Option(min=1, help="At each level.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="Of the random numbers.")] = 1,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Plot detection against level for each detector. Takes about ten minutes."""
    require_extra("collector")
    from tvws_sim.sensitivity import FCC_LEVEL_DBM, LEVELS_DBM, plot, study

    out.mkdir(parents=True, exist_ok=True)
    empty_trials = _EMPTY_TRIALS_FACTOR * trials
    with progress() as bar:
        task = bar.add_task("Trials", total=len(LEVELS_DBM) * trials + empty_trials)
        result = study(trials, empty_trials, seed, on_trial=lambda: bar.advance(task))
    plot(result, out / "sensitivity.png")
    (out / "sensitivity.json").write_bytes(msgspec.json.format(msgspec.json.encode(result)))
    figures = {
        "energy floor, dBm": result.energy_floor_dbm,
        "pilot floor, dBm": result.pilot_floor_dbm,
        "edge floor, dBm": result.edges_floor_dbm,
        "edge false alarms, %": 100 * result.empty.edges,
        "energy false alarms, %": 100 * result.empty.energy,
    }
    understated = sum(point.edges_understated for point in result.points) / len(result.points)
    targets = [
        Target("edges found at -110 dBm, %", 100 * result.at(-110).edges, "at least", 90),
        Target("levels that edges understate, %", 100 * understated, "at most", 2),
        Target("pilot found at -114 dBm, %", 100 * result.at(FCC_LEVEL_DBM).pilot, "at least", 90),
        Target("pilot false alarms, %", 100 * result.empty.pilot, "at most", 1),
    ]
    conclude(figures, targets, check=check, as_json=as_json)
