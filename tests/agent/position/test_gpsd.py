"""Positions from a real gpsd, and the rules for believing what it says."""

import json
import re
import signal
import time
from datetime import UTC, datetime

import pytest

from support.machine import real_data, wait_until
from support.nmea import gga, rmc
from tvws_agent.position.clock import choose_time
from tvws_agent.position.gpsd import GpsdPosition, parse_poll, polls
from tvws_agent.position.sources import NoFix
from tvws_shared.geo import distance_m
from tvws_shared.tracks import GPS_ERA_S


def parked(time_s):
    return rmc(time_s, 42.3, -83.05) + gga(time_s, 42.3, -83.05)


def fix_now(position):
    try:
        return position.at(time.monotonic())
    except NoFix:
        return None


def refusal(position, moment_s=None):
    try:
        position.at(time.monotonic() if moment_s is None else moment_s)
    except NoFix as why:
        return str(why)
    return ""


def play(gpsd, name):
    """Feed a log one second of it at a time, polling after each. Returns the fixes believed."""
    text = b"".join(
        line for line in real_data(f"gps/{name}.log").open("rb") if not line.startswith(b"#")
    )
    position, replies = GpsdPosition(), polls("127.0.0.1", gpsd.port, 60)
    start_s, seconds = time.monotonic() - 1000, re.split(rb"(?=\$GPGGA)", text)
    next(replies)
    for second, sentences in enumerate(seconds):
        gpsd.play(sentences)
        next(replies)
        position.observe(next(replies), start_s + second)
    moments_s = [start_s + second + 0.5 for second in range(len(seconds))]
    return position, [position.at(t) for t in moments_s if not refusal(position, t)]


@pytest.mark.parametrize(
    ("log", "least"), [("mt3339", 20), ("gp-320fw-2019-04-06-overflow", 12), ("haicom-305N", 30)]
)
def test_real_logs_give_the_places_that_gpsd_is_known_to_find(gpsd, log, least):
    _, fixes = play(gpsd, log)
    lines = real_data(f"gps/{log}.log.chk").read_text().splitlines()
    known = [json.loads(line) for line in lines if '"TPV"' in line and '"lat"' in line]
    lats, lons = [k["lat"] for k in known], [k["lon"] for k in known]
    assert len(fixes) >= least
    for fix in fixes:
        assert distance_m(fix.lat, fix.lon, lats, lons).min() < min(fix.accuracy_m, 10)
        assert fix.accuracy_m > 1


def test_a_real_receivers_void_positions_are_not_believed(gpsd):
    log = real_data("gps/haicom-305N.log").read_bytes()
    void = re.findall(rb"\$GPRMC,[^,]*,V,.*\n|\$GPGGA(?:,[^,]*){5},0,.*\n", log)
    position, replies = GpsdPosition(), polls("127.0.0.1", gpsd.port, 60)
    next(replies)
    for second, line in enumerate(void):
        gpsd.play(line)
        position.observe(next(replies), second)
    assert len(void) > 5
    assert position.receiver_time_s(0) is None


def test_a_real_cold_boot_gives_no_position_and_no_false_date(gpsd):
    position, fixes = play(gpsd, "gp-320fw-2019-04-07-coldboot")
    assert fixes == []
    assert "no fix" in position.problem
    receiver_s = position.receiver_time_s(time.monotonic())
    assert receiver_s is None or time.gmtime(receiver_s).tm_year == 2019


def test_a_silent_receivers_last_fix_is_not_believed(gpsd):
    """gpsd-py3 keeps claiming the old position."""
    gpsd.feed(parked)
    with GpsdPosition(port=gpsd.port, max_age_s=1) as position:
        fix = wait_until(lambda: fix_now(position))
        assert (fix.lat, fix.lon) == pytest.approx((42.3, -83.05))
        gpsd.fall_silent()
        wait_until(lambda: "silent" in refusal(position))
    assert parse_poll(next(polls("127.0.0.1", gpsd.port, 60))).fix.lat == pytest.approx(42.3)
    with GpsdPosition(port=gpsd.port, max_age_s=1) as newcomer:
        wait_until(lambda: "silent" in newcomer.problem)
        assert fix_now(newcomer) is None


@pytest.mark.parametrize("void", [(0, 0), (42.3, -83.05)], ids=["0,0", "the old position"])
def test_a_lost_fix_is_noticed_and_comes_back(gpsd, void):
    with GpsdPosition(port=gpsd.port, max_age_s=1) as position:
        wait_until(lambda: re.search("no receiver|no fix", position.problem))
        gpsd.feed(parked)
        wait_until(lambda: fix_now(position))
        gpsd.feed(lambda t: rmc(t, *void, "V") + gga(t, *void, quality=0))
        wait_until(lambda: "no fix" in position.problem)
        lost_s = time.monotonic()
        assert fix_now(position) is None
        gpsd.feed(parked)
        wait_until(lambda: fix_now(position))
        assert refusal(position, lost_s)


def test_gpsd_may_freeze_die_and_return(gpsd):
    gpsd.feed(parked)
    with GpsdPosition(port=gpsd.port, max_age_s=1) as position:
        wait_until(lambda: fix_now(position))
        gpsd.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: "timed out" in refusal(position))
        gpsd.kill()
        wait_until(lambda: "refused" in position.problem)
        gpsd.start()
        wait_until(lambda: fix_now(position))


def test_a_receiver_1024_weeks_behind_dates_readings_today(gpsd):
    """A week rollover dated 2021's data as 2002. Here the Pi's clock says 1970 as well."""
    gpsd.feed(lambda t: parked(t - GPS_ERA_S))
    with GpsdPosition(port=gpsd.port) as position:
        receiver_s = wait_until(lambda: position.receiver_time_s(time.monotonic()))
    assert choose_time(0, False, receiver_s).time_s == pytest.approx(time.time(), abs=60)


def test_a_gpsd_that_leaves_the_rollover_in_does_too():
    """As 3.20 did. Later ones repair the date themselves."""
    position = GpsdPosition()
    for second in range(2):
        position.observe(poll(second, time=f"2007-05-17T08:00:0{second}.000Z"), second)
    assert position.receiver_time_s(1) == pytest.approx(1179388801)
    assert choose_time(0, False, position.receiver_time_s(1)).time_s == 1179388801 + GPS_ERA_S


def poll(second, **changes):
    when = datetime.fromtimestamp(1.8e9 + second, UTC).strftime("%Y-%m-%dT%H:%M:%S.000Z")
    tpv = {"mode": 3, "time": when, "lat": 50 + second * 2e-4, "lon": 8.0, "eph": 5.0} | changes
    return {"active": 1, "tpv": [{k: v for k, v in tpv.items() if v is not None}], "sky": []}


@pytest.mark.parametrize(
    "changes",
    [
        {"mode": 1},
        {"mode": None},
        {"lat": 0.0, "lon": 0.0},
        {"lat": None},
        {"lat": float("nan")},
        {"lon": 181.0},
        {"time": None},
        {"eph": None},
        {"status": 5},
    ],
)
def test_a_doubtful_fix_is_refused(changes):
    with pytest.raises(NoFix):
        parse_poll(poll(0, **changes))


def test_a_timing_device_beside_the_receiver_is_passed_over():
    packet = poll(0)
    packet["tpv"].append({"device": "/dev/pps0", "mode": 0})
    assert parse_poll(packet).fix.lat == 50


def test_positions_are_interpolated_and_their_error_covers_the_lag():
    position, start_s = GpsdPosition(), time.monotonic() - 100
    for second in range(4):
        position.observe(poll(second), start_s + second)
    fix = position.at(start_s + 2.5)
    assert fix.lat == pytest.approx(50.0005)
    assert fix.accuracy_m > 5 + 22.2 * 0.5
    assert refusal(position, start_s + 0.5)
    assert refusal(position, start_s + 3.5)


@pytest.mark.parametrize("glitch", [{"lat": 51.0}, {"time": "1980-01-06T00:00:00.000Z"}])
def test_nothing_is_believed_around_a_jump(glitch):
    position, start_s = GpsdPosition(), time.monotonic() - 100
    for second in range(9):
        position.observe(poll(second, **glitch if second == 4 else {}), start_s + second)
    believed = [second for second in range(9) if not refusal(position, start_s + second + 0.5)]
    assert believed == [1, 2, 6, 7]
