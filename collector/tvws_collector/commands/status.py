"""`tvws-collector status`: how the collector of a data folder is doing."""

import time
from collections.abc import Iterator

import msgspec
import typer

from tvws_collector.runtime.health import CellHealth, Health
from tvws_collector.settings.collector import CollectorSettings, DataDirFlag
from tvws_shared.cli import ConfigFlag, JsonFlag, print_json
from tvws_shared.settings import SettingsFile
from tvws_shared.text import printable

# It reports twice a second.
STUCK_AFTER_S = 30.0


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(
    data_dir: DataDirFlag = None, config: ConfigFlag = None, as_json: JsonFlag = False
) -> None:
    """Show the running collector's maps, counts and problems. Exits 1 unless it is healthy."""
    from tvws_collector.daemon.lockfile import read_health  # needs Unix, as `map` does not

    settings = SettingsFile.load(config).table("collector", CollectorSettings, data_dir=data_dir)
    health = read_health(settings.data_dir)
    if health and time.time() - health.time_s > STUCK_AFTER_S:
        stuck = f"it seems stuck: it last reported {_ago(health.time_s)}"
        health = msgspec.structs.replace(health, problems=(stuck, *health.problems))
    healthy = health is not None and not health.problems
    if as_json:
        details = msgspec.structs.asdict(health) if health else {}
        print_json({"running": health is not None, "healthy": healthy, **details})
    elif health:
        print(*map(printable, _lines(health)), sep="\n")
    else:
        print(f"No collector is running in {settings.data_dir}.")
    if not healthy:
        raise typer.Exit(1)


def _lines(health: Health) -> Iterator[str]:
    state = "has problems" if health.problems else "is healthy"
    yield f"Collector {health.name} {state}; it started {_ago(health.started_s)}."
    yield from (f"  ! {problem}" for problem in health.problems)
    yield from (f"  * {note}" for note in health.notes)
    rows = [
        ("broker", health.broker),
        ("live map", health.url or "none"),
        ("database", f"{health.readings:,} readings in {health.database_bytes / 1e6:,.1f} MB"),
        *((f"cell {cell.name}", _maps(cell)) for cell in health.cells),
        *((f"neighbour {n}", "up" if up else "down") for n, up in health.neighbours.items()),
        *((name, f"{count:,}") for name, count in health.counts.items()),
    ]
    width = max(len(name) for name, _ in rows)
    yield from (f"{name:<{width}}  {value}" for name, value in rows)


def _maps(cell: CellHealth) -> str:
    if cell.built_s is None:
        return "no maps"
    stale = f", stale on channel {', '.join(map(str, cell.stale))}" if cell.stale else ""
    newest = f"newest reading {_ago(cell.newest_s)}" if cell.newest_s else "no readings yet"
    return f"{len(cell.fresh)} fresh{stale}; oldest map built {_ago(cell.built_s)}, {newest}"


def _ago(time_s: float) -> str:
    age_s = max(time.time() - time_s, 0)
    for unit, size_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if age_s >= 2 * size_s:
            return f"{age_s / size_s:.0f} {unit} ago"
    return f"{age_s:.0f} s ago"
