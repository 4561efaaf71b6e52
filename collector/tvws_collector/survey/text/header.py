"""Finds a table's header row and separator, and which column holds what."""

import csv
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tvws_collector.survey.text.blocks import Block
from tvws_shared.errors import TvwsError

MAX_TITLE_ROWS = 200
MAX_COLUMNS = 1000
DELIMITERS = (",", ";", "\t", "|", " ")
HZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}

_DEGREES = "deg|degrees?|dd|decimal(degrees)?|wgs84"
_HERTZ = "|".join(HZ_PER_UNIT)
_SIDE = "dir|direction|hem|hemisphere|ref"
# For each field, its usual names and the units that may follow them, as letters and digits only.
# A bare `height` or `gain` is left out: it is as often the altitude, or the tuner's gain.
_SPELLINGS = {
    "lat": ("(gps)?(lat|latitude|latitud|breite|breitengrad)", _DEGREES),
    "lon": ("(gps)?(lon|lng|long|longitude|longitud|lange|langengrad)", _DEGREES),
    "lat_dir": (f"(gps)?(lat|latitude)({_SIDE}|ns)|ns", ""),
    "lon_dir": (f"(gps)?(lon|lng|long|longitude)({_SIDE}|ew)|ew", ""),
    "freq_mhz": ("(cent(re|er))?(freq|frequency|frequenz|frequence|frecuencia)|f?(?=.?hz)", _HERTZ),
    "channel": ("(tv|rf|uhf)?(ch|chan|channel|kanal|canal)(no|nr|num|number)?", ""),
    "power_dbm": (
        "(rx|received|channel|signal)?(power|pwr|level|strength)|rssi?|signal|amplitude|pegel"
        "|(?=dbm)",
        "dbm|dbfs|db[uμ]v|db",
    ),
    "time": ("(gps|utc|unix|local)?(time|timestamp|datetime|epoch|utc|zeit)", "utc|gmt|s|ms"),
    "date": ("(gps|utc|local)?(date|datum)", "utc|gmt"),
    "device": ("(device|sensor|receiver|node)(id|name)?", ""),
    "noise_dbm": ("noise(floor|level|power)?", "dbm"),
    "floor_dbm": ("floor(?=dbm)", "dbm"),
    "uncertainty_db": ("uncertainty(?=db)", "db"),
    "height_m": ("height(?=m)|ant(enna)?height", "m|ft|feet"),
    "gain_dbi": ("gain(?=dbi)|ant(enna)?gain", "dbi"),
    "accuracy_m": ("(gps|horizontal|position)?accuracy|hacc|eph", "m|ft|feet"),
    "bandwidth_mhz": ("(res|resolution|r)?(bandwidth|bw)(?=.?hz)", _HERTZ),
    "flags": ("flags", ""),
}
FIELDS = tuple(_SPELLINGS)
_PATTERNS = {
    name: re.compile(f"(?:{words})(?:in)?(?:{units})?")
    for name, (words, units) in _SPELLINGS.items()
}
_UNIT = re.compile(r"(db(?:fs|m|w|[muμ]vm?|[uμ])?|[mμnp]w|watts?|[kmg]?hz|ft|feet)$")
# This is how GNSS programs head the altitude.
_ALTITUDE = re.compile(r"height\s*[(\[]", re.IGNORECASE)
_SHORT_NAMES = {name.split("_")[0]: name for name in reversed(FIELDS)} | {
    "frequency": "freq_mhz",
    "latitude": "lat",
    "longitude": "lon",
}


class NoHeader(TvwsError):
    """No row near the top names any column that is wanted."""


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    names: tuple[str, ...]
    columns: Mapping[str, int]  # by field
    # The cells of the next row, if that is a row of units.
    units: tuple[str, ...] = ()

    @property
    def last_line(self) -> int:
        return self.line + bool(self.units)

    def unit(self, field: str) -> str | None:
        """The unit that ends the name of a field's column, or else stands under it."""
        index = self.columns[field]
        labels = (self.names[index], *self.units[index : index + 1])
        return next((found[1] for text in labels if (found := _UNIT.search(_key(text)))), None)

    def is_repeated_by(self, row: Sequence[str]) -> bool:
        return _key(" ".join(row)) == _key(" ".join(self.names))

    def is_replaced_by(self, row: Sequence[str]) -> bool:
        """Whether a row that is no repeat heads a table too, as when unlike files are joined."""
        reordered = sorted(map(_key, row)) == sorted(map(_key, self.names))
        return reordered or len(_matches(tuple(row), {}, ("lat", "lon"))) == 2

    @property
    def unused(self) -> list[str]:
        return [n for i, n in enumerate(self.names) if n and i not in self.columns.values()]


def split_row(line: str, delimiter: str) -> list[str]:
    """The cells of a row. Raises csv.Error if its quotes do not close."""
    if delimiter == " ":
        line = line.strip()
    elif '"' not in line:
        return line.split(delimiter)
    else:
        line = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True), [])


def find_header(
    block: Block, path: Path, chosen: Mapping[str, str], fields: Collection[str] = FIELDS
) -> Header:
    """The row near the top that names the most fields, with the separator that makes it so."""
    chosen = {_field_called(name): heading for name, heading in chosen.items()}
    best, most = None, 0
    for index, line in enumerate(block.lines[:MAX_TITLE_ROWS]):
        for delimiter in DELIMITERS:
            names = _headings(line, delimiter)
            matches = _matches(names, chosen, fields)
            if len(matches) > most and _heads_a_table(block.lines[index + 1 :], delimiter, names):
                best, most = (block.first_line + index, delimiter, names, matches), len(matches)
        if most >= 4 and not line.lstrip().startswith("#"):
            break
    if best is None:
        raise NoHeader(
            f"{path} has no header row that names its columns. Add one, such as "
            "lat,lon,freq_mhz,power_dbm, or name yours with --column lat=NAME and so on"
        )
    number, delimiter, names, matches = best
    for field, heading in chosen.items():
        if heading and field in fields and field not in matches:
            raise TvwsError(f"{path} has no column {heading!r}; line {number} has {list(names)}")
    columns = {field: _only(field, found, names, path) for field, found in matches.items()}
    below = _headings("".join(block.after(number + 1 - block.first_line).lines[:1]), delimiter)
    is_units = len(below) == len(names) and _is_units_row(below)
    return Header(number, delimiter, names, columns, below if is_units else ())


def _is_units_row(cells: tuple[str, ...]) -> bool:
    named = any(_UNIT.search(key) or re.fullmatch(f"{_DEGREES}|m", key) for key in map(_key, cells))
    text = "".join(cells)
    return (named or "°" in text or set(text) == {"-"}) and not any(map(str.isdigit, text))


def _headings(line: str, delimiter: str) -> tuple[str, ...]:
    if line.count(delimiter) >= MAX_COLUMNS:
        line = line.rstrip(delimiter)
    if line.count(delimiter) >= MAX_COLUMNS or len(line) > 100 * MAX_COLUMNS:
        return ()
    try:
        return tuple(name.strip() for name in split_row(line.lstrip("#"), delimiter))
    except csv.Error:
        return ()


def _heads_a_table(below: list[str], delimiter: str, names: tuple[str, ...]) -> bool:
    """A title may use the words of a header, but the rows below are not shaped like it."""
    rows = [line for line in below[:50] if line.strip()]
    return delimiter != " " or any(len(_headings(row, " ")) == len(names) for row in rows)


def _matches(
    names: tuple[str, ...], chosen: Mapping[str, str], fields: Collection[str]
) -> dict[str, list[int]]:
    keys = [_key(name) for name in names]
    found = {
        field: [i for i, name in enumerate(names) if heading and name == heading]
        or [i for i, key in enumerate(keys) if heading and key == _key(heading)]
        for field, heading in chosen.items()
    }
    free = [
        (i, key)
        for i, key in enumerate(keys)
        if key and [i] not in found.values() and not _ALTITUDE.match(names[i])
    ]
    for field in fields:
        found.setdefault(field, [i for i, key in free if _PATTERNS[field].fullmatch(key)])
    if not found.get("lon_dir") and "lat_dir" not in chosen:
        found["lat_dir"] = []  # alone, `ns` is the number of satellites
    return {field: found[field] for field in fields if found[field]}


def _only(field: str, found: list[int], names: tuple[str, ...], path: Path) -> int:
    """Our own name for a field outranks the others; any other tie is the user's to settle."""
    found = [i for i in found if _key(names[i]) == _key(field)] or found
    if len(found) > 1:
        rivals = " and ".join(repr(names[i]) for i in found)
        same = len({names[i] for i in found}) == 1
        cure = "rename one" if same else f"choose with --column {field}=NAME"
        raise TvwsError(f"{path}: columns {rivals} could each be {field}; {cure}")
    return found[0]


def _field_called(name: str) -> str:
    field = _SHORT_NAMES.get(name.lower(), name.lower())
    if field not in FIELDS:
        raise TvwsError(f"--column {name}=...: the fields are {', '.join(FIELDS)}")
    return field


def _key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
