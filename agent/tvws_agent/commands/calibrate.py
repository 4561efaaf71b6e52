"""`tvws-agent calibrate`: the receiver's noise, and a reference level."""

import math
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from tvws_agent.settings.radio import CalibrationFlag, FreqFlag, SourceFlag, load_radio_settings
from tvws_shared.channels import Channel
from tvws_shared.cli import ConfigFlag, JsonFlag, ProfileFlag, print_json, progress
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile

if TYPE_CHECKING:
    from tvws_agent.calibration.file import Calibration
    from tvws_agent.sensing.sensor import Sensor


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    config: ConfigFlag = None,
    profile_name: ProfileFlag = None,
    source: SourceFlag = None,
    calibration_path: CalibrationFlag = None,
    freq_mhz: FreqFlag = None,
    reference_dbm: Annotated[
        float | None,
        typer.Option(help="Take a reference: the level now at the input."),
    ] = None,
    channel: Annotated[
        int | None, typer.Option(help="The channel that the reference is on.")
    ] = None,
    reference_error_db: Annotated[
        float, typer.Option(help="How well that level is known (one standard deviation).")
    ] = 1.5,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask if the antenna is off.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure the noise with the antenna off; then run again with --reference-dbm."""
    from tvws_agent.calibration.file import save_calibration
    from tvws_agent.sensing.sensor import open_sensor
    from tvws_agent.sources.replay import Replay
    from tvws_agent.sources.synthetic import SyntheticSource
    from tvws_shared.profile import load_profile

    settings = SettingsFile.load(config)
    profile = load_profile(profile_name, settings, freq_mhz=freq_mhz)
    radio = load_radio_settings(settings, source=source, calibration=calibration_path)
    if reference_dbm is None and channel is not None:
        raise TvwsError("--channel names the reference's channel, so it needs --reference-dbm")
    with open_sensor(radio, profile) as sensor:
        if isinstance(sensor.source, SyntheticSource | Replay):
            raise TvwsError("only a real dongle can be calibrated; use --source rtlsdr or rtl_tcp")
        if reference_dbm is None:
            calibration, summary = _noise_step(sensor, ask=not yes)
        else:
            if channel is None and len(sensor.channels) > 1:
                raise TvwsError("say which channel the reference is on, with --channel")
            tuned = sensor.channels[0] if channel is None else profile.channel(channel)
            calibration, summary = _reference_step(sensor, tuned, reference_dbm, reference_error_db)
    save_calibration(calibration, radio.calibration_path)
    if as_json:
        print_json(calibration)
    else:
        print(f"{summary}\nSaved in {radio.calibration_path}")


def _noise_step(sensor: "Sensor", ask: bool) -> tuple["Calibration", str]:
    from tvws_agent.calibration.procedure import measure_noise

    receiver = sensor.source.receiver()
    if ask and not sys.stdin.isatty():
        raise TvwsError("put a 50 ohm terminator in place of the antenna, then add --yes")
    if ask:
        typer.confirm("Is a 50 ohm terminator on, in place of the antenna?", abort=True, err=True)
    channels = [*sensor.channels, *sensor.known_strong]
    with progress() as bar:
        tracked = bar.track(channels, description="Measuring noise")
        calibration = measure_noise(sensor.meter.probe, tracked, sensor.calibration)
    summary = f"Measured the noise on {len(channels)} channel(s) of the {receiver}."
    if calibration.references:
        summary += "\nKept the references. If this is another dongle, delete the file and repeat."
    else:
        summary += "\nNext, connect a known signal and add --channel N --reference-dbm LEVEL."
    return calibration, summary


def _reference_step(
    sensor: "Sensor", channel: Channel, level_dbm: float, error_db: float
) -> tuple["Calibration", str]:
    from tvws_agent.calibration.procedure import add_reference, noise_figure_db

    if not (math.isfinite(level_dbm) and 0 <= error_db <= 20):
        raise TvwsError("--reference-dbm must be a number, and --reference-error-db 0 to 20")
    if sensor.calibration is None:
        raise TvwsError("first measure the noise: run tvws-agent calibrate with the antenna off")
    calibration, taken = add_reference(
        sensor.meter.probe, sensor.calibration, channel, level_dbm, error_db
    )
    gains = ", ".join(f"{reference.gain_db:g}" for reference in taken)
    return calibration, (
        f"Took {level_dbm:g} dBm at {channel.centre_mhz:g} MHz at gains of {gains} dB. "
        f"The noise figure there is {noise_figure_db(calibration, channel):.1f} dB."
    )
