"""Work that comes round again, in a thread of its own."""

import logging
import threading
from collections.abc import Callable, Sequence

from tvws_shared.errors import TvwsError

log = logging.getLogger(__name__)


class PeriodicJobs:
    """Does each in turn, then rests. One that fails is reported, and stops no other."""

    def __init__(self, name: str, rest_s: float, periodic: Sequence[Callable[[], object]]) -> None:
        self._rest_s, self._periodic = rest_s, periodic
        self.problems: tuple[str, ...] = ()
        self.stopping = False
        self._woken = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self.stopping = True
        self.wake()
        self._thread.join()

    def _run(self) -> None:
        while not self.stopping:
            self.problems = tuple(filter(None, map(self._attempt, self._periodic)))
            self._woken.wait(self._rest_s)
            self._woken.clear()

    def _attempt(self, job: Callable[[], object]) -> str | None:
        try:
            job()
        except Exception as error:
            expected = isinstance(error, TvwsError | OSError)
            problem = str(error) if expected else f"internal error: {error!r}"
            if problem not in self.problems:
                log.error("%s", problem, exc_info=not expected)
            return problem
        return None
