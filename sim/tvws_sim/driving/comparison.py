"""Every way of driving in the same worlds, and the figures that compare them."""

from collections.abc import Sequence
from statistics import fmean

from tvws_sim.bench._verdict import Target
from tvws_sim.driving.trial import WAYS, DrivingOutcome, Way, drive, hills

ROUNDS = 8


def compare(seed: int, distance_km: float) -> dict[Way, DrivingOutcome]:
    world = hills(seed)
    return {way: drive(world, way, distance_km, ROUNDS, seed) for way in WAYS}


def summarise(worlds: Sequence[dict[Way, DrivingOutcome]]) -> tuple[dict[str, float], list[Target]]:
    """In each world, the tasks are held against whichever random fleet did better there."""
    figures = {"km driven by each fleet": fmean(w["tasks"].distance_km for w in worlds)}
    for way in WAYS:
        figures |= {
            f"{way}: % of free places granted": 100 * fmean(w[way].granted for w in worlds),
            f"{way}: % of possible power": 100 * fmean(w[way].power for w in worlds),
            f"{way}: % of places protected": 100 * fmean(w[way].protected for w in worlds),
        }
    guided = [world["tasks"].power for world in worlds]
    random = [max(world[way].power for way in WAYS if way != "tasks") for world in worlds]
    wins = fmean(ours > theirs for ours, theirs in zip(guided, random, strict=True))
    ratio = sum(guided) / sum(random) if any(random) else float("nan")
    return figures, [
        Target("power, tasks / better random fleet", ratio, "at least", 1.1),
        Target("% of worlds where tasks win", 100 * wins, "at least", 75),
    ]
