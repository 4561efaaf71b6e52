"""`tvws-sim bench query`: the time to answer on every channel, against a bare echo."""

from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, require_extra
from tvws_sim.bench._verdict import CheckFlag, Target, conclude


def register(app: typer.Typer) -> None:
    app.command()(query)


def query(
    count: Annotated[int, typer.Option(min=100, max=100_000, help="Of each kind.")] = 5000,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Time 24-channel answers and bare echoes through Mosquitto, while maps are rebuilding."""
    require_extra("collector")
    import numpy as np

    from tvws_sim.bench._round_trips import measure_round_trips

    run = measure_round_trips(count)
    echo_ms, query_ms = (1000 * np.percentile(s, [50, 99]) for s in (run.echo_s, run.query_s))
    figures = {
        "echo p50, ms": echo_ms[0],
        "echo p99, ms": echo_ms[1],
        "answer p50, ms": query_ms[0],
        "answer p99, ms": query_ms[1],
        "seconds for each map": run.duration_s / max(run.maps_built, 1),
    }
    targets = [
        Target("answer p99 / echo p99", query_ms[1] / echo_ms[1], "at most", 3),
        Target("maps rebuilt meanwhile", run.maps_built, "at least", 1),
        Target("answers on all channels, with a grant", run.full_answers, "at least", count),
    ]
    conclude(figures, targets, check=check, as_json=as_json)
