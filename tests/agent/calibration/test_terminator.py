"""Calibration with no meter, of simulated dongles that are not the nominal one."""

from dataclasses import replace

import msgspec
import pytest

from support.radio import at_most_dbm, simulated
from tvws_agent.calibration.file import load_calibration, save_calibration
from tvws_agent.calibration.procedure import add_gain_steps, add_reference, measure_noise
from tvws_agent.sources.synthetic import SyntheticModel
from tvws_agent.standards import pilot_hz
from tvws_shared.errors import TvwsError
from tvws_shared.reports import Flag

# Those of an R820T at 600 MHz, against its highest gain.
STEP_ERRORS_DB = {40.2: 2.7, 29.7: 3.6, 19.7: 3.7, 8.7: 5.0, 0.0: -1.6}
DONGLE = SyntheticModel(noise_figure_db=7.5, droop_db=1.0, gain_errors_db=STEP_ERRORS_DB)


def calibrate(model, levels_dbm=None, passband_s=0.1, **options):
    sensor = simulated("us", levels_dbm or {}, model)
    return measure_noise(sensor.meter.probe, sensor.channels, passband_s=passband_s, **options)


def read(level_dbm, calibration, model=DONGLE, **settings):
    levels_dbm = {30: level_dbm} if level_dbm else {}
    return simulated("us", levels_dbm, model, calibration=calibration, **settings).sweep()[0]


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    path = tmp_path_factory.mktemp("terminator") / "calibration.json"
    save_calibration(calibrate(DONGLE, passband_s=2), path)
    return load_calibration(path)


def test_it_clears_an_empty_channel_and_finds_a_weak_station(calibration):
    empty, weak = (read(level_dbm, calibration, dwell_s=0.5) for level_dbm in (None, -108))
    assert (empty.flags, empty.signal_dbm, empty.setup.uncertainty_db) == (0, None, 2.0)
    assert empty.floor_dbm < -110
    assert weak.signal_dbm == pytest.approx(-109, abs=1.5)


def test_without_the_passband_a_droop_would_hide_that_station(calibration):
    flat = msgspec.structs.replace(calibration.passband, tuner=(1.0,) * 512)
    blind = read(-108, msgspec.structs.replace(calibration, passband=flat), dwell_s=0.5)
    assert blind.detector != "edges" or (blind.signal_dbm or -200) < -110.5


@pytest.mark.parametrize("noise_figure_db", [3, 10.5])
def test_the_stated_uncertainty_covers_any_working_dongle(noise_figure_db):
    model = replace(DONGLE, noise_figure_db=noise_figure_db)
    reading = read(-85, calibrate(model), model)
    assert reading.signal_dbm == pytest.approx(-85 + 6.5 - noise_figure_db, abs=0.5)
    assert at_most_dbm(reading) > -85


def test_a_tuner_too_deaf_to_hear_its_own_noise_gets_no_level():
    model = SyntheticModel(gain_errors_db={49.6: -15})
    assert Flag.UNCALIBRATED in read(-80, calibrate(model), model).flags


def test_a_known_range_or_a_reference_narrows_it(calibration):
    narrow = read(-85, calibrate(DONGLE, noise_figure_db=(7, 8)))
    sensor = simulated("us", {30: -80}, DONGLE)
    referenced, _ = add_reference(sensor.meter.probe, calibration, sensor.channels[0], -80, 0.5)
    for reading in (narrow, read(-85, referenced)):
        assert reading.signal_dbm == pytest.approx(-85, abs=0.4)
        assert reading.setup.uncertainty_db <= 0.5


def test_gain_steps_are_measured_on_a_station_of_unknown_level(calibration):
    sensor, stepped = simulated("us", levels_dbm := {}, DONGLE), calibration
    for levels_dbm[30] in (-76, -68, -58):
        stepped, _ = add_gain_steps(sensor.meter.probe, stepped, sensor.channels)
    before, after = read(-55, calibration), read(-55, stepped)
    # Both are 1 dB low, because the noise figure is 1 dB over the middle of its range.
    assert before.signal_dbm == pytest.approx(-56 + 3.7, abs=0.4)
    assert after.signal_dbm == pytest.approx(-56, abs=0.4)
    assert after.setup.uncertainty_db < 2.3 < 3.5 < before.setup.uncertainty_db


def test_a_station_under_the_noise_is_not_taken_for_the_passband():
    with pytest.raises(TvwsError, match="edge of a station"):
        calibrate(SyntheticModel("atsc3"), {30: -104}, passband_s=0.5)


def test_a_spur_where_a_pilot_would_be_is_remembered_and_not_heard():
    def with_spur(sensor):
        source, spur_hz = sensor.source, pilot_hz(sensor.channels[0])
        source._add_pilot = lambda *_: None
        noise, add_tone, at_hz = source._noise_mw_hz, source._add_tone, []
        source._noise_mw_hz = lambda hz: (at_hz.append(hz[0]), noise(hz))[1]
        source._add_tone = lambda iq, *_: add_tone(iq, spur_hz - at_hz[-1], 0.3)
        return sensor

    terminated = with_spur(simulated("us", {}))
    known = measure_noise(terminated.meter.probe, terminated.channels, passband_s=0.2)
    assert len(known.spurs_mhz) == 1
    unknown = msgspec.structs.replace(known, spurs_mhz=())
    sensors = [with_spur(simulated("us", {}, calibration=c, dwell_s=0.1)) for c in (known, unknown)]
    assert [sensor.sweep()[0].detector for sensor in sensors] == ["edges", "pilot"]
