"""The [register] settings: the listed stations, and the terrain that their signals cross."""

import datetime
from pathlib import Path
from typing import Annotated

import typer
from msgspec import Meta, structs

from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile, Table

FLAT = "flat"

StationsFlag = Annotated[
    list[Path] | None,
    typer.Option(
        "--stations", metavar="FILE", help="A register that lists every TV station. Repeatable."
    ),
]
TerrainFlag = Annotated[
    str | None,
    typer.Option(
        "--terrain", metavar="DIR|flat", help="A folder of elevation tiles, or flat if the land is."
    ),
]


class RegisterSettings(Table, frozen=True):
    stations: tuple[Path, ...] = ()
    # A folder, or "flat".
    terrain: str | None = None
    # Left out, each file's own.
    date: datetime.date | None = None
    # Past this age a collector no longer clears ground by it. Warnings start at three quarters.
    max_age_days: Annotated[float, Meta(gt=0)] = 90.0

    def __post_init__(self) -> None:
        if self.stations and not self.terrain:
            raise TvwsError(
                "a register needs terrain: give --terrain DIR (`tvws-collector fetch` gets the "
                "tiles), or --terrain flat if the land is flat"
            )

    def age_warning(self, age_days: float) -> str | None:
        if age_days < 0.75 * self.max_age_days:
            return None
        return (
            f"the register is {age_days:,.0f} days old, and a collector clears no ground by one "
            f"older than {self.max_age_days:g}: get a new one, or if it is still complete, state "
            "that with `date` under [register]"
        )


def register_settings(
    file: SettingsFile, stations: list[Path] | None, terrain: str | None
) -> RegisterSettings:
    """The file's table, with the flags in place of its keys."""
    if terrain and terrain.lower() != FLAT:
        terrain = str(Path(terrain).expanduser().absolute())
    paths = stations or None
    found = file.table("register", RegisterSettings, stations=paths, terrain=terrain)
    if found.terrain:
        folder = file.folder / Path(found.terrain).expanduser()
        found = structs.replace(
            found, terrain=FLAT if found.terrain.lower() == FLAT else str(folder)
        )
    # A date in the file is that of the file's register, not of one named by a flag.
    return structs.replace(found, date=None) if stations else found
