"""`tvws-sim bench`: a subcommand for each module of tvws_sim.bench."""

import typer

from tvws_shared.cli import add_commands
from tvws_sim import bench


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Measure speed against a peer in the same run.", no_args_is_help=True)
    add_commands(group, bench)
    app.add_typer(group, name="bench")
