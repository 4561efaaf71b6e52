"""`tvws-agent query`: what may be transmitted at a place."""

from collections import defaultdict
from typing import TYPE_CHECKING

import typer

from tvws_agent.commands import _asking
from tvws_agent.commands._asking import AccuracyFlag, ClassFlag, HeightFlag, TimeoutFlag
from tvws_agent.settings.agent import DeviceFlag, PositionFlag
from tvws_agent.settings.radio import ChannelsFlag
from tvws_shared.cli import BrokerFlag, ConfigFlag, JsonFlag, print_json
from tvws_shared.settings import SettingsFile
from tvws_shared.text import printable

if TYPE_CHECKING:
    from tvws_agent.grants import Answer


def register(app: typer.Typer) -> None:
    app.command()(query)


def query(
    position: PositionFlag = None,
    channel: ChannelsFlag = None,
    accuracy_m: AccuracyFlag = None,
    height_m: HeightFlag = None,
    device_class: ClassFlag = None,
    config: ConfigFlag = None,
    broker: BrokerFlag = None,
    device: DeviceFlag = None,
    timeout_s: TimeoutFlag = 5.0,
    json: JsonFlag = False,
) -> None:
    """Ask for the maximum permitted power (MPEP) on each channel.

    The place is --position, the settings' position, or gpsd's. Exits 1 if nothing answers.
    """
    from tvws_agent.client import Client

    file = SettingsFile.load(config)
    fix = _asking.place(file, position, accuracy_m)
    with Client(**_asking.connection(file, broker, device), timeout_s=timeout_s) as client:
        answer = client.query(
            fix.lat,
            fix.lon,
            accuracy_m=fix.accuracy_m,
            height_m=height_m,
            device_class=device_class,
            channels=channel or None,
        )
        why = answer.reason and _asking.explain(answer.reason, client)
    if json:
        held = {"valid_for_s": round(answer.remaining_s, 1), "channels": answer.channels}
        held["counted_height_m"] = answer.counted_height_m
        print_json({"cell": answer.cell, "reason": answer.reason} | held)
    elif why:
        print(f"No transmission: {why}.", *_asking.notes(answer.reason, None, None, False))
    else:
        _print_table(answer)
    if answer.reason in ("no_connection", "no_answer"):
        raise typer.Exit(1)


def _print_table(answer: "Answer") -> None:
    from tvws_shared.channels import number_ranges

    print(f"{'Channel':>7} {'MHz':>7}  {'Space':<8} {'MPEP':>11}  Why")
    noted: dict[str, list[int]] = defaultdict(list)
    for c in answer.channels:
        mpep = "none" if c.mpep_dbm is None else f"{c.mpep_dbm:.2f} dBm"
        why = c.reason or (f"limited by {c.bound_by}" if c.bound_by else "")
        line = f"{c.channel:>7} {c.freq_mhz:>7g}  {c.space:<8} {mpep:>11}  {why.replace('_', ' ')}"
        print(printable(line + (f" ({c.station})" if c.station else "")).rstrip())
        for note in _asking.notes(c.reason, c.bound_by, c.basis, c.one_device):
            noted[note].append(c.channel)
    for note, channels in noted.items():
        print(f"Channel{'s' * (len(channels) > 1)} {number_ranges(channels)}: {note}")
    if answer.counted_height_m is not None:
        print(
            f"The ground here is high, so the antenna counts as {answer.counted_height_m:.0f} m up."
        )
    print(printable(f"From cell {answer.cell}; holds for {answer.remaining_s:.0f} s."))
