"""NMEA 0183, the sentences that a GPS receiver sends."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from tvws_shared.track_formats.point import TrackPoint, hdop_accuracy_m

_DAY_S = 86_400
# Serial logs lose line ends, so a sentence may start in the middle of a line.
SENTENCE = re.compile(r"\$[A-Z]{2}(?:RMC|GGA|ZDA),[^$*\n]{0,200}(\*[0-9A-Fa-f]{2})?")


def nmea_points(text: str, skipped: Counter[str]) -> list[TrackPoint]:
    """The fixes in RMC and GGA sentences. GGA has no date, and takes its neighbours'."""
    fixes: list[tuple[TrackPoint, float | None]] = []
    stretch, dated_s, first_dated_s = 0, None, None
    for sentence in _sentences(text, skipped):
        try:
            if sentence.sentence_type != "ZDA" and not has_fix(sentence):
                skipped["without a fix"] += 1
                stretch += 1
                continue
            clock = sentence.timestamp
            of_day_s = clock.hour * 3600 + clock.minute * 60 + clock.second
            of_day_s += clock.microsecond / 1e6
            if sentence.sentence_type != "GGA":
                dated_s = datetime.combine(sentence.datestamp, clock, UTC).timestamp()
                first_dated_s = first_dated_s or dated_s
            if sentence.sentence_type != "ZDA":
                accuracy_m = hdop_accuracy_m(getattr(sentence, "horizontal_dil", None))
                point = TrackPoint(
                    of_day_s, sentence.latitude, sentence.longitude, accuracy_m, stretch
                )
                fixes.append((point, dated_s))
        except (AttributeError, TypeError, ValueError):
            skipped["damaged"] += 1
    return [_dated(point, near_s or first_dated_s) for point, near_s in fixes]


def nmea_verdicts(text: str) -> Iterator[bool]:
    """For each sentence that says so, whether the receiver had a fix."""
    return (has_fix(s) for s in _sentences(text, Counter()) if s.sentence_type != "ZDA")


def _sentences(text: str, skipped: Counter[str]) -> Iterator[Any]:
    """Checksums are demanded, unless the logger wrote none at all."""
    import pynmea2

    checked = any(match[1] for match in SENTENCE.finditer(text))
    for match in SENTENCE.finditer(text):
        try:
            yield pynmea2.parse(match[0].strip(), check=checked)
        except pynmea2.ParseError:
            skipped["damaged"] += 1


def has_fix(sentence: Any) -> bool:
    """Measured from satellites: not void, estimated, typed in or simulated."""
    if not (sentence.lat and sentence.lon and sentence.lat_dir and sentence.lon_dir):
        return False
    if sentence.sentence_type == "GGA":
        return sentence.gps_qual in (1, 2, 3, 4, 5)
    return bool(sentence.status == "A" and sentence.mode_indicator not in ("E", "M", "N", "S"))


def _dated(point: TrackPoint, near_s: float | None) -> TrackPoint:
    """Put a time of day on the day that brings it nearest to `near_s`."""
    if near_s is None:
        return replace(point, time_s=math.nan)
    return replace(point, time_s=point.time_s + round((near_s - point.time_s) / _DAY_S) * _DAY_S)
