"""What a file of bare samples holds, as far as its name and its first bytes tell."""

import re
from pathlib import Path

import numpy as np

from tvws_shared.errors import TvwsError

_QUANTITY = re.compile(r"(\d+(?:\.\d+)?)(?=[kmg]|hz|sps)([kmg]?)(hz|sps)?(?![a-z])", re.IGNORECASE)
_GQRX = re.compile(r"_(\d{8,10})_(\d{6,8})_fc", re.IGNORECASE)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
# No dongle tunes lower, so a smaller figure in a name is something else.
_LOWEST_CENTRE_HZ = 2e7
_SNIFFED_BYTES = 1 << 16


def named_tuning(path: Path, rate_hz: float | None = None) -> tuple[float, float]:
    """The centre and the rate, as rtl_433, Gqrx, SDR#, SDR++, HDSDR and URH put them in names."""
    if gqrx := _GQRX.search(path.name):
        return float(gqrx[1]), rate_hz or float(gqrx[2])
    centre_hz = None
    for figure, prefix, unit in _QUANTITY.findall(path.name):
        value = float(figure) * _PREFIXES[prefix.lower()]
        if centre_hz is None and unit.lower() != "sps":
            centre_hz = value if value >= _LOWEST_CENTRE_HZ else None
        else:
            rate_hz = rate_hz or value
    if centre_hz is None or not rate_hz:
        raise TvwsError(
            f"{path} does not say how it was tuned; put the centre in MHz and the rate in kHz "
            f"into its name, as in drive_615M_2400k{path.suffix}"
        )
    return centre_hz, rate_hz


def sniffed_datatype(path: Path) -> str:
    """Samples cluster about zero, so only the right type makes them small and I like Q."""
    try:
        raw = np.fromfile(path, np.uint8, _SNIFFED_BYTES)
    except OSError as error:
        raise TvwsError(f"cannot read {path}: {error.strerror}") from error
    raw = raw[: len(raw) // 8 * 8]
    if not len(raw):
        raise TvwsError(f"{path} holds no samples")
    with np.errstate(invalid="ignore"):
        if 1e-9 < np.max(np.abs(raw.view("<f4"))) < 1e5:
            return "cf32_le"
    first, second = raw.view("i1").reshape(-1, 2).std(axis=0)
    if abs(first - second) > 0.2 * max(first, second):
        return "ci16_le"
    return "cu8" if raw.std() < raw.view("i1").std() else "ci8"
