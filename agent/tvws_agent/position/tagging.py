"""Decides where a measurement was taken, and whether that is fit to report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tvws_agent.position.sources import Fix, NoFix, PositionSource
from tvws_agent.reporting.batches import SPOT_RADIUS_M
from tvws_agent.settings.agent import AgentSettings, PrivacyZone
from tvws_shared.geo import distance_m


class Private(NoFix):
    """The position is known, and is to be kept from everyone."""


@dataclass(frozen=True)
class PositionRules:
    max_accuracy_m: float = AgentSettings().max_accuracy_m
    privacy_zones: Sequence[PrivacyZone] = ()

    def locate(self, source: PositionSource, start_s: float, end_s: float) -> Fix:
        """The position in the middle of a measurement, with an error that covers all of it."""
        fixes = [source.at(moment_s) for moment_s in (start_s, (start_s + end_s) / 2, end_s)]
        middle = fixes[1]
        accuracy_m = max(fix.accuracy_m + _apart_m(fix, middle) for fix in fixes)
        # The margin keeps a spot that two readings share out of the zone as well.
        reach_m = accuracy_m + SPOT_RADIUS_M + 1
        if any(_apart_m(zone, middle) <= zone.radius_m + reach_m for zone in self.privacy_zones):
            raise Private("inside a privacy zone")
        if not accuracy_m <= self.max_accuracy_m:
            raise NoFix(f"the position is vaguer than max_accuracy_m, {self.max_accuracy_m:g} m")
        return replace(middle, accuracy_m=accuracy_m)


def _apart_m(a: Fix | PrivacyZone, b: Fix) -> float:
    return float(distance_m(a.lat, a.lon, b.lat, b.lon))
