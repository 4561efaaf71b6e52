"""What `map` kept, dropped and found: as data for JSON, and as lines for a terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tvws_collector.model.channel_map import DeviceVerdict
from tvws_collector.outputs.layers import SPACES, ChannelLayers
from tvws_collector.service.limits.verdicts import VERDICTS
from tvws_collector.survey.row_counts import RowCounts
from tvws_shared.arrays import Ints
from tvws_shared.text import printable

SUMMARY_VERSION = 1
_MAX_DEVICES_IN_TERMINAL = 10


@dataclass(frozen=True)
class ChannelSummary:
    channel: int
    freq_mhz: float
    used: int
    dropped: Mapping[str, int]
    # Shares of the cell.
    spaces: Mapping[str, float]
    refusals: Mapping[str, float]
    bound_by: Mapping[str, float]
    best_mpep_dbm: float | None
    devices: int
    discounted: Sequence[DeviceVerdict]

    @classmethod
    def of(cls, layers: ChannelLayers) -> "ChannelSummary":
        built, space = layers.map, layers.space[layers.in_cell]
        counts = np.bincount(layers.verdict[layers.in_cell], minlength=len(VERDICTS))
        granted = layers.mpep_dbm[np.isfinite(layers.mpep_dbm)]
        return cls(
            channel=built.channel.number,
            freq_mhz=built.channel.centre_mhz,
            used=int(built.count.sum()),
            dropped=dict(built.dropped),
            spaces={str(name): _share(space == SPACES.index(name)) for name in reversed(SPACES)},
            refusals=_shares([verdict.reason for verdict in VERDICTS], counts),
            bound_by=_shares([verdict.bound_by for verdict in VERDICTS], counts),
            best_mpep_dbm=float(granted.max()) if len(granted) else None,
            devices=len(built.devices),
            discounted=[verdict for verdict in built.devices if not verdict.trusted],
        )

    @property
    def title(self) -> str:
        return f"Channel {self.channel}, {self.freq_mhz:g} MHz"

    def describe(self, max_devices: int | None = None) -> list[str]:
        best = "none" if self.best_mpep_dbm is None else f"{self.best_mpep_dbm:.1f} dBm"
        shown = self.discounted[:max_devices]
        lines = [
            f"{_percentages(self.spaces)} of the cell; highest grant {best}",
            *([f"no grant because: {_percentages(self.refusals)}"] if self.refusals else []),
            *([f"grants limited by: {_percentages(self.bound_by)}"] if self.bound_by else []),
            f"{self.used:,} readings used; devices: {self.devices:,}",
            *(f"{n:,} dropped: {why.replace('_', ' ')}" for why, n in self.dropped.items()),
            *(f"discounted {v.device} ({v.readings:,} readings): {v.reason}" for v in shown),
        ]
        if more := len(self.discounted) - len(shown):
            lines.append(f"and {more:,} more discounted devices, listed in the report")
        return lines


@dataclass(frozen=True)
class MapSummary:
    profile: str
    method: str
    threshold_dbm: float
    centre: tuple[float, float]
    cell_radius_m: float
    inputs: Sequence[RowCounts]
    channels: Sequence[ChannelSummary]
    notes: Sequence[str]
    # Names within the output folder.
    outputs: Sequence[str] = ()
    version: int = SUMMARY_VERSION

    @property
    def setting(self) -> str:
        return (
            f"Cell of radius {self.cell_radius_m:g} m around {self.centre[0]},{self.centre[1]}; "
            f"profile {self.profile}, method {self.method}, threshold {self.threshold_dbm:.1f} dBm"
        )

    def describe(self) -> list[str]:
        lines = [line for account in self.inputs for line in account.describe()]
        lines.append(self.setting)
        for channel in self.channels:
            details = channel.describe(_MAX_DEVICES_IN_TERMINAL)
            lines += [channel.title, *(f"  {detail}" for detail in details)]
        return [printable(line) for line in (*lines, *self.notes)]


def percent(share: float) -> str:
    """0% means none and 100% means all."""
    text = f"{share:.0%}"
    return {"0%": "<1%", "100%": ">99%"}.get(text, text) if 0 < share < 1 else text


def _share(chosen: np.ndarray) -> float:
    return round(float(chosen.mean()), 4)


def _shares(names: Sequence[str | None], counts: Ints) -> dict[str, float]:
    """The share of all squares that goes to each name, largest first."""
    totals: Counter[str] = Counter()
    for name, count in zip(names, counts.tolist(), strict=True):
        if name and count:
            totals[str(name)] += count
    return {name: round(count / int(counts.sum()), 4) for name, count in totals.most_common()}


def _percentages(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {percent(share)}" for name, share in shares.items())
