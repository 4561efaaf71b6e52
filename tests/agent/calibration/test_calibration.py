import json
import math
from pathlib import Path

import pytest

from support.radio import agent as run_command
from support.rtlsdr import FakeDongle, library
from tvws_agent.calibration.file import load_calibration, save_calibration
from tvws_agent.calibration.procedure import add_reference, measure_noise
from tvws_agent.doctor.radio_checks import check_radio
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.standards import pilot_hz
from tvws_shared.channels import Channel
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile
from tvws_shared.reports import Flag

FROZEN = Path(__file__).with_name("calibration-v1.json")
US = load_profile("us")
CHANNELS = (20, 21)


@pytest.fixture(scope="module", autouse=True)
def _short_passband():
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setitem(measure_noise.__kwdefaults__, "passband_s", 0.15)
        yield


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    with pytest.MonkeyPatch.context() as monkeypatch:
        dongle = FakeDongle(tmp_path_factory.mktemp("calibration"), monkeypatch)
        dongle.set(full_scale=-13)
        radio = RadioSettings(**dongle.settings(channels=CHANNELS, timeout_s=60))
        with open_sensor(radio, US) as sensor:
            noise = measure_noise(sensor.meter.probe, sensor.channels)
            dongle.set(station=[(512, 518, -70)])
            return add_reference(sensor.meter.probe, noise, US.channel(21), -70, 1.0)[0]


@pytest.fixture
def calibrated(dongle, calibration):
    """A dongle that is 7 dB less sensitive than nominal, with a station on channel 21."""
    dongle.set(full_scale=-13, station=[(512, 518, -70)])
    save_calibration(calibration, dongle.settings()["calibration"])


def test_the_commands_turn_relative_levels_into_dbm(dongle, tmp_path):
    config = tmp_path / "tvws.toml"
    config.write_text(f"[profile]\nname='us'\n[radio]\nchannels=[21]\nlibrary='{library()}'")

    def agent(*arguments):
        return run_command(*arguments, "--config", config)

    dongle.set(full_scale=-13)
    assert "add --yes" in agent("calibrate").stderr
    assert "--reference-dbm" in agent("calibrate", "--yes").stdout
    assert "no signal is steady" in agent("calibrate", "--gain-steps").stderr
    dongle.set(station=[(512, 518, -70)])
    assert "9.4 dB below 49.6" in agent("calibrate", "--gain-steps").stdout
    dongle.set(station=[], tone=[(515.4, -70)])
    assert "noise figure there is 7.9 dB" in agent("calibrate", "--reference-dbm", -70).stdout
    dongle.set(tone=[], station=[(512, 518, -82)])
    scan = json.loads(agent("scan", "--json").stdout)
    assert scan["problems"] == []
    assert scan["channels"][0]["flags"] == []
    assert scan["channels"][0]["signal_dbm"] == pytest.approx(-82, abs=0.2)
    assert scan["channels"][0]["uncertainty_db"] == 1.5


def test_an_amplifier_is_calibrated_at_its_input_and_counts_only_while_powered(dongle, tmp_path):
    def agent(*arguments, radio="bias_tee = true\nmax_gain_db = 41"):
        config = tmp_path / "tvws.toml"
        config.write_text(f"[radio]\nlibrary='{library()}'\ncalibration='c.json'\n{radio}")
        return run_command(*arguments, "--config", config)

    dongle.set(amplifier=35)
    assert "amplifier's input" in agent("calibrate").stderr
    assert "max_gain_db" in agent("calibrate", "--yes", radio="bias_tee = true").stderr
    assert "known to 0.4 dB" in agent("calibrate", "--yes", "--noise-figure-db", 0.1, 1.9).stdout
    dongle.set(station=[(612, 618, -95)])
    (row,) = json.loads(agent("scan", "--json").stdout)["channels"]
    assert (row["signal_dbm"], row["flags"]) == (pytest.approx(-95, abs=0.3), [])
    (row,) = json.loads(agent("scan", "--json", radio="").stdout)["channels"]
    assert "uncalibrated" in row["flags"]


def test_a_pilot_is_found_through_the_dongle(dongle, calibrated, sensor_on):
    sensor = sensor_on(channels=CHANNELS, dwell_s=0.1)
    empty = sensor.sweep()[0]
    assert (empty.signal_dbm, empty.flags) == (None, 0)
    dongle.set(tone=[(pilot_hz(US.channel(20)) / 1e6 + 0.02, -114 - 11.6)])
    assert sensor.sweep()[0].signal_dbm == pytest.approx(-114, abs=0.5)


def test_overload_without_clipping_is_caught(dongle, calibrated, sensor_on):
    sensor = sensor_on(channels=CHANNELS, dwell_s=0.1)
    assert [m.gain_db for m in sensor.sweep()] == [49.6, 49.6]
    dongle.set(squeeze=6)
    empty, station = sensor.sweep()
    assert empty.gain_db < 49.6
    assert station.gain_db == 29.7
    assert station.signal_dbm == pytest.approx(-70, abs=0.3)


def test_it_holds_only_for_its_own_dongle_and_channels(dongle, calibrated, sensor_on):
    with sensor_on(channels=(21, 22)) as sensor:
        assert [m.flags for m in sensor.sweep()] == [0, Flag.UNCALIBRATED]
        assert sensor.problems == ("uncalibrated; run tvws-agent calibrate (channel 22)",)
        sensor.close()
        dongle.set(serial=["another"])
        assert sensor.sweep()[0].flags == Flag.UNCALIBRATED


def test_references_outlive_a_new_noise_step_only_if_the_noise_is_the_same(
    dongle, calibrated, sensor_on
):
    """Many dongles share a serial, so another one shows only in its noise."""
    sensor = sensor_on(channels=(21,))
    before = sensor.calibration
    dongle.set(station=[])
    again = measure_noise(sensor.meter.probe, sensor.channels, before)
    assert (again.references, len(again.noise)) == (before.references, len(before.noise))
    dongle.set(full_scale=-10)
    other = measure_noise(sensor.meter.probe, sensor.channels, before)
    assert (other.references, {noise.freq_mhz for noise in other.noise}) == ((), {515})


def test_doctor_says_what_this_sensor_can_free(dongle, calibrated):
    def checks(**settings):
        radio = RadioSettings(
            **dongle.settings(channels=CHANNELS, timeout_s=60, dwell_s=0.1, **settings)
        )
        return {check.name: check for check in check_radio(radio, US)}

    street = checks()
    assert [c.state for c in street.values()] == ["ok", "ok", "ok", "ok", "warn"]
    assert "raise the antenna" in street["sensitivity"].cure
    assert "can free 1 of 1" in checks(antenna_height_m=10)["sensitivity"].detail
    assert "IF gain was automatic" in checks(library=library(fork=True))["calibration"].detail
    dongle.set(station=[], serial=["another"])
    swapped = checks()
    assert "another receiver" in swapped["calibration"].detail
    assert swapped["hearing"].state == "fail"
    dongle.set(serial=[])
    assert [(c.name, c.state) for c in checks().values()] == [("driver", "ok"), ("dongle", "fail")]
    assert checks(library=dongle.folder / "absent.so")["driver"].state == "fail"


@pytest.mark.parametrize(
    ("air", "sign"),
    [
        ({"station": [(512, 518, -40)]}, "clips"),
        ({"station": [(512, 518, -95)]}, "over its neighbours"),
    ],
)
def test_a_station_is_never_taken_for_noise(dongle, sensor_on, air, sign):
    dongle.set(**air)
    with pytest.raises(TvwsError, match=sign):
        measure_noise(sensor_on().meter.probe, [US.channel(21)])


def test_a_reference_that_is_absent_or_impossible_is_refused(dongle, sensor_on):
    probe, channel = sensor_on().meter.probe, US.channel(21)
    calibration = measure_noise(probe, [channel])
    with pytest.raises(TvwsError, match="at no gain"):
        add_reference(probe, calibration, channel, -70, 1)
    dongle.set(station=[(512, 518, -70)])
    for wrong_dbm in (-85, 37):
        with pytest.raises(TvwsError, match="noise figure"):
            add_reference(probe, calibration, channel, wrong_dbm, 1)
    with pytest.raises(TvwsError, match="noise at 521 MHz is not known"):
        add_reference(probe, calibration, US.channel(22), -70, 1)


@pytest.mark.parametrize(
    ("freq_mhz", "gain_db", "full_scale_dbm", "uncertainty_db"),
    [
        (473, 49.6, -70, 1),
        (523, 49.6, -69, math.hypot(1, 1)),
        (473, 40.2, -60.6, math.hypot(1, 3)),
    ],
)
def test_version_1_opens_and_is_less_sure_between_references(
    freq_mhz, gain_db, full_scale_dbm, uncertainty_db
):
    scale = load_calibration(FROZEN).scale(Channel(0, freq_mhz, 6), gain_db, 1.0)
    assert scale.calibrated
    assert scale.full_scale_dbm == pytest.approx(full_scale_dbm)
    assert scale.uncertainty_db == pytest.approx(uncertainty_db)


@pytest.mark.parametrize(("freq_mhz", "gain_db"), [(803, 49.6), (479, 49.6), (473, 0.0)])
def test_what_was_not_measured_is_uncalibrated(freq_mhz, gain_db):
    assert not load_calibration(FROZEN).scale(Channel(0, freq_mhz, 6), gain_db, 1.0).calibrated


def test_an_editors_encoding_changes_nothing(tmp_path):
    (tmp_path / "c.json").write_text(FROZEN.read_text(), encoding="utf-16", newline="\r\n")
    assert load_calibration(tmp_path / "c.json") == load_calibration(FROZEN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 2}', "has version 2"),
        ("\0\0\0", "damaged"),
        ('{"version": 1}', "missing"),
    ],
)
def test_a_newer_or_broken_file_is_refused(tmp_path, text, message):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(TvwsError, match=message):
        load_calibration(tmp_path / "c.json")
