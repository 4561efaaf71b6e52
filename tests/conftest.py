import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# These are read when a library is first imported. Tests run side by side, so threads only compete.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
# Matplotlib's list of fonts is slow to make, so all runs share one. They share numba's compiled
# code too, which it keeps beside the source.
os.environ["MPLCONFIGDIR"] = str(Path(__file__).parents[1] / "build/matplotlib")

# Started first, in this order, so that no worker is left with one of them at the end.
LONGEST = ("tests/test_package.py", "tests/sim/test_demo.py", "tests/sim/", "tests/collector/")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Two to a core, since many tests wait for a broker, gpsd or a browser."""
    return min(2 * (os.cpu_count() or 1), 8)


def pytest_collection_modifyitems(items):
    def turn(item):
        return next(i for i, start in enumerate((*LONGEST, "")) if item.nodeid.startswith(start))

    items.sort(key=turn)


@pytest.fixture(scope="session", autouse=True)
def _away_from_home(tmp_path_factory):
    """Every default folder for settings, data and caches lies under HOME."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        for kind in ("CACHE", "CONFIG", "DATA", "STATE"):
            patch.delenv(f"XDG_{kind}_HOME", raising=False)
        patch.delenv("TVWS_CONFIG", raising=False)
        yield
