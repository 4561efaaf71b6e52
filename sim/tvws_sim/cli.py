"""The `tvws-sim` command."""

from tvws_shared.cli import run
from tvws_sim import commands


def main() -> None:
    run("tvws-sim", "Simulated worlds: the demo, the paper's study and benchmarks.", commands)
