"""The flags of every command that reads survey files."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tvws_collector.survey.options import (
    DateOrder,
    SurveyOptions,
)
from tvws_collector.survey.stated import survey_options
from tvws_shared.addresses import parse_position

if TYPE_CHECKING:
    pass

FilesArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILES...",
        help="Tables, workbooks, analysers' traces, sweep logs, or folders of them.",
    ),
]
CentreFlag = Annotated[
    str | None,
    typer.Option("--centre", metavar="LAT,LON", help="Of the cell. Default: the readings' middle."),
]
CellRadiusFlag = Annotated[
    float | None, typer.Option("--cell-radius-m", help="Default: the profile's.")
]
FreqFlag = Annotated[
    float | None,
    typer.Option("--freq-mhz", help="Replace the channel plan with one channel centred here."),
]
ThresholdFlag = Annotated[
    float | None,
    typer.Option("--threshold-dbm", help="Replace the profile's mean coverage threshold."),
]
TrustFlag = Annotated[
    list[str] | None,
    typer.Option("--trust", metavar="DEVICE", help="Use this device whatever the checks find."),
]
DistrustFlag = Annotated[
    list[str] | None, typer.Option("--distrust", metavar="DEVICE", help="Discount this device.")
]


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading the files")


def _options(
    column: Annotated[
        list[str] | None,
        _flag(
            "--column", "FIELD=NAME", "Read a field from this heading or column number, or none."
        ),
    ] = None,
    encoding: Annotated[
        str | None, _flag("--encoding", "NAME", "A code page other than Windows-1252, as cp1251.")
    ] = None,
    timezone: Annotated[
        str | None,
        _flag("--timezone", "ZONE", "Of times that state none: UTC, -05:00 or Europe/Berlin."),
    ] = None,
    date_order: Annotated[
        DateOrder | None, _flag("--date-order", "dmy|mdy|ymd", "For dates such as 01/02/24.")
    ] = None,
    track: Annotated[
        Path | None, _flag("--track", "FILE", "GPX, KML, KMZ, GeoJSON, TCX, NMEA or CSV positions.")
    ] = None,
    track_timezone: Annotated[
        str | None, _flag("--track-timezone", "ZONE", "Of a CSV track that states none.")
    ] = None,
    sites: Annotated[
        Path | None,
        _flag("--sites", "FILE", "A table of file, lat and lon: where each trace is from."),
    ] = None,
    position: Annotated[
        str | None, _flag("--position", "LAT,LON", "Of a fixed receiver, instead of --track.")
    ] = None,
    level_offset_db: Annotated[
        float | None,
        _flag("--level-offset-db", "DB", "Makes levels dBm. Without it, sweeps free nothing."),
    ] = None,
    level_unit: Annotated[
        str | None, _flag("--level-unit", "UNIT", "Of the levels: dBm, dBuV, dBuV/m, dBm/Hz, ...")
    ] = None,
    rbw_khz: Annotated[
        float | None, _flag("--rbw-khz", "KHZ", "Resolution bandwidth, for files that state none.")
    ] = None,
    device: Annotated[
        str | None, _flag("--device", "NAME", "The receiver, for files that name none.")
    ] = None,
    sensor_height_m: Annotated[
        float | None, _flag("--sensor-height-m", "M", "Antenna height, for files that state none.")
    ] = None,
    sensor_gain_dbi: Annotated[
        float | None, _flag("--sensor-gain-dbi", "DBI", "Antenna gain, for files that state none.")
    ] = None,
    *,
    freq_mhz: float | None,
) -> SurveyOptions:
    return survey_options(
        columns=column or [],
        encoding=encoding,
        timezone=timezone,
        date_order=date_order,
        level_offset_db=level_offset_db,
        level_unit=level_unit,
        rbw_khz=rbw_khz,
        track=track,
        track_timezone=track_timezone,
        sites=sites,
        position=parse_position(position, "--position") if position else None,
        device=device,
        freq_mhz=freq_mhz,
        sensor_height_m=sensor_height_m,
        sensor_gain_dbi=sensor_gain_dbi,
    )


def with_survey_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above in place of its `options` parameter."""
    flags = dict(inspect.signature(_options).parameters)
    del flags["freq_mhz"]  # the command's own, since it changes the profile too

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        stated = {name: given.pop(name) for name in flags}
        command(**given, options=_options(**stated, freq_mhz=given.get("freq_mhz")))

    own = [p for name, p in inspect.signature(command).parameters.items() if name != "options"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags.values())]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options
