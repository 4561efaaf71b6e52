"""The `tvws-collector` command."""

from tvws_collector import commands
from tvws_shared.cli import run


def main() -> None:
    run("tvws-collector", "Turn readings into maps and answers.", commands)
