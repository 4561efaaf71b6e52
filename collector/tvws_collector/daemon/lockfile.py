"""serve.lock: it keeps a second daemon out of a data folder, and holds the first one's health.

The kernel releases the lock however the daemon ends. The text is overwritten in place, in room
taken at the start, so a daemon can still report that the disk is full.
"""

import fcntl
import os
import time
from pathlib import Path
from typing import Literal

import msgspec

from tvws_collector.runtime.health import Health
from tvws_shared.errors import TvwsError

_NAME = "serve.lock"
_ROOM_BYTES = 16_384


class _Contents(msgspec.Struct):
    version: Literal[1]
    health: Health | None


class LockFile:
    def __init__(self, folder: Path) -> None:
        self._fd = os.open(folder / _NAME, os.O_RDWR | os.O_CREAT, 0o600)
        for _ in range(10):  # a reader holds the lock for an instant
            if _lock(self._fd, fcntl.LOCK_EX):
                break
            time.sleep(0.05)
        else:
            os.close(self._fd)
            raise TvwsError(f"another collector is using {folder}; choose another --data-dir")
        self._size = max(os.fstat(self._fd).st_size, _ROOM_BYTES)
        self.write(None)

    def write(self, health: Health | None) -> None:
        text = msgspec.json.encode(_Contents(1, health))
        self._size = max(self._size, len(text))
        os.pwrite(self._fd, text.ljust(self._size), 0)

    def close(self) -> None:
        os.close(self._fd)


def read_health(folder: Path, timeout_s: float = 10.0) -> Health | None:
    """None if no collector is running there. One that is starting is waited for."""
    deadline_s, trouble = time.monotonic() + timeout_s, "is still starting"
    while True:
        try:
            with (folder / _NAME).open("rb") as file:
                if _lock(file.fileno(), fcntl.LOCK_SH):
                    return None
                if health := msgspec.json.decode(file.read(), type=_Contents).health:
                    return health
        except FileNotFoundError:
            return None
        except msgspec.MsgspecError as error:  # unless it lasts, it was caught while writing
            trouble = f"reports in a form that this tvws cannot read ({error})"
        if time.monotonic() >= deadline_s:
            raise TvwsError(f"the collector in {folder} {trouble}")
        time.sleep(0.05)


def _lock(fd: int, mode: int) -> bool:
    try:
        fcntl.flock(fd, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
