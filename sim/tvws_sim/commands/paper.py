"""`tvws-sim paper`: the experiments of the paper."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, print_json, progress, require_extra

FULL_RUNS = 3


def register(app: typer.Typer) -> None:
    app.command()(paper)


def paper(
    out: Annotated[Path, typer.Option(help="Folder for the pictures and results.json.")] = Path(
        "out/paper"
    ),
    quick: Annotated[bool, typer.Option("--quick", help="One run of fewer cases.")] = False,
    runs: Annotated[
        int | None, typer.Option(min=1, max=1000, help=f"Runs of each case ({FULL_RUNS}).")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the first run.")] = 1,
    json: JsonFlag = False,
) -> None:
    """Repeat the experiments of Ding et al., with the safe method beside theirs."""
    require_extra("collector")
    from rich.console import Console
    from threadpoolctl import threadpool_limits

    from tvws_sim.study.run import StudyPlan, run_study
    from tvws_sim.study.summary import print_summary

    seeds = range(seed, seed + (runs or (1 if quick else FULL_RUNS)))
    plan = StudyPlan.quick(seeds) if quick else StudyPlan(seeds)
    # The matrices are so small that more threads only wait for each other.
    with threadpool_limits(1), _progress(plan.maps) as advance:
        results = run_study(plan, out, advance)
    if json:
        print_json(results)
    else:
        print_summary(results, Console(highlight=False))
        print(f"Pictures and results.json are in {out}")


@contextmanager
def _progress(maps: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal; anywhere else, a line for each tenth."""
    with progress() as bar:
        task = bar.add_task(f"Making {maps} maps", total=maps)

        def advance(count: int) -> None:
            before = int(bar.tasks[0].completed)
            bar.advance(task, count)
            if bar.disable and 10 * (before + count) // maps > 10 * before // maps:
                print(f"{before + count} of {maps} maps made", file=sys.stderr, flush=True)

        yield advance
