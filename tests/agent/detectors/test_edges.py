"""The edge detector, from 8-bit IQ to the reading."""

import math

import numpy as np
import pytest

from support.radio import PROFILES, at_most_dbm, simulated
from tvws_agent.detectors.edges import NoiseShape, detect_edge, edge_tuning_hz
from tvws_agent.detectors.energy import BINS
from tvws_agent.detectors.spectrum import power_spectrum
from tvws_agent.sources.base import RATE_HZ, Capture
from tvws_agent.sources.synthetic import SyntheticModel
from tvws_agent.standards import standards

KINDS = [(name, kind.name) for name, mhz in (("us", 6), ("eu", 8)) for kind in standards(mhz)]
CHANNEL = PROFILES["eu"].channel(30)
FLAT = NoiseShape(np.ones(BINS), np.zeros(BINS), math.inf)


def low_edge(iq):
    spectrum = power_spectrum(Capture(iq, edge_tuning_hz(CHANNEL, "low"), RATE_HZ, 0), BINS)
    return detect_edge(spectrum, CHANNEL, "low", FLAT, standards(8))


@pytest.mark.parametrize(("profile", "kind"), KINDS)
def test_every_standard_is_found_9_db_under_the_noise_with_a_poor_crystal(profile, kind):
    model = SyntheticModel(kind, ppm=(-90, 90)[len(kind) % 2])
    (reading,) = simulated(profile, {30: -109}, model, dwell_s=0.3).sweep()
    assert (reading.detector, reading.flags) == ("edges", 0)
    off_centre = model.standard(reading.channel).offset_hz
    # A station that is moved off centre shows less at one edge, and its margin covers that.
    assert reading.signal_dbm == pytest.approx(-109, abs=4.5 if off_centre else 2)
    assert at_most_dbm(reading) > -109


def test_the_stated_scatter_is_the_true_one():
    rng = np.random.default_rng(1)
    steps = [low_edge(rng.standard_normal(32768, np.float32) * 3 + 127.5) for _ in range(150)]
    sigmas = [step.step_fs[0] / step.scatter_fs[0] for step in steps]
    assert abs(np.mean(sigmas)) < 0.25
    assert 0.8 < np.std(sigmas) < 1.1


@pytest.mark.parametrize("from_edge_hz", [60e3, 500e3], ids=["in the gap", "inside"])
def test_a_tone_that_nobody_listed_makes_no_step(from_edge_hz):
    noise = np.random.default_rng(1).normal(127.5, 3, 1 << 19)
    tone = np.exp(2j * np.pi * (160e3 + from_edge_hz) / RATE_HZ * np.arange(1 << 18))
    step = low_edge(noise + tone.view(float))
    assert abs(step.step_fs[0]) < 3 * step.scatter_fs[0]


def test_more_noise_is_no_station_but_raises_the_floor_and_says_so():
    quiet, noisy = (
        simulated("eu", {}, SyntheticModel(noise_rise_db=db), dwell_s=0.3) for db in (0, 4)
    )
    (low,), (high,) = quiet.sweep(), noisy.sweep()
    assert (high.signal_dbm, high.flags) == (None, 0)
    assert high.noise_rise_db == pytest.approx(3.7, abs=0.5)
    assert low.floor_dbm < high.floor_dbm < -100
    assert ["not television" in " ".join(one.problems) for one in (quiet, noisy)] == [False, True]


def test_a_channel_beside_a_loud_one_is_still_cleared():
    (reading,) = simulated("us", {29: -70}, SyntheticModel("atsc3", ppm=-45), dwell_s=0.5).sweep()
    assert reading.signal_dbm is None
    assert reading.floor_dbm < -109


@pytest.mark.parametrize("neighbours", [(29,), (29, 31)])
@pytest.mark.parametrize("neighbour_dbm", [-75, -62])
def test_a_neighbours_shoulder_in_the_gap_hides_no_station(neighbours, neighbour_dbm):
    levels_dbm = {30: -109} | dict.fromkeys(neighbours, neighbour_dbm)
    (reading,) = simulated("eu", levels_dbm, SyntheticModel(shoulder_db=-38), dwell_s=0.5).sweep()
    assert at_most_dbm(reading) > -109


@pytest.mark.parametrize("seed", range(8))
def test_level_or_floor_holds_through_echoes_and_doppler(seed):
    profile, kind = KINDS[5 * seed % len(KINDS)]
    model = SyntheticModel(kind, echo_delay_s=1e-6, speed_m_s=28 * (seed % 2), noise_rise_db=1)
    (reading,) = simulated(profile, {30: -113}, model, seed=seed, dwell_s=0.3).sweep()
    assert at_most_dbm(reading) >= -113
