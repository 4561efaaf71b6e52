"""`tvws-agent scan`: a live bar for each channel, with no broker and no position."""

import contextlib
from typing import Annotated

import typer

from tvws_agent.settings.radio import (
    CalibrationFlag,
    ChannelsFlag,
    FreqFlag,
    SourceFlag,
    load_radio_settings,
)
from tvws_shared.cli import ConfigFlag, JsonFlag, ProfileFlag, print_json
from tvws_shared.settings import SettingsFile


def register(app: typer.Typer) -> None:
    app.command()(scan)


def scan(
    config: ConfigFlag = None,
    profile_name: ProfileFlag = None,
    source: SourceFlag = None,
    calibration: CalibrationFlag = None,
    channels: ChannelsFlag = None,
    freq_mhz: FreqFlag = None,
    once: Annotated[bool, typer.Option("--once", help="Sweep once, even in a terminal.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the level on each channel. In a terminal it goes on until Ctrl-C."""
    from rich.console import Console

    from tvws_agent.commands import _scan_display as display
    from tvws_agent.sensing.sensor import open_sensor
    from tvws_shared.profile import load_profile

    settings = SettingsFile.load(config)
    profile = load_profile(profile_name, settings, freq_mhz=freq_mhz)
    radio = load_radio_settings(settings, source=source, calibration=calibration, channels=channels)
    console = Console()
    with open_sensor(radio, profile) as sensor:
        if as_json:
            rows = [display.as_row(measurement) for measurement in sensor.sweep()]
            print_json({"channels": rows, "problems": sensor.problems})
        elif once or not console.is_terminal:
            console.print(display.render(sensor.sweep(), sensor.problems))
        else:
            with contextlib.suppress(KeyboardInterrupt):
                display.show_live(sensor, console)
