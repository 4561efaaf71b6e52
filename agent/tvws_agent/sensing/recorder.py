"""Records the hops of a sweep as SigMF, one capture for each."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import sigmf

from tvws_agent.sensing.sensor import Sensor
from tvws_agent.sources.base import Capture
from tvws_agent.sources.recording import EXTENSION_VERSION
from tvws_shared.cli import version
from tvws_shared.errors import TvwsError


def record(
    sensor: Sensor, path: Path, samples: int, on_channel: Callable[[], object] = lambda: None
) -> Path:
    """Record each hop at the gain that a measurement would use. Returns the metadata's path.

    If the radio fails or the user interrupts, what was recorded until then is kept.
    """
    stem = path.name.removesuffix(".sigmf-meta").removesuffix(".sigmf-data").removesuffix(".sigmf")
    meta, data = path.parent / f"{stem}.sigmf-meta", path.parent / f"{stem}.sigmf-data"
    if meta.exists() or data.exists():
        raise TvwsError(f"{meta if meta.exists() else data} exists; remove it or choose a new name")
    about = _about(sensor)
    entries: list[dict[str, Any]] = []
    try:
        with data.open("xb") as file:
            for channel in sensor.channels:
                gain_db = sensor.meter.measure_energy(channel).gain_db
                for centre_hz in sensor.source.tunings(channel).centres_hz:
                    capture = sensor.source.capture(centre_hz, gain_db, samples)
                    entry = _entry(capture, start=file.tell() // 2)
                    file.write(np.rint(capture.iq).clip(0, 255).astype(np.uint8).tobytes())
                    entries.append(entry)
                    about["core:sample_rate"] = float(capture.rate_hz)
                on_channel()
    finally:
        if entries:
            _write_metadata(meta, data, about, entries)
        else:
            data.unlink(missing_ok=True)
    return meta


def _about(sensor: Sensor) -> dict[str, Any]:
    receiver = sensor.source.receiver()
    return {
        "core:datatype": "cu8",
        "core:hw": str(receiver),
        "core:recorder": f"tvws {version()}",
        "core:extensions": [{"name": "tvws", "version": EXTENSION_VERSION, "optional": True}],
        "tvws:receiver": msgspec.to_builtins(receiver),
    }


def _entry(capture: Capture, start: int) -> dict[str, Any]:
    began_s = datetime.now(UTC).timestamp() - capture.samples / capture.rate_hz
    return {
        "core:sample_start": start,
        "core:frequency": float(capture.centre_hz),
        "core:datetime": f"{datetime.fromtimestamp(began_s, UTC):%Y-%m-%dT%H:%M:%S.%fZ}",
        "tvws:gain_db": capture.gain_db,
    }


def _write_metadata(
    meta: Path, data: Path, about: dict[str, Any], entries: Sequence[dict[str, Any]]
) -> None:
    recording = sigmf.SigMFFile(data_file=data, global_info=about)
    for entry in entries:
        recording.add_capture(entry["core:sample_start"], entry)
    recording.tofile(meta)
