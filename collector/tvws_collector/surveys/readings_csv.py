"""Reads a table of readings, one to a row."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvws_collector.readings import UNNAMED_DEVICE, Readings
from tvws_collector.surveys.account import FileAccount, Sieve
from tvws_collector.surveys.blocks import Block, read_blocks
from tvws_collector.surveys.cells import from_text_cell
from tvws_collector.surveys.header import HZ_PER_UNIT, Header, find_header
from tvws_collector.surveys.numbers import LAT, LEVEL, LON, Quantity, decimal_mark, parse_numbers
from tvws_collector.surveys.options import SurveyOptions
from tvws_collector.surveys.table import Cells, split_block
from tvws_collector.surveys.whereabouts import BAD_TIME, OFF_TRACK, Whereabouts
from tvws_shared.arrays import Floats, Ints
from tvws_shared.errors import TvwsError
from tvws_shared.profile import Profile
from tvws_shared.reports import Flag

MAX_DEVICE_CHARACTERS = 200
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


class ReadingsTable:
    def __init__(
        self, path: Path, top: Block, profile: Profile, options: SurveyOptions, account: FileAccount
    ) -> None:
        self._path, self._profile, self._options, self._account = path, profile, options, account
        self._header = header = find_header(top, path, options.columns)
        self._where = Whereabouts(path, options, account, UTC, self._all_times)
        _require_columns(header, path, options)
        if titles := sum(any(map(str.isalnum, line)) for line in top.lines[: header.line - 1]):
            account.note(f"the header is on line {header.line}; rows of text above it: {titles}")
        if header.unused:
            account.note(f"columns not used: {', '.join(header.unused)}; see --column")
        if "lat" in header.columns and (options.track or options.position):
            account.note("it has positions of its own, so --track and --position do not apply")
        self._is_dbm = header.unit("power_dbm") not in ("db", "dbfs")
        if not self._is_dbm and options.level_offset_db is None:
            account.note("its levels are dB, not dBm: without --level-offset-db they free nothing")

    def read(self, block: Block) -> Readings:
        cells = self._cells(block, self._account)
        sieve = Sieve(self._account, cells.lines)
        columns: dict[str, ArrayLike] = {"freq_mhz": self._options.freq_mhz or np.nan}
        columns |= self._options.antenna()
        numbers = self._numbers(cells, sieve)
        if "freq_mhz" not in numbers and "channel" in cells.columns:
            numbers["freq_mhz"] = self._channel_centres(cells.columns["channel"], sieve)
        if (stamps := _time_cells(cells)) is not None:
            numbers["time_s"] = self._where.times(stamps, cells.lines)
            sieve.drop(np.isinf(numbers["time_s"]), BAD_TIME, stamps)
        if "lat" in numbers:
            sieve.drop((numbers["lat"] == 0) & (numbers["lon"] == 0), "position 0,0 means no fix")
        else:
            places = self._where.places(numbers.get("time_s", np.full(len(cells.lines), np.nan)))
            sieve.drop(~places.known, OFF_TRACK, stamps)
            numbers |= {"lat": places.lat, "lon": places.lon, "accuracy_m": places.accuracy_m}
        flags = np.where(sieve.good, np.nan_to_num(numbers.pop("flags", 0.0)), 0).astype(np.uint8)
        calibrated = self._is_dbm or self._options.level_offset_db is not None
        kept: dict[str, np.ndarray] = {
            **numbers,
            "flags": flags | (0 if calibrated else Flag.UNCALIBRATED.value),
        }
        devices: tuple[str, ...] = (self._options.device or UNNAMED_DEVICE,)
        if "device" in cells.columns:
            devices, kept["device"] = _devices(cells.columns["device"], devices[0], sieve)
        columns |= {name: column[sieve.good] for name, column in kept.items()}
        return Readings.of(devices, **columns)

    def finish(self) -> Readings:
        return Readings.of()

    def _cells(self, block: Block, account: FileAccount) -> Cells:
        body = block.after(max(self._header.line + 1 - block.first_line, 0))
        return split_block(body, self._header, _TEXT, account)

    def _all_times(self) -> Iterator[tuple[np.ndarray, Ints]]:
        for block in read_blocks(self._path, self._options.encoding):
            cells = self._cells(block, FileAccount(""))
            if (stamps := _time_cells(cells)) is not None:
                yield stamps, cells.lines

    def _numbers(self, cells: Cells, sieve: Sieve) -> dict[str, Floats]:
        decimal = decimal_mark(cells.columns.get("lat", cells.columns["power_dbm"]))
        numbers = {}
        for name, quantity in _QUANTITIES.items():
            if (column := cells.columns.get(name)) is None:
                continue
            values = numbers[name] = self._in_our_unit(name, column, quantity, decimal)
            heading = self._header.names[self._header.columns[name]]
            if name in _REQUIRED:
                sieve.drop(np.isnan(values), f"{heading} is missing")
            span = f"{quantity.low:g} to {quantity.high:g} {quantity.unit}".strip()
            wrong = ~(quantity.admits(values) | np.isnan(values))
            sieve.drop(wrong, f"{heading} is not a number from {span}", column)
            if name == "flags":
                sieve.drop(values > np.floor(values), f"{heading} is not a whole number", column)
        return numbers

    def _in_our_unit(
        self, name: str, cells: np.ndarray, quantity: Quantity, decimal: str
    ) -> Floats:
        if name in _LEVELS:
            return parse_numbers(cells, quantity, decimal) + (self._options.level_offset_db or 0)
        if quantity.unit != "MHz":
            return parse_numbers(cells, quantity, decimal)
        if hertz := HZ_PER_UNIT.get(self._header.unit(name) or ""):
            mhz = parse_numbers(cells, replace(quantity, scale=hertz / 1e6), decimal)
        else:  # from 30 MHz to 6 GHz, no number is a frequency in two units
            values = parse_numbers(cells, Quantity(0, 6e9, "MHz"), decimal)
            edges = [6.0 if name == "freq_mhz" else 0.0, quantity.high, quantity.high * 1e3]
            mhz = values * 1e3 / 1000.0 ** np.searchsorted(edges, values)
        return np.round(np.clip(mhz, -1e12, 1e12), 6)

    def _channel_centres(self, cells: np.ndarray, sieve: Sieve) -> Floats:
        plan = {str(channel.number): channel.centre_mhz for channel in self._profile.channels}
        known = {text: plan.get(_channel_number(text), np.nan) for text in set(cells)}
        centres = np.array([known[text] for text in cells], float)
        cause = f"profile {self._profile.name} has no such channel (see --profile)"
        sieve.drop(np.isnan(centres), cause, cells)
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
    only_clock = np.array([":" in text.lstrip()[:3] or not text.strip() for text in time], bool)
    return np.where(only_clock, date + " " + time, time)


def _devices(cells: np.ndarray, unnamed: str, sieve: Sieve) -> tuple[tuple[str, ...], Ints]:
    spellings: dict[str, int] = defaultdict(count().__next__)
    spelling = np.fromiter(map(spellings.__getitem__, cells.tolist()), np.intp, len(cells))
    names = [unicodedata.normalize("NFC", from_text_cell(text)) or unnamed for text in spellings]
    too_long = np.array([len(name) > MAX_DEVICE_CHARACTERS for name in names], bool)
    sieve.drop(too_long[spelling], f"the device's name is over {MAX_DEVICE_CHARACTERS} characters")
    kept = sorted({names[i] for i in np.unique(spelling[sieve.good])})
    index = {name: i for i, name in enumerate(kept)}
    return tuple(kept), np.array([index.get(name, 0) for name in names], np.int32)[spelling]
