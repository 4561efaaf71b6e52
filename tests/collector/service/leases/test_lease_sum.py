"""The sum of all leases' interference, held against brute force."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from support.maps import area_for, drawn_map
from support.service import (
    PAPER,
    US,
    Clock,
    Link,
    Town,
    east_of,
    gossip,
    ground_distance_m,
    summed_load,
)
from tvws_collector.model.area import PARTS_PER_SIDE, to_parts
from tvws_collector.service.leases import shares
from tvws_collector.service.leases.blocks import blocks_of
from tvws_shared import wire
from tvws_shared.peer_leases import Emitter

seeds = st.integers(0, 2**32 - 1)


def islands(rng, count=4):
    discs = [(*rng.uniform(-3000, 4000, 2), rng.uniform(150, 700)) for _ in range(count)]
    return lambda east, north: np.any([np.hypot(east - e, north - n) < r for e, n, r in discs], 0)


def receivers(*towns, channel=1):
    """Points on and near the rims of what every map protects, the areas' edges included."""
    maps = [town.service.map(area.name, channel) for town in towns for area in town.areas]
    points = []
    for drawn in maps:
        area, protected = drawn.area, np.pad(drawn.protected, 2, constant_values=True)
        rows, columns = np.nonzero(protected & ndimage.binary_dilation(~protected, np.ones((3, 3))))
        for up, across in [(0.001, 0.001), (0.001, 0.999), (0.999, 0.001), (0.999, 0.999)]:
            local = (np.array([columns + across, rows + up]) - 2) * area.square_m
            points.append(area.to_lat_lon(*(local - area.half_side_m)))
    lat, lon = np.concatenate(points, axis=1)
    keep = np.ones(lat.shape, bool)
    for drawn in maps:
        local = drawn.area.to_local(lat, lon)
        keep &= ~drawn.area.contains(*local) | drawn.protected[drawn.area.square_of(*local)]
    return lat[keep], lon[keep]


def allowed(*towns):
    return [
        Link(lease.lat, lease.lon, lease.power_dbm, lease.emitter.accuracy_m)
        for town in towns
        for lease in town.service.leases()
        if lease.power_dbm is not None
    ]


def crowd(town, rng, count, centre_m=0.0):
    """What that many links were told, as they would act on it."""
    links = []
    for _ in range(20 * count):
        place = rng.uniform(-2000, 2000, 2) + np.array([centre_m, 0])
        accuracy_m = float(rng.choice([0, 20, 150]))
        device = f"radio{rng.integers(1000)}"
        reply = town.take(device, *place, accuracy_m=accuracy_m)
        if reply.power_dbm is not None:
            links.append(Link(*town.position(*place), reply.power_dbm, accuracy_m))
        if len(links) == count:
            return links
    raise AssertionError(f"only {len(links)} links were granted")


@settings(max_examples=3)
@given(seeds)
def test_200_links_stay_within_the_limit_and_use_most_of_it_as_the_map_changes(seed):
    rng = np.random.default_rng(seed)
    first, second = islands(rng), islands(rng)
    town = Town().draw(first)
    links = crowd(town, rng, 200)
    assert 0.6 < summed_load(links, *receivers(town)).max() <= 1
    town.draw(lambda *place: first(*place) | second(*place)).service.tick()
    assert 0.2 < summed_load(allowed(town), *receivers(town)).max() <= 1


@settings(max_examples=3)
@given(seeds)
def test_a_query_reports_no_more_than_is_left_and_most_of_that(seed):
    rng = np.random.default_rng(seed)
    town = Town().draw(islands(rng))
    links, points = crowd(town, rng, 10), receivers(town)
    used, totals = summed_load(links, *points), []
    for place in rng.uniform(-1400, 1400, (30, 2)):
        said = town.ask(*place, accuracy_m=25.0)
        if said.bound_by == "leases":
            one_more = Link(*town.position(*place), said.mpep_dbm, 25.0)
            totals.append((used + summed_load([one_more], *points)).max())
    assert np.median(totals) > 0.8
    assert max(totals) <= 1


@settings(max_examples=3)
@given(seeds)
def test_the_sum_holds_when_replies_are_lost_and_links_move(seed):
    rng = np.random.default_rng(seed)
    town = Town(settings={"base_share": 0.9, "top_share": 0.9}).draw(east_of(600))
    points, leases, acting = receivers(town), {}, {}
    for _ in range(80):
        town.clock.now_s += rng.uniform(0, 30)
        device, place = f"radio{rng.integers(6)}", rng.uniform((-300, -300), (500, 300))
        wish = {"power_dbm": rng.choice([None, -45.0])}
        reply = town.renew(device, leases[device], *place, **wish) if device in leases else None
        if reply is None or reply.reason == "unknown_lease":
            reply = town.take(device, *place, **wish)
        if reply.power_dbm is not None:
            leases[device] = reply
            if rng.random() < 0.6:
                link = Link(*town.position(*place), reply.power_dbm)
                acting[device] = summed_load([link], *points), town.clock.now_s + reply.valid_for_s
        on_air = [load for load, until_s in acting.values() if until_s > town.clock.now_s]
        assert np.max(sum(on_air)) <= 1


@pytest.mark.parametrize("apart_m", [1500, 3500, 8500])
def test_two_collectors_that_cannot_hear_each_other_stay_within_the_limit(apart_m):
    rng, clock = np.random.default_rng(apart_m), Clock()
    truth = islands(rng)
    west = Town(cells={"w": (0, 0)}, clock=clock, name="west").draw(truth)
    east = Town(cells={"e": (apart_m, 0)}, clock=clock, name="east").draw(truth)
    gossip(west, east)
    links = crowd(west, rng, 100) + crowd(east, rng, 100, apart_m)
    assert 0.3 < summed_load(links, *receivers(west, east)).max() <= 1


def test_two_cells_share_a_receiver_on_their_border():
    def hamlet(east_m, north_m):
        return np.hypot(east_m - 1500, north_m) < 200

    town = Town(cells={"w": (0, 0), "e": (3000, 0)}).draw(hamlet)
    places = [1490, 1510] * 25
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: town.take(f"radio{n}", places[n], 700), range(len(places))))
    assert sorted(lease.cell for lease in town.service.leases()) == ["e"] * 25 + ["w"] * 25
    assert 0.7 < summed_load(allowed(town), *receivers(town)).max() <= 1


def test_leakage_from_both_sides_and_co_channel_links_add_up_together():
    rng = np.random.default_rng(3)
    town = Town(US).draw(channels=range(28, 33)).draw(east_of(0), channels=[30])
    lat, lon = town.origin.to_lat_lon(*np.meshgrid(np.arange(1, 900, 20), np.arange(-500, 500, 20)))
    total, granted = np.zeros(lat.shape), set()
    for n in range(60):
        channel, height_m = int(rng.choice([29, 30, 31])), float(rng.choice([3, 10]))
        place = rng.uniform(-150, 150, 2) + np.array([-1500 if channel == 30 else 200, 0])
        reply = town.take(f"radio{n}", *place, channel, device_class="fixed", height_m=height_m)
        if reply.power_dbm is not None:
            granted.add(channel)
            apart_m = ground_distance_m(Link(*town.position(*place), 0), lat, lon)
            limit_dbm = US.link.limit_dbm(apart_m, 569.0, height_m)
            if channel != 30:
                limit_dbm = np.maximum(limit_dbm + 48.807, 16 - 20 * np.log10(height_m / 3))
            total += 10 ** ((reply.power_dbm - limit_dbm) / 10)
    assert granted == {29, 30, 31}
    assert 0.5 < total.max() <= 1


def test_a_lease_protects_a_single_part_of_a_square():
    town = Town()
    area = town.areas[0]
    protected = np.zeros(area.shape, bool)
    protected[area.square_of(440, 40)] = True
    cleared = to_parts(np.ones(area.shape, bool))
    middle, step_m = len(cleared) // 2, area.square_m / PARTS_PER_SIDE
    cleared[middle, middle + 6 * PARTS_PER_SIDE - 1] = False
    drawn = drawn_map(area, PAPER, protected=protected, cleared_parts=cleared)
    town.service.set_map(drawn, town.clock() + 999)
    for n in range(30):
        town.take(f"radio{n}", 410, 10)
    lat, lon = area.to_lat_lon([480 - step_m, 480 - step_m, 480], [0, step_m, 0])
    assert 0.1 < summed_load(allowed(town), lat, lon).max() <= 1


def misplaced_edge(town):
    """Coverage that is drawn from 960 m east, if it really starts 50 m sooner."""
    return town.origin.to_lat_lon(np.full(200, 910.0), np.linspace(-1000, 1000, 200))


def test_the_sum_holds_at_an_edge_of_coverage_that_is_misplaced():
    town = Town().draw(east_of(960), edge_error_m=50.0)
    alone_dbm = town.ask(660).mpep_dbm
    assert town.take("first", 660).power_dbm == pytest.approx(alone_dbm - 6, abs=0.4)
    for n in range(40):
        town.take(f"radio{n}", 660)
    assert 0.8 < summed_load(allowed(town), *misplaced_edge(town)).max() <= 1


def test_a_larger_edge_error_alone_cuts_back_and_gives_notice():
    town = Town().draw(east_of(960))
    held = {f"radio{n}": town.take(f"radio{n}", 660) for n in range(40)}
    assert summed_load(allowed(town), *misplaced_edge(town)).max() > 1.2
    town.service.tick()
    news = town.draw(east_of(960), edge_error_m=50.0).service.tick()
    assert [notice.channels for notice in news.notices] == [(1,)]
    assert news.cuts
    assert 0.7 < summed_load(allowed(town), *misplaced_edge(town)).max() <= 1
    for device, reply in held.items():
        town.release(device, reply)
    fresh = Town().draw(east_of(960), edge_error_m=50.0)
    assert town.take("next", 660).power_dbm == fresh.take("next", 660).power_dbm


def test_the_leases_of_other_cells_count_at_a_misplaced_edge_whichever_comes_first():
    def left_dbm(first_error_m):
        town = Town(cells={"w": (0, 0), "e": (1360, 0)})
        town.draw(east_of(960), edge_error_m=first_error_m)
        assert town.take("east", 720, power_dbm=-46.0).bound_by == "requested"
        return town.draw(east_of(960), edge_error_m=50.0).ask(660).mpep_dbm

    alone_dbm = Town().draw(east_of(960), edge_error_m=50.0).ask(660).mpep_dbm
    assert left_dbm(0.0) == left_dbm(50.0) < alone_dbm


@settings(max_examples=6)
@given(seeds)
def test_shares_add_up_to_at_most_one_everywhere(seed):
    rng = np.random.default_rng(seed)
    spread_m = rng.choice([3000, 30_000])
    areas = [area_for(PAPER, "c", *rng.uniform(-spread_m, spread_m, 2), lat=70.0) for _ in range(5)]
    claims = [shares.claim_of(area, PAPER) for area in areas]
    lat, lon = areas[0].to_lat_lon(*rng.normal(0, spread_m / 2, (2, 60)))
    total = np.zeros(60)
    for n, area in enumerate(areas):
        blocks = blocks_of(area)
        share = shares.share(blocks, claims[n], claims[:n] + claims[n + 1 :])
        east_m, north_m = area.to_local(lat[:, None], lon[:, None])
        total += np.where(blocks.distance_m(east_m, north_m) == 0, share, 0).max(axis=1)
    assert total.max() <= 1 + 1e-12
    assert np.median(total) > 0.5


def test_blocks_tile_the_ground_out_to_the_horizon():
    blocks = blocks_of(area_for(PAPER))
    half_m = (blocks.east_m + blocks.half_m).max()
    assert half_m > 100_000
    assert (4 * blocks.half_m**2).sum() == (2 * half_m) ** 2


def pair(**options):
    clock = Clock()
    return [
        Town(cells={name: (east_m, 0)}, clock=clock, name=name, **options).draw(east_of(3200))
        for name, east_m in (("west", 0), ("east", 1500))
    ]


def test_two_collectors_answer_as_one_with_both_cells():
    west, east = pair()
    both = Town(cells={"west": (0, 0), "east": (1500, 0)}).draw(east_of(3200))
    gossip(west, east)
    alone = west.ask(700, accuracy_m=900.0)
    for n, (town, east_m) in enumerate([(east, 2500), (west, 600), (east, 2000)]):
        assert town.take(f"r{n}", east_m).power_dbm == both.take(f"r{n}", east_m).power_dbm
    gossip(west, east)
    assert west.ask(700, accuracy_m=900.0) == both.ask(700, accuracy_m=900.0)
    assert west.ask(700, accuracy_m=900.0).mpep_dbm < alone.mpep_dbm - 0.5
    assert east.ask(2400) == both.ask(2400)


def test_a_new_collector_waits_until_its_neighbour_has_made_room():
    west, east = pair()
    for n in range(30):
        west.take(f"radio{n}", 1900)
    gossip(west, east)
    assert summed_load(allowed(west), *receivers(west)).max() <= 0.5
    assert east.take("early", 2000).reason == "shares_unsettled"
    assert "west" in east.service.problems()[0]
    west.clock.now_s += 300
    gossip(west, east)
    assert east.take("patient", 2000).power_dbm is not None
    assert east.service.problems() == []


def test_a_named_peer_must_be_heard_first():
    west, east = pair(settings={"peers": ("west", "east")})
    assert west.take("radio").reason == "shares_unsettled"
    gossip(west, east)
    assert west.take("radio").power_dbm is not None


def test_a_peer_is_remembered_over_a_restart_until_it_is_retired(tmp_path):
    _, east = pair()

    def start():
        return Town(cells={"west": (0, 0)}, name="west", data_dir=tmp_path).draw(east_of(3200))

    def offered_dbm(town):
        return town.service.offer("radio", town.query(1900)).channels[0].mpep_dbm

    west = start()
    alone_dbm, free = offered_dbm(west), west.ask(1900)
    gossip(west, east)
    shared_dbm = offered_dbm(west)
    west.service.close()
    west = start()
    assert offered_dbm(west) == shared_dbm < alone_dbm - 2.9
    assert west.ask(1900).mpep_dbm < free.mpep_dbm - 2.9  # its leases are not known yet
    west.service.forget_peer("east")
    assert (offered_dbm(west), west.ask(1900)) == (alone_dbm, free)


def test_a_collector_beyond_the_horizon_changes_nothing():
    here = Town(name="here").draw(east_of(1000))
    far = Town(cells={"far": (300_000, 0)}, name="far").draw()
    before = here.service.offer("radio", here.query())
    gossip(far, here, rounds=1)
    assert here.service.offer("radio", here.query()) == before


def test_too_many_leases_to_list_are_sent_as_unknown():
    peers = Town().service._peers
    state = peers.state((Emitter(42.123456789, -83.123456789, 10.0, 1, -20.25, None, None),) * 9999)
    assert state.emitters is None
    assert len(wire.encode(state)) < 1000
