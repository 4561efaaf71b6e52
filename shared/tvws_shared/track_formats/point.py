"""One point of a track, and the numbers and times that files give for it."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

# Position error at 95% for each unit of horizontal dilution of precision, in a consumer receiver.
METRES_PER_HDOP = 8.0
_LATEST_S = 4_102_444_800  # 2100


@dataclass(frozen=True, slots=True)
class TrackPoint:
    """NaN is "not stated". The receiver kept its fix between points of one `stretch`."""

    time_s: float
    lat: float
    lon: float
    accuracy_m: float
    stretch: int


def number_or_nan(value: object) -> float:
    try:
        return float(value) if isinstance(value, str | int | float) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def time_or_nan(value: object) -> float:
    """Unix time from ISO 8601, which is UTC if it states no zone, or from Unix time in s or ms."""
    time_s = number_or_nan(value)
    if time_s > _LATEST_S:
        time_s /= 1000
    elif math.isnan(time_s) and isinstance(value, str):
        try:
            when = datetime.fromisoformat(value.strip().upper().replace("/", "-"))
            time_s = when.replace(tzinfo=when.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            return math.nan
    return time_s if 1e8 < time_s < _LATEST_S else math.nan


def hdop_accuracy_m(hdop: object) -> float:
    value = number_or_nan(hdop)
    return METRES_PER_HDOP * value if 0 < value < math.inf else math.nan
