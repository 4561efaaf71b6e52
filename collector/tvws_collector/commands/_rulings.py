"""`tvws-collector device trust|distrust`: the operator overrules the maps' judgement."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tvws_collector.admin.enrolment import Enrolment
from tvws_collector.settings.collector import DataDirFlag
from tvws_shared.cli import ConfigFlag
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile
from tvws_shared.text import printable

DeviceArgument = Annotated[str, typer.Argument(help="As `device list` shows it.")]
UndoFlag = Annotated[bool, typer.Option("--undo", help="Let the maps judge it again.")]


def trust(
    name: DeviceArgument,
    undo: UndoFlag = False,
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
) -> None:
    """Count a device's readings, although the maps discount it.

    Its word then counts as that of two devices, so it can disprove what others heard.
    """
    _rule(name, "trust", undo, config, data_dir)


def distrust(
    name: DeviceArgument,
    undo: UndoFlag = False,
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
) -> None:
    """Stop a device's readings from freeing any place. It stays enrolled.

    They stop protecting places too, so ground that only this device heard as covered is freed.
    """
    _rule(name, "distrust", undo, config, data_dir)


def _rule(
    name: str,
    ruling: Literal["trust", "distrust"],
    undo: bool,
    config: Path | None,
    data_dir: Path | None,
) -> None:
    from tvws_collector.admin.device_list import find
    from tvws_collector.store.store import Store

    enrolment = Enrolment.of(SettingsFile.load(config), data_dir)
    with Store(enrolment.data_dir, create=False) as store:
        entry = find(name, enrolment.accounts(), store)
        if undo and entry.ruling != ruling:
            raise TvwsError(f"there is no ruling to {ruling} {name!r}, so nothing to undo")
        store.set_ruling(name, None if undo else ruling)
    print(printable(name), "is judged by the maps again." if undo else f"is {ruling}ed.")
