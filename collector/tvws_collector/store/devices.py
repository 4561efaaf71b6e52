"""What is known about a device, from its readings, its status, the maps and the operator."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from tvws_collector.model.channel_map import DeviceVerdict, Ruling
from tvws_shared.reports import Status


@dataclass(frozen=True)
class DeviceRecord:
    device: str
    readings: int = 0
    # When and where its newest reading was taken.
    seen_s: float | None = None
    lat: float | None = None
    lon: float | None = None
    status: Status | None = None
    ruling: Ruling | None = None
    verdict: DeviceVerdict | None = None


def sum_verdicts(verdicts: Iterable[DeviceVerdict]) -> dict[str, DeviceVerdict]:
    """One verdict for each device. It is trusted only if every map trusts it."""
    by_device = defaultdict(list)
    for verdict in verdicts:
        by_device[verdict.device].append(verdict)
    return {device: _sum(some) for device, some in by_device.items()}


def _sum(verdicts: Sequence[DeviceVerdict]) -> DeviceVerdict:
    worst = min(verdicts, key=lambda verdict: (verdict.trusted, verdict.reason is None))
    errors_db = [v.gain_error_db for v in verdicts if v.gain_error_db is not None]
    return DeviceVerdict(
        worst.device,
        readings=sum(v.readings for v in verdicts),
        trusted=worst.trusted,
        gain_error_db=fmean(errors_db) if errors_db else None,
        reason=worst.reason,
        information=sum(v.information for v in verdicts),
    )
