"""The commands as a user runs them, with a real broker, gpsd and collector."""

import json
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager
from threading import Event

import pytest
from msgspec.structs import replace

from support.agent import HASTY, Listener, readings, times_in
from support.batches import LAT, LON
from support.collector import Probe, running, survey
from support.machine import command, free_port, run, wait_until
from support.nmea import gga, rmc
from support.radio import agent as agent_command
from support.rtlsdr import FakeDongle
from support.station import Station as SecuredStation
from tvws_agent import Client
from tvws_agent.calibration.file import save_calibration
from tvws_agent.calibration.procedure import add_reference, measure_noise
from tvws_agent.client import client_arguments
from tvws_agent.doctor.field_checks import check_field
from tvws_agent.reporting.batches import SensorInfo
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.reporting.spool import peek
from tvws_agent.run.assembly import run_agent
from tvws_agent.sensing.sensor import open_sensor
from tvws_agent.settings.agent import AgentSettings
from tvws_agent.settings.radio import RadioSettings
from tvws_shared.mqtt import BrokerSettings
from tvws_shared.profile import load_profile
from tvws_shared.reports import Flag
from tvws_shared.settings import SettingsFile

HERE = f"{LAT},{LON}"


def collecting(broker, folder):
    return running(folder / "collector", broker.settings)


def stored_times(collector):
    return sorted(t for part in collector.store.readings() for t in part.time_s.tolist())


@contextmanager
def started(*arguments):
    arguments = [*command("tvws-agent"), *map(str, arguments)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def config(tmp_path):
    def write(broker, agent=f"position = [{HERE}]", radio='source = "synthetic"'):
        secure = ""
        if broker.username:
            secure = f'username = "{broker.username}"\npassword = "{broker.password}"\n'
            secure += f'ca_file = "{broker.ca_file}"\n' if broker.ca_file else "tls = true\n"
        path = tmp_path / "sensor.toml"
        path.write_text(
            f"[broker]\nport = {broker.port}\n{secure}[radio]\n{radio}\n"
            f'[agent]\ndevice = "van"\nspool_dir = "{tmp_path}"\ninterval_s = 0.15\n{agent}\n'
        )
        return f"--config={path}"

    return write


def spooled_times(folder):
    with closing(sqlite3.connect(folder / "trial/van.db")) as db:
        return times_in(payload for (payload,) in db.execute("SELECT payload FROM batch"))


def test_an_agent_killed_mid_batch_delivers_each_spooled_reading_once(broker, config, tmp_path):
    with Listener(broker.settings) as listener:
        listener.verdict = lambda _: None
        with started("run", config(broker.settings)) as agent:
            sent = len(times_in(wait_until(lambda: listener.payloads[:1])))
            wait_until(lambda: peek(tmp_path / "trial/van.db")[0] > sent + 3)
            agent.kill()
        wait_until(lambda: not listener.statuses[-1].online, "the last will")
    spooled = spooled_times(tmp_path)
    with collecting(broker, tmp_path) as collector:
        # The collector has the first batch already, as if only its acknowledgement was lost.
        with Probe(broker.settings) as probe:
            probe.deliver(listener.batches[:1])
        result = agent_command("run", config(broker.settings), "--sweeps=1", "--json")
        summary = json.loads(result.stdout)
        assert (summary["stored"], summary["spooled"]) == (len(spooled) + 1, 0)
        assert stored_times(collector)[:-1] == spooled


def test_an_agent_cut_off_from_the_broker_delivers_each_reading_once(broker, tmp_path):
    taken = readings(60, lat=LAT, lon=LON)
    with (
        collecting(broker, tmp_path) as collector,
        Reporter(SensorInfo("van"), broker.settings, tmp_path, batch_s=0, pacing=HASTY) as reporter,
    ):
        for start in range(0, 60, 20):
            for i in range(start, start + 10, 2):
                reporter.add(taken[i : i + 2])
            wait_until(lambda start=start: collector.store.count() > start)
            broker.kill()
            reporter.add(taken[start + 10 : start + 20])
            broker.start()
        assert reporter.drain(120)
        assert stored_times(collector) == [reading.time_s for reading in taken]


def test_run_takes_positions_from_gpsd_and_stops_cleanly(broker, listener, gpsd, config):
    gpsd.feed(lambda t: rmc(t, -33.9, 18.4) + gga(t, -33.9, 18.4))
    with started("run", config(broker.settings, f"gpsd_port = {gpsd.port}"), "--json") as agent:
        [spot, *_] = wait_until(lambda: listener.batches)[0].spots
        agent.send_signal(signal.SIGTERM)
        summary = json.load(agent.stdout)
        assert agent.wait() == 0
    assert (spot.lat, spot.lon, spot.time_s) == (-33.9, 18.4, pytest.approx(time.time(), abs=120))
    assert summary["measured"] == sum(
        [summary["stored"], summary["spooled"], *summary["withheld"].values()]
    )
    wait_until(lambda: not listener.statuses[-1].online)


def test_run_follows_a_track_to_its_end(broker, listener, config, tmp_path):
    track = tmp_path / "drive.nmea"
    track.write_text("".join(rmc(1.5e9 + t, LAT + t * 2e-4, LON) for t in range(4)))
    result = agent_command("run", config(broker.settings), "--track", track)
    assert result.returncode == 0, result.stderr
    lats = sorted(spot.lat for batch in listener.batches for spot in batch.spots)
    assert LAT <= lats[0] <= lats[-1] <= LAT + 6e-4
    assert "withheld (the track has ended)" in result.stdout
    assert f"{len(lats)} stored by the collector" in result.stdout


def flags_in(listener):
    return {level.flags for b in listener.batches for spot in b.spots for level in spot.levels}


def test_what_a_trial_left_unsent_never_goes_out_under_an_enrolled_name(
    broker, listener, config, tmp_path
):
    acknowledge, listener.verdict = listener.verdict, lambda _: None
    with started("run", config(broker.settings)):
        wait_until(lambda: listener.payloads)
    wait_until(lambda: not listener.statuses[-1].online, "the last will")
    assert flags_in(listener) == {0}
    listener.payloads, listener.verdict = [], acknowledge
    account = replace(broker.settings, username="van")
    settings = AgentSettings(position=(LAT, LON), spool_dir=tmp_path)
    run_agent(settings, RadioSettings("synthetic"), load_profile(), account, Event(), sweeps=1)
    wait_until(lambda: listener.payloads)
    assert flags_in(listener) == {Flag.UNCALIBRATED}


def test_a_real_dongle_on_a_replayed_track_frees_nothing(broker, tmp_path, monkeypatch):
    dongle, profile = FakeDongle(tmp_path, monkeypatch), load_profile()
    radio = RadioSettings(**dongle.settings(timeout_s=60))
    with open_sensor(radio, profile) as sensor:
        noise = measure_noise(sensor.meter.probe, sensor.channels, passband_s=0.1)
        dongle.set(station=[(612, 618, -80)])
        calibration, _ = add_reference(sensor.meter.probe, noise, sensor.channels[0], -80, 1)
    save_calibration(calibration, radio.calibration_path)
    track = tmp_path / "drive.nmea"
    track.write_text("".join(rmc(1.5e9 + 30 * t, LAT, LON) for t in range(9)))
    for place, flags in [({"position": (LAT, LON)}, 0), ({"track": track}, Flag.UNCALIBRATED)]:
        with Listener(broker.settings) as listener:
            settings = AgentSettings(spool_dir=tmp_path, **place)
            run_agent(settings, radio, profile, broker.settings, Event(), sweeps=1)
            wait_until(lambda: listener.payloads)
            assert flags_in(listener) == {flags}


def test_a_track_is_no_place_to_ask_about(broker, config):
    result = agent_command("query", config(broker.settings, 'track = "drive.gpx"'))
    assert (result.returncode, "give the place as --position" in result.stderr) == (2, True)


def test_sweeps_that_give_no_reading_are_a_failure(broker, config):
    flags = config(broker.settings, radio=f'source = "rtl_tcp://127.0.0.1:{free_port()}"')
    result = run("tvws-agent", "run", flags, "--sweeps=1")
    assert (result.returncode, "is it running?" in result.stderr) == (1, True)


def test_query_and_lease_grant_where_the_map_is_free(broker, config, tmp_path):
    flags = config(broker.settings)
    with collecting(broker, tmp_path) as collector:
        with Probe(broker.settings) as probe:
            probe.deliver(survey(edge_m=10_000))
        with Client.from_settings(flags.removeprefix("--config=")) as client:
            wait_until(lambda: client.query(LAT, LON).mpep_dbm(1) is not None, "a map", 120)
            assert client.query(LAT + 1, LON).reason == "outside_cells"
        table = agent_command("query", flags).stdout
        assert "white     -10.00 dBm" in table
        assert "Channel 1: It rests on sensors' readings." in table
        answer = json.loads(agent_command("query", flags, "--json").stdout)
        assert (answer["cell"], answer["channels"][0]["mpep_dbm"]) == ("town", -10)
        with started("lease", flags, "--channel=1", "--power-dbm=-40", "--json") as lease:
            assert json.loads(lease.stdout.readline())["power_dbm"] == -40
            [held] = collector.service.leases()
            broker.kill()
            broker.start()
            wait_until(lambda: collector.service.leases()[0].expires_s > held.expires_s, "renewal")
            lease.send_signal(signal.SIGINT)
            assert json.loads(lease.stdout.readlines()[-1])["reason"] == "released"
            assert lease.wait() == 0
        assert collector.service.leases() == []
        checks = doctor(flags, status=0)
        assert checks["collector"]["detail"] == "cell town answers"
        assert "profile" not in checks
        eu = config(broker.settings, radio='source = "synthetic:-70"')
        assert doctor(eu, "--profile=eu", status=0)["profile"]["state"] == "warn"


@pytest.mark.parametrize("arguments", [["query"], ["lease", "--channel=1"]])
def test_silence_is_a_no(broker, config, arguments):
    result = agent_command(*arguments, config(broker.settings), "--timeout-s=0.5")
    assert result.returncode == 1
    assert "no transmission" in result.stdout.lower()


def doctor(*arguments, status=1):
    result = agent_command("doctor", *arguments, "--json")
    assert result.returncode == status, result.stdout + result.stderr
    checks = json.loads(result.stdout)
    assert all(check["cure"] for check in checks if check["state"] != "ok")
    return {check["name"]: check for check in checks}


def test_doctor_names_each_missing_part(config):
    nowhere = f'source = "rtl_tcp://127.0.0.1:{free_port()}"'
    flags = config(BrokerSettings(port=free_port()), f"gpsd_port = {free_port()}", nowhere)
    checks = doctor(flags, "--timeout-s=0.5")
    assert [checks[name]["state"] for name in ("dongle", "gps", "broker")] == ["fail"] * 3
    assert "systemctl restart gpsd" in checks["gps"]["cure"]
    assert {"clock", "spool"} < checks.keys()


def test_doctor_sends_no_position_from_a_privacy_zone(broker, config):
    zone = f"position = [{HERE}]\nprivacy_zones = [{{lat = {LAT}, lon = {LON}, radius_m = 99}}]"
    checks = doctor(config(broker.settings, zone), "--timeout-s=60", status=0)
    assert checks["position"]["state"] == "warn"
    assert "collector" not in checks


def test_tls_and_credentials_against_the_stations_own_broker(config, tmp_path):
    with SecuredStation(tmp_path / "station") as station:
        account = station.enrol("van")
        with Listener(station.collector_account) as listener:
            assert agent_command("run", config(account), "--sweeps=2").returncode == 0
            assert len(times_in(set(listener.payloads))) == 2
        for key, wrong in [("password", "wrong"), ("ca_file", None)]:
            broker = replace(account, tls=True, **{key: wrong})
            wait_until(lambda broker=broker, key=key: key in broker_cure(broker, tmp_path))


def broker_cure(broker, folder):
    connection = client_arguments(SettingsFile(), broker) | {"timeout_s": 0.5}
    *_, check = check_field(
        AgentSettings(position=(LAT, LON), spool_dir=folder), connection, load_profile()
    )
    assert (check.name, check.state) == ("broker", "fail")
    return check.cure
