"""Readings as a person sees them in `tvws-agent scan`."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from rich.console import Console, Group
from rich.live import Live
from rich.progress import Progress
from rich.table import Column, Table
from rich.text import Text

from tvws_agent.radio.measurement import Measurement
from tvws_agent.radio.sensor import Sensor
from tvws_agent.radio.source import RadioError
from tvws_shared.reports import Flag

_BAR_LOW_DBM, _BAR_HIGH_DBM, _BAR_CELLS = -130.0, -30.0, 25
_RETRY_S = 2.0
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
    )


def render(sweep: Iterable[Measurement], problems: Sequence[str]) -> Group:
    """A solid bar is a station. A shaded one reaches the floor, under which one could hide."""
    numbers = [Column(name, justify="right", no_wrap=True) for name in ("ch", "MHz", "dBm", "gain")]
    bar = Column(f"{_BAR_LOW_DBM:g} dBm".ljust(_BAR_CELLS - 3) + f"{_BAR_HIGH_DBM:g}", no_wrap=True)
    table = Table(*numbers, bar, "", box=None, pad_edge=False)
    for row in map(as_row, sweep):
        heard = row.signal_dbm is not None
        level_dbm = row.signal_dbm if row.signal_dbm is not None else row.floor_dbm
        share = (level_dbm - _BAR_LOW_DBM) / (_BAR_HIGH_DBM - _BAR_LOW_DBM)
        cells = min(max(round(share * _BAR_CELLS), 1), _BAR_CELLS)
        table.add_row(
            str(row.channel),
            f"{row.freq_mhz:g}",
            f"{'' if heard else '< '}{level_dbm:.1f}",
            f"{row.gain_db:.1f}",
            Text("█" * cells, "cyan") if heard else Text("░" * cells, "dim"),
            " ".join(row.flags),
        )
    return Group(*(Text(problem, "yellow") for problem in problems), table)


@contextmanager
def progress_bar(title: str, steps: int) -> Iterator[Callable[[], None]]:
    """A progress bar, in a terminal only. Call what it gives after each step."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        yield partial(progress.advance, progress.add_task(title, total=steps))


def show_live(sensor: Sensor, console: Console) -> None:
    """Sweep for ever. Once the radio has worked, its faults are shown and waited out."""
    shown: dict[int, Measurement] = {}
    with console.status("Opening the radio"):
        sensor.listen()
    with Live(console=console, auto_refresh=False) as live:

        def show(measurements: Iterable[Measurement]) -> None:
            shown.update((m.channel.number, m) for m in measurements)
            live.update(render(shown.values(), sensor.problems), refresh=True)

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
