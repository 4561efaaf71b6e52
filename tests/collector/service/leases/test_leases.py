"""Leases in one cell: their life, their fairness, and what happens when maps change."""

import sqlite3

import numpy as np
import pytest

from support.service import US, Clock, Town, east_of
from tvws_collector.model.lease import MAX_TERMS


@pytest.fixture
def town():
    return Town().draw(east_of(1040))


def part(power_dbm, alone_dbm):
    return 10 ** ((power_dbm - alone_dbm) / 10)


def test_the_first_comer_gets_a_quarter_and_a_query_reports_the_rest(town):
    alone = town.ask()
    first = town.take("first")
    assert (first.bound_by, first.valid_for_s) == ("share", 300)
    assert part(first.power_dbm, alone.mpep_dbm) == pytest.approx(0.25, abs=0.02)
    assert part(town.ask().mpep_dbm, alone.mpep_dbm) == pytest.approx(0.75, abs=0.05)
    assert town.ask().bound_by == "leases"
    assert town.release("first", first).reason == "released"
    assert town.ask() == alone


def test_a_lease_gets_no_more_than_it_asks_for(town):
    reply = town.take("radio", power_dbm=-40.0)
    assert (reply.power_dbm, reply.bound_by) == (-40, "requested")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"east_m": 1500}, "covered"),
        ({"east_m": -2500}, "outside_cells"),
        ({"accuracy_m": 1100.0}, "near_coverage"),
        ({"channel": 9}, "unknown_channel"),
        ({"channel": None}, "malformed"),
        ({"device_class": "toaster"}, "unknown_class"),
    ],
)
def test_refusals(town, changes, reason):
    reply = town.take("radio", **changes)
    assert (reply.power_dbm, reply.reason, reply.valid_for_s) == (None, reason, 0)
    assert town.service.leases() == []


def test_a_take_delivered_twice_is_one_lease(town):
    request = town.request("take", channel=1)
    assert town.service.lease("radio", request) == town.service.lease("radio", request)
    assert len(town.service.leases()) == 1


def test_a_device_can_touch_only_its_own(town):
    held = town.take("owner")
    assert town.release("thief", held).reason == "unknown_lease"
    assert town.renew("thief", held, power_dbm=-90.0).reason == "unknown_lease"
    assert town.service.offer("thief", town.query(), [held.lease]).channels[0].mpep_dbm < (
        held.power_dbm
    )
    assert [lease.power_dbm for lease in town.service.leases()] == [held.power_dbm]


def test_many_leases_or_tricks_with_renewals_win_a_device_nothing(town):
    alone_dbm = town.ask().mpep_dbm
    for _ in range(12):
        held = town.take("greedy")
        if held.lease:
            town.renew("greedy", held, power_dbm=-100.0)
    assert part(town.ask().mpep_dbm, alone_dbm) > 0.72


def test_the_number_of_leases_is_bounded():
    town = Town(settings={"max_leases_per_device": 2, "max_leases_per_cell": 3}).draw()
    reasons = [town.take(device, power_dbm=-60.0).reason for device in "aaabc"]
    assert reasons == [None, None, "too_many_leases", None, "too_many_leases"]


def test_renewals_even_out_the_shares(town):
    alone_dbm = town.ask().mpep_dbm
    held = {f"radio{n}": town.take(f"radio{n}") for n in range(12)}
    assert np.ptp([reply.power_dbm for reply in held.values()]) > 10
    for _ in range(12):
        town.clock.now_s += 160
        held = {device: town.renew(device, reply) for device, reply in held.items()}
    powers = np.array([reply.power_dbm for reply in held.values()])
    assert np.ptp(powers) < 1
    assert 0.5 < part(powers, alone_dbm).sum() < 1


def test_a_lease_runs_out_unless_renewed(town):
    alone, held = town.ask(), town.take("radio")
    town.clock.now_s += 299
    assert town.renew("radio", held).power_dbm == held.power_dbm
    town.clock.now_s += 299
    assert town.service.tick().cuts == []
    town.clock.now_s += 1
    [(device, cut)] = town.service.tick().cuts
    assert (device, cut.id, cut.lease, cut.reason) == ("radio", None, held.lease, "lease_expired")
    assert town.renew("radio", held).reason == "unknown_lease"
    assert town.ask() == alone


def test_a_lease_lasts_no_longer_than_its_map():
    assert Town().draw(for_s=40).take("radio").valid_for_s == 40


def test_setting_the_clock_does_not_end_or_prolong_a_lease():
    steady = Clock()
    town = Town(steady_clock=steady).draw()
    town.take("radio")
    for step_s in (3600, -7200):
        town.clock.now_s += step_s
        assert town.service.tick().cuts == []
    town.clock.now_s += 300
    steady.now_s += 300
    assert len(town.service.tick().cuts) == 1


def test_a_lease_is_listed_as_soon_as_the_clock_has_been_set_forward():
    town = Town(steady_clock=Clock()).draw()
    town.take("radio")
    town.clock.now_s += 3600
    assert len(town.service.leases()) == 1


def test_setting_the_clock_back_does_not_keep_a_map_fresh():
    steady = Clock()
    town = Town(steady_clock=steady).draw(for_s=100)
    town.clock.now_s -= 3600
    town.service.tick()
    assert town.ask().valid_for_s == 100
    town.clock.now_s += 100
    steady.now_s += 100
    assert town.ask().reason == "stale_map"
    town.clock.now_s -= 3600
    assert town.draw(for_s=100).take("radio").valid_for_s == 100


def test_the_old_power_stays_reserved_in_case_the_reply_was_lost(town):
    held = town.take("radio")
    before_dbm = town.ask().mpep_dbm
    town.clock.now_s += 100
    town.renew("radio", held, -1500, power_dbm=-60.0)
    assert town.ask().mpep_dbm == before_dbm
    town.clock.now_s += 200
    town.service.tick()
    assert town.ask().mpep_dbm > before_dbm + 1


def test_terms_are_bounded_and_only_a_restless_mover_notices(town):
    still, moving = town.take("still"), town.take("moving")
    for step in range(2 * MAX_TERMS):
        assert town.renew("still", still, power_dbm=-30.0 - step).power_dbm == -30 - step
        last = town.renew("moving", moving, -step)
    assert last.reason == "rate_limited"
    assert max(len(lease.terms) for lease in town.service.leases()) <= MAX_TERMS


def test_a_new_map_cuts_back_only_those_it_must(town):
    near, far = town.take("near", 0), town.take("far", -1900, power_dbm=-30.0)
    [(device, cut)] = town.draw(east_of(240)).service.tick().cuts
    assert (device, cut.lease) == ("near", near.lease)
    alone_dbm = town.profile.link.limit_dbm(240.0, 615.0)
    assert part(cut.power_dbm, alone_dbm) == pytest.approx(0.25, abs=0.03)
    assert town.renew("far", far, -1900, power_dbm=-30.0).power_dbm == -30


def test_leases_that_are_too_much_only_together_are_cut_together(town):
    for n in range(8):
        town.take(f"radio{n}", power_dbm=-37.0)
    cuts = town.draw(east_of(240)).service.tick().cuts
    alone_dbm = town.profile.link.limit_dbm(240.0, 615.0)
    assert {cut.bound_by for _, cut in cuts} == {"leases"}
    assert 0.8 < sum(part(cut.power_dbm, alone_dbm) for _, cut in cuts) < 1


def test_what_was_cut_is_not_given_away_until_its_holder_must_have_stopped(town):
    town.take("deaf", 0)
    [(_, cut)] = town.draw(east_of(-80)).service.tick().cuts
    assert (cut.power_dbm, cut.reason) == (None, "covered")
    assert town.take("next", -1500).reason == town.ask(-1500).reason == "budget_used"
    town.clock.now_s += 300
    assert town.take("next", -1500).power_dbm is not None


def test_a_release_ends_the_wait_for_a_lease_that_was_cut_off(town):
    town.take("radio", 0)
    [(_, cut)] = town.draw(east_of(-80)).service.tick().cuts
    assert town.release("radio", cut).reason == "released"
    assert town.take("next", -1500).power_dbm is not None


def test_confirming_the_latest_cut_and_nothing_else_ends_the_wait_for_it(town):
    town.take("radio", 0)
    [(_, first)] = town.draw(east_of(240)).service.tick().cuts
    [(_, last)] = town.draw(east_of(80)).service.tick().cuts
    assert town.renew("thief", last, confirms=last.change).reason == "unknown_lease"
    for outdated in (None, first.change, last.change):  # by then a renewal has followed the last
        reply = town.renew("radio", last, confirms=outdated)
        assert town.ask(-1500).reason == "budget_used"
    settled = town.renew("radio", reply, confirms=reply.change, power_dbm=reply.power_dbm)
    assert (settled.power_dbm, settled.change) == (reply.power_dbm, None)
    assert town.take("next", -1500).power_dbm is not None


def test_a_cut_can_be_confirmed_after_a_restart(tmp_path):
    before = Town(data_dir=tmp_path).draw(east_of(1040))
    before.take("radio")
    [(_, cut)] = before.draw(east_of(240)).service.tick().cuts
    before.service.close()
    after = Town(data_dir=tmp_path, clock=before.clock).draw(east_of(240))
    assert after.ask().reason == "budget_used"
    after.renew("radio", cut, confirms=cut.change)
    assert after.ask().mpep_dbm is not None


def test_an_offer_is_what_the_lease_then_gets():
    town = Town(US).draw(channels=range(19, 24)).draw(east_of(900), channels=[21])
    radio = {"device_class": "fixed", "height_m": 8.0, "accuracy_m": 30.0}
    town.take("other", 300, channel=21, **radio)
    held = town.take("radio", channel=22, **radio)

    def offer(*channels):
        return town.service.offer("radio", town.query(channels=channels, **radio), [held.lease])

    together = offer(20, 21, 22).channels
    assert offer(22).channels[0].mpep_dbm == town.renew("radio", held, **radio).power_dbm
    town.release("radio", held)
    for each in together:
        reply = town.take("radio", channel=each.channel, power_dbm=each.mpep_dbm, **radio)
        assert reply.power_dbm == each.mpep_dbm is not None


def test_leases_survive_a_restart(tmp_path):
    before = Town(data_dir=tmp_path).draw(east_of(1040))
    held, gone = before.take("radio"), before.take("other")
    before.release("other", gone)
    before.service.close()
    after = Town(data_dir=tmp_path, clock=before.clock).draw(east_of(1040))
    assert after.service.tick().cuts == []
    assert after.service.leases() == before.service.leases()
    assert after.ask() == before.ask()
    assert after.renew("radio", held).power_dbm == held.power_dbm


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("changed", [{"cells": {"town": (500, 0)}}, {"profile": US}])
def test_after_a_change_of_cells_old_leases_must_end_first(tmp_path, changed, released):
    before = Town(data_dir=tmp_path).draw()
    held = before.take("radio")
    before.service.close()
    after = Town(data_dir=tmp_path, clock=before.clock, **changed)
    channel = after.profile.channels[-5:][0].number
    [(_, cut)] = after.draw(channels=[channel]).service.tick().cuts
    assert (cut.lease, cut.power_dbm) == (held.lease, None)
    assert after.take("next", channel=channel).reason == "shares_unsettled"
    if released:
        assert after.release("radio", held).reason == "released"
    else:
        after.clock.now_s += 300
    assert after.take("next", channel=channel).power_dbm is not None


def test_a_lease_that_cannot_be_stored_is_not_granted(tmp_path):
    town = Town(data_dir=tmp_path).draw()
    with sqlite3.connect(tmp_path / "service.db") as db:
        db.execute(
            "CREATE TRIGGER no_room BEFORE INSERT ON leases BEGIN SELECT raise(FAIL, 'full'); END"
        )
    db.close()
    assert town.take("radio").reason == "not_stored"
    assert town.service.leases() == []
