"""The `tvws-collector` command."""

import os

from tvws_collector import commands
from tvws_shared.cli import run


def main() -> None:
    # Our matrices are small, and idle BLAS threads spin on cores that others need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run("tvws-collector", "Turn readings into maps and answers.", commands)
