"""`tvws-sim bench faults`: every spooled reading is stored once, whatever is killed."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, progress, require_extra
from tvws_sim.bench._verdict import CheckFlag, Target, conclude


def register(app: typer.Typer) -> None:
    app.command()(faults)


def faults(
    kills: Annotated[int, typer.Option(min=3, max=2000, help="How many SIGKILLs.")] = 100,
    seed: Annotated[int, typer.Option(help="Fixes the order of kills and the pauses.")] = 0,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Kill and restart agents, Mosquitto and the collector under load, then audit the store."""
    require_extra("collector")
    from tvws_sim.faults.trial import KINDS, run_trial

    with tempfile.TemporaryDirectory(prefix="tvws-faults-") as folder, progress() as bar:
        task = bar.add_task("Killing", total=kills)
        outcome = run_trial(Path(folder), kills, seed, lambda: bar.advance(task))
    audits = outcome.audits
    figures = {f"{kind} kills": outcome.kills[kind] for kind in KINDS} | {
        "batches seen sent again": outcome.batches_sent_again,
        "readings being spooled at a kill": sum(a.in_doubt for a in audits),
    }
    targets = [
        Target("readings spooled", sum(a.spooled for a in audits), "at least", kills),
        Target("readings lost", sum(a.lost for a in audits), "at most", 0),
        Target("readings stored twice", sum(a.repeated for a in audits), "at most", 0),
        Target("readings altered or invented", sum(a.wrong for a in audits), "at most", 0),
        Target("spools left unemptied", outcome.undrained_spools, "at most", 0),
    ]
    conclude(figures, targets, check=check, as_json=as_json)
