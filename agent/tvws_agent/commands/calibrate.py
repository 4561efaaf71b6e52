"""`tvws-agent calibrate`: the receiver's noise, its gain steps, and a reference level."""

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
    gain_steps: Annotated[
        bool, typer.Option("--gain-steps", help="With the antenna on: measure the steps of gain.")
    ] = False,
    noise_figure_db: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Where the noise figure lies; by default 2 to 11."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask if the antenna is off.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure the noise with a terminator on. --gain-steps and --reference-dbm then refine it."""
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
    if gain_steps + (reference_dbm is not None) + (noise_figure_db is not None) > 1:
        raise TvwsError("--gain-steps, --reference-dbm and --noise-figure-db are separate steps")
    if noise_figure_db and not 0 <= noise_figure_db[0] < noise_figure_db[1] <= 30:
        raise TvwsError("--noise-figure-db takes the least and then the most, from 0 to 30")
    with open_sensor(radio, profile) as sensor:
        if isinstance(sensor.source, SyntheticSource | Replay):
            raise TvwsError("only a real dongle can be calibrated; use --source rtlsdr or rtl_tcp")
        if gain_steps:
            calibration, summary = _gain_step(sensor)
        elif reference_dbm is None:
            calibration, summary = _noise_step(sensor, noise_figure_db, ask=not yes)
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


def _noise_step(
    sensor: "Sensor", noise_figure_db: tuple[float, float] | None, ask: bool
) -> tuple["Calibration", str]:
    from tvws_agent.calibration.file import DONGLE_NOISE_FIGURE_DB
    from tvws_agent.calibration.procedure import measure_noise

    radio = sensor.meter.radio
    where = "on the amplifier's input" if radio.bias_tee else "in place of the antenna"
    if ask and not sys.stdin.isatty():
        raise TvwsError(f"put a 50 ohm terminator {where}, then add --yes")
    if ask:
        typer.confirm(f"Is a 50 ohm terminator {where}?", abort=True, err=True)
    channels = [*sensor.channels, *sensor.known_strong]
    with progress() as bar:
        task = bar.add_task("Measuring noise", total=1)
        calibration = measure_noise(
            sensor.meter.probe,
            channels,
            sensor.calibration,
            noise_figure_db=noise_figure_db or DONGLE_NOISE_FIGURE_DB,
            bias_tee=radio.bias_tee,
            on_progress=lambda share: bar.advance(task, share),
        )
    lines = [f"Measured the noise on {len(channels)} channel(s) of the {calibration.receiver}."]
    scales = [calibration.scale(c, sensor.meter.probe.gains_db(c)[0], 0) for c in sensor.channels]
    if all(scale.calibrated for scale in scales):
        error_db = max(scale.uncertainty_db for scale in scales)
        lines.append(f"Levels are known to {error_db:.1f} dB, and the sensor is ready for use.")
    else:
        lines.append("The tuner's noise is too faint to give levels, so a reference is needed.")
    if calibration.references:
        lines.append("Kept the references. If this is another dongle, delete the file and repeat.")
    else:
        lines.append("A known signal narrows the error: add --channel N --reference-dbm LEVEL.")
    if not calibration.gain_steps:
        lines.append("For strong stations, connect the antenna and run this with --gain-steps.")
    return calibration, "\n".join(lines)


def _with_noise(sensor: "Sensor") -> "Calibration":
    if sensor.calibration is None or sensor.calibration.bias_tee != sensor.meter.radio.bias_tee:
        raise TvwsError("first measure the noise: run tvws-agent calibrate with the antenna off")
    return sensor.calibration


def _gain_step(sensor: "Sensor") -> tuple["Calibration", str]:
    from tvws_agent.calibration.procedure import add_gain_steps

    with progress() as bar:
        channels = bar.track([*sensor.channels, *sensor.known_strong], description="Comparing")
        calibration, taken = add_gain_steps(sensor.meter.probe, _with_noise(sensor), channels)
    if not taken:
        raise TvwsError(
            "no signal is steady and strong enough to compare two gains; connect the antenna, "
            "and stand still where television is strong"
        )
    drops_db = {step.gain_db: step.drop_db for step in taken}
    steps = ", ".join(f"{drops_db[g]:.1f} dB below {g:g}" for g in sorted(drops_db, reverse=True))
    return calibration, f"Measured these steps of gain: {steps}."


def _reference_step(
    sensor: "Sensor", channel: Channel, level_dbm: float, error_db: float
) -> tuple["Calibration", str]:
    from tvws_agent.calibration.procedure import add_reference, noise_figure_db

    if not (math.isfinite(level_dbm) and 0 <= error_db <= 20):
        raise TvwsError("--reference-dbm must be a number, and --reference-error-db 0 to 20")
    calibration, taken = add_reference(
        sensor.meter.probe, _with_noise(sensor), channel, level_dbm, error_db
    )
    gains = ", ".join(f"{reference.gain_db:g}" for reference in taken)
    return calibration, (
        f"Took {level_dbm:g} dBm at {channel.centre_mhz:g} MHz at gains of {gains} dB. "
        f"The noise figure there is {noise_figure_db(calibration, channel):.1f} dB."
    )
