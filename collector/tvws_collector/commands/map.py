"""`tvws-collector map`: the whole pipeline on files, with no broker."""

from pathlib import Path
from typing import Annotated

import typer

from tvws_collector.commands._survey_flags import (
    CellRadiusFlag,
    CentreFlag,
    DistrustFlag,
    FilesArgument,
    FreqFlag,
    ThresholdFlag,
    TrustFlag,
    check_range,
    rulings_from,
    with_survey_flags,
)
from tvws_collector.survey.options import SurveyOptions
from tvws_shared.cli import ConfigFlag, JsonFlag, ProfileFlag, print_json, require_extra
from tvws_shared.errors import TvwsError


def register(app: typer.Typer) -> None:
    app.command("map")(map_survey)


@with_survey_flags
def map_survey(
    files: FilesArgument,
    options: SurveyOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    profile: ProfileFlag = None,
    centre: CentreFlag = None,
    cell_radius_m: CellRadiusFlag = None,
    method: Annotated[
        str | None, typer.Option(metavar="safe|paper", help="safe is the default.")
    ] = None,
    offset_db: Annotated[
        float | None, typer.Option(help="The paper's δP: its SVM's threshold is this much lower.")
    ] = None,
    freq_mhz: FreqFlag = None,
    threshold_dbm: ThresholdFlag = None,
    at: Annotated[
        Path | None,
        typer.Option(metavar="POINTS.csv", help="Places (lat,lon) to answer in DIR/points.csv."),
    ] = None,
    device_class: Annotated[
        str | None,
        typer.Option(metavar="CLASS", help="Of the transmitter. Default: what suits every class."),
    ] = None,
    height_m: Annotated[
        float | None, typer.Option(help="Of the transmitter's antenna. Default: its class's most.")
    ] = None,
    trust: TrustFlag = None,
    distrust: DistrustFlag = None,
    config: ConfigFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Map survey files of any age: pictures, GeoJSON, GeoTIFF, CSV and an HTML report."""
    require_extra("collector")
    from tvws_collector.batch.map_job import MapJob, map_to_folder
    from tvws_collector.settings.method import Method
    from tvws_collector.settings.service import ServiceSettings
    from tvws_shared.profile import load_profile
    from tvws_shared.settings import SettingsFile

    settings = SettingsFile.load(config)
    changes = {"freq_mhz": freq_mhz, "threshold_dbm": threshold_dbm, "cell_radius_m": cell_radius_m}
    chosen = load_profile(profile, settings, **changes)
    check_range("--height-m", height_m, 0.1, 1000)

    job = MapJob(
        files=files,
        options=options,
        profile=chosen,
        method=settings.table("method", Method, name=method, offset_db=offset_db),
        service=settings.table("service", ServiceSettings),
        radio=chosen.rules.radio(device_class, height_m),
        centre=centre,
        rulings=rulings_from(trust, distrust),
        points=at,
    )
    if offset_db and job.method.uses_bound:
        raise TvwsError(
            "--offset-db is the δP of --method paper; to calibrate levels, use --level-offset-db"
        )
    summary = map_to_folder(job, out)
    if as_json:
        print_json(summary)
    else:
        print(*summary.describe(), f"The results are in {out}; open report.html first.", sep="\n")
