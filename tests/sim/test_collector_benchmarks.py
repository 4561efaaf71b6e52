"""That the benchmark runs and counts correctly. Its speed target is for a quiet machine."""

import json

from support.machine import program, run


def targets(*arguments):
    program("mosquitto")
    result = run("tvws-sim", "bench", *arguments, "--json")
    assert result.returncode == 0, result.stderr
    return {target["name"]: target for target in json.loads(result.stdout)["targets"]}


def test_ingest_stores_every_reading_once():
    found = targets("ingest", "--agents", 20, "--rounds", 2)
    assert found["readings lost or stored twice"]["met"]
    assert found["collector's rate / bare rate"]["value"] > 0
