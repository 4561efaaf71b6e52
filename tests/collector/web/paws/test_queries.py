"""init, getSpectrum and getSpectrumBatch: their form, and that they are safe."""

import math
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

from support.maps import area_for, drawn_far, drawn_ground
from support.paws import (
    ETSI,
    FCC,
    OWNER,
    SHARE_DB,
    Radio,
    etsi,
    fcc,
    levels,
    offered,
    point,
    spectra_in,
    vertex,
)
from support.web import EDGE_M
from tvws_collector.settings.service import ServiceSettings
from tvws_shared.profile import load_profile


def served(radio, **descriptor):
    result = radio.result("init", deviceDesc=descriptor)
    return [info["rulesetId"] for info in result["rulesetInfos"]]


def test_each_profile_serves_its_rulesets(paper, us, eu):
    assert served(Radio(us, {})) == [FCC]
    assert served(Radio(eu, {})) == [ETSI]
    assert served(Radio(paper, {})) == [FCC, ETSI]
    assert served(Radio(paper, {}), rulesetIds=["other", ETSI]) == [ETSI]


def test_a_radio_that_lists_both_rulesets_gets_the_one_it_describes_itself_for(paper):
    result = Radio(paper, etsi() | {"rulesetIds": [FCC, ETSI]}).result("getSpectrum")
    assert result["spectrumSpecs"][0]["rulesetInfo"]["rulesetId"] == ETSI


@pytest.mark.parametrize(("kind", "height_m"), [("MODE_1", 2), ("MODE_2", 2), ("MODE_2", 25)])
@pytest.mark.parametrize("east_m", [-1500, -600, 0, 1500])
def test_fcc_levels_are_a_share_of_the_json_limits(us, kind, height_m, east_m):
    radio = {"accuracy_m": 50, "device_class": kind.lower(), "height_m": height_m}
    expected, alone = offered(us, east_m, **radio), us.limits(east_m, **radio)
    assert expected
    # No receiver is reached by more than three channels, which cost each other 4.8 dB at most.
    assert all(0 <= alone[n] - dbm < SHARE_DB + 4.8 for n, dbm in expected.items())
    assert Radio(us, fcc(kind), east_m).levels(antenna={"height": height_m}) == expected


@pytest.mark.parametrize(("kind", "emissions"), [("A", "1"), ("b", 3), ("B", "5")])
def test_etsi_levels_are_what_can_be_leased_and_19_db_less_per_100_khz(eu, kind, emissions):
    expected = offered(eu, accuracy_m=50, device_class=f"{kind}{emissions}")
    radio = Radio(eu, etsi(kind, emissions))
    assert radio.levels(8e6) == expected
    assert radio.levels(1e5) == pytest.approx({n: dbm - 19.1 for n, dbm in expected.items()})


def test_an_etsi_answer_has_the_members_and_types_that_radios_read(eu):
    descriptor = etsi() | {"vendorExtra": {"kept": [1, 2]}}
    result = Radio(eu, descriptor).result("getSpectrum", unknownMember=True)
    assert (result["type"], result["version"]) == ("AVAIL_SPECTRUM_RESP", "1.0")
    assert result["deviceDesc"] == descriptor
    (spec,) = result["spectrumSpecs"]
    assert spec["needsSpectrumReport"] is True
    assert spec["etsiEnSimultaneousChannelOperationRestriction"] == "0"
    assert type(spec["rulesetInfo"]["maxPollingSecs"]) is int
    floats = [spec["rulesetInfo"]["maxLocationChange"], spec["maxTotalBwHz"]]
    floats += [spec["maxContiguousBwHz"]]
    for spectrum in spectra_in(result):
        floats.append(spectrum["resolutionBwHz"])
        for profile in spectrum["profiles"]:
            hz = [each["hz"] for each in profile]
            assert len(hz) % 2 == 0
            assert hz == sorted(hz)
            assert max(map(hz.count, hz)) <= 2
            floats += hz + [each["dbm"] for each in profile]
        assert all(a[-1]["hz"] < b[0]["hz"] for a, b in pairwise(spectrum["profiles"]))
    assert len(floats) > 30
    assert {type(each) for each in floats} == {float}


def test_a_schedule_starts_at_once_and_ends_before_a_lease_would(us):
    result = Radio(us, fcc()).result("getSpectrum")
    (spec,) = result["spectrumSpecs"]
    period = spec["spectrumSchedules"][0]["eventTime"]
    start, stop, now = (
        datetime.strptime(text, "%Y-%m-%dT%H:%M:%S%z").timestamp()
        for text in (period["startTime"], period["stopTime"], result["timestamp"])
    )
    assert start <= now < stop
    assert spec["rulesetInfo"]["maxPollingSecs"] < stop - start <= us.service.settings.lease_s


def test_unmeasured_channels_are_told_apart_from_forbidden_ones(us):
    result = Radio(us, fcc(), -1500).result("getSpectrum")
    assert sorted(levels(result, us.profile)) == [22, 23, 24, 25, 26]
    assert result["spectrumSpecs"][0]["frequencyRanges"] == [
        {"startHz": 470e6, "stopHz": 494e6},  # 14 to 17 are kept for land-mobile radio here
        {"startHz": 506e6, "stopHz": 548e6},  # 20 and 21 are covered, 22 to 26 free
        {"startHz": 608e6, "stopHz": 614e6},  # 37 is never granted
    ]


def test_a_covered_place_gets_no_spectra(paper):
    assert spectra_in(Radio(paper, fcc(), -1500).result("getSpectrum")) == []


def test_a_doubting_collector_grants_nothing(serve):
    radio = Radio(serve(doubt="collector_unsure"), fcc())
    assert radio.result("init")["rulesetInfos"]
    assert spectra_in(radio.result("getSpectrum")) == []


def test_capabilities_clip_the_answer(us):
    ranges = [{"startHz": 527e6, "stopHz": 531e6}, {"startHz": 525e6, "stopHz": 528e6}]
    result = Radio(us, fcc()).result("getSpectrum", capabilities={"frequencyRanges": ranges})
    ((profile,),) = (spectrum["profiles"] for spectrum in spectra_in(result))
    assert [each["hz"] for each in profile] == [525e6, 530e6, 530e6, 531e6]


@pytest.mark.parametrize(("major_m", "minor_m"), [(0, 0), (200, 30), (30, 200)])
def test_the_level_is_safe_wherever_the_radio_may_be_or_go(paper, major_m, minor_m):
    radio = Radio(paper, fcc())
    radio.location = point(paper.at(), semiMajorAxis=major_m, semiMinorAxis=minor_m)
    may_move_m = radio.result("init")["rulesetInfos"][0]["maxLocationChange"]
    nearest_m = -EDGE_M - max(major_m, minor_m) - may_move_m
    true_limit_dbm = float(paper.profile.link.limit_dbm(nearest_m, 615)) - SHARE_DB
    assert true_limit_dbm - 1 < radio.levels()[1] <= true_limit_dbm


def test_a_radio_that_could_walk_into_coverage_gets_nothing(paper):
    assert offered(paper, EDGE_M + 45)
    assert Radio(paper, fcc(), EDGE_M + 45).levels() == {}


def test_an_ellipse_of_low_confidence_is_widened(paper):
    radio, one_sigma = Radio(paper, fcc()), point(paper.at(), semiMajorAxis=100)
    widened = radio.levels(location=one_sigma | {"confidence": 68.27})
    assert widened == pytest.approx(offered(paper, accuracy_m=196 + 50), abs=0.011)
    assert radio.levels(location=one_sigma | {"confidence": 99}) == offered(paper, accuracy_m=150)


@pytest.mark.parametrize("lon", [-83.0, 180.0])
def test_a_region_gets_no_more_than_any_of_its_corners(serve, lon):
    site = serve(areas=[area_for(load_profile(), lon=lon)])
    corners = [(-300, -100), (400, -100), (400, 200), (-300, -100)]
    region = {"region": {"exterior": [vertex(site.at(*corner)) for corner in corners]}}
    least_dbm = min(offered(site, *corner, accuracy_m=50)[1] for corner in corners)
    assert least_dbm - 2 < Radio(site, fcc()).levels(location=region)[1] <= least_dbm


def test_height_counts_with_its_uncertainty_and_is_remembered(us):
    radio = Radio(us, fcc(serial="mast"))
    high = offered(us, accuracy_m=50, device_class="mode_2", height_m=11)
    assert high != offered(us, accuracy_m=50, device_class="mode_2", height_m=9)
    assert radio.levels(antenna={"height": 9, "heightUncertainty": 2}) == high
    assert radio.levels() == high


def test_a_height_above_sea_level_is_taken_from_the_lowest_ground_that_the_radio_may_be_on(serve):
    site = serve("us")
    ground = drawn_ground(site.area, lambda east_m, north_m: -20.0 * (east_m > 160))
    site.service.set_ground("town", ground)
    radio = Radio(site, fcc())

    def stated(height_m, **params):
        return radio.levels(antenna={"height": height_m, "heightType": "AMSL"}, **params)

    def at_m(height_m, accuracy_m=50):
        return offered(site, accuracy_m=accuracy_m, device_class="mode_2", height_m=height_m)

    assert stated(208) == radio.levels() == at_m(8) != at_m(2)
    assert stated(208, location=point(site.at(), semiMajorAxis=200)) == at_m(28, 250)
    assert stated(150) == at_m(None)
    too_high = radio.error("getSpectrum", antenna={"height": 231, "heightType": "AMSL"})
    assert (too_high["code"], "lowest ground" in too_high["message"]) == (-202, True)
    outside = {"location": point(site.at(9000)), "antenna": {"height": 208, "heightType": "AMSL"}}
    assert radio.error("getSpectrum", **outside)["code"] == -104


def test_a_fixed_radio_gets_full_power_on_an_empty_channel_and_less_on_a_hill(serve):
    site = serve("us")
    for channel in (23, 24, 25):
        site.draw(channel, False, far=drawn_far(site.area, site.profile, lambda e, n: e > 24_000))
    radio = Radio(site, fcc("FIXED"))
    assert radio.levels(owner=OWNER)[24] == 36
    site.service.set_ground("town", drawn_ground(site.area, lambda east_m, _: 100 + 0 * east_m))
    assert 20 < radio.levels()[24] < 26
    site.service.set_ground("town", drawn_ground(site.area, lambda east_m, _: 300 + 0 * east_m))
    assert radio.result("getSpectrum")["spectrumSpecs"][0]["tvwsReason"] == "antenna_too_high"


def test_what_paws_has_no_member_for_is_said_in_one_of_our_own(us):
    (spec,) = Radio(us, fcc(), -1500).result("getSpectrum")["spectrumSpecs"]
    said = {each.pop("channel"): each for each in spec["tvwsChannels"]}
    assert said[17] == {"reason": "excluded_area", "station": "Detroit land mobile"}
    assert said[20] == {"reason": "covered"}
    assert said[24] == {"boundBy": "device_class", "basis": "measurement"}


def test_with_leases_turned_off_the_levels_are_the_json_limits(serve):
    site = serve(service=ServiceSettings(max_leases_per_cell=0))
    assert Radio(site, fcc()).levels() == site.limits(accuracy_m=50) != {}


def test_a_radio_without_a_type_gets_what_every_type_would(us):
    untyped = Radio(us, {"serialNumber": "untyped", "fccId": "X1"}).levels()
    assert untyped == offered(us, accuracy_m=50)


def test_a_slave_without_a_position_may_be_anywhere_in_its_masters_range(eu):
    master = Radio(eu, etsi("A"), 1000)
    for_slave = {
        "deviceDesc": etsi("B", "2", "slave", "slave"),
        "masterDeviceDesc": master.descriptor,
        "masterDeviceLocation": master.location,
    }
    unplaced = master.levels(location=None, **for_slave)
    assert unplaced == offered(eu, 1000, accuracy_m=1050, device_class="b2")
    assert master.levels(**for_slave) == offered(eu, 1000, accuracy_m=50, device_class="b2")
    generic = master.levels(requestType="Generic Slave")
    assert generic == offered(eu, 1000, accuracy_m=1050)
    assert master.levels(requestType="Generic Slave", deviceDesc=None) == generic
    assert master.levels(requestType="Generic Slave", antenna={"height": 2}) == generic


def test_a_batch_answers_as_single_queries_do_and_drops_what_is_outside(paper):
    radio = Radio(paper, fcc())
    locations = [point(paper.at(east_m)) for east_m in (0, 5000, 700, -1500)]
    entries = radio.result("getSpectrumBatch", locations=locations)["geoSpectrumSpecs"]
    assert [entry["location"] for entry in entries] == [locations[0], *locations[2:]]
    for entry in entries:
        assert levels(entry, paper.profile) == radio.levels(location=entry["location"])
    assert radio.error("getSpectrumBatch", locations=locations[1:2])["code"] == -104


def test_a_long_batch_is_cut_short(paper):
    locations = [point(paper.at(east_m)) for east_m in np.linspace(0, 1000, 200)]
    result = Radio(paper, fcc()).result("getSpectrumBatch", locations=locations)
    assert len(result["geoSpectrumSpecs"]) == 64


def test_without_a_rule_the_power_is_spread_evenly_over_the_channel(paper):
    radio = Radio(paper, etsi())
    spread_dbm = radio.levels(8e6)[1] - 10 * math.log10(60)
    assert spread_dbm - 0.01 < radio.levels(1e5)[1] <= spread_dbm
