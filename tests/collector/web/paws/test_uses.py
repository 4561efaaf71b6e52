"""register, verifyDevice and notifySpectrumUse: what is remembered, and the leases taken."""

import math
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.maps import area_for
from support.paws import OWNER, Radio, etsi, fcc, offered, point, using
from support.web import TOKENS
from tvws_collector.settings.service import ServiceSettings
from tvws_collector.web.paws import radios
from tvws_collector.web.paws.messages import PawsSpectrum, ProfilePoint
from tvws_collector.web.paws.spectra import band_of, joined, notified_dbm, spectrum_of
from tvws_shared.profile import load_profile

VERSION_1_RECORD = (
    b'{"version":1,"registration":{"time_s":1700000000.0,"device_desc":{"serialNumber":"1"},'
    b'"location":{},"owner":{"owner":["vcard",[["fn",{},"text","Example"]]]}},"height_m":8.0,'
    b'"whereabouts":{"disc":{"lat":42.3,"lon":-83.0,"radius_m":0.0},"until_s":1700000300.0},'
    b'"renewals":[{"v":1,"id":"paws-1","action":"renew","lat":42.3,"lon":-83.0,"channel":24,'
    b'"lease":"0123456789abcdef","power_dbm":3.0}]}'
)


def held(site):
    return {lease.channel: lease.power_dbm for lease in site.service.leases()}


def test_a_registration_and_its_antenna_survive_a_restart(serve):
    site = serve("us")
    radio = Radio(site, fcc("FIXED"))
    result = radio.result("register", deviceOwner=OWNER, antenna={"height": 8})
    assert result["type"] == "REGISTRATION_RESP"
    site.restart()
    assert radio.levels() == offered(site, accuracy_m=50, device_class="fixed", height_m=8)
    assert Radio(site, fcc("FIXED", "other")).error("getSpectrum")["code"] == -302


def test_a_query_with_an_owner_registers_unless_it_fails(serve):
    site = serve("us")
    radio = Radio(site, fcc("FIXED"))
    assert radio.error("getSpectrum", owner=OWNER, location=point(site.at(9000)))["code"] == -104
    assert radio.use({24: 0})["error"]["code"] == -302
    assert radio.levels(owner=OWNER) == radio.levels()


def test_one_token_cannot_touch_the_radios_of_another(serve):
    site = serve("us", tokens=True)
    ours, theirs = (Radio(site, fcc("FIXED"), token=token) for token in TOKENS.values())
    ours.result("register", deviceOwner=OWNER)
    ours.use({24: 0})
    assert theirs.error("getSpectrum")["code"] == -302
    theirs.result("notifySpectrumUse", spectra=[])
    assert [lease.device for lease in site.service.leases()] == ["alpha"]


def test_no_schedule_is_given_past_a_lease_that_could_not_be_renewed(serve):
    site = serve("us")
    radio = Radio(site, fcc())
    assert "result" in radio.use({24: 0})
    with closing(sqlite3.connect(site.folder / "service.db")) as db:
        db.execute(
            "CREATE TRIGGER no_room BEFORE INSERT ON leases BEGIN SELECT raise(FAIL, 'full'); END"
        )
    assert radio.error("getSpectrum")["code"] == -32000
    assert held(site) == {24: 0}


def test_verify_device_judges_each_descriptor(serve):
    radio = Radio(serve("us"), fcc("FIXED"))
    radio.result("register", deviceOwner=OWNER)
    descs = [fcc("MODE_1"), fcc("FIXED"), fcc("FIXED", "2"), {"serialNumber": "3"}, etsi()]
    verdicts = radio.result("verifyDevice", deviceDescs=descs)["deviceValidities"]
    assert [each["deviceDesc"] for each in verdicts] == descs
    assert [each["isValid"] for each in verdicts] == [True, True, False, False, False]
    assert "fccId" in verdicts[3]["reason"]


def test_stored_records_of_version_1_are_read_and_newer_ones_refused(serve, caplog):
    site = serve("us")
    radio = Radio(site, fcc("FIXED"))
    site.store.register("local", '["X1","1"]', VERSION_1_RECORD)
    assert radio.levels() == offered(site, accuracy_m=50, device_class="fixed", height_m=8)
    site.store.register("local", '["X1","1"]', b'{"version": 2}')
    assert radio.error("getSpectrum")["code"] == -32000
    assert "has version 2" in caplog.text


def test_what_one_token_can_store_is_limited(serve, monkeypatch):
    monkeypatch.setattr(radios, "MAX_RADIOS_PER_DEVICE", 2)
    site = serve("us")
    first, second, third = (Radio(site, fcc(serial=serial)) for serial in "123")
    padded = first.descriptor | {"padding": "x" * 40_000}
    assert first.error("register", deviceDesc=padded)["code"] == -202
    for radio in (first, second, first):
        radio.result("register")
    assert third.error("register")["code"] == -302
    assert third.use({24: 0})["error"]["code"] == -302
    assert held(site) == {}


def test_notifications_take_change_and_end_leases_across_restarts(serve):
    site = serve("us")
    radio = Radio(site, fcc())
    assert radio.use({23: 5, 25: 7})["result"] == {"type": "SPECTRUM_USE_RESP", "version": "1.0"}
    assert held(site) == {23: 5, 25: 7}
    site.restart()
    radio.use({24: 3, 25: 9})
    assert held(site) == {24: 3, 25: 9}
    radio.result("notifySpectrumUse", spectra=[], location=point(site.at(9000)))
    assert held(site) == {}


def test_a_lease_has_the_antenna_and_the_disc_that_the_answer_had(serve):
    site = serve("us")
    radio = Radio(site, fcc())
    radio.location = point(site.at(), semiMajorAxis=30)
    radio.levels(antenna={"height": 20})
    radio.use({24: 0})
    (emitter,) = (lease.emitter for lease in site.service.leases())
    assert (emitter.height_m, emitter.accuracy_m, emitter.device_class) == (20, 80, "mode_2")


@pytest.mark.parametrize(
    ("profile", "descriptor", "resolution_hz"),
    [("paper", fcc(), 6e6), ("us", fcc(), 6e6), ("eu", etsi(), 1e5), ("eu", etsi("A", 3), 8e6)],
)
def test_a_radio_can_use_exactly_what_it_is_first_offered_on_one_channel_or_on_all(
    serve, profile, descriptor, resolution_hz
):
    site = serve(profile)
    radio = Radio(site, descriptor)
    first = radio.levels(resolution_hz)
    nearest = min(first)
    for used in ({nearest: first[nearest]}, first, first):
        assert "result" in (response := radio.use(used, resolution_hz)), response
        assert held(site).keys() == used.keys()
        assert radio.levels(resolution_hz) == pytest.approx(first, abs=0.011)
    before = held(site)
    refusal = radio.use({nearest: first[nearest] + 6}, resolution_hz)["error"]
    assert (refusal["code"], "getSpectrum again" in refusal["message"]) == (-202, True)
    assert held(site) == before


def test_channels_that_fit_only_one_at_a_time_are_refused_together(serve):
    site = serve("us")
    radio = Radio(site, fcc())
    site.draw(25, True)
    alone = {
        n: offered(site, accuracy_m=50, device_class="mode_2", channels=(n,))[n] for n in (24, 26)
    }
    assert "result" in radio.use({24: alone[24]})
    assert "together" in radio.use(alone)["error"]["message"]
    assert held(site) == {24: alone[24]}


@pytest.mark.parametrize("share", [0.25, 0.9])
def test_a_master_leaves_something_for_its_slaves_and_all_stay_under_twice_the_share(serve, share):
    site = serve(service=ServiceSettings(base_share=share, top_share=share))
    alone_dbm, used_dbm = site.limits(accuracy_m=50)[1], []
    for serial in "1234"[: 4 if share < 0.5 else 2]:
        radio = Radio(site, fcc(serial=serial))
        used_dbm.append(radio.levels()[1])
        assert "result" in radio.use({1: used_dbm[-1]})
    assert share < sum(10 ** ((dbm - alone_dbm) / 10) for dbm in used_dbm) < min(2 * share, 1)


def test_a_refused_notification_changes_no_lease(serve):
    site = serve("us")
    radio = Radio(site, fcc(), -1500)
    radio.use({24: 0})
    assert "covered" in radio.use({20: 0, 25: 0})["error"]["message"]
    site.doubt = "collector_unsure"
    assert "collector_unsure" in radio.use({25: 0})["error"]["message"]
    assert held(site) == {24: 0}


def test_a_new_schedule_prolongs_the_lease_and_follows_the_map(serve):
    site = serve()
    radio = Radio(site, fcc())
    radio.use({1: -40})
    (before,) = site.service.leases()
    radio.levels()
    (after,) = site.service.leases()
    assert after.expires_s > before.expires_s
    site.draw(1, True)
    assert radio.levels() == {}
    assert held(site) == {1: None}


def test_a_radio_that_moves_to_another_cell_takes_its_lease_along(serve):
    profile = load_profile()
    site = serve(areas=[area_for(profile), area_for(profile, "next", north_m=4500)])
    radio = Radio(site, fcc())
    radio.use({1: -40})
    assert "result" in radio.use({1: -40}, location=point(site.at(0, 4500)))
    assert [lease.cell for lease in site.service.leases()] == ["next"]


def test_a_slave_is_leased_where_it_asked_or_else_anywhere_near_its_master(serve):
    site = serve("eu")
    slave = Radio(site, etsi(category="slave"), 1400)
    master = {"masterDeviceDesc": etsi(serial="m"), "masterDeviceLocation": point(site.at(1000))}
    for asked_at, accuracy_m in ((None, 1050), (slave.location, 50)):
        slave.levels(location=asked_at, **master)
        slave.use({35: 0}, 8e6, location=None, **master)
        assert [lease.emitter.accuracy_m for lease in site.service.leases()] == [accuracy_m]


def test_the_100_khz_level_counts_when_the_8_mhz_one_says_no_power(serve):
    site = serve("eu")
    spectra = using(site.profile, {35: -10}, 1e5) + using(site.profile, {34: -999, 35: -999}, 8e6)
    Radio(site, etsi()).result("notifySpectrumUse", spectra=spectra)
    assert held(site) == {35: pytest.approx(-10 + 10 * math.log10(80), abs=0.01)}


PLAN = load_profile("eu").channels


def test_a_narrow_carrier_counts_at_its_full_level_and_a_ramp_at_its_top():
    narrow = PawsSpectrum(8e6, [[ProfilePoint(471e6, 10), ProfilePoint(471.02e6, 10)]])
    ramp = PawsSpectrum(1e5, [[ProfilePoint(477e6, 0), ProfilePoint(480e6, -30)]])
    assert notified_dbm([narrow], PLAN) == {PLAN[0]: 10}
    assert notified_dbm([ramp], PLAN) == pytest.approx({PLAN[0]: 10, PLAN[1]: 13.0103})


@given(
    st.dictionaries(st.sampled_from(PLAN), st.integers(-9000, 3600).map(lambda n: n / 100)),
    st.sampled_from([1e5, 6e6, 8e6]),
)
def test_using_an_answer_to_the_full_stays_within_its_limits(limits_dbm, resolution_hz):
    spectrum = spectrum_of(limits_dbm, resolution_hz, joined(map(band_of, PLAN)))
    used_dbm = notified_dbm([spectrum], PLAN)
    assert used_dbm.keys() == limits_dbm.keys()
    assert all(-1e-6 <= limits_dbm[channel] - dbm < 0.011 for channel, dbm in used_dbm.items())
