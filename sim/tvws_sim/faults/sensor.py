"""A process with the agent's real spool and uplink, and numbered readings in place of a radio.

It spools until its standard input closes, and exits 0 once all is acknowledged.
"""

import select
import sys
from pathlib import Path

from tvws_agent.reporting.batches import SensorInfo
from tvws_agent.reporting.reporter import Reporter
from tvws_agent.reporting.uplink import Pacing
from tvws_shared.mqtt import BrokerSettings
from tvws_sim.faults.ledger import Ledger, readings_of

PAUSE_S = 0.02
DRAIN_S = 120.0
# Far hastier than in the field, so that kills find batches on their way.
_PACING = Pacing(
    ack_timeout_s=0.4,
    max_wait_s=0.4,
    max_unserved_wait_s=0.4,
    batches_per_s=200,
    readings_per_s=2e4,
)


def ledger_of(folder: Path, device: str) -> Ledger:
    return Ledger(folder / f"{device}.ledger")


def run(folder: Path, device: str, port: int, start_s: float) -> bool:
    ledger, broker = ledger_of(folder, device), BrokerSettings(port=port)
    step = len(ledger.steps())
    with Reporter(SensorInfo(device), broker, folder, batch_s=0.05, pacing=_PACING) as reporter:
        while not select.select([sys.stdin], [], [], PAUSE_S)[0]:
            readings = readings_of(step, start_s)
            ledger.note(b"?")
            reporter.add(readings)
            ledger.note(b"!")
            step += 1
        return reporter.drain(DRAIN_S)


if __name__ == "__main__":
    folder, device, port, start_s = sys.argv[1:]
    sys.exit(0 if run(Path(folder), device, int(port), float(start_s)) else 1)
