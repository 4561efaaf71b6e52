"""The `tvws-agent` command."""

from tvws_agent import commands
from tvws_shared.cli import run


def main() -> None:
    run("tvws-agent", "Measure TV channels, report them, and ask what is free.", commands)
