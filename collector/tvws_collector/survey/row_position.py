"""When and where each row of a file was measured."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from tvws_collector.survey.options import SurveyOptions
from tvws_collector.survey.row_counts import RowCounts, RowFilter
from tvws_collector.survey.text.times import DateOrderNeeded, TimeReader, order_shown_by
from tvws_shared.arrays import Floats, Ints
from tvws_shared.errors import TvwsError
from tvws_shared.tracks import Places, Track, read_track

BAD_TIME = "the time is not a date and time from 1980 to 2099"
OFF_TRACK = "the track has no position at that time"
_SAMPLED_TIMES = 4000
# The track's span must hold this much more of the file before another zone is suspected.
_BETTER_FIT = 0.1


class RowPositions:
    """Reads one file's times, and finds positions for them on the track or at the fixed place.

    `all_times` reads the file's time cells afresh, block by block, for the two questions that
    its first rows may not settle: which number is the month, and whether the zone is right.
    """

    def __init__(
        self,
        path: Path,
        options: SurveyOptions,
        account: RowCounts,
        usual_zone: tzinfo | None,
        all_times: Callable[[], Iterator[tuple[np.ndarray, Ints]]],
    ) -> None:
        self._path, self._options, self._account = path, options, account
        self._all_times = all_times if path.is_file() else lambda: iter(())
        zone = options.timezone or usual_zone
        self._reader = TimeReader(zone, options.date_order, exact=options.track is not None)
        self._track: Track | None = None

    def times(self, cells: np.ndarray, lines: Ints) -> Floats:
        try:
            time_s = self._reader.read(cells)
        except DateOrderNeeded as doubt:
            orders = (order_shown_by(later) for later, _ in self._all_times())
            self._reader.order = next(filter(None, orders), None)
            if self._reader.order is None:
                raise TvwsError(
                    f"{self._path} line {lines[doubt.row]}: {cells[doubt.row]!r} could have the "
                    "day or the month first; say which with --date-order dmy or mdy"
                ) from None
            time_s = self._reader.read(cells)
        if self._zone_is_assumed:
            zone = "UTC" if self._reader.zone else "this computer's local time"
            self._account.note(f"times state no zone and were taken as {zone}; see --timezone")
        return time_s

    def sift(self, time_s: Floats, row_filter: RowFilter, cells: np.ndarray | None) -> None:
        """Drop the rows whose time is unreadable or unwanted."""
        row_filter.drop(np.isinf(time_s), BAD_TIME, cells)
        if window := self._options.window:
            row_filter.drop(np.isnan(time_s) & (not window.takes_untimed), "it has no time")
            row_filter.drop(
                time_s > window.latest_s, "the time is in the future (see --timezone)", cells
            )
            row_filter.drop(
                time_s < window.earliest_s, "older than the collector's retention", cells
            )

    def places(self, time_s: Floats) -> Places:
        if self._options.track:
            self._track = self._track or self._checked_track(self._options.track, time_s)
            return self._track.at(np.where(np.isfinite(time_s), time_s, 0))
        if self._options.position is None:
            raise TvwsError(
                f"{self._path} has no positions: give --track with a GPX or NMEA file, "
                "or --position LAT,LON for a fixed receiver"
            )
        return Places(*(np.full(len(time_s), x) for x in (*self._options.position, np.nan)))

    @property
    def _zone_is_assumed(self) -> bool:
        return self._reader.used_zone and self._options.timezone is None

    def _checked_track(self, path: Path, time_s: Floats) -> Track:
        track = read_track(path)
        for cause, count in track.skipped.items():
            self._account.note(f"left out of the track: {count:,} {cause}")
        time_s = self._sample(time_s)
        if not len(time_s):
            return track
        moved = track.in_era_of(time_s[0])
        if moved.start_s != track.start_s and _share_within(moved, time_s):
            self._account.note("the track's dates were out by a GPS week rollover, now undone")
            track = moved
        self._check_overlap(track, time_s)
        return track

    def _sample(self, first_s: Floats) -> Floats:
        """Times from all through the file, however long it is."""
        sample = np.unique(first_s)
        for cells, lines in self._all_times():
            sample = np.union1d(sample, self.times(cells, lines))
            if len(sample) > 100 * _SAMPLED_TIMES:
                sample = sample[::2]
        sample = sample[np.isfinite(sample)]
        return sample[:: len(sample) // _SAMPLED_TIMES + 1]

    def _check_overlap(self, track: Track, time_s: Floats) -> None:
        """A wrong zone leaves no overlap, or worse, a partial one that misplaces every reading."""
        share = _share_within(track, time_s)
        off_centre_h = (track.start_s + track.end_s - time_s[0] - time_s[-1]) / 7200
        hours = np.arange(-26, 26.5, 0.5 if share == 0 else 1)
        fits = {h: _share_within(track, time_s + 3600 * h) for h in hours.tolist()}
        shift_h = max(fits, key=lambda h: (round(fits[h], 2), -abs(h - off_centre_h)))
        if share > 0 and not (self._zone_is_assumed and fits[shift_h] > share + _BETTER_FIT):
            return
        message = (
            f"{self._path} ({_span(time_s[0], time_s[-1])}) and the track "
            f"({_span(track.start_s, track.end_s)}) "
            + ("overlap only in part" if share else "do not overlap")
        )
        if not fits[shift_h]:
            raise TvwsError(f"{message}, in any time zone: check the track and the clock's date")
        minutes = round(self._reader.ahead_s(time_s[0]) / 60 - shift_h * 60)
        zone = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
        raise TvwsError(
            f"{message}. That looks like a time-zone mistake of {abs(shift_h):g} h: give the zone "
            f"of the computer that logged the file, perhaps --timezone={zone}"
        )


def _share_within(track: Track, time_s: Floats) -> float:
    return float(np.mean((time_s >= track.start_s) & (time_s <= track.end_s)))


def _span(start_s: float, end_s: float) -> str:
    start, end = (datetime.fromtimestamp(s, UTC) for s in (start_s, end_s))
    return f"{start:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S} UTC"
