"""`tvws-collector inspect`: how survey files would be read, before they are mapped."""

import typer

from tvws_collector.commands._survey_flags import FilesArgument, FreqFlag, with_survey_flags
from tvws_collector.survey.options import SurveyOptions
from tvws_shared.cli import ConfigFlag, JsonFlag, ProfileFlag, print_json, require_extra
from tvws_shared.errors import TvwsError


def register(app: typer.Typer) -> None:
    app.command("inspect")(inspect_surveys)


@with_survey_flags
def inspect_surveys(
    files: FilesArgument,
    options: SurveyOptions,
    profile: ProfileFlag = None,
    freq_mhz: FreqFlag = None,
    config: ConfigFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show how files would be read: kind, columns, units, zone, what is dropped, first readings."""
    require_extra("collector")
    from tvws_collector.survey.inspection import inspect_file
    from tvws_collector.survey.progress import reading_progress
    from tvws_shared.profile import load_profile
    from tvws_shared.settings import SettingsFile

    chosen = load_profile(profile, SettingsFile.load(config), freq_mhz=freq_mhz)
    with reading_progress("Reading", files) as advance:
        found = [inspect_file(path, chosen, options, advance) for path in files]
    if as_json:
        print_json(found)
    for one in () if as_json else found:
        if one.input.rows or one.input.notes or not one.refusal:
            print(*one.describe(), sep="\n")
    if refusals := [one.refusal for one in found if one.refusal]:
        raise TvwsError("\n".join(refusals))
