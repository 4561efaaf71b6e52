"""An agent and a collector with different profiles both say so."""

import logging
from threading import Event

from support.agent import HASTY, readings
from support.batches import LAT, LON
from support.collector import running
from support.machine import wait_until
from support.mosquitto import Mosquitto
from tvws_agent.reporting.batches import SensorInfo, make_batches
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.run.assembly import run_agent
from tvws_agent.settings.agent import AgentSettings
from tvws_agent.settings.radio import RadioSettings
from tvws_collector.mqtt.profile_check import ProfileCheck
from tvws_collector.store.packing import pack_batch
from tvws_shared import wire
from tvws_shared.profile import load_profile
from tvws_shared.reports import Batch, ProfileSummary, Status

US = load_profile("us")


def status(profile):
    return Status(True, profile=ProfileSummary.of(profile))


def test_both_say_so(tmp_path, caplog):
    settings = AgentSettings("van", position=(LAT, LON), spool_dir=tmp_path)
    radio = RadioSettings("synthetic:-70", channels=(21,))
    with Mosquitto(tmp_path) as broker, running(tmp_path / "data", broker.settings) as collector:
        with caplog.at_level(logging.WARNING):
            run_agent(settings, radio, US, broker.settings, Event(), sweeps=1)
        sayers = {r.name.split(".")[0] for r in caplog.records if "the same [profile]" in r.message}
        assert sayers == {"tvws_agent", "tvws_collector"}
        summary = ProfileSummary.of(US)
        with Reporter(SensorInfo("van"), broker.settings, tmp_path, pacing=HASTY, profile=summary):
            wait_until(lambda: "'us' and the collector's" in str(collector.problems()))
            wait_until(lambda: "differ in channels" in str(collector.sensors()[0].problems))
        wait_until(lambda: "profile" not in str(collector.problems()))


def test_one_odd_sensor_is_its_own_problem_and_not_the_collectors():
    check = ProfileCheck(US)
    assert check.hear_status("car", status(US)).problems == ()
    odd = check.hear_status("van", status(load_profile("us", threshold_dbm=-80)))
    assert "differ in threshold_dbm;" in odd.problems[0]
    assert check.hear_status("van", odd) == odd
    assert check.problem is None


def test_an_older_agents_profile_shows_in_its_frequencies():
    (parcel,) = make_batches(SensorInfo("van"), readings(1))
    for profile, problems in ((load_profile("paper"), 0), (US, 1)):
        check = ProfileCheck(profile)
        check.hear_batch(pack_batch(wire.decode(parcel.payload, Batch), parcel.tile))
        assert len(check.hear_status("van", Status(True)).problems) == problems
    assert "615 MHz" in check.problem
