"""Turns Ctrl-C and SIGTERM into a request to stop."""

import signal
import threading


def stop_on_signals() -> threading.Event:
    """The first signal asks for a clean stop. A second ends the process."""
    stop = threading.Event()

    def ask(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # A handler that set the event itself could wait for a lock that its own thread holds.
        threading.Thread(target=stop.set).start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, ask)
    return stop
