"""Shares, powers, places and dates, as the terminal, the report and the pictures write them."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

_EPOCH = datetime.fromtimestamp(0, UTC)


def percent(share: float) -> str:
    """0% means none and 100% means all."""
    text = f"{share:.0%}"
    return {"0%": "<1%", "100%": ">99%"}.get(text, text) if 0 < share < 1 else text


def percentages(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{plain(name)} {percent(share)}" for name, share in shares.items())


def plain(code: str) -> str:
    return code.replace("_", " ")


def power(dbm: float | None) -> str:
    return "none" if dbm is None else f"{dbm:.1f} dBm"


def distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:.1f} km"


def moment(time_s: float) -> str:
    return f"{_EPOCH + timedelta(seconds=time_s):%Y-%m-%d %H:%M} UTC"
