"""Numbered readings, a record of which reached a spool, and the audit of the store against it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tvws_agent.reporting.batches import Reading
from tvws_collector.model.readings import Readings
from tvws_shared.arrays import Floats, Ints
from tvws_shared.reports import Setup

# On a corner of four tiles, so that each sensor has several batches in flight.
CENTRE = (42.3, -83.0)
STEP = 10  # readings spooled at a time
TICK_S = 0.1  # a reading's number is its time, in these
_SETUP = Setup(615.0)


def _content(numbers: Ints) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude and power, on a slow circle round the centre."""
    angle = numbers / 150
    lat, lon = CENTRE[0] + 0.002 * np.sin(angle), CENTRE[1] + 0.003 * np.cos(angle)
    return lat, lon, -100 + (numbers * 37 % 1000) / 100


def readings_of(step: int, start_s: float) -> list[Reading]:
    numbers = np.arange(step * STEP, (step + 1) * STEP)
    columns = (column.tolist() for column in (start_s + numbers * TICK_S, *_content(numbers)))
    return [
        Reading(time_s, lat, lon, 5.0, _SETUP, power_dbm)
        for time_s, lat, lon, power_dbm in zip(*columns, strict=True)
    ]


@dataclass(frozen=True)
class Ledger:
    """A byte for each event, since a kill cannot tear one: `?` before spooling, `!` after."""

    path: Path

    def note(self, event: bytes) -> None:
        with self.path.open("ab") as file:
            file.write(event)

    def steps(self) -> list[bool]:
        """For each step begun, whether it is known to have reached the spool."""
        events = self.path.read_bytes() if self.path.exists() else b""
        return [bool(after) for after in events.split(b"?")[1:]]


@dataclass(frozen=True)
class Audit:
    spooled: int
    # The sensor was killed while spooling these, so they may be stored once or not at all.
    in_doubt: int
    lost: int
    repeated: int
    # Stored, but never taken or not as taken.
    wrong: int


def audit(steps: list[bool], stored: Iterable[Readings], start_s: float) -> Audit:
    spooled = np.repeat(np.array(steps, bool), STEP)
    copies, wrong = np.zeros(len(spooled), int), 0
    for part in stored:
        numbers = np.rint((part.time_s - start_s) / TICK_S).astype(int)
        lat, lon, power_dbm = _content(numbers)
        right = (numbers >= 0) & (numbers < len(spooled)) & (abs(part.power_dbm - power_dbm) < 5e-3)
        right &= np.hypot(part.lat - lat, part.lon - lon) < 2e-5
        np.add.at(copies, numbers[right], 1)
        wrong += int((~right).sum())
    return Audit(
        spooled=int(spooled.sum()),
        in_doubt=int((~spooled).sum()),
        lost=int((spooled & (copies == 0)).sum()),
        repeated=int((copies > 1).sum()),
        wrong=wrong,
    )
