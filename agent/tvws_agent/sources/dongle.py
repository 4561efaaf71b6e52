"""An RTL-SDR on USB, driven through a worker process so that every call has a deadline."""

import contextlib
import socket
import subprocess
import sys
from collections.abc import Iterator

import msgspec
import numpy as np

from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import (
    POWER_CYCLE,
    RATE_HZ,
    Capture,
    RadioError,
    Receiver,
    Tunings,
    hop_across,
)
from tvws_agent.sources.dongle_worker import Read, Reply, Start
from tvws_shared.channels import Channel
from tvws_shared.cli import require_extra
from tvws_shared.errors import TvwsError

SETTLE_S = 0.01
# A Pi needs seconds to start Python and to reset the dongle.
_START_ALLOWANCE_S = 20.0
_EXIT_ALLOWANCE_S = 2.0


class _Worker:
    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tvws_agent.sources.dongle_worker"],
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
            )
        self._replies = self._socket.makefile("rb")

    def ask(
        self, order: Start | Read | None, timeout_s: float, size: int = 0
    ) -> tuple[Reply, bytes]:
        """Send an order, if any, and take the next reply with its `size` bytes of samples."""
        try:
            self._socket.settimeout(timeout_s)
            if order is not None:
                self._socket.sendall(msgspec.json.encode(order) + b"\n")
            reply = msgspec.json.decode(self._replies.readline(), type=Reply)
            if reply.error is not None:
                raise RadioError(reply.error)
            samples = self._replies.read(size)
            if len(samples) < size:
                raise EOFError
        except TimeoutError:
            raise RadioError(
                f"the dongle did not answer in {timeout_s:.0f} s; {POWER_CYCLE}"
            ) from None
        except (OSError, EOFError, msgspec.DecodeError) as error:
            raise RadioError("the dongle's driver crashed; it will be started again") from error
        return reply, samples

    def stop(self, grace_s: float) -> None:
        """Closing its input asks it to end. One stuck in the kernel is left behind."""
        self._replies.close()
        self._socket.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_s)
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_ALLOWANCE_S)


class Dongle:
    def __init__(self, serial: str | None, radio: RadioSettings) -> None:
        library = str(radio.library) if radio.library else None
        self._start = Start(
            library, serial, radio.settle_s or SETTLE_S, radio.timeout_s, radio.bias_tee
        )
        self._worker: _Worker | None = None
        self._opened = Reply()
        # The library's file, once it has loaded; that is known even with no dongle.
        self.driver: str | None = None

    def receiver(self) -> Receiver:
        self._open()
        assert self._opened.receiver is not None
        return self._opened.receiver

    def tunings(self, channel: Channel) -> Tunings:
        self._open()
        return hop_across(channel, self._opened.gains_db)

    def capture(self, centre_hz: float, gain_db: float, samples: int) -> Capture:
        worker = self._open()
        timeout_s = self._start.timeout_s + self._start.settle_s + samples / RATE_HZ
        with self._stopping_on_error():
            _, raw = worker.ask(Read(centre_hz, gain_db, samples), timeout_s, 2 * samples)
        return Capture(np.frombuffer(raw, np.uint8), centre_hz, RATE_HZ, gain_db)

    def close(self, grace_s: float = _EXIT_ALLOWANCE_S) -> None:
        worker, self._worker = self._worker, None
        if worker is not None:
            worker.stop(grace_s)

    def _open(self) -> _Worker:
        if self._worker is None:
            try:
                require_extra("rtlsdr")
            except TvwsError as error:
                raise RadioError(str(error)) from None
            self._worker = _Worker()
            timeout_s = self._start.timeout_s + _START_ALLOWANCE_S
            with self._stopping_on_error():
                self.driver = self._worker.ask(self._start, timeout_s)[0].driver
                self._opened = self._worker.ask(None, timeout_s)[0]
        return self._worker

    @contextlib.contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        """An interrupted exchange counts too: its late reply would answer the next order."""
        try:
            yield
        except BaseException:
            self.close(grace_s=0)
            raise
