"""`tvws-sim bench detector`: the detectors' speed, and the running agent's memory."""

from typing import Annotated

import typer

from tvws_shared.cli import JsonFlag, require_extra
from tvws_sim.bench._verdict import CheckFlag, Target, conclude

MAX_AGENT_MB = 150
MAX_GROWTH_MB = 2


def register(app: typer.Typer) -> None:
    app.command()(detector)


def detector(
    memory_s: Annotated[
        int, typer.Option(min=0, help="How long to watch a running agent. 0 leaves that out.")
    ] = 120,
    check: CheckFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """From raw bytes to channel power, against scipy's Welch; and all detectors together."""
    from tvws_sim.bench._detector_speed import core_share, race

    speed = race()
    figures = {"ours, ms a channel": speed.ours_ms, "peer, ms a channel": speed.peer_ms}
    targets = [
        Target("times faster", speed.peer_ms / speed.ours_ms, "at least", 6),
        Target("all detectors at 2.4 MS/s, % of a core", 100 * core_share(), "at most", 25),
        Target("worst difference, dB", speed.worst_difference_db, "at most", 0.05),
    ]
    if memory_s:
        require_extra("collector")
        from tvws_sim.bench._agent_memory import watch_agent

        memory = watch_agent(memory_s)
        figures["readings that the agent delivered"] = memory.readings
        targets += [
            Target("agent's peak memory, MB", memory.peak_mb, "at most", MAX_AGENT_MB),
            Target("its growth after warming up, MB", memory.growth_mb, "at most", MAX_GROWTH_MB),
        ]
    conclude(figures, targets, check=check, as_json=as_json)
