"""Compiles the stand-in librtlsdr, steers it, and puts Debian's rtl_tcp on top of it."""

import atexit
import contextlib
import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from support.machine import free_port, program, wait_until


@functools.cache
def library(knows=None, fork=False):
    folder = Path(tempfile.mkdtemp(prefix="librtlsdr-"))
    atexit.register(shutil.rmtree, folder)
    path = folder / "librtlsdr.so.0"
    flags = ["-O1", "-shared", "-fPIC", *[f'-DKNOWS="{knows}"'] * bool(knows), *["-DFORK"] * fork]
    source = Path(__file__).with_name("librtlsdr.c")
    subprocess.run([program("cc"), *flags, "-o", path, source, "-lm"], check=True)
    return path


class FakeDongle:
    """What `set` takes is listed at the top of librtlsdr.c. A list gives a line for each item."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self._path = folder / "dongle.txt"
        self._state = {}
        monkeypatch.setenv("FAKE_RTLSDR", str(self._path))
        self.set(serial=["00000001"])

    def set(self, **changes):
        self._state |= changes
        lines = [
            " ".join(map(str, [key, *(item if isinstance(item, tuple) else [item])]))
            for key, value in self._state.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        draft = self._path.with_suffix(".new")
        draft.write_text("\n".join(lines) + "\n")
        draft.replace(self._path)

    def settings(self, **changes):
        """The [radio] table that reaches this dongle."""
        return {"library": library(), "calibration": self.folder / "calibration.json"} | changes

    @contextlib.contextmanager
    def rtl_tcp(self, port=None):
        """Gives the port. Connecting to see if it is up would take its one place."""
        port = port or free_port()
        arguments = [program("rtl_tcp"), "-a", "127.0.0.1", "-p", str(port)]
        environment = os.environ | {"LD_LIBRARY_PATH": str(library().parent)}
        server = subprocess.Popen(arguments, env=environment)
        try:
            wait_until(lambda: _listens(port), "rtl_tcp to listen")
            yield port
        finally:
            server.kill()
            server.wait()


def _listens(port):
    return f"0100007F:{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text()
