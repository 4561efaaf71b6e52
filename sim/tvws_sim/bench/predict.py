"""`tvws-sim bench predict`: our Longley-Rice against itmlogic's, and a whole register."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from tvws_shared.addresses import parse_position
from tvws_shared.cli import JsonFlag, require_extra
from tvws_shared.errors import TvwsError
from tvws_sim.bench._verdict import CheckFlag, Target, conclude


def register(app: typer.Typer) -> None:
    app.command("predict")(bench_predict)


def bench_predict(
    stations: Annotated[
        list[Path] | None, typer.Option(help="A register. Without one, stations are generated.")
    ] = None,
    terrain: Annotated[
        str | None, typer.Option(metavar="DIR|flat", help="Without it, hills are generated.")
    ] = None,
    centre: Annotated[str, typer.Option(metavar="LAT,LON")] = "42.3,-83.0",
    paths: Annotated[int, typer.Option(min=10, help="How many paths both models get.")] = 2000,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Paths a second against itmlogic, and the cost of a register for one cell under `us`."""
    require_extra("collector")
    if not importlib.util.find_spec("itmlogic"):
        raise TvwsError("this needs the [bench] extra: in the checkout, run pip install '.[bench]'")
    from tvws_sim.bench import _prediction_speed as speed

    race = speed.race(paths)
    whole = speed.whole_register(stations or [], terrain, *parse_position(centre, "--centre"))
    figures = {
        "itmlogic, paths a CPU second": race.peer_per_s,
        "ours, separate paths a CPU second": race.separate_per_s,
        "ours, paths along radials a CPU second": race.radial_per_s,
        "difference from itmlogic, median dB": race.median_db,
        "stations on the plan's channels": whole.stations,
        "the register, CPU s": whole.cpu_s,
        "the register from the cache, s": whole.cached_s,
    }
    targets = [
        Target(
            "separate paths, times itmlogic", race.separate_per_s / race.peer_per_s, "at least", 20
        ),
        Target("radials, times itmlogic", race.radial_per_s / race.peer_per_s, "at least", 20),
        Target("difference from itmlogic, 99th percentile dB", race.worst_db, "at most", 1),
        Target("the register, s", whole.wall_s, "at most", 60),
        Target("peak MB", whole.peak_mb, "at most", 1000),
    ]
    conclude(figures, targets, check=check, as_json=as_json)
