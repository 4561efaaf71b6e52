"""Reads large files in a second process, so that the first can load its libraries meanwhile."""

import ctypes
import fcntl
import gc
import multiprocessing
import os
import pickle
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tvws_collector.survey.load import Survey, load_survey
from tvws_collector.survey.options import SurveyOptions
from tvws_collector.survey.progress import Advance
from tvws_shared.errors import TvwsError
from tvws_shared.profile import Profile

Load = Callable[[Advance], Survey]

# Smaller files take no time, and for larger ones the saving is not worth a copy of the readings.
_WORTHWHILE_BYTES = range(1 << 20, 1 << 26)


@contextmanager
def read_ahead(paths: Sequence[Path], profile: Profile, options: SurveyOptions) -> Iterator[Load]:
    """Gives a function that returns, or raises, what `load_survey` would."""
    load = partial(load_survey, paths, profile, options)
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    size = sum(path.stat().st_size for path in paths) if all(map(Path.is_file, paths)) else 0
    if not can_fork or size not in _WORTHWHILE_BYTES:
        yield load
        return
    context = multiprocessing.get_context("fork")
    bytes_read = context.RawValue(ctypes.c_int64)
    ends = os.pipe()
    with suppress(OSError):  # a wider pipe is only quicker
        fcntl.fcntl(ends[1], fcntl.F_SETPIPE_SZ, 1 << 20)
    with open(ends[0], "rb") as receiver:
        with open(ends[1], "wb") as sender:
            reader = context.Process(
                target=_read, args=(load, receiver, sender, bytes_read), name="reader"
            )
            reader.start()
        try:
            yield partial(_collect, receiver, bytes_read)
        finally:
            reader.kill()
            reader.join()


def _read(load: Load, receiver: BinaryIO, sender: BinaryIO, bytes_read: ctypes.c_int64) -> None:
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    receiver.close()  # or sending would wait for ever, were the first process killed

    def advance(count: int) -> None:
        bytes_read.value += count

    outcome: Survey | Exception
    try:
        outcome = load(advance)
    except (TvwsError, OSError) as error:
        outcome = error
    with suppress(BrokenPipeError), sender:
        pickle.dump(outcome, sender, protocol=5)


def _collect(receiver: BinaryIO, bytes_read: ctypes.c_int64, advance: Advance) -> Survey:
    shown, is_done = 0, False
    while not is_done:
        is_done, count = bool(select.select([receiver], [], [], 0.1)[0]), bytes_read.value
        advance(count - shown)
        shown = count
    try:
        outcome: Survey | Exception = pickle.load(receiver)
    except (EOFError, pickle.UnpicklingError):
        raise TvwsError("the process that read the files died; is memory short?") from None
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
