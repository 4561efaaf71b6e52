"""`tvws-sim demo`: the whole system at work in a simulated town."""

import logging
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tvws_shared.cli import JsonFlag, print_json, require_extra
from tvws_shared.errors import TvwsError

if TYPE_CHECKING:
    from tvws_sim.demo.run import Findings


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[Path, typer.Option(help="Folder for pictures of the maps.")] = Path("out/demo"),
    once: Annotated[bool, typer.Option("--once", help="Exit after the answers.")] = False,
    serve: Annotated[
        bool, typer.Option("--serve", help="Keep serving, even without a terminal.")
    ] = False,
    http_port: Annotated[
        int, typer.Option(min=0, max=65535, help="Port of the live map; if taken, any other.")
    ] = 8545,
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="HOST[:PORT]",
            help="An open MQTT broker that no real collector uses, in place of the embedded one.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the streets and the drives.")] = 1,
    paper: Annotated[
        bool, typer.Option("--paper", help="Play in the paper's town, which has no register.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Run a broker, a collector and simulated sensors, and set the answers beside the truth.

    In a terminal it goes on to serve the live map until Ctrl-C.
    """
    if once and serve:
        raise TvwsError("give --once or --serve, not both")
    require_extra("collector")
    _interrupt_on_signals()
    from tvws_collector.daemon.setup import configured_broker
    from tvws_shared.settings import SettingsFile
    from tvws_sim.demo.printout import print_findings
    from tvws_sim.demo.run import started

    address = configured_broker(SettingsFile(), broker)
    out.mkdir(parents=True, exist_ok=True)
    logging.basicConfig(level=logging.ERROR, format="%(name)s: %(message)s")
    with started(address, http_port, seed, paper, _say) as running:
        findings = running.survey(out)
        if json:
            print_json(findings)
        else:
            print_findings(findings, running.town.description)
        sys.stdout.flush()
        if serve or (not once and os.isatty(0) and os.isatty(1)):
            try:
                _invite(findings)
                running.serve()
            except KeyboardInterrupt:
                _say("Stopping.")


def _interrupt_on_signals() -> None:
    """The first signal unwinds everything in order. A second ends the process."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def interrupt(_number: int, _frame: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        raise KeyboardInterrupt

    for number in numbers:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, interrupt)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _invite(findings: "Findings") -> None:
    place = findings.answers[0]
    _say(f"\nLive map: {findings.url}")
    flags = f"--broker {findings.broker} --position {place.lat},{place.lon}"
    if place.device_class:
        flags += f" --device-class {place.device_class}"
    _say(f"Ask: tvws-agent query {flags}")
    _say("The sensors drive on, and four links take leases. Ctrl-C stops the demo.")
