"""That the benchmark runs and compares like with like. Its targets are for a quiet machine."""

import json

from support.prediction import HEADER, invoke
from tvws_sim.bench import predict


def test_both_models_get_the_same_paths(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}\nA,42.6,-83.0,21,1000,300\n")
    said = invoke(
        predict, "--paths=50", f"--stations={tmp_path / 'a.csv'}", "--terrain=flat", "--json"
    )
    figures = json.loads(said)["figures"]
    assert figures["difference from itmlogic, median dB"] < 0.01
    assert figures["stations on the plan's channels"] == 1
