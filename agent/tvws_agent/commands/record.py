"""`tvws-agent record`: the raw samples of a sweep, as SigMF."""

from pathlib import Path
from typing import Annotated

import typer

from tvws_agent.settings.radio import ChannelsFlag, FreqFlag, SourceFlag, load_radio_settings
from tvws_shared.cli import ConfigFlag, JsonFlag, ProfileFlag, print_json, progress
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile

# One USB read holds a whole hop, and much longer ones fail.
SECONDS_RANGE = (0.01, 2.0)


def register(app: typer.Typer) -> None:
    app.command()(record)


def record(
    name: Annotated[Path, typer.Argument(help="Writes NAME.sigmf-meta and NAME.sigmf-data.")],
    config: ConfigFlag = None,
    profile_name: ProfileFlag = None,
    source: SourceFlag = None,
    channels: ChannelsFlag = None,
    freq_mhz: FreqFlag = None,
    seconds: Annotated[float, typer.Option(help="The length of each hop; 4.8 MB a second.")] = 0.25,
    as_json: JsonFlag = False,
) -> None:
    """Record one sweep as SigMF, which --source can replay."""
    from tvws_agent.sensing import recorder
    from tvws_agent.sensing.sensor import open_sensor
    from tvws_agent.sources.base import RATE_HZ
    from tvws_shared.profile import load_profile

    if not SECONDS_RANGE[0] <= seconds <= SECONDS_RANGE[1]:
        raise TvwsError("--seconds must be from {:g} to {:g}".format(*SECONDS_RANGE))
    settings = SettingsFile.load(config)
    profile = load_profile(profile_name, settings, freq_mhz=freq_mhz)
    radio = load_radio_settings(settings, source=source, channels=channels)
    with open_sensor(radio, profile) as sensor, progress() as bar:
        task = bar.add_task("Recording", total=len(sensor.channels))
        meta = recorder.record(sensor, name, round(seconds * RATE_HZ), lambda: bar.advance(task))
    size = meta.with_suffix(".sigmf-data").stat().st_size
    if as_json:
        print_json({"path": meta, "channels": [c.number for c in sensor.channels], "bytes": size})
    else:
        print(f"Recorded {len(sensor.channels)} channel(s), {size / 1e6:.1f} MB, as {meta}")
