"""What may be transmitted at some places, and the words that explain it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws_collector.service.protection import Cause
from tvws_shared.answers import Limit, Reason, Space
from tvws_shared.arrays import Floats, Ints
from tvws_shared.channels import Channel


@dataclass(frozen=True)
class Verdict:
    space: Space
    reason: Reason | None = None
    bound_by: Limit | None = None


_FULL_POWER = (Limit.PEAK_POWER, Limit.DEVICE_CLASS)
_BLACK = (
    Reason.COVERED,
    Reason.NEAR_COVERAGE,
    Reason.ADJACENT_CHANNEL,
    Reason.PROTECTED_ZONE,
    Reason.BLOCKED_CHANNEL,
    Reason.NEVER_GRANTED,
    Reason.BUDGET_USED,
)
# Arrays hold a verdict as its place in this list.
VERDICTS = (
    *(Verdict(Space.WHITE if by in _FULL_POWER else Space.GRAY, None, by) for by in Limit),
    *(Verdict(Space.BLACK if why in _BLACK else Space.UNKNOWN, why) for why in Reason),
    Verdict(Space.UNKNOWN, Reason.NEAR_COVERAGE),
)
GRANT = {by: code for code, by in enumerate(Limit)}
REFUSAL = {why: code for code, why in enumerate(Reason, len(Limit))}
_NEAR_DOUBT = len(VERDICTS) - 1


def _by_cause(default: int, **codes: int) -> Ints:
    return np.array([codes.get(cause.name, default) for cause in Cause], np.uint8)


# The verdict, by the cause that protects a place itself or its worst-case receiver.
REFUSAL_INSIDE = _by_cause(
    0,
    TOO_FAR=REFUSAL[Reason.TOO_FAR_FROM_READINGS],
    CANNOT_CLEAR=REFUSAL[Reason.SENSORS_CANNOT_CLEAR],
    POSSIBLY_COVERED=REFUSAL[Reason.POSSIBLY_COVERED],
    COVERED=REFUSAL[Reason.COVERED],
    ZONE=REFUSAL[Reason.PROTECTED_ZONE],
)
REFUSAL_NEAR = _by_cause(
    _NEAR_DOUBT, COVERED=REFUSAL[Reason.NEAR_COVERAGE], ZONE=REFUSAL[Reason.PROTECTED_ZONE]
)
GRANT_NEAR = _by_cause(
    GRANT[Limit.CO_CHANNEL], AREA_EDGE=GRANT[Limit.AREA_EDGE], ZONE=GRANT[Limit.PROTECTED_ZONE]
)


def round_down(power_dbm: Floats) -> Floats:
    """To 0.01 dB. The allowance keeps an exact 16 from becoming 15.99 by rounding error."""
    return np.floor(power_dbm * 100 + 1e-7) / 100


@dataclass(frozen=True)
class Limits:
    """Each array has the shape of the positions, and then an axis for the channels."""

    channels: tuple[Channel, ...]
    mpep_dbm: Floats  # NaN: no transmission
    verdict: Ints
    # The worst-case receiver, on the channel or on the neighbour that binds. NaN: there is none.
    receiver_east_m: Floats
    receiver_north_m: Floats

    @property
    def space(self) -> NDArray[Any]:
        return np.array([verdict.space for verdict in VERDICTS], object)[self.verdict]

    @property
    def reason(self) -> NDArray[Any]:
        return np.array([verdict.reason for verdict in VERDICTS], object)[self.verdict]

    @property
    def bound_by(self) -> NDArray[Any]:
        return np.array([verdict.bound_by for verdict in VERDICTS], object)[self.verdict]
