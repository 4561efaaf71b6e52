import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from support.radio import at_most_dbm
from tvws_agent.detectors.energy import HOP_SAMPLES, detect_energy
from tvws_agent.detectors.probe import Probe
from tvws_agent.detectors.spectrum import power_spectrum
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.sensing.simulated import draw_measurement, exact_scales
from tvws_agent.settings.radio import RadioSettings, SyntheticSettings
from tvws_agent.sources.base import RATE_HZ, Capture, hop_across
from tvws_agent.sources.synthetic import SyntheticModel, SyntheticSource
from tvws_agent.units import decibels, ratio
from tvws_shared.channels import Channel
from tvws_shared.profile import load_profile
from tvws_shared.reports import Flag

PAPER = load_profile("paper")
CHANNEL = PAPER.channels[0]


def sweep(level_dbm, profile=PAPER, **settings):
    return open_sensor(RadioSettings(**settings), profile, level_dbm=level_dbm, seed=1).sweep()


@pytest.mark.parametrize("signal_dbm", [-math.inf, -90.0])
def test_output_has_the_papers_mean_and_variance(signal_dbm):
    """Mean P + N0, and variance (P + N0)² / N_sam."""
    model = SyntheticModel(waveform="ofdm")
    source = SyntheticSource([CHANNEL], lambda _: signal_dbm, model, np.random.default_rng(1))
    scale = exact_scales(RadioSettings())(CHANNEL, 49.6)
    centres = hop_across(CHANNEL).centres_hz
    found = [
        detect_energy([source.capture(hz, 49.6, 4096) for hz in centres], CHANNEL)
        for _ in range(500)
    ]
    powers_mw = np.array([ratio(scale.dbm(energy.power_fs)) for energy in found])
    # kTB at 6 dB is -100.2 dBm, and the 8-bit converter adds 0.5 dB.
    mean_mw = ratio(signal_dbm) + ratio(-99.74)
    assert powers_mw.mean() == pytest.approx(mean_mw, rel=0.01)
    assert powers_mw.var() == pytest.approx(mean_mw**2 / found[0].samples, rel=0.2)
    assert found[0].samples > 0.75 * 4096 * 6e6 / RATE_HZ


@given(st.integers(0, 2**32), st.sampled_from([64, 512]), st.integers(512, 40_000))
def test_spectrum_is_welchs(seed, bins, samples):
    raw = np.random.default_rng(seed).integers(0, 256, 2 * samples, np.uint8)
    _, density = welch(
        (raw / 127.5 - 1).view(complex), nperseg=bins, detrend=False, return_onesided=False
    )
    ours = power_spectrum(Capture(raw, 6e8, RATE_HZ, 0), bins).power
    assert ours == pytest.approx(np.fft.fftshift(density) / bins, rel=1e-3)


@pytest.mark.parametrize(("width_mhz", "hops"), [(6, 4), (7, 4), (8, 5)])
def test_hops_cover_the_channel(width_mhz, hops):
    channel = Channel(1, 600, width_mhz)
    energy = Probe(SyntheticSource([channel], lambda _: -80)).energy(channel, 40.2)
    assert len(energy.hop_powers_fs) == hops
    assert energy.coverage > 0.995


@given(st.floats(-95, -30), st.sampled_from(["atsc", "ofdm"]))
def test_any_level_is_read_right_without_clipping(level_dbm, waveform):
    (reading,) = sweep(lambda _: level_dbm, synthetic=SyntheticSettings(waveform=waveform))
    assert level_dbm - 0.1 < reading.signal_dbm < level_dbm + 0.4
    assert not reading.flags


def test_a_station_stays_out_of_its_neighbours():
    levels = lambda mhz: -70 if mhz == 490 else -math.inf  # noqa: E731
    readings = sweep(levels, load_profile("eu"), channels=(22, 23, 24), dwell_s=0.1)
    assert [r.signal_dbm for r in readings] == [None, pytest.approx(-70, abs=0.1), None]


def test_clipping_at_the_lowest_gain_is_flagged():
    sensor = open_sensor(RadioSettings(source="synthetic:-5"), PAPER)
    (reading,) = sensor.sweep()
    assert (reading.flags, reading.gain_db) == (Flag.OVERLOAD, 0)
    assert "overloaded" in sensor.problems[0]


def test_dc_and_band_edges_are_masked():
    rng = np.random.default_rng(2)
    noise = rng.normal(127.5, 3, 2 * HOP_SAMPLES)
    edge = 30 * np.exp(2j * np.pi * 1.1e6 / RATE_HZ * np.arange(HOP_SAMPLES))
    clean, dirty = (
        detect_energy([Capture(iq, 615e6, RATE_HZ, 0)], CHANNEL).power_fs
        for iq in (noise, noise + 20 + edge.view(float))
    )
    assert decibels(dirty / clean) == pytest.approx(0, abs=0.01)


@given(st.floats(-1, 1), st.floats(-125, -90))
def test_a_drift_of_the_noise_never_hides_a_signal(drift_db, level_dbm):
    """Whether it is a value or a bound, what the collector takes is at least the truth."""
    sensor = open_sensor(RadioSettings(), PAPER, level_dbm=lambda _: level_dbm, seed=3)
    sensor.source.model = SyntheticModel(noise_figure_db=6 + drift_db, waveform="ofdm")
    reading = sensor.measure(CHANNEL)
    assert at_most_dbm(reading) > level_dbm - 0.1


@pytest.mark.parametrize("drift_db", [-1, 0, 1])
def test_a_drift_of_the_noise_is_not_a_station(drift_db):
    sensor = open_sensor(RadioSettings(), PAPER, level_dbm=lambda _: -math.inf, seed=3)
    sensor.source.model = SyntheticModel(noise_figure_db=6 + drift_db)
    assert sensor.measure(CHANNEL).signal_dbm is None


@pytest.mark.parametrize("level_dbm", [-math.inf, -85, -50])
def test_drawn_readings_match_measured_ones(level_dbm):
    drawn = draw_measurement(CHANNEL, level_dbm, np.random.default_rng(1))
    (measured,) = sweep(lambda _: level_dbm)
    assert drawn.setup == measured.setup
    assert drawn.power_dbm == pytest.approx(measured.power_dbm, abs=0.1)


def test_setups_repeat_from_sweep_to_sweep():
    radio = RadioSettings(source="synthetic", channels=(16, 17, 19), antenna_height_m=10)
    sensor = open_sensor(radio, load_profile("us"), seed=1)
    assert len({m.setup for _ in range(3) for m in sensor.sweep()}) == 3
