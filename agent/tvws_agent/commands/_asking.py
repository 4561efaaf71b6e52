"""What the commands that ask a collector share: flags, connection and the place to ask about."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from tvws_agent.settings.agent import load_agent_settings
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile

if TYPE_CHECKING:
    from tvws_agent.client import Client
    from tvws_agent.position.sources import Fix

AccuracyFlag = Annotated[
    float | None,
    typer.Option(min=0, help="The radio is within this distance. Default: the position's own."),
]
HeightFlag = Annotated[float | None, typer.Option(help="The height of the transmitting antenna.")]
ClassFlag = Annotated[str | None, typer.Option(help="One of the profile's device classes.")]
TimeoutFlag = Annotated[float, typer.Option(help="Take silence for a no after this long.")]


def connection(file: SettingsFile, broker: str | None, device: str | None) -> dict[str, Any]:
    """The arguments of a Client, from the settings and the flags."""
    from tvws_agent.client import client_arguments
    from tvws_shared.mqtt import BrokerSettings, address_flags

    arguments = client_arguments(
        file, file.table("broker", BrokerSettings, **address_flags(broker))
    )
    return arguments | {"device": device or arguments["device"]}


def place(file: SettingsFile, position: str | None, accuracy_m: float | None) -> "Fix":
    """The position given, or else the one in the settings, or else gpsd's."""
    from tvws_agent.position.factory import current_fix
    from tvws_agent.position.sources import Fix, NoFix

    settings = load_agent_settings(file, position)
    try:
        if settings.track:
            raise NoFix("[agent] track does not say where the radio is")
        fix = current_fix(settings)
    except NoFix as why:
        raise TvwsError(f"{why}; give the place as --position LAT,LON") from None
    own_m = 0.0 if position else fix.accuracy_m
    return Fix(fix.lat, fix.lon, own_m if accuracy_m is None else accuracy_m)


def explain(reason: str, client: "Client") -> str:
    from tvws_shared.text import printable

    if reason == "no_connection":
        return f"no connection to the broker ({client.problem})"
    if reason == "no_answer":
        return (
            "no collector answered; either none serves this place, or this device is not enrolled"
        )
    return printable(reason).replace("_", " ")


def notes(
    reason: str | None, bound_by: str | None, basis: str | None, one_device: bool
) -> list[str]:
    """Sentences on why a limit is what it is, and on what would change it."""
    from tvws_shared import reasons

    why = reasons.explain(reason, bound_by)
    found = [why and f"{why.why} {why.cure}"]
    if reason is None:
        found += [reasons.BASIS_TEXTS.get(basis or ""), reasons.ONE_DEVICE_TEXT * one_device]
    return [note for note in found if note]
