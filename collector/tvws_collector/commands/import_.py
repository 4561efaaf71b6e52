"""`tvws-collector import`: survey files into the store, whether or not the collector runs."""

import time
from typing import Annotated

import typer

from tvws_collector.commands._survey_flags import FilesArgument, FreqFlag, with_survey_flags
from tvws_collector.settings.collector import CollectorSettings, DataDirFlag
from tvws_collector.survey.options import SurveyOptions
from tvws_shared.cli import ConfigFlag, JsonFlag, ProfileFlag, print_json, require_extra


def register(app: typer.Typer) -> None:
    app.command("import")(import_surveys)


@with_survey_flags
def import_surveys(
    files: FilesArgument,
    options: SurveyOptions,
    as_now: Annotated[
        bool,
        typer.Option(
            "--as-now",
            help="Shift the times so that the newest is now: you vouch that nothing has changed.",
        ),
    ] = False,
    profile: ProfileFlag = None,
    freq_mhz: FreqFlag = None,
    data_dir: DataDirFlag = None,
    config: ConfigFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Store survey files in a collector, running or not. Importing twice stores once."""
    require_extra("collector")
    from tvws_collector.batch.import_job import Import
    from tvws_shared.profile import load_profile
    from tvws_shared.settings import SettingsFile

    settings = SettingsFile.load(config)
    result = Import(
        options=options,
        profile=load_profile(profile, settings, freq_mhz=freq_mhz),
        settings=settings.table("collector", CollectorSettings, data_dir=data_dir),
        as_now=as_now,
        now_s=time.time(),
    ).run(files)
    if as_json:
        print_json(result)
    else:
        print(*result.describe(), sep="\n")
