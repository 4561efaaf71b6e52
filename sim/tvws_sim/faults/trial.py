"""Runs a broker, a collector and some sensors as processes, and kills them under load."""

import contextlib
import json
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tvws_collector.store.store import Store
from tvws_shared import topics
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings, Connection
from tvws_sim.faults import sensor
from tvws_sim.faults.ledger import CENTRE, Audit, audit
from tvws_sim.mosquitto import free_port, mosquitto_arguments

DEVICES = ("sensor-1", "sensor-2", "sensor-3")
KINDS = ("agent", "broker", "collector")
# The share of kills that do not wait for recovery from the last one.
PILE_ON = 0.25
PATIENCE_S = 120.0
_PERSISTENCE = "persistence true\npersistence_location {}/\nautosave_interval 1"


class Victim:
    """A process that is started again after each kill."""

    def __init__(self, name: str, arguments: Sequence[object], folder: Path) -> None:
        self.name, self._arguments = name, [str(argument) for argument in arguments]
        self._log = folder / f"{name}.log"

    def start(self) -> None:
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                self._arguments, stdin=subprocess.PIPE, stdout=log, stderr=log
            )

    def kill(self) -> None:
        """Only the process itself, as the kernel would when out of memory."""
        self.process.kill()
        self.process.wait()
        self.close_input()

    def close_input(self) -> None:
        if self.process.stdin:
            self.process.stdin.close()

    def require_alive(self) -> None:
        if self.process.poll() is not None:
            last = self._log.read_text(errors="replace")[-2000:]
            raise TvwsError(f"{self.name} ended by itself ({self.process.returncode}):\n{last}")


@dataclass(frozen=True)
class FaultsOutcome:
    kills: Counter[str]
    audits: list[Audit]
    batches_sent_again: int
    undrained_spools: int


def run_trial(folder: Path, kills: int, seed: int, on_kill: Callable[[], object]) -> FaultsOutcome:
    """The seed fixes who is killed and after what pause; what they are doing then is chance."""
    start_s, port = float(int(time.time()) - 3 * 86_400), free_port()
    victims = _cast(folder, port, start_s)
    everyone = [victim for kind in KINDS for victim in victims[kind]]
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(Store(folder / "data"))
        sent = stack.enter_context(_overhearing(port))
        for victim in everyone:
            victim.start()
            stack.callback(victim.kill)
        rng, done = random.Random(seed), Counter[str]()
        for kind in rng.sample([KINDS[i % len(KINDS)] for i in range(kills)], kills):
            if not done or rng.random() > PILE_ON:
                _wait_for_flow(store, everyone)
            _strike(rng.choice(victims[kind]), rng)
            done[kind] += 1
            on_kill()
        _wait_for_flow(store, everyone)
        undrained = _drain(victims["agent"])
        audits = [
            audit(sensor.ledger_of(folder, device).steps(), store.readings(device), start_s)
            for device in DEVICES
        ]
    return FaultsOutcome(done, audits, sum(count > 1 for count in sent.values()), undrained)


def _strike(victim: Victim, rng: random.Random) -> None:
    time.sleep(rng.uniform(0, 0.4))
    victim.require_alive()
    victim.kill()
    time.sleep(rng.uniform(0, 0.4))
    victim.start()


def _cast(folder: Path, port: int, start_s: float) -> dict[str, list[Victim]]:
    settings = folder / "collector.toml"
    settings.write_text(
        f"[broker]\nport = {port}\n[http]\nport = 0\n[profile]\nsquare_m = 250.0\n"
        '[collector]\ndata_dir = "data"\nrebuild_interval_s = 2\nreports_per_s = 1000\n'
    )
    serve = ["serve", "--config", settings, "--centre", "{},{}".format(*CENTRE)]
    broker = mosquitto_arguments(folder, port, _PERSISTENCE.format(folder))
    python = [sys.executable, "-m"]
    return {
        "broker": [Victim("broker", broker, folder)],
        "collector": [Victim("collector", [*python, "tvws_collector", *serve], folder)],
        "agent": [
            Victim(device, [*python, sensor.__name__, folder, device, port, start_s], folder)
            for device in DEVICES
        ],
    }


@contextlib.contextmanager
def _overhearing(port: int) -> Iterator[Counter[tuple[str, str]]]:
    """How often each batch is published: repeats show that the kills caught some in flight."""
    sent = Counter[tuple[str, str]]()
    connection = Connection(BrokerSettings(port=port), "witness")
    connection.subscribe(
        topics.report("+", "+"),
        lambda topic, batch: sent.update([(topic, json.loads(batch)["id"])]),
    )
    with connection:
        yield sent


def _wait_for_flow(store: Store, everyone: Sequence[Victim]) -> None:
    """Until more of every sensor's readings have been stored."""

    def counts() -> Counter[str]:
        return Counter({record.device: record.readings for record in store.devices()})

    before, deadline_s = counts(), time.monotonic() + PATIENCE_S
    while len(counts() - before) < len(DEVICES):
        for victim in everyone:
            victim.require_alive()
        if time.monotonic() > deadline_s:
            raise TvwsError(f"readings did not flow again within {PATIENCE_S:g} s of a kill")
        time.sleep(0.05)


def _drain(agents: Sequence[Victim]) -> int:
    """Returns how many could not empty their spools."""
    for agent in agents:
        agent.close_input()
    return sum(agent.process.wait() != 0 for agent in agents)
