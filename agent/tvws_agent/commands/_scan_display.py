"""Readings as a person sees them in `tvws-agent scan`."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich.console import Console, Group
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from tvws_agent.sensing.measurement import Measurement
from tvws_agent.sensing.sensor import NOISY_DB, Sensor
from tvws_agent.sources.base import RadioError
from tvws_shared.reports import Flag

_BAR_LOW_DBM, _BAR_HIGH_DBM = -130.0, -30.0
_WIDE_CELLS, _NARROW_CELLS = 25, 16
_RETRY_S = 2.0
_BARS = "█ a station, in dBm   ░ none found: any station is weaker than the level after <"
_MARKS = {
    "overload": "too strong to measure",
    "uncalibrated": "the level is a guess",
    "deaf": "the antenna may be off",
    "pilot": "level from the ATSC tone",
    "noisy": "other noise raises the floor",
}
# Recordings and the synthetic source would otherwise flicker, and take a whole core.
_MIN_SWEEP_S = 0.5


@dataclass(frozen=True)
class Row:
    """One reading in `scan --json`."""

    channel: int
    freq_mhz: float
    signal_dbm: float | None
    power_dbm: float
    noise_dbm: float | None
    floor_dbm: float
    uncertainty_db: float | None
    gain_db: float
    flags: list[str]
    detector: str
    noise_rise_db: float | None


def as_row(measurement: Measurement) -> Row:
    setup, signal_dbm = measurement.setup, measurement.signal_dbm
    return Row(
        measurement.channel.number,
        setup.freq_mhz,
        None if signal_dbm is None else round(signal_dbm, 2),
        measurement.power_dbm,
        setup.noise_dbm,
        measurement.floor_dbm,
        setup.uncertainty_db,
        measurement.gain_db,
        [name.lower() for name, flag in Flag.__members__.items() if flag in measurement.flags],
        measurement.detector,
        measurement.noise_rise_db,
    )


def render(sweep: Iterable[Measurement], problems: Sequence[str], folded: bool = False) -> Group:
    """`folded` sets two narrow tables side by side, for a terminal with too few lines."""
    rows = [as_row(measurement) for measurement in sweep]
    if folded:
        half, body = (len(rows) + 1) // 2, Table.grid(padding=(0, 3))
        body.add_row(_narrow_table(rows[:half]), _narrow_table(rows[half:]))
    else:
        body = _wide_table(rows)
    return Group(*(Text(problem, "yellow") for problem in problems), body, _legend(rows, folded))


def _marks(row: Row) -> list[str]:
    return row.flags + ["noisy"] * ((row.noise_rise_db or 0) > NOISY_DB)


def _legend(rows: Sequence[Row], folded: bool) -> Text:
    """Explains the bars, and each mark that is on show."""
    shown = {mark for row in rows for mark in _marks(row)}
    marks = [f"{m[0].upper() if folded else m}: {why}" for m, why in _MARKS.items() if m in shown]
    return Text("\n".join(filter(None, [_BARS, "   ".join(marks)])), "dim")


def _wide_table(rows: Sequence[Row]) -> Table:
    table = _table(("ch", "MHz", "dBm", "gain"), _WIDE_CELLS)
    for row in rows:
        figures = str(row.channel), f"{row.freq_mhz:g}", _level(row), f"{row.gain_db:.1f}"
        table.add_row(*figures, _bar(row, _WIDE_CELLS), " ".join(_marks(row)))
    return table


def _narrow_table(rows: Sequence[Row]) -> Table:
    table = _table(("ch", "dBm"), _NARROW_CELLS)
    for row in rows:
        flags = " ".join(flag[0].upper() for flag in _marks(row))
        table.add_row(str(row.channel), _level(row), _bar(row, _NARROW_CELLS), flags)
    return table


def _table(figures: Sequence[str], cells: int) -> Table:
    axis = f"{_BAR_LOW_DBM:g}".ljust(cells - 3) + f"{_BAR_HIGH_DBM:g}"
    columns = [Column(name, justify="right", no_wrap=True) for name in figures]
    return Table(*columns, Column(axis, no_wrap=True), "", box=None, pad_edge=False)


def _level(row: Row) -> str:
    return f"< {row.floor_dbm:.1f}" if row.signal_dbm is None else f"{row.signal_dbm:.1f}"


def _bar(row: Row, cells: int) -> Text:
    """A solid bar is a station. A shaded one reaches the floor, under which one could hide."""
    level_dbm = row.floor_dbm if row.signal_dbm is None else row.signal_dbm
    share = (level_dbm - _BAR_LOW_DBM) / (_BAR_HIGH_DBM - _BAR_LOW_DBM)
    length = min(max(round(share * cells), 1), cells)
    return Text("░" * length, "dim") if row.signal_dbm is None else Text("█" * length, "cyan")


def show_live(sensor: Sensor, console: Console) -> None:
    """Sweep for ever. Once the radio has worked, its faults are shown and waited out."""
    shown: dict[int, Measurement] = {}
    with console.status("Opening the radio"):
        sensor.listen()
    with Live(console=console, auto_refresh=False) as live:

        def show(measurements: Iterable[Measurement]) -> None:
            shown.update((m.channel.number, m) for m in measurements)
            folded = len(sensor.channels) + 2 * len(sensor.problems) + 3 >= console.height
            live.update(render(shown.values(), sensor.problems, folded), refresh=True)

        while True:
            next_s, sweep = time.monotonic() + _MIN_SWEEP_S, []
            try:
                for channel in sensor.channels:
                    sweep.append(sensor.measure(channel))
                    show(sweep[-1:])
                show(sensor.finish_sweep(sweep))
            except RadioError:
                shown.clear()
                show(())
                next_s = time.monotonic() + _RETRY_S
            time.sleep(max(next_s - time.monotonic(), 0))
