"""Runs a collector as a process of its own."""

import gc
import logging
import signal
import sys
import time

from tvws_collector.daemon.collector import Collector
from tvws_collector.daemon.setup import CollectorSetup
from tvws_collector.runtime.logs import start_logging

log = logging.getLogger(__name__)

# A query waits this long for the interpreter each time it finds another thread using it.
SWITCH_INTERVAL_S = 0.0001


def run_until_signalled(setup: CollectorSetup) -> None:
    """SIGTERM or Ctrl-C finishes the work in hand. A second ends it at once, losing nothing."""
    stopping = False

    def stop(number: int, _frame: object) -> None:
        nonlocal stopping
        stopping = True
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    start_logging()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    with Collector(setup) as collector:
        gc.freeze()  # a full collection would walk every imported module while queries wait
        _describe(collector)
        while not stopping:
            time.sleep(0.2)
        log.info("stopping")
    log.info("stopped")


def _describe(collector: Collector) -> None:
    setup = collector.setup
    log.info(
        "serving %s with profile %s and method %s, from %s",
        ", ".join(cell.name for cell in setup.collector.cells),
        setup.profile.name,
        setup.method.name,
        setup.collector.data_dir,
        extra={"collector": setup.name},
    )
    if setup.broker is None:
        log.info("the embedded broker is at %s, for this machine only", collector.broker)
    if collector.web:
        log.info("the live map is at %s", collector.web.url)
