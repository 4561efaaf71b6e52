"""Sends the same backlog, as fast as it will go, to a bare subscriber and to the collector."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tvws_collector.store.store import Store
from tvws_sim.bench._agents import Agents, allow_connections
from tvws_sim.bench._rig import Rig
from tvws_sim.bench._traffic import SimulatedReport, make_reports


@dataclass(frozen=True)
class IntakeRates:
    readings: int
    stored: int
    bare_s: float
    collector_s: float
    # Of the daemon, from the second quarter of the readings to the last.
    memory_mb: float
    growth_mb: float
    bytes_per_reading: float


def measure_intake(agents: int, rounds: int) -> IntakeRates:
    """The collector's time runs until the agents hold every acknowledgement."""
    allow_connections(agents)
    everything = make_reports(agents, rounds + 1)
    first, reports = everything[:agents], everything[agents:]
    readings = sum(report.readings for report in reports)
    with Rig() as rig, Agents(rig.broker, {report.device for report in reports}) as crowd:
        _work_until(rig, crowd, lambda: crowd.ready)
        with rig.bare(rig.folder / "bare.db", len(reports)):
            bare_s = _time(rig, crowd, reports, lambda: b"done" in rig.said)
        memory: list[tuple[int, float]] = []
        with rig.collector() as pid:
            before = _warm_up(rig, crowd, first)

            def is_done() -> bool:
                memory.append((crowd.acknowledged - before, _resident_mb(pid)))
                return crowd.acknowledged - before >= readings

            collector_s = _time(rig, crowd, reports, is_done)
        with Store(rig.folder / "data", create=False) as store:
            stored, size = sum(map(len, store.readings())), store.used_bytes()
    early = [mb for done, mb in memory if done >= readings / 4]
    early_mb = statistics.median(early[: len(early) // 3 + 1])
    late_mb = statistics.median(mb for done, mb in memory if done >= readings * 3 / 4)
    return IntakeRates(
        readings, stored - before, bare_s, collector_s, late_mb, late_mb - early_mb, size / stored
    )


def _warm_up(rig: Rig, crowd: Agents, reports: Sequence[SimulatedReport]) -> int:
    """Until every channel has a map, since the first maps take memory that intake does not."""
    readings = sum(report.readings for report in reports)
    _time(rig, crowd, reports, lambda: crowd.acknowledged >= readings)
    rig.wait_for_maps()
    return readings


def _time(
    rig: Rig, crowd: Agents, reports: Sequence[SimulatedReport], is_done: Callable[[], bool]
) -> float:
    started_s = time.perf_counter()
    for i, report in enumerate(reports):
        crowd.send(report)
        if i % 500 == 499:
            crowd.work()
            is_done()
    _work_until(rig, crowd, is_done)
    return time.perf_counter() - started_s


def _work_until(rig: Rig, crowd: Agents, condition: Callable[[], bool]) -> None:
    def worked() -> bool:
        crowd.work()
        return condition()

    rig.wait(worked)


def _resident_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) * 1024 / 1e6
