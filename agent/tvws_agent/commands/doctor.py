"""`tvws-agent doctor`: check each part of a sensor, and say how to put it right."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Annotated

import typer

from tvws_agent.commands import _asking
from tvws_agent.settings.agent import DeviceFlag, PositionFlag, load_agent_settings
from tvws_agent.settings.radio import CalibrationFlag, SourceFlag, load_radio_settings
from tvws_shared.cli import BrokerFlag, ConfigFlag, JsonFlag, ProfileFlag, print_json
from tvws_shared.settings import SettingsFile
from tvws_shared.text import printable

if TYPE_CHECKING:
    from tvws_agent.doctor.radio_checks import Check

_COLOURS = {"ok": "green", "warn": "yellow", "fail": "red"}


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(
    config: ConfigFlag = None,
    profile: ProfileFlag = None,
    broker: BrokerFlag = None,
    device: DeviceFlag = None,
    source: SourceFlag = None,
    calibration: CalibrationFlag = None,
    position: PositionFlag = None,
    timeout_s: Annotated[float, typer.Option(help="How long to wait for the broker.")] = 5.0,
    json: JsonFlag = False,
) -> None:
    """Check driver, dongle, calibration, GPS, clock, spool and broker, and say how to fix each.

    Stop a running agent first, since it holds the dongle. Exits 1 if a check fails.
    """
    from tvws_agent.doctor.field_checks import check_field
    from tvws_agent.doctor.radio_checks import check_radio
    from tvws_shared.profile import load_profile

    file = SettingsFile.load(config)
    radio = load_radio_settings(file, source=source, calibration=calibration)
    settings = load_agent_settings(file, position)
    connection = _asking.connection(file, broker, device) | {"timeout_s": timeout_s}
    loaded = load_profile(profile, file)
    found = chain(check_radio(radio, loaded), check_field(settings, connection, loaded))
    checks = list(found if json else _shown(found))
    if json:
        print_json(checks)
    if any(check.state == "fail" for check in checks):
        raise typer.Exit(1)


def _shown(checks: Iterator["Check"]) -> Iterator["Check"]:
    for check in checks:
        state = typer.style(f"{check.state:<4}", fg=_COLOURS[check.state], bold=True)
        typer.echo(f"{state}  {check.name:<12} {printable(check.detail)}")
        if check.cure:
            typer.echo(f"{'':<18} Fix: {printable(check.cure)}")
        yield check
