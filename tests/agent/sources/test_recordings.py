import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from support.machine import real_data
from support.radio import agent
from tvws_agent.detectors.spectrum import power_spectrum
from tvws_agent.sensing.recorder import record
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import RadioError
from tvws_agent.sources.replay import Replay
from tvws_agent.units import decibels
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile
from tvws_shared.reports import Flag

FROZEN = Path(__file__).with_name("recording-v1.sigmf-meta").read_text()
NOISE = np.random.default_rng(1).normal(0, 0.1, 20_000)
CU8 = np.rint((NOISE + 1) * 127.5).astype("u1")
CS8, CS16 = np.rint(NOISE * 127).astype("i1"), np.rint(NOISE * 32767).astype("<i2")


def write(folder, values=CU8, old="", new=""):
    values.tofile(folder / "x.sigmf-data")
    (folder / "x.sigmf-meta").write_text(FROZEN.replace(old, new))
    return folder / "x.sigmf-meta"


def test_the_real_recording_gives_its_known_power():
    path = real_data("iq/capbuf_739M_1920k.cu8")
    capture = Replay.open(path).capture(739e6, 29.7, 10**6)
    assert (capture.samples, capture.rate_hz) == (153_600, 1.92e6)
    assert decibels(power_spectrum(capture, 512).power.sum()) == pytest.approx(-12.8, abs=0.1)
    sensor = open_sensor(RadioSettings(source=str(path)), load_profile(freq_mhz=739))
    (reading,) = sensor.sweep()
    assert reading.signal_dbm is not None
    assert Flag.UNCALIBRATED in reading.flags


def test_what_is_recorded_is_valid_sigmf_and_replays_alike(tmp_path):
    flags = ["--profile", "us", "--json"]
    live = ["--source", "synthetic", "--channel", 17, "--channel", 18, *flags]
    meta = json.loads(agent("record", tmp_path / "v1.2", *live).stdout)["path"]
    recording = sigmf.fromfile(meta)
    recording.validate()
    assert [c["core:frequency"] for c in recording.get_captures()][:2] == [488.75e6, 490.25e6]
    rows = json.loads(agent("scan", "--source", meta, *flags).stdout)["channels"]
    assert [row["signal_dbm"] for row in rows] == pytest.approx([-78, -108], abs=0.5)
    assert [row["flags"] for row in rows] == [["uncalibrated"], ["uncalibrated", "pilot"]]
    again = agent("record", tmp_path / "v1.2", *live)
    assert (again.returncode, "exists" in again.stderr) == (2, True)


def test_a_dongle_pulled_out_leaves_what_was_recorded(dongle, sensor_on, tmp_path):
    with pytest.raises(RadioError):
        record(sensor_on(), tmp_path / "cut", 24_000, lambda: dongle.set(serial=[]))
    radio = RadioSettings(source=str(tmp_path / "cut.sigmf-data"))
    assert [channel.number for channel in open_sensor(radio, load_profile("us")).channels] == [14]


@pytest.mark.parametrize(
    ("datatype", "values"),
    [
        ("cu8", CU8),
        ("ci8", CS8),
        ("ci16_le", CS16),
        ("ci32_le", np.rint(NOISE * 2**31).astype("<i4")),
        ("cf32_le", NOISE.astype("<f4")),
    ],
)
def test_version_1_opens_in_every_datatype(tmp_path, datatype, values):
    replay = Replay.open(write(tmp_path, values, "cu8", datatype))
    assert replay.receiver().serial == "00000001"
    for _ in range(3):
        power = power_spectrum(replay.capture(615e6, 40.2, 8192), 512).power.sum()
        assert power == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.0.0", "2.0.0", "tvws version 2.0.0"),
        ("cu8", "ru8", "holds ru8"),
        ('"core:frequency": 615000000.0,', "", "core:frequency"),
        ('start": 0', 'start": 99999', "cut short"),
        ('start": 0', 'start": 9999', "no run of"),
        ("615000000", "915000000", "holds 914.1 to 915.9 MHz"),
        ("{", "[", "not SigMF"),
    ],
)
def test_a_recording_that_cannot_be_used_says_why(tmp_path, old, new, message):
    with pytest.raises(TvwsError, match=message):
        open_sensor(RadioSettings(source=str(write(tmp_path, CU8, old, new))), load_profile())


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("g001_615M_2400k.cs8", CS8),
        ("run2k_615.0MHz_2.4Msps.CS16", CS16),
        ("gqrx_20250301_101500_615000000_2400000_fc.raw", NOISE.astype("<f4")),
        *(("x_615M_2400k.raw", values) for values in (CU8, CS8, CS16)),
        ("SDRSharp_20250301_101500Z_615000000Hz_IQ.wav", CU8),
        ("HDSDR_20250301_101500Z_615000kHz_RF.wav", CS16),
        ("baseband_615000000Hz_10-15-00_01-03-2025.wav", NOISE.astype("<f4")),
    ],
)
def test_what_other_programs_record_is_replayed_alike(tmp_path, name, values):
    if name.endswith(".wav"):
        wavfile.write(tmp_path / name, 2_400_000, values.reshape(-1, 2))
    else:
        values.tofile(tmp_path / name)
    source = open_sensor(RadioSettings(source=str(tmp_path / name)), load_profile()).source
    capture = source.capture(615e6, 29.7, 10_000)
    assert capture.rate_hz == 2.4e6
    assert np.abs(capture.iq - CU8.astype(float)).max() < 1.5


def test_a_wav_file_that_is_not_baseband_is_refused(tmp_path):
    wavfile.write(path := tmp_path / "x_615MHz.wav", 48_000, CS16)
    with pytest.raises(TvwsError, match="two channels"):
        Replay.open(path)
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(TvwsError, match="not a whole WAV"):
        Replay.open(path)


def test_a_cu8_file_must_name_its_tuning(tmp_path):
    CU8.tofile(tmp_path / "drive.cu8")
    with pytest.raises(TvwsError, match=r"drive_615M_2400k\.cu8"):
        Replay.open(tmp_path / "drive.cu8")
