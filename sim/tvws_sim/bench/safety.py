"""`tvws-sim bench safety`: both methods in worlds that are made to trip a map up."""

from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, progress, require_extra
from tvws_sim.bench._verdict import CheckFlag, Target, conclude


def register(app: typer.Typer) -> None:
    app.command("safety")(bench_safety)


def bench_safety(
    runs: Annotated[int, typer.Option(min=1, help="Worlds of each kind.")] = 5,
    seed: Annotated[int, typer.Option(min=0, help="Of the first world.")] = 101,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """The share of places protected, and of free ones granted, by `safe` and by `paper`."""
    require_extra("collector")
    from tvws_collector.settings.method import Method
    from tvws_sim.hard_cases import CASES
    from tvws_sim.study.grants import Grants

    figures, targets = {}, []
    with progress() as bar:
        for name, make in bar.track(CASES.items(), description="Mapping"):
            cases = [make(seed + run) for run in range(runs)]
            safe, paper = (
                Grants.pooled([case.grants(method) for case in cases]).score()
                for method in (Method("safe"), Method("paper"))
            )
            figures[f"{name}: paper protects"] = paper.protected
            figures[f"{name}: paper grants"] = paper.granted
            figures[f"{name}: safe grants"] = safe.granted
            targets.append(Target(f"{name}: safe protects", safe.protected, "at least", 0.999))
    conclude(figures, targets, check=check, as_json=as_json)
