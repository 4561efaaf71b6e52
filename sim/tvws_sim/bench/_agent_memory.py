"""Watches the memory of a real `tvws-agent run` that sweeps flat out and reports to a collector."""

import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from tvws_collector.cell import Cell
from tvws_collector.daemon.collector import Collector
from tvws_collector.daemon.settings import CollectorSettings
from tvws_collector.daemon.setup import Setup
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile

_LAT, _LON = 42.3, -83.0
_SAMPLE_S = 0.25
_SETTINGS = """
[profile]
name = "us"
[agent]
position = [{lat}, {lon}]
interval_s = 0
batch_s = 2
[radio]
atsc1_channels = [15, 16, 18]
{radio}
"""


@dataclass(frozen=True)
class AgentMemory:
    """Resident memory, that of the dongle's worker process included."""

    peak_mb: float
    # From the second quarter of the run to the last.
    growth_mb: float
    readings: int


def watch_agent(duration_s: float, radio: str = 'source = "synthetic"') -> AgentMemory:
    """`radio` is more of the [radio] table. The time counts from the first stored reading."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "agent.toml").write_text(_SETTINGS.format(lat=_LAT, lon=_LON, radio=radio))
        settings = CollectorSettings(
            data_dir=folder / "collector",
            cells=(Cell("bench", _LAT, _LON),),
            mqtt_port=0,
            rebuild_interval_s=120,
        )
        with Collector(Setup(settings, load_profile("us"))) as collector:
            collector.wait_ready(60)
            resident_mb, peak_mb = _watch(collector, folder, duration_s)
            readings = collector.store.count()
    quarter = max(len(resident_mb) // 4, 1)
    early_mb, late_mb = resident_mb[quarter : 2 * quarter], resident_mb[-quarter:]
    return AgentMemory(peak_mb, statistics.median(late_mb) - statistics.median(early_mb), readings)


def _watch(collector: Collector, folder: Path, duration_s: float) -> tuple[list[float], float]:
    flags = ["--config", folder / "agent.toml", "--spool-dir", folder, "--broker", collector.broker]
    command = [sys.executable, "-m", "tvws_agent", "run", *map(str, flags)]
    log = folder / "agent.log"
    resident_mb: list[float] = []
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as agent:
        try:
            give_up_s = time.monotonic() + duration_s + 180
            while len(resident_mb) < max(duration_s / _SAMPLE_S, 4):
                if agent.poll() is not None or time.monotonic() > give_up_s:
                    raise TvwsError(f"the agent did not keep reporting:\n{log.read_text()}")
                if resident_mb or collector.store.count():
                    resident_mb.append(_tree_mb(agent.pid, "VmRSS"))
                time.sleep(_SAMPLE_S)
            return resident_mb, _tree_mb(agent.pid, "VmHWM")
        finally:
            agent.terminate()


def _tree_mb(pid: int, field: str) -> float:
    """A field of Linux's /proc/PID/status, added up over a process and its children."""
    total_kb = 0
    for path in Path("/proc").glob("[0-9]*/status"):
        try:
            status = dict(line.split(":", 1) for line in path.read_text().splitlines())
        except OSError:
            continue
        if pid in (int(status["Pid"]), int(status["PPid"])):
            total_kb += int(status.get(field, "0").split()[0])
    return total_kb * 1024 / 1e6
