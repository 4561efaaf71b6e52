"""Keeps one map-building process running, and passes on what it builds."""

import contextlib
import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from tvws_collector.rebuild.messages import (
    BuilderMessage,
    BuildOrder,
    Built,
    Failed,
    MapKey,
    Progress,
    Started,
    receive,
)
from tvws_collector.runtime.metrics import Metrics

log = logging.getLogger(__name__)

# A process that says nothing for this long is hung. The largest area takes far less.
HUNG_S = 1800.0
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class BuilderSupervisor:
    def __init__(
        self, plan: BuildOrder, on_built: Callable[[Built], None], metrics: Metrics
    ) -> None:
        self._plan, self._on_built, self._metrics = plan, on_built, metrics
        # On the monotonic clock: the maps hold all that was stored before this.
        self.current_s = -math.inf
        self.progress = Progress(self.current_s)
        # Why the last attempt at each map failed. None stands for the process itself.
        self.failures: dict[MapKey | None, str] = {}
        self.process: subprocess.Popen[bytes] | None = None
        self._building: MapKey | None = None
        self._heard_s = time.monotonic()
        self._stopping = threading.Event()
        self._spawning = threading.Lock()
        self._thread = threading.Thread(target=self._keep_running, name="rebuilder", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Killing is safe, since each of its writes is a transaction."""
        with self._spawning:
            self._stopping.set()
            if self.process:
                self.process.kill()
        self._thread.join()

    def end_if_hung(self) -> None:
        if self.process and time.monotonic() - self._heard_s > HUNG_S:
            self.process.kill()

    def _keep_running(self) -> None:
        while not self._stopping.is_set():
            try:
                why = f"the builder ended with status {self._run_process()}"
            except Exception as error:
                log.exception("could not run the map builder")
                why = f"the builder could not be run: {error}"
            if not self._stopping.is_set():
                self._fail(self._building, why)
                if self._building:
                    suspects = self._plan.suspects & self.failures.keys() | {self._building}
                    self._plan = replace(self._plan, suspects=frozenset(suspects))
                self._building = None
                self._stopping.wait(1)

    def _run_process(self) -> int | None:
        with self._spawning:
            if self._stopping.is_set():
                return None
            self._heard_s = time.monotonic()
            process = self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tvws_collector.rebuild.builder"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                process_group=0,  # out of reach of Ctrl-C
            )
        assert process.stdin
        assert process.stdout
        with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), process:
            try:
                pickle.dump(self._plan, process.stdin)
                process.stdin.flush()
                while True:
                    self._hear(receive(process.stdout, self._plan))
            finally:
                process.kill()
        return process.wait()

    def _hear(self, news: BuilderMessage) -> None:
        self._heard_s = time.monotonic()
        self._building = news.key if isinstance(news, Started) else None
        if isinstance(news, Built):
            self._pass_on(news)
        elif isinstance(news, Failed):
            self._fail(news.key, news.why)
        elif not isinstance(news, Started):
            self.current_s = max(self.current_s, news.current_s)
            self._recover(None)
            if news.register_problem not in (None, self.progress.register_problem):
                log.error("%s", news.register_problem)
            for note in set(news.notes) - set(self.progress.notes):
                log.warning("%s", note)
            self.progress = news

    def _pass_on(self, built: Built) -> None:
        try:
            self._on_built(built)
        except Exception as error:  # the other maps must still be served
            log.exception("a new map could not be put into service")
            self._fail(built.key, f"{type(error).__name__}: {error}")
            return
        self._recover(built.key)
        self._metrics.rebuilds.labels("built" if built.stored else "not_measured").inc()
        if built.stored:
            self._metrics.rebuild_s.observe(built.seconds)

    def _fail(self, key: MapKey | None, why: str) -> None:
        self.failures = self.failures | {key: why}
        self._metrics.rebuilds.labels("failed").inc()
        where = {"cell": key[0], "channel": key[1]} if key else {}
        log.error("a rebuild failed: %s", why, extra=where)

    def _recover(self, key: MapKey | None) -> None:
        if key in self.failures:
            self.failures = {other: why for other, why in self.failures.items() if other != key}
