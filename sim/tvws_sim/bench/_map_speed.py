"""The timings of `bench map`. Ours are the median of three runs; PyKrige runs once."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvws_collector.mapping.complete.kriging import Measurements, krige
from tvws_collector.mapping.pipeline import build_map
from tvws_collector.model.readings import Readings
from tvws_collector.settings.method import Method
from tvws_shared.arrays import Floats
from tvws_shared.errors import TvwsError
from tvws_sim import crowds, worlds

# The sampling error of 100 readings that scatter by 5.5 dB.
NOISE_DB = 0.55


@dataclass(frozen=True)
class Problem:
    """Hills, with half of the squares known."""

    truth: Floats
    values: Floats

    @classmethod
    def of(cls, side: int) -> "Problem":
        rng = np.random.default_rng(1)
        area = replace(worlds.terrain(1).area, side=side)
        truth = worlds.correlated_db(1, area, spread_db=8, correlation_m=800)(*area.centres_m())
        known = rng.permutation(truth.size).reshape(truth.shape) < truth.size // 2
        return cls(truth, np.where(known, truth + rng.normal(0, NOISE_DB, truth.shape), np.nan))

    def error_db(self, estimate: Floats) -> float:
        return float(np.sqrt(np.mean((estimate - self.truth) ** 2)))


def _median_s(work: Callable[[], object]) -> float:
    return statistics.median(timeit.repeat(work, number=1, repeat=3))


def ours(problem: Problem) -> tuple[float, float]:
    """Seconds and error."""
    measured = Measurements.at_centres(problem.values, np.full(problem.values.shape, NOISE_DB**2))
    error_db = problem.error_db(krige(measured).mean)
    return _median_s(lambda: krige(measured)), error_db


def pykrige(problem: Problem) -> tuple[float, float]:
    """Seconds and error of ordinary kriging with a fitted exponential variogram."""
    from pykrige.ok import OrdinaryKriging

    row, column = np.nonzero(np.isfinite(problem.values))
    axis = np.arange(len(problem.values), dtype=float)
    start = time.perf_counter()
    model = OrdinaryKriging(
        axis[column], axis[row], problem.values[row, column], "exponential", exact_values=False
    )
    estimate, _variance = model.execute("grid", axis, axis)
    return time.perf_counter() - start, problem.error_db(np.asarray(estimate))


def _survey(count: int) -> tuple[worlds.World, Readings]:
    world, rng = worlds.terrain(1), np.random.default_rng(1)
    places = crowds.in_squares(world.area, rng, 5000 / world.area.side**2, count // 5000)
    return world, crowds.measure(world, places, rng)


def mapping_s(count: int) -> float:
    world, readings = _survey(count)
    return _median_s(
        lambda: build_map(readings, world.area, world.channel, world.profile, Method())
    )


def whole_command(count: int) -> tuple[float, float]:
    """Seconds and peak MB of `map` as a process. Call first: a child inherits its parent's peak."""
    world, readings = _survey(count)
    columns = (readings.device, readings.lat, readings.lon, readings.power_dbm)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "readings.csv")
        header = "device,lat,lon,freq_mhz,power_dbm,noise_dbm"
        row = f"unit-%d,%.7f,%.7f,{world.channel.centre_mhz},%.2f,{crowds.Detector.noise_dbm}"
        np.savetxt(path, np.column_stack(columns), row, header=header, comments="")
        command = [sys.executable, "-m", "tvws_collector", "map", str(path), "--out", folder]
        # An installed package is compiled, so the first run compiles and is not timed.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/pyc"}
        peaks_mb = []

        def run() -> None:
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=env)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            if child.returncode:
                raise TvwsError(f"`tvws-collector map` exited {child.returncode}")
            peaks_mb.append(usage.ru_maxrss * 1024 / 1e6)

        run()
        return _median_s(run), max(peaks_mb)
