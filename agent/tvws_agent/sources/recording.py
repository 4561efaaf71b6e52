"""Reads recordings: SigMF, two-channel WAV, and bare samples named like `x_739M_1920k.cu8`.

The sigmf package writes our recordings. Reading them here keeps it out of a running agent.
"""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, field
from numpy.typing import NDArray

from tvws_agent.sources.bare_iq import named_tuning, sniffed_datatype
from tvws_agent.sources.base import GAINS_DB, MID_SCALE, RadioError, Receiver
from tvws_shared.errors import TvwsError
from tvws_shared.text import read_text

EXTENSION_VERSION = "1.0.0"
MAX_METADATA_BYTES = 8 << 20

_UNKNOWN_RECEIVER = Receiver("unknown", "unknown", "recording")
_UNKNOWN_GAIN_DB = GAINS_DB[2]
# Each datatype's numpy type and full scale.
_DATATYPES = {
    "cu8": ("u1", MID_SCALE),
    "ci8": ("i1", 127.0),
    "ci16_le": ("<i2", 32767.0),
    "ci32_le": ("<i4", 2147483647.0),
    "cf32_le": ("<f4", 1.0),
}
_BARE_DATATYPES = {
    ".cu8": "cu8",
    ".cs8": "ci8",
    ".cs16": "ci16_le",
    ".cf32": "cf32_le",
    ".raw": None,
}


@dataclass(frozen=True)
class Segment:
    start: int
    samples: int
    centre_hz: float
    gain_db: float


@dataclass(frozen=True)
class Recording:
    data: Path
    datatype: str
    rate_hz: float
    segments: tuple[Segment, ...]
    receiver: Receiver = _UNKNOWN_RECEIVER
    header_bytes: int = 0

    def read(self, start: int, samples: int) -> NDArray[Any]:
        """I and Q in turn, on the scale of 0 to 255."""
        kind, full_scale = _DATATYPES[self.datatype]
        offset = self.header_bytes + start * _size(self.datatype)
        try:
            values = np.fromfile(self.data, kind, 2 * samples, offset=offset)
        except OSError as error:
            raise RadioError(f"cannot read {self.data}: {error.strerror}") from error
        if len(values) < 2 * samples or not np.isfinite(values).all():
            raise RadioError(f"{self.data} is cut short or holds NaN, after sample {start}")
        if self.datatype == "cu8":
            return values
        return np.asarray((values / full_scale + 1) * MID_SCALE, np.float32)


class _Extension(msgspec.Struct):
    name: str
    version: str


class _Global(msgspec.Struct):
    datatype: str = field(name="core:datatype")
    rate_hz: Annotated[float, Meta(ge=1e5, le=1e8)] = field(name="core:sample_rate")
    channels: Annotated[int, Meta(ge=1, le=1)] = field(name="core:num_channels", default=1)
    offset: Annotated[int, Meta(ge=0)] = field(name="core:offset", default=0)
    extensions: tuple[_Extension, ...] = field(name="core:extensions", default=())
    receiver: Receiver = field(name="tvws:receiver", default=_UNKNOWN_RECEIVER)


class _Capture(msgspec.Struct):
    start: Annotated[int, Meta(ge=0)] = field(name="core:sample_start")
    centre_hz: Annotated[float, Meta(gt=0)] = field(name="core:frequency")
    header_bytes: Annotated[int, Meta(ge=0, le=0)] = field(name="core:header_bytes", default=0)
    gain_db: Annotated[float, Meta(ge=-50, le=100)] = field(
        name="tvws:gain_db", default=_UNKNOWN_GAIN_DB
    )


class _Metadata(msgspec.Struct):
    about: _Global = field(name="global")
    captures: Annotated[list[_Capture], Meta(min_length=1)]


def open_recording(path: Path) -> Recording:
    suffix = path.suffix.lower()
    if suffix not in _BARE_DATATYPES:
        return _open_wav(path) if suffix == ".wav" else _open_sigmf(path)
    datatype = _BARE_DATATYPES[suffix] or sniffed_datatype(path)
    samples = _count_samples(path, datatype)
    centre_hz, rate_hz = named_tuning(path)
    return Recording(path, datatype, rate_hz, (Segment(0, samples, centre_hz, _UNKNOWN_GAIN_DB),))


def _open_wav(path: Path) -> Recording:
    from scipy.io import wavfile

    try:
        # Radio programs add chunks of their own, which scipy warns of.
        with warnings.catch_warnings(action="ignore"):
            rate_hz, values = wavfile.read(path, mmap=True)
    except OSError as error:
        raise TvwsError(f"cannot read {path}: {error.strerror}") from error
    except Exception as error:  # A damaged header raises errors of many kinds.
        raise TvwsError(f"{path} is not a whole WAV file of 8, 16 or 32 bits: {error}") from error
    datatype = next((name for name, (kind, _) in _DATATYPES.items() if values.dtype == kind), None)
    if values.shape[1:] != (2,) or datatype is None or not len(values):
        raise TvwsError(f"{path} does not hold I and Q in two channels; record baseband, not audio")
    centre_hz, rate_hz = named_tuning(path, rate_hz)
    segment = Segment(0, len(values), centre_hz, _UNKNOWN_GAIN_DB)
    return Recording(path, datatype, rate_hz, (segment,), header_bytes=values.offset)


def _open_sigmf(path: Path) -> Recording:
    meta, data = path.with_suffix(".sigmf-meta"), path.with_suffix(".sigmf-data")
    try:
        metadata = msgspec.json.decode(read_text(meta, MAX_METADATA_BYTES), type=_Metadata)
    except (msgspec.DecodeError, RecursionError) as error:
        raise TvwsError(f"{meta} is not SigMF that can be replayed: {error}") from error
    about = metadata.about
    for extension in about.extensions:
        if extension.name == "tvws" and not extension.version.startswith("1."):
            raise TvwsError(
                f"{meta} has tvws version {extension.version}; this tvws reads {EXTENSION_VERSION}"
            )
    if about.datatype not in _DATATYPES:
        raise TvwsError(f"{meta} holds {about.datatype}, not one of {', '.join(_DATATYPES)}")
    starts = [capture.start - about.offset for capture in metadata.captures]
    bounds = [*starts, _count_samples(data, about.datatype)]
    if starts[0] < 0 or bounds != sorted(bounds):
        raise TvwsError(f"the captures in {meta} are out of order, or {data} is cut short")
    segments = tuple(
        Segment(start, end - start, capture.centre_hz, capture.gain_db)
        for capture, (start, end) in zip(metadata.captures, pairwise(bounds), strict=True)
    )
    return Recording(data, about.datatype, about.rate_hz, segments, about.receiver)


def _count_samples(path: Path, datatype: str) -> int:
    try:
        return path.stat().st_size // _size(datatype)
    except OSError as error:
        raise TvwsError(f"cannot read {path}: {error.strerror}") from error


def _size(datatype: str) -> int:
    return 2 * np.dtype(_DATATYPES[datatype][0]).itemsize
