"""`tvws-agent run`: measure and report until stopped."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from tvws_agent.commands._signals import stop_on_signals
from tvws_agent.settings.agent import DeviceFlag, PositionFlag, load_agent_settings
from tvws_agent.settings.radio import CalibrationFlag, ChannelsFlag, SourceFlag, load_radio_settings
from tvws_shared.cli import BrokerFlag, ConfigFlag, JsonFlag, ProfileFlag, print_json
from tvws_shared.settings import SettingsFile


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    config: ConfigFlag = None,
    profile: ProfileFlag = None,
    broker: BrokerFlag = None,
    device: DeviceFlag = None,
    source: SourceFlag = None,
    calibration: CalibrationFlag = None,
    channel: ChannelsFlag = None,
    position: PositionFlag = None,
    track: Annotated[
        Path | None, typer.Option(help="Follow this GPX or NMEA file, and stop at its end.")
    ] = None,
    spool_dir: Annotated[
        Path | None, typer.Option(help="Where readings wait. Default: ~/.local/state/tvws.")
    ] = None,
    sweeps: Annotated[int | None, typer.Option(min=1, help="Stop after this many sweeps.")] = None,
    json: JsonFlag = False,
) -> None:
    """Measure TV channels and report them, until stopped.

    Positions come from gpsd, unless --position or --track is given.
    Exits 1 if --sweeps gave no reading to report.
    """
    from tvws_agent.run.assembly import run_agent
    from tvws_shared.mqtt import BrokerSettings, address_flags
    from tvws_shared.profile import load_profile

    file = SettingsFile.load(config)
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
    summary = run_agent(
        load_agent_settings(file, position, track, device=device, spool_dir=spool_dir),
        load_radio_settings(file, source=source, calibration=calibration, channels=channel),
        load_profile(profile, file),
        file.table("broker", BrokerSettings, **address_flags(broker)),
        stop_on_signals(),
        sweeps,
    )
    if json:
        print_json(summary)
    else:
        print(summary)
    if sweeps and summary.measured == sum(summary.withheld.values()):
        raise typer.Exit(1)
