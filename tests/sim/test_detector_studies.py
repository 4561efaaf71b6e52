import json

from support.machine import run
from support.rtlsdr import FakeDongle, library
from tvws_sim.bench._agent_memory import watch_agent
from tvws_sim.sensitivity import plot, study


def test_the_benchmark_agrees_with_its_peer():
    report = json.loads(run("tvws-sim", "bench", "detector", "--memory-s", 0, "--json").stdout)
    assert report["figures"]["peer, ms a channel"] > 0
    assert {t["name"]: t["met"] for t in report["targets"]}["worst difference, dB"]


def test_an_agent_and_its_dongles_worker_fit_a_pi(tmp_path, monkeypatch):
    FakeDongle(tmp_path, monkeypatch).set(station=[(512, 518, -70)])
    radio = f"library = '{library()}'\ncalibration = '{tmp_path / 'none'}'\nchannels = [15, 21]"
    memory = watch_agent(2, radio)
    assert memory.readings > 0
    assert 50 < memory.peak_mb < 150


def test_each_detector_has_its_own_reach(tmp_path):
    result = study(trials=2, empty_trials=2, seed=1, levels_dbm=[-145, -110, -96])
    assert [(p.energy, p.edges, p.pilot) for p in result.points] == [
        (0, 0, 0),
        (0, 1, 1),
        (1, 1, 1),
    ]
    assert (result.empty.energy, result.empty.pilot) == (0, 0)
    assert (
        result.pilot_floor_dbm
        < -120
        < result.edges_floor_dbm
        < -109
        < -104
        < result.energy_floor_dbm
    )
    plot(result, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
