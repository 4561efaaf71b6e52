"""The list of devices as a table for the terminal."""

import sys
import time
from collections.abc import Sequence

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from tvws_collector.admin.accounts import Role
from tvws_collector.admin.device_list import Entry
from tvws_shared.text import printable

_TRUST = {True: "trusted", False: "discounted", None: "not judged"}
_LINK = {True: "online", False: "offline", None: ""}


def print_roster(entries: Sequence[Entry]) -> None:
    headings = ("name", "access", "link", "readings", "newest (UTC)", "gain dB", "trust", "notes")
    table = Table(*(Column(h, overflow="fold") for h in headings), box=None, pad_edge=False)
    for entry in entries:
        table.add_row(*(Text(printable(cell)) for cell in _cells(entry)))
    # In a pipe each device keeps to one line, for grep.
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")


def _cells(entry: Entry) -> list[str]:
    if entry.role is not Role.DEVICE:
        return [entry.name, entry.access]
    notes = [entry.reason, f"it says: {'; '.join(entry.problems)}" if entry.problems else None]
    return [
        entry.name,
        entry.access,
        _LINK[entry.online],
        f"{entry.readings:,}",
        time.strftime("%Y-%m-%d %H:%M", time.gmtime(entry.seen_s)) if entry.seen_s else "",
        "" if entry.gain_error_db is None else f"{entry.gain_error_db:+.1f}",
        _TRUST[entry.trusted],
        "; ".join(filter(None, notes)),
    ]
