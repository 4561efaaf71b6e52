"""Shows on standard error how far a long step has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tvws_shared.cli import progress

_LOG_INTERVAL_S = 5.0


@contextmanager
def step_progress(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Takes the parts done and their number. A bar on a terminal; else a line now and then."""
    if sys.stderr.isatty():
        with progress() as bar:
            task = bar.add_task(doing, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    shown_s = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal shown_s
        if total and time.monotonic() - shown_s >= _LOG_INTERVAL_S:
            shown_s = time.monotonic()
            print(f"{doing}: {done / total:.0%}", file=sys.stderr, flush=True)

    yield show
