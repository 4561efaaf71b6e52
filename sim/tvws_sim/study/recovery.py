"""How well Scenario II is recovered, and its boundary found, from a sample of its squares."""

from dataclasses import dataclass

import msgspec
import numpy as np

from tvws_collector.mapping.coverage import svm
from tvws_collector.model.channel_map import ChannelMap, State
from tvws_collector.settings.method import Method
from tvws_shared.arrays import Floats, to_mw
from tvws_shared.profile import load_profile
from tvws_sim import worlds
from tvws_sim.study.survey import Sampling, StudySurvey

# The paper scores the SVM alone, with no rule about the distance to a reading.
_PAPER = Method(name="paper", max_gap_m=1e5)


@dataclass(frozen=True)
class Errors:
    """The paper does not say in what unit its RSE takes powers, so here are both."""

    rse_dbm_db: float
    rse_watts_db: float
    rmse_db: float

    @classmethod
    def of(cls, estimate_dbm: Floats, truth_dbm: Floats) -> "Errors":
        return cls(
            rse_db(estimate_dbm, truth_dbm),
            rse_db(to_mw(estimate_dbm), to_mw(truth_dbm)),
            float(np.sqrt(np.mean((estimate_dbm - truth_dbm) ** 2))),
        )


@dataclass(frozen=True)
class Recovery:
    """Means over runs. `detection` is the share of squares classed rightly, by classifier."""

    method: str
    sampling: Sampling
    errors: Errors
    detection: dict[str, float]


def rse_db(estimate: Floats, truth: Floats) -> float:
    """The paper's root square error: 10 log of a ratio of norms, taken over all entries."""
    return float(10 * np.log10(np.linalg.norm(estimate - truth) / np.linalg.norm(truth)))


def true_matrix(world: worlds.World) -> Floats:
    """The paper's G: the signal at each square's centre.

    The shadow's steps run exactly through some centres, which take the middle of the step.
    """
    east_m, north_m = world.area.centres_m()
    sides_dbm = [world.signal_dbm(east_m + off_m, north_m + off_m) for off_m in (-0.01, 0.01)]
    return np.asarray(np.mean(sides_dbm, axis=0))


def recover(sampling: Sampling, method: str, seeds: range) -> Recovery:
    profile = msgspec.structs.replace(load_profile("paper"), square_m=sampling.square_m)
    world = worlds.scenario_ii(profile)
    truth_dbm = true_matrix(world)
    settings = _PAPER if method == "paper" else Method()
    maps = [StudySurvey.of(world, sampling, seed).map(settings) for seed in seeds]
    errors = [Errors.of(found.power_dbm, truth_dbm) for found in maps]
    detections = [_detection(found, truth_dbm) for found in maps]
    return Recovery(
        method,
        sampling,
        Errors(*np.mean([list(vars(each).values()) for each in errors], axis=0).tolist()),
        {name: float(np.mean([each[name] for each in detections])) for name in detections[0]},
    )


def _detection(found: ChannelMap, truth_dbm: Floats) -> dict[str, float]:
    labels = found.power_dbm >= found.threshold_dbm
    classed = (
        {"rbf": found.state == State.COVERED, "quadratic": svm.classify(labels, "quadratic")}
        if found.method == "paper"
        else {"bound": found.protected}
    )
    covered = truth_dbm >= found.threshold_dbm
    return {
        name: float(np.mean(squares == covered))
        for name, squares in (classed | {"threshold": labels}).items()
    }
