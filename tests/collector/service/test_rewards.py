"""Credit for teaching the map, and tasks that say where to teach it."""

from dataclasses import replace

import numpy as np
import pytest

from support.maps import drawn_map
from support.service import PAPER, US, Town, east_of
from tvws_collector.mapping.pipeline import build_map
from tvws_collector.model.channel_map import DeviceVerdict, State
from tvws_collector.model.readings import Readings
from tvws_collector.settings.method import Method
from tvws_collector.store.leases import LeaseStore
from tvws_shared import wire
from tvws_shared.answers import Reason, Tasks


def taught(trusted=True, **information):
    return tuple(DeviceVerdict(d, 100, trusted, information=i) for d, i in information.items())


def test_rebuilds_and_overlapping_cells_do_not_pay_twice():
    town = Town(cells={"w": (0, 0), "e": (1000, 0)})
    for information in (30.0, 30.0, 20.0, 30.0):
        town.draw(devices=taught(car=information))
        assert town.service.credit() == {"car": 30}


def test_credit_is_the_mean_over_the_plans_channels():
    town = Town(US).draw(channels=[20, 21, 22], devices=taught(car=80.0))
    assert town.service.credit() == {"car": 10}


def test_old_credit_fades_to_what_the_readings_still_teach():
    town = Town().draw(devices=taught(car=40.0))
    for expected in (20, 15):
        town.clock.now_s += 30 * 86_400
        assert town.draw(devices=taught(car=15.0)).service.credit() == {"car": expected}


def test_a_device_that_loses_trust_or_its_readings_loses_its_credit():
    town = Town().draw(devices=taught(liar=50.0, gone=50.0, car=5.0))
    town.draw(devices=taught(False, liar=50.0) + taught(car=5.0))
    assert town.service.credit() == {"car": 5}
    town.service.drop_map("town", 1, Reason.NOT_MEASURED)
    assert town.service.credit() == {}


def test_credit_buys_a_larger_share_but_never_the_whole():
    town = Town().draw(east_of(1040), devices=taught(some=50.0, lots=1e9))
    gained_db = {}
    for device in ("none", "some", "lots"):
        reply = town.take(device)
        town.release(device, reply)
        gained_db[reply.credit] = reply.power_dbm - town.ask().mpep_dbm
    assert gained_db == pytest.approx({0: -6.0, 50: -4.3, 1e9: -3.0}, abs=0.25)


def test_parking_and_flooding_earn_next_to_nothing():
    town, rng = Town(), np.random.default_rng(1)
    area = town.areas[0]
    along_m = np.linspace(-3000, 3000, 600)
    routes = {
        "driver": np.hstack([[along_m, np.full(600, north_m)] for north_m in (-400, 0, 400)]),
        "parked": rng.normal([[840], [840]], 3, (2, 20_000)),
        "flooder": rng.uniform(-80, 80, (2, 20_000)),
    }
    lat, lon = area.to_lat_lon(*np.hstack(list(routes.values())))
    readings = Readings.of(
        list(routes),
        lat=lat,
        lon=lon,
        freq_mhz=615.0,
        power_dbm=rng.normal(-100, 5.5, len(lat)),
        device=np.repeat(range(3), [route.shape[1] for route in routes.values()]),
    )
    built = build_map(readings, area, PAPER.channels[0], PAPER, Method())
    town.service.set_map(built, town.clock() + 999)
    credit = town.service.credit()
    assert credit["driver"] > 50
    assert max(credit.get("parked", 0), credit.get("flooder", 0)) < credit["driver"] / 25


def test_erased_credit_is_gone_from_a_running_service(tmp_path):
    town = Town(data_dir=tmp_path).draw(devices=taught(car=50.0))
    with LeaseStore(tmp_path) as records:
        records.erase("car")
    assert town.take("car").credit == 0


def spot(east_m, north_m, radius_m=250):
    return lambda east, north: np.hypot(east - east_m, north - north_m) < radius_m


def holds(town, likely, unlikely=None, state=State.POSSIBLY_COVERED, channel=1):
    """Doubtful ground whose estimate is under the threshold, and some where it is over."""
    area, threshold_dbm = town.areas[0], town.profile.threshold_dbm
    under = np.any([each(*area.centres_m()) for each in likely], axis=0)
    over = unlikely(*area.centres_m()) if unlikely else np.zeros(area.shape, bool)
    power_dbm = threshold_dbm + np.select([under, over], [-8.0, 4.0], -30.0)
    levels = {"power_dbm": power_dbm, "sigma_db": np.full(area.shape, 4.0)}
    drawn = drawn_map(
        area, town.profile, channel, under | over, state, upper_dbm=power_dbm + 12, **levels
    )
    town.service.set_map(drawn, town.clock() + 999)


def places_m(town):
    tasks = town.service.tasks("town").places
    return [np.array(town.origin.to_local(task.lat, task.lon)) for task in tasks]


def test_the_best_task_is_the_doubt_that_holds_down_most_and_is_likely_to_clear():
    town = Town()
    holds(town, [spot(-600, 0), spot(0, 2900), spot(3600, 3600)], unlikely=spot(1400, 0))
    first, *rest = places_m(town)
    assert np.allclose(first, (-600, 0), atol=150)
    assert any(np.allclose(place, (0, 2900), atol=250) for place in rest)
    assert not any(np.allclose(place, (3600, 3600), atol=500) for place in rest)


@pytest.mark.parametrize("state", [State.COVERED, State.CANNOT_CLEAR, State.FREE])
def test_nobody_is_sent_where_measuring_cannot_help(state):
    town = Town()
    holds(town, [spot(0, 0)], state=state)
    assert places_m(town) == []


def test_with_a_register_tasks_go_to_predicted_ground_that_holds_down_a_tall_radio():
    town = Town(US)
    area = town.areas[0]
    near, wide, hopeless, behind = (
        spot(*disc)(*area.centres_m())
        for disc in [(5000, 0, 500), (0, 10_000, 1500), (-11_000, 0, 900), (0, -15_000, 1000)]
    )
    power_dbm = US.threshold_dbm + np.select([near, wide | behind, hopeless], [1, -5, 40], -60.0)
    drawn = drawn_map(area, US, 30, power_dbm=power_dbm, upper_dbm=power_dbm + 20)
    state = np.select([near | hopeless, wide | behind], [State.COVERED, State.POSSIBLY_COVERED])
    unmeasured = {"count": 0 * drawn.count, "sigma_db": np.full(area.shape, 8.0)}
    town.service.set_map(replace(drawn, state=state, **unmeasured), town.clock() + 999)
    first, *rest = places_m(town)
    assert np.allclose(first, (5000, 0), atol=400)
    assert rest
    assert all(np.allclose(place, (0, 10_000), atol=1600) for place in rest)


@pytest.mark.parametrize("state", [State.STALE, State.ONE_DEVICE, State.LOUD_WITNESS])
def test_ground_that_waits_for_another_reading_gets_a_task(state):
    town = Town()
    holds(town, [spot(500, 0)], state=state)
    assert np.allclose(places_m(town)[0], (500, 0), atol=200)


def test_tasks_name_their_channels_and_leave_out_banned_ones():
    town = Town(US)
    for channel in (15, 20, 25, 37):
        holds(town, [spot(0, 0)], channel=channel)
    assert town.service.tasks("town").places[0].channels == (20, 25)


def test_tasks_are_published_when_they_change_and_not_too_often():
    town = Town()
    assert town.service.tick().tasks == []
    holds(town, [spot(0, 0)])
    [tasks] = town.service.tick().tasks
    assert wire.decode(wire.encode(tasks), Tasks) == tasks
    assert town.draw().service.tick().tasks == []
    town.clock.now_s += 30
    assert [each.places for each in town.service.tick().tasks] == [()]
    town.clock.now_s += 30
    assert town.service.tick().tasks == []
