"""Programs, ports and reference data that tests need from the machine."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def program(name):
    """The path of a system program. Without it a test skips, except in CI, where it fails."""
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def real_data(name):
    """A file of other people's measurements, which are not part of this repository."""
    path = Path(os.environ.get("TVWS_TEST_DATA", ROOT.parent / "shared/data")) / name
    if not path.exists():
        pytest.skip(f"reference data {name} is absent; TVWS_TEST_DATA names its folder")
    return path


def command(name):
    """The start of an argument list that runs one of our commands."""
    return [sys.executable, "-m", name.replace("-", "_")]


def run(name, *arguments, **options):
    arguments = [*command(name), *map(str, arguments)]
    return subprocess.run(arguments, capture_output=True, text=True, check=False, **options)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what="the condition", timeout_s=60):
    """Return the first true result of `condition`."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result
