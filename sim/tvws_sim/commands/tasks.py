"""`tvws-sim tasks`: following the published tasks, against driving at random."""

from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, progress, require_extra
from tvws_sim.bench._verdict import CheckFlag, conclude


def register(app: typer.Typer) -> None:
    app.command()(tasks)


def tasks(
    runs: Annotated[int, typer.Option(min=1, max=1000, help="Worlds to drive in.")] = 8,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the first world.")] = 1,
    distance_km: Annotated[
        int, typer.Option(min=10, max=10_000, help="Driven by each fleet in each world.")
    ] = 240,
    check: CheckFlag = False,
    json: JsonFlag = False,
) -> None:
    """Show what following the tasks frees, against driving as far at random."""
    require_extra("collector")
    from threadpoolctl import threadpool_limits

    from tvws_sim.driving.comparison import compare, summarise

    with threadpool_limits(1), progress() as bar:
        seeds = bar.track(range(seed, seed + runs), description="Driving")
        outcomes = [compare(each, distance_km) for each in seeds]
    conclude(*summarise(outcomes), check=check, as_json=json)
