"""A dongle behind rtl_tcp.

Nothing in its stream marks a retune, and the server queues up to half a minute of samples. So
a thread drains the stream without pause, and each byte's position tells when it was sampled.
"""

import contextlib
import math
import socket
import struct
import threading
import time
from enum import IntEnum

import numpy as np

from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import (
    FIXED_IF_MODE,
    GAINS_DB,
    RATE_HZ,
    Capture,
    RadioError,
    Receiver,
    Tunings,
    hop_across,
    tuner_name,
)
from tvws_shared.channels import Channel

# For a command to cross the network and the tuner to lock.
SETTLE_S = 0.15
# The server sends blocks of this size, and the one under way holds old samples.
_BLOCK_BYTES = 256 * 1024
_BYTES_PER_S = 2 * RATE_HZ
# Kept after a long capture, while that is being worked on: a quarter of a second.
_AHEAD_BYTES = _BYTES_PER_S // 4
# The dongle's clock may run slower than ours by this much.
_CLOCK_TOLERANCE = 200e-6
_GREETING = struct.Struct(">4sII")
# The protocol does not list gains. These are steps of the tuners whose steps differ most.
_GAINS_DB = {"E4000": (42.0, 29.0, 19.0, 9.0, -1.0), "FC0012": (19.2, 7.1, -4.0)}


class _Command(IntEnum):
    FREQUENCY = 1
    RATE = 2
    MANUAL_GAIN = 3
    GAIN = 4
    DIGITAL_AGC = 8
    BIAS_TEE = 14
    # Only the fork that needs it knows this one. Other servers ignore it.
    IF_MODE = 0x46


class _Stream:
    """One connection. Its thread keeps the bytes that `take` has asked for and drops the rest."""

    def __init__(self, address: tuple[str, int], timeout_s: float, bias_tee: bool) -> None:
        self._socket = socket.create_connection(address, timeout_s)
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.tuner = self._read_greeting()
            self.send(_Command.RATE, RATE_HZ)
            self.send(_Command.MANUAL_GAIN, 1)
            self.send(_Command.DIGITAL_AGC, 0)
            self.send(_Command.IF_MODE, FIXED_IF_MODE)
            self.send(_Command.BIAS_TEE, bias_tee)
        except BaseException:
            self._socket.close()
            raise
        self._changed = threading.Condition()
        self._error: OSError | None = None
        self._received, self._bias_tee = 0, bias_tee
        self._tuning: tuple[float, float] | None = None
        # The latest time at which byte 0 can have been sampled, judging by the promptest arrival.
        self._origin_s = math.inf
        self._keep_from, self._keep_until, self._kept = 0, 0, bytearray()
        self._thread = threading.Thread(target=self._drain, name="rtl_tcp", daemon=True)
        self._thread.start()

    def send(self, command: _Command, value: int) -> None:
        self._socket.sendall(struct.pack(">Bi" if value < 0 else ">BI", command, value))

    def take(
        self, tuning: tuple[float, float], settle_s: float, size: int, timeout_s: float
    ) -> bytearray:
        """The first `size` bytes that are surely of this frequency and gain."""
        retuned = tuning != self._tuning
        if retuned:
            self._tuning = centre_hz, gain_db = tuning
            self.send(_Command.FREQUENCY, round(centre_hz))
            self.send(_Command.GAIN, round(10 * gain_db))
        after_s = time.monotonic() + settle_s * retuned
        with self._changed:
            self._wait_for_byte(1, timeout_s, "it greets but sends no samples; restart it")
            sampled = max((after_s - self._origin_s) * _BYTES_PER_S, self._received)
            if retuned or sampled >= self._keep_until:
                # I and Q come in pairs, counted from the first byte.
                self._keep_from = 2 * math.ceil((sampled + _BLOCK_BYTES * retuned) / 2)
                self._kept = bytearray()
            # A long capture is often followed by another, which then need not start from nothing.
            end = self._keep_from + size
            self._keep_until = max(
                end + _AHEAD_BYTES * (size > _BLOCK_BYTES), self._keep_from + len(self._kept)
            )
            wait_s = timeout_s + after_s - time.monotonic() + size / _BYTES_PER_S
            self._wait_for_byte(end, wait_s, "samples stopped, or the link carries under 39 Mbit/s")
            taken, self._kept, self._keep_from = self._kept[:size], self._kept[size:], end
            return taken

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if self._bias_tee:
                self.send(_Command.BIAS_TEE, 0)
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._socket.close()

    def _read_greeting(self) -> str:
        try:
            with self._socket.makefile("rb", buffering=0) as file:
                greeting = b"".join(file.read(1) or b"?" for _ in range(_GREETING.size))
        except TimeoutError:
            raise OSError("no greeting; it serves one client at a time") from None
        magic, tuner, _ = _GREETING.unpack(greeting)
        if magic != b"RTL0":
            raise OSError("what answers there is not rtl_tcp")
        return tuner_name(tuner)

    def _wait_for_byte(self, count: int, timeout_s: float, complaint: str) -> None:
        self._changed.wait_for(lambda: self._received >= count or self._error, timeout_s)
        if self._received < count:
            stalled = self._error is None or isinstance(self._error, TimeoutError)
            raise OSError(complaint if stalled else self._error)

    def _drain(self) -> None:
        last_s = time.monotonic()
        try:
            while chunk := self._socket.recv(_BLOCK_BYTES):
                now_s = time.monotonic()
                self._absorb(chunk, now_s, now_s - last_s)
                last_s = now_s
            raise OSError("it closed the connection")
        except OSError as error:
            with self._changed:
                self._error = error
                self._changed.notify()

    def _absorb(self, chunk: bytes, now_s: float, since_s: float) -> None:
        with self._changed:
            start, self._received = self._received, self._received + len(chunk)
            self._origin_s = min(
                self._origin_s + since_s * _CLOCK_TOLERANCE, now_s - self._received / _BYTES_PER_S
            )
            self._kept += chunk[max(self._keep_from - start, 0) : max(self._keep_until - start, 0)]
            self._changed.notify()


class RtlTcp:
    def __init__(self, host: str, port: int, radio: RadioSettings) -> None:
        self._address = host, port
        self._timeout_s = radio.timeout_s
        self._settle_s = radio.settle_s or SETTLE_S
        self._bias_tee = radio.bias_tee
        self._stream: _Stream | None = None

    def receiver(self) -> Receiver:
        """The protocol tells no serial, so the server's address stands for one."""
        return Receiver("{}:{}".format(*self._address), self._open().tuner, "rtl_tcp")

    def tunings(self, channel: Channel) -> Tunings:
        return hop_across(channel, _GAINS_DB.get(self._open().tuner, GAINS_DB))

    def capture(self, centre_hz: float, gain_db: float, samples: int) -> Capture:
        stream = self._open()
        try:
            raw = stream.take((centre_hz, gain_db), self._settle_s, 2 * samples, self._timeout_s)
        except OSError as error:
            self.close()
            raise self._failure(error) from error
        return Capture(np.frombuffer(raw, np.uint8), centre_hz, RATE_HZ, gain_db)

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()

    def _open(self) -> _Stream:
        if self._stream is None:
            try:
                self._stream = _Stream(self._address, self._timeout_s, self._bias_tee)
            except OSError as error:
                raise self._failure(error) from error
        return self._stream

    def _failure(self, error: OSError) -> RadioError:
        host, port = self._address
        cure = "; is it running?" if isinstance(error, ConnectionRefusedError) else ""
        return RadioError(f"rtl_tcp at {host}:{port}: {error.strerror or error}{cure}")
