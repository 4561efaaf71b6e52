import math
from dataclasses import replace

import numpy as np
import pytest

from support.radio import at_most_dbm, simulated
from tvws_agent.detectors.pilot import BINS, PILOT_SAMPLES, detect_pilot
from tvws_agent.detectors.probe import Probe
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import RATE_HZ, Capture
from tvws_agent.sources.synthetic import SyntheticModel, SyntheticSource
from tvws_agent.standards import pilot_hz
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile
from tvws_shared.reports import Flag

US = load_profile("us")


def pilot(number, level_dbm, ppm, seed):
    channel = US.channel(number)
    model = SyntheticModel(ppm=ppm)
    source = SyntheticSource([channel], lambda _: level_dbm, model, np.random.default_rng(seed))
    return Probe(source).pilot(channel, 49.6)


def sensor(level_dbm, waveform="atsc", **settings):
    """With no time at the edges, unless that is asked for."""
    return simulated("us", {30: level_dbm}, SyntheticModel(waveform), **{"dwell_s": 0} | settings)


@pytest.mark.parametrize("number", [14, 22, 36])
@pytest.mark.parametrize("ppm", [-100, -7.3, 50, 140])
def test_found_at_the_fcc_level_whatever_the_crystal(number, ppm):
    assert pilot(number, -114, ppm, seed=number).found


def test_noise_and_the_spur_beside_channel_22_raise_no_alarm():
    assert not any(pilot(22, -math.inf, ppm, seed=100 + ppm).found for ppm in range(-50, 51, 5))


def test_a_missing_pilot_clears_nothing_even_where_declared():
    (reading,) = sensor(-math.inf, atsc1_channels=(30,)).sweep()
    assert not reading.flags
    assert reading.floor_dbm > -104


@pytest.mark.parametrize("dwell_s", [0, 0.3])
def test_a_faded_pilot_understates_no_station(dwell_s):
    one = sensor(-113, atsc1_channels=(30,), dwell_s=dwell_s)
    add_pilot = one.source._add_pilot
    one.source._add_pilot = lambda iq, channel, hz, power: add_pilot(iq, channel, hz, power / 30)
    assert at_most_dbm(one.sweep()[0]) >= -113


def test_it_finds_what_is_too_faint_for_the_edges():
    (reading,) = sensor(-124, atsc1_channels=(30,), dwell_s=0.3).sweep()
    assert (reading.flags, reading.signal_dbm) == (Flag.PILOT, pytest.approx(-124, abs=1))


def test_strong_energy_without_a_pilot_is_occupied_even_where_declared():
    (reading,) = sensor(-98, "ofdm", atsc1_channels=(30,)).sweep()
    assert reading.signal_dbm == pytest.approx(-98, abs=0.8)


def test_where_undeclared_a_pilot_can_only_show_coverage():
    (covered,) = sensor(-109).sweep()
    assert covered.signal_dbm == pytest.approx(-109, abs=0.5)
    assert covered.flags == Flag.PILOT
    for faint in (sensor(-120), sensor(-109, antenna_height_m=10)):
        (reading,) = faint.sweep()
        assert reading.signal_dbm is None
        assert reading.floor_dbm > -104


def squeeze(one, loss_db, when):
    """As a strong neighbour does to a tuner: everything is pressed down, and nothing clips."""
    capture = one.source.capture

    def squeezed(centre_hz, gain_db, samples):
        taken = capture(centre_hz, gain_db, samples)
        share = 10 ** (-loss_db / 20) if when(taken) else 1
        return replace(taken, iq=(taken.iq - 127.5) * share + 127.5)

    one.source.capture = squeezed
    return one


def test_a_neighbour_that_blocks_only_the_pilots_hop_forces_a_lower_gain():
    one = sensor(-114, atsc1_channels=(30,))
    (reading,) = squeeze(one, 4, lambda c: c.centre_hz < 567e6 and c.gain_db > 45).sweep()
    assert reading.gain_db == 40.2
    assert reading.signal_dbm == pytest.approx(-114, abs=0.5)


def test_a_pilot_taken_while_the_tuner_is_blocked_hides_no_station():
    slight, severe = (
        squeeze(sensor(-114, atsc1_channels=(30,)), db, lambda c: c.samples == PILOT_SAMPLES)
        for db in (1.5, 15)
    )
    assert slight.sweep()[0].signal_dbm == pytest.approx(-114, abs=0.5)
    assert at_most_dbm(severe.sweep()[0]) > -114


def test_no_verdict_where_the_pilot_could_be_hidden():
    channel = US.channel(30)
    noise = np.random.default_rng(1).normal(127.5, 3, 2 * PILOT_SAMPLES)
    whole = Capture(noise, 566.75e6, RATE_HZ, 0)
    assert detect_pilot(whole, channel) is not None
    assert detect_pilot(whole, channel, spurs_hz=[pilot_hz(channel)]) is None
    assert detect_pilot(Capture(noise, 569e6, RATE_HZ, 0), channel) is None
    assert detect_pilot(Capture(noise[: 2 * BINS], 566.75e6, RATE_HZ, 0), channel) is None


def test_an_8_mhz_channel_cannot_be_declared():
    with pytest.raises(TvwsError, match="cannot carry ATSC"):
        open_sensor(RadioSettings(source="synthetic", atsc1_channels=(30,)), load_profile("eu"))
