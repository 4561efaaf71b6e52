import json

import numpy as np

from support.machine import program, run
from tvws_collector.model.readings import Readings
from tvws_sim.faults.ledger import STEP, Audit, Ledger, audit, readings_of

START_S = 1.7e9


def stored(step, error_db=0.0):
    taken = readings_of(step, START_S)
    columns = {
        name: np.array([getattr(reading, name) for reading in taken])
        for name in ("lat", "lon", "time_s", "power_dbm")
    }
    return Readings.of(**columns | {"power_dbm": columns["power_dbm"] + error_db})


def test_the_audit_sees_loss_repetition_alteration_and_invention():
    steps = [True, True, True, True, False, False]
    parts = [stored(0), stored(2), stored(2), stored(3, error_db=0.1), stored(4), stored(9)]
    assert audit(steps, parts, START_S) == Audit(
        spooled=4 * STEP, in_doubt=2 * STEP, lost=2 * STEP, repeated=STEP, wrong=2 * STEP
    )


def test_a_step_cut_short_by_a_kill_stays_in_doubt(tmp_path):
    ledger = Ledger(tmp_path / "ledger")
    ledger.note(b"?!??!?")
    assert ledger.steps() == [True, False, True, False]


def test_every_spooled_reading_is_stored_once_through_kills():
    program("mosquitto")
    result = run("tvws-sim", "bench", "faults", "--kills", 6, "--seed", 1, "--check", "--json")
    assert result.returncode == 0, result.stdout + result.stderr
    figures = json.loads(result.stdout)["figures"]
    assert [figures[f"{kind} kills"] for kind in ("agent", "broker", "collector")] == [2, 2, 2]
