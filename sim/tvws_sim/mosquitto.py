"""An open Mosquitto on loopback, for benchmarks."""

import getpass
import os
import shutil
import socket
from pathlib import Path

from tvws_shared.errors import TvwsError


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def mosquitto_arguments(folder: Path, port: int, extra_config: str = "") -> list[str]:
    """Write a configuration into `folder`, and return the command that runs it."""
    program = shutil.which("mosquitto", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")
    if program is None:
        raise TvwsError("this benchmark needs Mosquitto: on Debian, apt install mosquitto")
    config = folder / "mosquitto.conf"
    config.write_text(
        f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
        f"set_tcp_nodelay true\n{extra_config}\n"
    )
    return [program, "-c", str(config)]
