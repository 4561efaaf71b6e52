"""`tvws-sim bench ingest`: validated, durable intake against a bare subscriber."""

from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, require_extra
from tvws_sim.bench._verdict import CheckFlag, Target, conclude


def register(app: typer.Typer) -> None:
    app.command()(ingest)


def ingest(
    agents: Annotated[int, typer.Option(min=1, max=10_000, help="Each with a connection.")] = 1000,
    rounds: Annotated[
        int, typer.Option(min=1, max=50, help="Batches of 240 readings from each agent.")
    ] = 20,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Flood Mosquitto with batches, for the collector and for a subscriber that only stores."""
    require_extra("collector")
    from tvws_sim.bench._intake_rate import measure_intake

    run = measure_intake(agents, rounds)
    figures = {
        "readings": run.readings,
        "bare subscriber, readings/s": run.readings / run.bare_s,
        "collector, readings/s": run.readings / run.collector_s,
        "daemon's memory, MB": run.memory_mb,
        "database, bytes a reading": run.bytes_per_reading,
    }
    targets = [
        Target("collector's rate / bare rate", run.bare_s / run.collector_s, "at least", 0.5),
        Target("growth of memory, MB", run.growth_mb, "at most", 20),
        Target("readings lost or stored twice", abs(run.stored - run.readings), "at most", 0),
    ]
    conclude(figures, targets, check=check, as_json=as_json)
