"""Survey files in, a folder of results out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

from tvws_collector.mapping.pipeline import build_map
from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import ChannelMap, Ruling
from tvws_collector.model.readings import Readings
from tvws_collector.outputs.answer_tables import write_points
from tvws_collector.outputs.folder import OutputFolder
from tvws_collector.outputs.layers import layers_from
from tvws_collector.outputs.summary import ChannelSummary, MapSummary
from tvws_collector.service.limits.channel_stack import ChannelStack
from tvws_collector.settings.method import Method
from tvws_collector.settings.service import ServiceSettings
from tvws_collector.survey.centre import survey_area
from tvws_collector.survey.load import load_survey
from tvws_collector.survey.options import SurveyOptions
from tvws_collector.survey.progress import reading_progress
from tvws_collector.survey.tables.points import read_points
from tvws_collector.survey.usable_readings import check_reach, count_by_channel, outside_the_plan
from tvws_shared.errors import TvwsError
from tvws_shared.profile import Profile
from tvws_shared.rules import Radio


@dataclass(frozen=True)
class MapJob:
    files: Sequence[Path]
    options: SurveyOptions
    profile: Profile
    method: Method
    service: ServiceSettings
    radio: Radio
    centre: str | None
    rulings: Mapping[str, Ruling]
    points: Path | None


def map_to_folder(job: MapJob, out: Path) -> MapSummary:
    job.service.check(job.profile)
    folder = OutputFolder(out, [*job.files, job.points, job.options.track])
    points = read_points(job.points, job.options) if job.points else None
    with reading_progress("Reading", job.files) as advance:
        survey = load_survey(job.files, job.profile, job.options, advance)
    _check_rulings(job.rulings, survey.readings)
    area = survey_area(survey.readings, job.profile, job.centre)
    maps, notes = _build_maps(survey.readings, area, job)
    stack = ChannelStack.of(area, job.profile, maps, job.service)
    layers = layers_from(stack, maps, job.radio)
    summary = MapSummary(
        profile=job.profile.name,
        method=job.method.name,
        threshold_dbm=job.profile.threshold_dbm,
        centre=(area.lat, area.lon),
        cell_radius_m=area.cell_radius_m,
        inputs=survey.accounts,
        channels=[ChannelSummary.of(channel) for channel in layers],
        notes=notes,
    )
    folder.clear()
    if points:
        with folder.open("points.csv") as file:
            write_points(file, points, stack, maps, job.radio)
    return folder.write(layers, summary)


def _check_rulings(rulings: Mapping[str, Ruling], readings: Readings) -> None:
    """A misspelt name must not leave a liar in the map."""
    if unknown := rulings.keys() - set(readings.devices):
        name = min(unknown)
        raise TvwsError(f"--{rulings[name]} {name!r}: no reading is from a device of that name")


def _build_maps(readings: Readings, area: Area, job: MapJob) -> tuple[list[ChannelMap], list[str]]:
    """The maps, and notes on what is in none of them."""
    profile = job.profile
    counts = count_by_channel(readings.freq_mhz, profile)
    if not counts.any():
        raise TvwsError(outside_the_plan(readings.freq_mhz, profile))
    notes = check_reach(readings, area)
    if beside := len(readings) - int(counts.sum()):
        notes.append(f"Readings on no channel of profile {profile.name}: {beside:,}.")
    built = {
        channel.number: build_map(readings, area, channel, profile, job.method, rulings=job.rulings)
        for channel in compress(profile.channels, counts)
    }
    if unusable := [str(number) for number, found in built.items() if found is None]:
        notes.append(f"No usable reading lies in the area on channel {', '.join(unusable)}.")
    if unmeasured := len(counts) - len(built):
        notes.append(f"Channels not measured, and so not granted: {unmeasured} of {len(counts)}.")
    maps = [found for found in built.values() if found]
    if any(_is_too_thin(found, job.method) for found in maps):
        notes.append(
            f"Most measured squares have under {job.method.min_count} readings, so FPCA takes them "
            "as unmeasured; lower min_count in the [method] settings, or use --method safe."
        )
    return maps, notes


def _is_too_thin(built: ChannelMap, method: Method) -> bool:
    full, measured = (built.count >= method.min_count).sum(), (built.count > 0).sum()
    return not method.uses_kriging and bool(2 * full < measured)
