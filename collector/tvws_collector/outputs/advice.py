"""What a map comes to in a few sentences, and what would make it grant more."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tvws_collector.outputs.channel_summary import ChannelSummary
from tvws_collector.outputs.wording import power
from tvws_shared.answers import Limit, Reason
from tvws_shared.reasons import REFUSAL_TEXTS

# These follow from what is protected elsewhere, or never change, so others explain more.
_SECONDARY = (Reason.NEAR_COVERAGE, Reason.ADJACENT_CHANNEL, Reason.NEVER_GRANTED)
# The part of a cure that only `map` has.
_FLAGS = {
    Reason.SENSORS_CANNOT_CLEAR.value: "Uncalibrated levels also need --level-offset-db.",
    Reason.LOUD_WITNESS.value: "The flag for that is --distrust DEVICE.",
    Reason.ANTENNA_TOO_HIGH.value: "The flags for that are --device-class and --height-m.",
}
_GIVE_A_REGISTER = (
    "Readings free only the channels and the ground that they cover, and a strong radio reaches "
    "far. To clear the rest, give a station register with --stations FILE and --terrain DIR."
)


@dataclass(frozen=True)
class Refusal:
    reason: str
    share: float  # of the cell, averaged over the mapped channels
    why: str
    cure: str


def main_refusals(channels: Sequence[ChannelSummary]) -> list[Refusal]:
    """Every reason that was given, the commonest first."""
    shares: dict[str, float] = defaultdict(float)
    for channel in channels:
        for reason, share in channel.refusals.items():
            shares[reason] += share / len(channels)
    refusals = []
    for reason in sorted(shares, key=lambda reason: -shares[reason]):
        text = REFUSAL_TEXTS[reason]
        cure = f"{text.cure} {_FLAGS.get(reason, '')}".strip()
        refusals.append(Refusal(reason, round(shares[reason], 4), text.why, cure))
    return refusals


def outcome(
    channels: Sequence[ChannelSummary], refusals: Sequence[Refusal], has_register: bool
) -> Iterator[str]:
    granting = [channel for channel in channels if channel.best_mpep_dbm is not None]
    if granting:
        best = max(granting, key=lambda c: (c.best_mpep_dbm, c.spaces["white"], c.spaces["gray"]))
        yield (
            f"Channels with a grant: {len(granting)} of {len(channels)} mapped. "
            f"The highest is {power(best.best_mpep_dbm)}, on channel {best.channel}."
        )
    elif refusals:
        main = min(refusals, key=lambda refusal: refusal.reason in _SECONDARY)
        yield f"Nothing is granted. The main cause: {main.why}"
        yield f"What would change it: {main.cure}"
    elif channels:
        yield "Nothing is granted, as no square's centre lies in so small a cell."
        yield "What would change it: raise --cell-radius-m, or ask about places with --at."
    else:
        yield "Nothing is granted, as no channel has a usable reading in the area."
        yield "What would change it: check --centre, and the notes on the readings."
    if not has_register and _lacks_knowledge(channels):
        yield _GIVE_A_REGISTER


def _lacks_knowledge(channels: Sequence[ChannelSummary]) -> bool:
    """Whether no place has full power, and ground that might be free could be to blame."""
    if any(channel.spaces["white"] for channel in channels):
        return False
    return not channels or any(
        channel.spaces["unknown"]
        or Reason.ADJACENT_CHANNEL in channel.refusals
        or channel.bound_by.keys() & {Limit.AREA_EDGE, Limit.CO_CHANNEL, Limit.ADJACENT_CHANNEL}
        for channel in channels
    )
