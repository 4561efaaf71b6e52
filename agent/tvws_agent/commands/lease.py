"""`tvws-agent lease`: hold a lease for a radio, and print its power whenever that changes."""

import threading
import time
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from tvws_agent.commands import _asking
from tvws_agent.commands._asking import AccuracyFlag, ClassFlag, HeightFlag, TimeoutFlag
from tvws_agent.commands._signals import stop_on_signals
from tvws_agent.settings.agent import DeviceFlag, PositionFlag
from tvws_shared.answers import Reason
from tvws_shared.cli import BrokerFlag, ConfigFlag
from tvws_shared.settings import SettingsFile
from tvws_shared.text import printable

if TYPE_CHECKING:
    from tvws_agent import Client, Lease

# A lease that is held, or is suspended for a passing reason, so that a renewal may bring it back.
_RENEWABLE = (
    None,
    "withdrawn",
    Reason.COLLECTOR_DOWN,
    Reason.COLLECTOR_UNSURE,
    Reason.RATE_LIMITED,
)
# Whatever reads our output has this long to obey a line, before the collector is told that it has.
_OBEYED_AFTER_S = 1.0


def register(app: typer.Typer) -> None:
    app.command()(lease)


def lease(
    channel: Annotated[int, typer.Option(help="The channel to lease.")],
    power_dbm: Annotated[
        float | None, typer.Option(help="The power wanted. Default: as much as can be had.")
    ] = None,
    position: PositionFlag = None,
    accuracy_m: AccuracyFlag = None,
    height_m: HeightFlag = None,
    device_class: ClassFlag = None,
    config: ConfigFlag = None,
    broker: BrokerFlag = None,
    device: DeviceFlag = None,
    timeout_s: TimeoutFlag = 5.0,
    json: Annotated[bool, typer.Option("--json", help="Print each change as a JSON line.")] = False,
) -> None:
    """Lease a channel at one place, renew the lease until stopped, and then release it.

    Prints a line whenever the power changes. Exits 1 if the lease is refused or lost.
    """
    from tvws_agent.client import Client

    file = SettingsFile.load(config)
    fix = _asking.place(file, position, accuracy_m)
    stop = stop_on_signals()
    with Client(**_asking.connection(file, broker, device), timeout_s=timeout_s) as client:
        held = client.take_lease(
            fix.lat,
            fix.lon,
            channel,
            power_dbm=power_dbm,
            accuracy_m=fix.accuracy_m,
            height_m=height_m,
            device_class=device_class,
        )
        _hold(client, held, stop, json)
        if held.id and held.reason != Reason.RELEASED:
            # The radio has been told to stop, so the channel need not wait for the lease's term.
            time.sleep(_OBEYED_AFTER_S)
            client.release(held)
    if not stop.is_set():
        raise typer.Exit(1)


def _hold(client: "Client", held: "Lease", stop: threading.Event, json: bool) -> None:
    # Renewing can wait on the network, which must not delay the news that the lease is over.
    threading.Thread(target=_keep_renewing, args=(client, held, stop), daemon=True).start()
    shown = None
    while shown is None or (held.id and shown[1] in _RENEWABLE):
        if stop.wait(0.1):
            client.release(held)
        power_dbm, reason = held.power_dbm, held.reason
        if (power_dbm is None) != (reason is None) and (power_dbm, reason) != shown:
            shown = power_dbm, reason
            print(_line(client, held, *shown, json), flush=True)


def _keep_renewing(client: "Client", held: "Lease", stop: threading.Event) -> None:
    term_s, printed, confirmed = held.remaining_s, None, None
    while not stop.wait(_OBEYED_AFTER_S) and held.reason in _RENEWABLE:
        if printed != held._obeyed:
            printed = held._obeyed
        elif (printed not in (None, confirmed) or held.remaining_s <= term_s / 2) and client.renew(
            held
        ):
            term_s, confirmed = held.remaining_s, printed


def _line(
    client: "Client", held: "Lease", power_dbm: float | None, reason: str | None, json: bool
) -> str:
    if json:
        state = {"lease": held.id, "channel": held.channel, "power_dbm": power_dbm}
        grounds = {"basis": held.basis, "station": held.station, "one_device": held.one_device}
        return msgspec.json.encode(state | {"reason": reason} | grounds).decode()
    notes = "".join(f" {note}" for note in _asking.notes(reason, None, held.basis, held.one_device))
    station = f" ({printable(held.station)})" if held.station else ""
    if reason:
        why = _asking.explain(reason, client)
        return f"Channel {held.channel}: no transmission: {why}{station}.{notes}"
    return f"Channel {held.channel}: at most {power_dbm:.2f} dBm{station}.{notes}"
