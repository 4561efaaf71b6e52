"""Watches the memory of a real `tvws-agent run` that sweeps flat out and reports to a collector."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from tvws_collector.daemon.collector import Collector
from tvws_collector.daemon.setup import CollectorSetup
from tvws_collector.model.cell import Cell
from tvws_collector.settings.collector import CollectorSettings
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile

_LAT, _LON = 42.3, -83.0
_WARM_UP_SHARE = 0.25
_START_S = 180.0
_SETTINGS = """
[profile]
name = "us"
[agent]
position = [{lat}, {lon}]
interval_s = 0
batch_s = 2
[radio]
{radio}
"""


@dataclass(frozen=True)
class AgentMemory:
    """Resident memory, that of the dongle's worker process included."""

    peak_mb: float
    # Of the peak, after the first quarter of the run. The present size swings with each capture.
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
        with Collector(CollectorSetup(settings, load_profile("us"))) as collector:
            collector.wait_ready(60)
            return _watch(collector, folder, duration_s)


def _watch(collector: Collector, folder: Path, duration_s: float) -> AgentMemory:
    flags = ["--config", folder / "agent.toml", "--spool-dir", folder, "--broker", collector.broker]
    command = [sys.executable, "-m", "tvws_agent", "run", *map(str, flags)]
    log = folder / "agent.log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as agent:
        try:
            give_up_s = time.monotonic() + _START_S
            while not collector.store.count() and agent.poll() is None:
                if time.monotonic() > give_up_s:
                    raise TvwsError(f"the agent reported nothing:\n{log.read_text()}")
                time.sleep(0.2)
            time.sleep(duration_s * _WARM_UP_SHARE)
            warm_mb = _peak_mb(agent.pid)
            time.sleep(duration_s * (1 - _WARM_UP_SHARE))
            peak_mb = _peak_mb(agent.pid)
            if agent.poll() is not None:
                raise TvwsError(f"the agent ended:\n{log.read_text()}")
            return AgentMemory(peak_mb, peak_mb - warm_mb, collector.store.count())
        finally:
            agent.terminate()


def _peak_mb(pid: int) -> float:
    """Linux's high-water marks of a process and its children, added up."""
    total_kb = 0
    for path in Path("/proc").glob("[0-9]*/status"):
        try:
            status = dict(line.split(":", 1) for line in path.read_text().splitlines())
        except OSError:
            continue
        if pid in (int(status["Pid"]), int(status["PPid"])):
            total_kb += int(status.get("VmHWM", "0").split()[0])
    return total_kb * 1024 / 1e6
