"""The demo's findings, for a terminal of 80 columns."""

import math

from rich import box
from rich.console import Console
from rich.table import Table

from tvws_shared.answers import Space
from tvws_sim.demo.run import Findings
from tvws_sim.study.grants import Score


def print_findings(findings: Findings, description: str) -> None:
    print(f"\n{description}")
    console = Console(highlight=False)
    console.print(_answers(findings))
    console.print(_scores(findings))
    for device, reason in findings.discounted.items():
        print(f"Discounted {device}: {reason}")
    for channel, found in findings.unlisted.items():
        print(
            f"Found an unlisted transmitter on channel {channel}, "
            f"within {found.radius_m:,.0f} m of {found.lat:.4f},{found.lon:.4f}."
        )
    print("Maps:", *findings.pictures, sep="\n  ")


def _table(findings: Findings, *first: str, last: tuple[str, ...] = ()) -> Table:
    stages = ("Register alone", "With the cars") if findings.register_answers else ("Answer",)
    return Table(*first, *stages, *last, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)


def _answers(findings: Findings) -> Table:
    table, place = _table(findings, "\nPlace", "Ch", last=("Truth",)), None
    stages = filter(None, (findings.register_answers, findings.answers))
    for answers in zip(*stages, strict=True):
        last = answers[-1]
        table.add_row(
            "" if last.place == place else f"{last.place} {last.name}",
            str(last.channel),
            *(_in_words(each.space, each.mpep_dbm, each.reason) for each in answers),
            _in_words(last.true_space, last.true_mpep_dbm),
        )
        place = last.place
    return table


def _scores(findings: Findings) -> Table:
    table = _table(findings, "\nWhole cell")
    stages = [stage for stage in (findings.register_cell, findings.cell) if stage]
    for channel in findings.cell:
        table.add_row(f"Channel {channel}", *(_shares(stage[channel]) for stage in stages))
    return table


def _shares(score: Score) -> str:
    granted = "none free" if math.isnan(score.granted) else f"{score.granted:.0%} granted"
    return f"{score.protected:.1%} safe, {granted}"


def _in_words(space: Space, mpep_dbm: float | None, reason: str | None = None) -> str:
    if mpep_dbm is not None:
        return f"{space}, {mpep_dbm:.1f} dBm"
    return reason.replace("_", " ") if reason else "covered"
