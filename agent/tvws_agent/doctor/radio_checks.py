"""The radio's part of `tvws-agent doctor`: what is wrong, and how to put it right."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from tvws_agent.sensing.measurement import Measurement
from tvws_agent.sensing.meter import covered_level_dbm
from tvws_agent.sensing.sensor import ATTENUATE, Sensor, open_sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.dongle import Dongle
from tvws_agent.sources.replay import Replay
from tvws_agent.sources.rtl_tcp import RtlTcp
from tvws_agent.sources.synthetic import SyntheticSource
from tvws_shared.errors import TvwsError
from tvws_shared.profile import Profile
from tvws_shared.reports import Flag

# Standard deviations of calibration error. The collector asks for fewer, but adds its map's doubt.
MARGIN_SIGMAS = 3.0
_STALE_CALIBRATION_DAYS = 365


@dataclass(frozen=True)
class Check:
    name: str
    state: Literal["ok", "warn", "fail"]
    detail: str
    cure: str = ""


def check_radio(radio: RadioSettings, profile: Profile) -> list[Check]:
    """Takes one whole sweep."""
    try:
        sensor = open_sensor(radio, profile)
    except TvwsError as error:
        return [_failure("radio settings", error)]
    with sensor:
        source = sensor.source
        try:
            sweep = sensor.sweep()
            return [
                *_driver(sensor),
                _dongle(sensor, sweep),
                _calibration(sensor, sweep, radio),
                _hearing(sweep),
                _sensitivity(sweep, radio, profile),
            ]
        except TvwsError as error:
            no_driver = isinstance(source, Dongle) and source.driver is None
            return [*_driver(sensor), _failure("driver" if no_driver else "dongle", error)]


def spare_db(measurement: Measurement, radio: RadioSettings, profile: Profile) -> float:
    """By how much this reading's floor is low enough to free its channel; negative if not."""
    setup = measurement.setup
    if measurement.flags & ~Flag.PILOT:
        return -math.inf
    error_db = max(setup.uncertainty_db or 0.0, profile.sensing.calibration_floor_db)
    covered_dbm = covered_level_dbm(radio, profile, measurement.channel)
    return covered_dbm - MARGIN_SIGMAS * error_db - measurement.floor_dbm


def _failure(name: str, error: TvwsError) -> Check:
    """The radio's errors give the cause, then a semicolon and the cure."""
    cause, _, cure = str(error).partition("; ")
    return Check(name, "fail", cause, cure or "see docs/radio.md")


def _driver(sensor: Sensor) -> Iterator[Check]:
    if isinstance(sensor.source, Dongle) and sensor.source.driver is not None:
        yield Check("driver", "ok", f"pyrtlsdr on {sensor.source.driver}")


def _dongle(sensor: Sensor, sweep: Sequence[Measurement]) -> Check:
    if isinstance(sensor.source, SyntheticSource | Replay):
        return Check("dongle", "warn", "the samples are not live", "use --source rtlsdr to measure")
    receiver = sensor.source.receiver()
    if overloaded := _numbers(sweep, Flag.OVERLOAD):
        return Check("dongle", "warn", f"overloaded on channel {overloaded}", ATTENUATE)
    if isinstance(sensor.source, RtlTcp) and receiver.tuner == "R828D":
        cure = "make sure that the server has librtlsdr 2.0 or later; older ones tune a V4 wrongly"
        return Check("dongle", "warn", f"{receiver}: this may be a Blog V4", cure)
    return Check("dongle", "ok", str(receiver))


def _calibration(sensor: Sensor, sweep: Sequence[Measurement], radio: RadioSettings) -> Check:
    if isinstance(sensor.source, SyntheticSource):
        return Check("calibration", "ok", "the synthetic source needs none")
    calibration, path = sensor.calibration, radio.calibration_path
    cure = "run tvws-agent calibrate with the antenna off"
    if calibration is None:
        detail = f"there is no {path}, so readings can free no channel"
    elif calibration.receiver != sensor.source.receiver():
        detail = f"{path} is of another receiver ({calibration.receiver})"
    elif not calibration.references:
        detail = "the noise is known but no level is, so readings can free no channel"
        cure = "run tvws-agent calibrate --channel N --reference-dbm LEVEL with a known signal"
    elif (missing := _numbers(sweep, Flag.UNCALIBRATED)) and not isinstance(sensor.source, Replay):
        detail = f"it does not reach channel {missing}"
        cure += " and with this profile, and take a reference near those channels"
    elif (age_days := (time.time() - calibration.time_s) / 86400) > _STALE_CALIBRATION_DAYS:
        detail = f"it is {age_days:.0f} days old"
    else:
        return Check("calibration", "ok", str(path))
    return Check("calibration", "warn", detail, cure)


def _hearing(sweep: Sequence[Measurement]) -> Check:
    if all(Flag.DEAF in measurement.flags for measurement in sweep):
        cure = "check the antenna, or name a transmitter that is always heard in known_strong_mhz"
        return Check("hearing", "fail", "nothing is heard on any channel", cure)
    heard = sum(measurement.signal_dbm is not None for measurement in sweep)
    return Check(
        "hearing", "ok", f"the antenna works; stations on {heard} of {len(sweep)} channels"
    )


def _sensitivity(sweep: Sequence[Measurement], radio: RadioSettings, profile: Profile) -> Check:
    quiet = [m for m in sweep if m.signal_dbm is None]
    spares_db = [spare_db(m, radio, profile) for m in quiet]
    able = sum(spare > 0 for spare in spares_db)
    detail = f"can free {able} of {len(quiet)} quiet channels in profile {profile.name}"
    if able or not quiet:
        return Check("sensitivity", "ok", detail if quiet else "every channel is in use here")
    if math.isinf(max(spares_db)):
        return Check("sensitivity", "warn", detail, "put the calibration and the antenna right")
    return Check(
        "sensitivity",
        "warn",
        f"{detail}: its floor is {-max(spares_db):.0f} dB too high",
        "raise the antenna to roof height, or list the ATSC 1.0 channels in atsc1_channels",
    )


def _numbers(sweep: Sequence[Measurement], flag: Flag) -> str:
    return ", ".join(str(m.channel.number) for m in sweep if flag in m.flags)
