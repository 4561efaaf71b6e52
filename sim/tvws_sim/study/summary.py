"""The study's main figures, as tables for a terminal."""

from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table

from tvws_sim.study.run import Results


def print_summary(results: Results, console: Console) -> None:
    console.print(_recovery(results), _scores(results))
    overhead = results.overhead
    console.print(
        f"Uplink: {overhead.bits_per_reading:.0f} bits a reading, so "
        f"{float(overhead.bits_per_s(86_400)):.0f} bit/s to measure a cell once a day."
    )


def _recovery(results: Results) -> Table:
    crowd = results.crowd
    squares = f"{crowd.square_m:g} m squares of {crowd.per_square} readings"
    table = _table(f"Recovery of Scenario II, with {squares}", "Method")
    for column in ("Measured", "RSE, dBm", "RSE, watts", "RMSE", "Classed rightly"):
        table.add_column(column, justify="right")
    for point in results.recovery:
        if point.sampling == replace(crowd, rate=point.sampling.rate):
            errors = point.errors
            table.add_row(
                point.method,
                f"{point.sampling.rate:.0%}",
                f"{errors.rse_dbm_db:.1f} dB",
                f"{errors.rse_watts_db:.1f} dB",
                f"{errors.rmse_db:.2f} dB",
                f"{point.detection['rbf' if point.method == 'paper' else 'bound']:.1%}",
            )
    return table


def _scores(results: Results) -> Table:
    table = _table("Places in the cell", "World", "Approach")
    for column in ("TV protected", "Free places granted"):
        table.add_column(column, justify="right")
    for world, scores in results.scores.items():
        for index, (label, score) in enumerate(scores.items()):
            name = "" if index else world
            table.add_row(name, label, f"{score.protected:.2%}", f"{score.granted:.1%}")
    return table


def _table(title: str, *columns: str) -> Table:
    return Table(*columns, title=title, title_justify="left", box=box.SIMPLE_HEAD)
