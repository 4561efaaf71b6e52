"""`tvws-sim bench chain`: one car's samples, through MQTT and a collector, to an answer."""

from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, require_extra
from tvws_sim.bench._verdict import CheckFlag, Target, conclude


def register(app: typer.Typer) -> None:
    app.command()(chain)


def chain(
    streets: Annotated[int, typer.Option(min=5, max=40, help="Streets, 160 m apart.")] = 5,
    seed: Annotated[int, typer.Option(min=0, help="Of the random numbers.")] = 1,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """A car with a 3 dBi whip drives a suburb under eu, past an empty and a covered channel."""
    require_extra("collector")
    from tvws_sim.bench._suburb_drive import drive

    result = drive(streets, seed)
    figures = {
        "readings stored": result.readings,
        "empty channel: median floor, dBm": result.floor_dbm,
        "covered channel: level at the car, dBm": result.contour_dbm,
        "covered channel: found, %": 100 * result.found,
    }
    if result.empty_mpep_dbm is not None:
        figures["empty channel: MPEP, dBm"] = result.empty_mpep_dbm
    targets = [
        Target("grants on the empty channel", result.empty_mpep_dbm is not None, "at least", 1),
        Target("grants on the covered channel", result.covered_grants, "at most", 0),
    ]
    conclude(figures, targets, check=check, as_json=as_json)
