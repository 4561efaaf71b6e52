"""Reads a table of readings, one to a row."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvws_collector.model.readings import UNNAMED_DEVICE, Readings
from tvws_collector.survey.options import MAX_DEVICE_CHARACTERS, SurveyOptions
from tvws_collector.survey.row_counts import RowCounts, RowFilter
from tvws_collector.survey.row_position import OFF_TRACK, RowPositions
from tvws_collector.survey.text.blocks import Block, code_page_is_guessed, read_blocks
from tvws_collector.survey.text.cells import factorise, from_text_cell
from tvws_collector.survey.text.columns import Cells, split_block
from tvws_collector.survey.text.header import HZ_PER_UNIT, Header, find_header
from tvws_collector.survey.text.numbers import (
    LAT,
    LEVEL,
    LON,
    Quantity,
    decimal_mark,
    parse_numbers,
)
from tvws_collector.survey.text.times import join_date_and_time, lacks_dates
from tvws_shared.arrays import Floats, Ints
from tvws_shared.errors import TvwsError
from tvws_shared.profile import Profile
from tvws_shared.reports import Flag

# The ranges are those of a sensor's report.
_QUANTITIES = {
    "lat": LAT,
    "lon": LON,
    "freq_mhz": Quantity(30, 6000, "MHz"),
    "power_dbm": LEVEL,
    "noise_dbm": LEVEL,
    "floor_dbm": LEVEL,
    "uncertainty_db": Quantity(0, 100, "dB"),
    "height_m": Quantity(0, 1000, "m"),
    "gain_dbi": Quantity(-40, 40, "dBi"),
    "accuracy_m": Quantity(0, 100_000, "m"),
    "bandwidth_mhz": Quantity(0.000001, 100, "MHz"),
    "flags": Quantity(0, 255),
}
_REQUIRED = ("lat", "lon", "freq_mhz", "power_dbm")
_LEVELS = ("power_dbm", "noise_dbm", "floor_dbm")
_TEXT = ("time", "date", "device", "channel")
_M_PER_FOOT = 0.3048


class ReadingsTable:
    def __init__(
        self, path: Path, top: Block, profile: Profile, options: SurveyOptions, account: RowCounts
    ) -> None:
        self._path, self._profile, self._options, self._account = path, profile, options, account
        self._header = header = find_header(top, path, options.columns)
        self._where = RowPositions(path, options, account, UTC, self._all_times)
        _require_columns(header, path, options)
        unit = header.unit("power_dbm")
        self._is_uncalibrated = unit not in ("dbm", None) and options.level_offset_db is None
        # An offset meant for sweeps in the same run must not lower levels that say they are dBm.
        self._offset_db = 0.0 if unit == "dbm" else options.level_offset_db or 0.0
        self._is_undated: bool | None = None  # until a time has been seen
        for note in self._assumptions(top):
            account.note(note)

    def read(self, block: Block) -> Readings:
        cells = self._cells(block, self._account)
        row_filter = RowFilter(self._account, cells.lines)
        columns: dict[str, ArrayLike] = {"freq_mhz": self._options.freq_mhz or np.nan}
        columns |= self._options.antenna()
        numbers = self._numbers(cells, row_filter)
        if "freq_mhz" not in numbers and "channel" in cells.columns:
            numbers["freq_mhz"] = self._channel_centres(cells.columns["channel"], row_filter)
        numbers |= self._time_and_place(cells, row_filter)
        row_filter.drop((numbers["lat"] == 0) & (numbers["lon"] == 0), "position 0,0 means no fix")
        flags = np.where(row_filter.good, np.nan_to_num(numbers.get("flags", 0.0)), 0).astype(
            np.uint8
        )
        if self._is_uncalibrated:
            flags |= Flag.UNCALIBRATED.value
        kept: dict[str, np.ndarray] = {**numbers, "flags": flags}
        devices: tuple[str, ...] = (self._options.device or UNNAMED_DEVICE,)
        if "device" in cells.columns:
            devices, kept["device"] = _devices(cells.columns["device"], devices[0], row_filter)
        columns |= {name: column[row_filter.good] for name, column in kept.items()}
        return Readings.of(devices, **columns)

    def finish(self) -> Readings:
        return Readings.of()

    def _assumptions(self, top: Block) -> Iterator[str]:
        header, options = self._header, self._options
        if not options.encoding and code_page_is_guessed(self._path, top):
            yield "it is not UTF-8; if names look wrong, give its --encoding"
        if any(any(map(str.isalnum, line)) for line in top.lines[: header.line - 1]):
            yield f"the text above the header, which is on line {header.line}, was skipped"
        if header.units:
            yield f"line {header.last_line} was taken as a row of units"
        if header.unused:
            yield f"columns not used: {', '.join(header.unused)}; see --column"
        if "lat" in header.columns and (options.track or options.position):
            yield "it has positions of its own, so --track and --position do not apply"
        if self._offset_db:
            yield f"{self._offset_db:+g} dB was added to its levels"
        elif options.level_offset_db:
            yield "its levels are dBm, so --level-offset-db does not apply; see --sensor-gain-dbi"
        if self._is_uncalibrated:
            yield "its levels are not dBm: without --level-offset-db they free nothing"

    def _cells(self, block: Block, account: RowCounts) -> Cells:
        body = block.after(max(self._header.last_line + 1 - block.first_line, 0))
        return split_block(body, self._header, _TEXT, account)

    def _all_times(self) -> Iterator[tuple[np.ndarray, Ints]]:
        for block in read_blocks(self._path, self._options.encoding):
            cells = self._cells(block, RowCounts(""))
            if (stamps := _time_cells(cells)) is not None:
                yield stamps, cells.lines

    def _time_and_place(self, cells: Cells, row_filter: RowFilter) -> dict[str, Floats]:
        """The times, and the positions if the table has none of its own."""
        stamps, time_s = _time_cells(cells), np.full(len(cells.lines), np.nan)
        if stamps is not None and not self._ignores_times(stamps):
            time_s = self._where.times(stamps, cells.lines)
        self._where.sift(time_s, row_filter, stamps)
        if "lat" in cells.columns:
            return {"time_s": time_s}
        places = self._where.places(time_s)
        row_filter.drop(~places.known, OFF_TRACK, stamps)
        return {
            "time_s": time_s,
            "lat": places.lat,
            "lon": places.lon,
            "accuracy_m": places.accuracy_m,
        }

    def _ignores_times(self, stamps: np.ndarray) -> bool:
        """Times that have no date are of no use, but only a track cannot do without them."""
        if self._is_undated is None and len(stamps):
            on_track = self._options.track and "lat" not in self._header.columns
            self._is_undated = not on_track and lacks_dates(stamps)
            if self._is_undated:
                self._account.note("its times have no date, so the readings count as undated")
        return bool(self._is_undated)

    def _numbers(self, cells: Cells, row_filter: RowFilter) -> dict[str, Floats]:
        decimal = decimal_mark(cells.columns.get("lat", cells.columns["power_dbm"]))
        numbers = {}
        for name, quantity in _QUANTITIES.items():
            if (column := cells.columns.get(name)) is None:
                continue
            values = numbers[name] = self._in_our_unit(name, column, quantity, decimal)
            heading = self._header.names[self._header.columns[name]]
            if name in _REQUIRED:
                row_filter.drop(np.isnan(values), f"{heading} is missing")
            span = f"{quantity.low:g} to {quantity.high:g} {quantity.unit}".strip()
            wrong = ~(quantity.admits(values) | np.isnan(values))
            if name not in _REQUIRED and len(wrong) and wrong.all():
                self._account.note(f"`--column {name}=` would leave {heading} unread")
            row_filter.drop(wrong, f"{heading} is not a number from {span}", column)
            if name == "flags":
                row_filter.drop(
                    values > np.floor(values), f"{heading} is not a whole number", column
                )
        return numbers

    def _in_our_unit(
        self, name: str, cells: np.ndarray, quantity: Quantity, decimal: str
    ) -> Floats:
        if name in _LEVELS:
            offset_db = 0.0 if self._header.unit(name) == "dbm" else self._offset_db
            levels = parse_numbers(cells, quantity, decimal) + offset_db
            return np.where(levels == -np.inf, np.nan, levels) if name == "noise_dbm" else levels
        if quantity.unit == "m" and self._header.unit(name) in ("ft", "feet"):
            return parse_numbers(cells, replace(quantity, unit="ft", scale=_M_PER_FOOT), decimal)
        if quantity.unit != "MHz":
            return parse_numbers(cells, quantity, decimal)
        if hertz := HZ_PER_UNIT.get(self._header.unit(name) or ""):
            mhz = parse_numbers(cells, replace(quantity, scale=hertz / 1e6), decimal)
        else:  # from 30 MHz to 6 GHz, no number is a frequency in two units
            values = parse_numbers(cells, Quantity(0, 6e9, "MHz"), decimal)
            edges = [6.0 if name == "freq_mhz" else 0.0, quantity.high, quantity.high * 1e3]
            mhz = values * 1e3 / 1000.0 ** np.searchsorted(edges, values)
        return np.round(np.clip(mhz, -1e12, 1e12), 6)

    def _channel_centres(self, cells: np.ndarray, row_filter: RowFilter) -> Floats:
        plan = {str(channel.number): channel.centre_mhz for channel in self._profile.channels}
        known = {text: plan.get(_channel_number(text), np.nan) for text in set(cells)}
        centres = np.array([known[text] for text in cells], float)
        cause = f"profile {self._profile.name} has no such channel (see --profile)"
        row_filter.drop(np.isnan(centres), cause, cells)
        return centres


def _channel_number(text: str) -> str:
    found = re.fullmatch(r"(?i:ch\w*\.?|[ek])?\s*0*(\d{1,3})(?:[.,]0*)?", text.strip())
    return found[1] if found else ""


def _require_columns(header: Header, path: Path, options: SurveyOptions) -> None:
    present = set(header.columns)
    if "channel" in present or options.freq_mhz is not None:
        present.add("freq_mhz")
    timed = bool(present & {"time", "date"})
    if not present & {"lat", "lon"} and (options.position or (options.track and timed)):
        present |= {"lat", "lon"}
    other_cures = {
        "lat": ", or give --position, or --track if the rows have times",
        "freq_mhz": ", or give --freq-mhz for the whole file",
    }
    for name in _REQUIRED:
        if name not in present:
            raise TvwsError(
                f"{path} has no {name} column; line {header.line} has {list(header.names)}. "
                f"Name it with --column {name}=NAME{other_cures.get(name, '')}"
            )


def _time_cells(cells: Cells) -> np.ndarray | None:
    """A date column counts where the time column has none, or holds only the time of day."""
    date, time = cells.columns.get("date"), cells.columns.get("time")
    if date is None or time is None:
        return date if time is None else time
    return np.array(list(map(join_date_and_time, date, time)), object)


def _devices(
    cells: np.ndarray, unnamed: str, row_filter: RowFilter
) -> tuple[tuple[str, ...], Ints]:
    """The names in the good rows, and each row's index among them."""
    spellings, spelling = factorise(cells.tolist())
    names, name = factorise([_device_name(text) or unnamed for text in spellings])
    device = name[spelling]
    too_long = np.fromiter(map(len, names), int) > MAX_DEVICE_CHARACTERS
    row_filter.drop(
        too_long[device], f"the device's name is over {MAX_DEVICE_CHARACTERS} characters"
    )
    used = np.bincount(device[row_filter.good], minlength=len(names)) > 0
    return tuple(compress(names, used.tolist())), (np.cumsum(used) - 1)[device]


@functools.lru_cache(maxsize=1 << 14)
def _device_name(cell: str) -> str:
    return unicodedata.normalize("NFC", from_text_cell(cell))
