"""What the terminal, summary.json and the report say of maps that are drawn by hand."""

import json
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from support.maps import LAT, LON, drawn_map
from support.predicted_maps import (
    measured,
    on_one_devices_word,
    position,
    predicted_map,
    with_unlisted,
    witnessed,
)
from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import State
from tvws_collector.outputs.folder import OutputFolder
from tvws_collector.outputs.layers import layers_of
from tvws_collector.outputs.summary import ChannelSummary, MapSummary, RadioSummary, RegisterSummary
from tvws_shared.profile import load_profile
from tvws_shared.reasons import REFUSAL_TEXTS

PAPER, US = load_profile("paper"), load_profile("us")
AREA = Area("town", LAT, LON, cell_radius_m=1000, square_m=160, side=40)
REGISTER = RegisterSummary(["stations.csv"], date(2026, 3, 9), 212, "flat")
MARKUP = "<script>'$x$\x1b[2J"


def summarise(maps, profile=PAPER, register_alone=(), area=AREA, **more):
    layers = layers_of(maps, profile) if maps else []
    alone = layers_of(register_alone, profile) if register_alone else [None] * len(maps)
    channels = list(map(ChannelSummary.of, layers, alone))
    place = (LAT, LON), area.cell_radius_m
    return layers, MapSummary(profile.name, "safe", -92, *place, [], channels, [], **more)


def write(folder, layers, summary):
    steps = []
    OutputFolder(folder, []).write(layers, summary, steps.append)
    assert sum(steps) == len(layers)
    report = (folder / "report.html").read_text(encoding="utf-8")
    return json.loads((folder / "summary.json").read_text()), report


def test_a_register_alone_is_reported_with_its_date_and_the_station_that_limits(tmp_path):
    radio = RadioSummary.of(US.rules.radio("fixed", 8), "fixed")
    maps = [predicted_map(AREA, PAPER, 1, edge_m=-480)]
    layers, summary = summarise(maps, register=REGISTER, radio=radio)
    stored, report = write(tmp_path, layers, summary)
    [channel] = stored["channels"]
    granted = channel["spaces"]["white"] + channel["spaces"]["gray"]
    assert 0.5 < granted < 0.9
    assert channel["basis"] == {"prediction": pytest.approx(granted, abs=2e-4)}
    assert channel["stations"] == {"WXYZ": 1}
    assert (stored["register"]["dated"], stored["gain"]) == ("2026-03-09", None)
    assert stored["radio"] == {"device_class": "fixed", "height_m": 10}
    for text in ("\n".join(summary.describe()), report):
        for words in ("dated 2026-03-09", "class fixed", "10 m high", "No readings were used"):
            assert words in text
        assert "limiting stations: WXYZ" in text
        assert "grants rest on: prediction" in text
        assert REFUSAL_TEXTS["covered"].cure in text
        assert "--stations" not in text


@pytest.mark.parametrize("direction", [1, -1])
def test_the_gain_over_the_register_is_counted_in_both_directions(direction):
    shut, opened = (predicted_map(AREA, PAPER, 1, edge_m) for edge_m in (1e9, -1e9))
    before, after = (shut, opened)[::direction]
    _, summary = summarise([measured(after)], register_alone=[before], register=REGISTER)
    assert (summary.channels[0].gain.granted, summary.channels[0].gain.mean_db) == (direction, None)
    assert (summary.gain.register_granted_mhz, summary.gain.granted_mhz) == (0, 6)[::direction]
    text = "\n".join(summary.describe())
    assert f"{6 * direction:+.1f}" in text
    assert "from 2026-06-01 00:00 UTC to 2026-06-03 00:00 UTC" in text


def test_coverage_that_readings_push_back_is_a_gain_in_decibels():
    before, after = (predicted_map(AREA, PAPER, 1, edge_m) for edge_m in (-1280, -1600))
    _, summary = summarise([measured(after)], register_alone=[before], register=REGISTER)
    assert summary.channels[0].gain.granted == 0
    assert 1 < summary.channels[0].gain.mean_db < 10


def test_a_witness_an_unlisted_transmitter_and_one_devices_word_are_told(tmp_path):
    built = predicted_map(AREA, PAPER, 1, edge_m=-1100, name=MARKUP)
    built = on_one_devices_word(witnessed(with_unlisted(built, 0, -900), MARKUP, 600, 0, 300))
    layers, summary = summarise([built], register=REGISTER)
    stored, report = write(tmp_path, layers, summary)
    [channel] = stored["channels"]
    assert channel["witnesses"][0]["device"] == MARKUP
    assert channel["one_device"] == pytest.approx(1 - sum(channel["refusals"].values()), abs=1e-3)
    printed = "\n".join(summary.describe())
    assert """--distrust '<script>'"'"'$x$\\x1b[2J'""" in printed
    for text in (printed, report):
        assert "within 600 m of {:.5f},{:.5f}".format(*position(AREA, 0, -900)) in text
        assert "300 m around {:.5f},{:.5f}".format(*position(AREA, 600)) in text
        assert "on the word of one device" in text
    assert not re.search("<script|\x1b", report)


@pytest.mark.parametrize(
    ("state", "reason", "register", "needs_register"),
    [
        (State.CANNOT_CLEAR, "sensors_cannot_clear", None, True),
        (State.TOO_FAR, "too_far_from_readings", None, True),
        (State.TOO_FAR, "too_far_from_readings", REGISTER, False),
        (State.COVERED, "covered", None, False),
    ],
)
def test_with_no_grant_the_last_lines_name_the_cause_and_its_cure(
    state, reason, register, needs_register
):
    maps = [drawn_map(AREA, US, channel, True, state) for channel in (20, 21)]
    _, summary = summarise([*maps, drawn_map(AREA, US, 37)], US, register=register)
    lines = summary.describe(Path("out"))
    last = lines[lines.index("The results are in out; open report.html first.") + 1 :]
    assert last[0] == f"Nothing is granted. The main cause: {REFUSAL_TEXTS[reason].why}"
    assert REFUSAL_TEXTS[reason].cure in last[1]
    assert ("--stations FILE and --terrain" in last[-1]) == needs_register


def test_ground_in_doubt_is_blamed_before_the_nearness_that_follows_from_it():
    stripes = drawn_map(AREA, US, 20, lambda east_m, _: east_m // 160 % 3 == 0, State.TOO_FAR)
    _, summary = summarise([stripes], US)
    assert summary.refusals[0].reason in ("near_coverage", "adjacent_channel")
    assert REFUSAL_TEXTS["too_far_from_readings"].why in summary.outcome[0]


def test_no_channel_and_no_square_are_reported_as_such(tmp_path):
    assert "no channel has a usable reading" in write(tmp_path, *summarise([]))[1]
    tiny = replace(AREA, cell_radius_m=20)
    stored, report = write(tmp_path, *summarise([drawn_map(tiny, PAPER)], area=tiny))
    assert "--cell-radius-m" in report
    assert set(stored["channels"][0]["spaces"].values()) == {0}
