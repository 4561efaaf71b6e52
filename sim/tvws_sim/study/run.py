"""Runs every experiment, and writes the pictures and results.json."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import msgspec

from tvws_sim.study import curves, panels
from tvws_sim.study.grants import Score
from tvws_sim.study.overhead import Overhead, measure_overhead
from tvws_sim.study.recovery import Recovery, recover
from tvws_sim.study.scenarios import Scenario, play, scenarios
from tvws_sim.study.survey import Sampling


@dataclass(frozen=True)
class StudyPlan:
    seeds: range  # a run for each
    rates: tuple[float, ...] = (0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
    # Each is tried with the crowd's value of the other.
    other_squares_m: tuple[float, ...] = (160.0, 320.0)
    other_per_square: tuple[int, ...] = (20, 50)
    offset_step: int = 1  # 2 tries every second δP
    crowd: Sampling = field(default_factory=Sampling)

    @classmethod
    def quick(cls, seeds: range) -> "StudyPlan":
        return cls(seeds, (0.1, 0.3, 0.5), (320.0,), (20,), offset_step=2)

    @property
    def sweep(self) -> list[tuple[Sampling, str]]:
        """Each sampling, and the method to try on it."""
        series = [
            (self.crowd, "paper"),
            *((replace(self.crowd, square_m=size_m), "paper") for size_m in self.other_squares_m),
            *((replace(self.crowd, per_square=count), "paper") for count in self.other_per_square),
            (self.crowd, "safe"),
        ]
        return [(replace(base, rate=rate), name) for base, name in series for rate in self.rates]

    @property
    def scenarios(self) -> list[Scenario]:
        return [
            replace(scenario, offsets_db=scenario.offsets_db[:: self.offset_step])
            for scenario in scenarios(self.seeds.start)
        ]

    @property
    def maps(self) -> int:
        each_run = len(self.sweep) + sum(len(scenario.methods) for scenario in self.scenarios)
        return len(self.seeds) * each_run


@dataclass(frozen=True)
class Results:
    seeds: list[int]
    crowd: Sampling
    recovery: list[Recovery]
    scores: dict[str, dict[str, Score]]  # by world, then by approach
    overhead: Overhead
    version: int = 1


def run_study(plan: StudyPlan, folder: Path, advance: Callable[[int], object]) -> Results:
    """`advance` is told how many more of the plan's maps have been made."""
    folder.mkdir(parents=True, exist_ok=True)
    overhead = measure_overhead(plan.seeds.start)
    curves.draw_overhead(overhead, folder / "overhead.png")

    recovery = []
    for sampling, method in plan.sweep:
        recovery.append(recover(sampling, method, plan.seeds))
        advance(len(plan.seeds))
    curves.draw_recovery(recovery, folder / "recovery.png")
    curves.draw_detection(recovery, folder / "boundary.png")

    outcomes = [
        play(scenario, plan.crowd, plan.seeds, lambda: advance(1)) for scenario in plan.scenarios
    ]
    panels.draw_panels(outcomes, folder / "scenarios.png")
    curves.draw_biases(outcomes, folder / "bias.png")

    scores = {
        outcome.scenario.world.name: {label: each.score() for label, each in outcome.grants.items()}
        for outcome in outcomes
    }
    results = Results(list(plan.seeds), plan.crowd, recovery, scores, overhead)
    (folder / "results.json").write_bytes(msgspec.json.format(msgspec.json.encode(results)))
    return results
