"""The [agent] table, and the flags that stand for parts of it."""

import hashlib
import os
import re
import socket
from pathlib import Path
from typing import Annotated, Any

import typer
from msgspec import Meta

from tvws_shared.addresses import parse_position
from tvws_shared.settings import SettingsFile, Table
from tvws_shared.wire import Latitude, Longitude, check_name

DeviceFlag = Annotated[
    str | None, typer.Option("--device", help="This device's name. Default: the broker user name.")
]
PositionFlag = Annotated[
    str | None, typer.Option("--position", metavar="LAT,LON", help="A fixed position, in degrees.")
]

# A Pi's serial number is its own even when its card is a copy of another's.
_MACHINE_IDS = (Path("/proc/device-tree/serial-number"), Path("/etc/machine-id"))


class PrivacyZone(Table, frozen=True):
    lat: Latitude
    lon: Longitude
    radius_m: Annotated[float, Meta(gt=0, le=100_000)]


class AgentSettings(Table, frozen=True):
    """deploy/sensor/sensor.toml explains each of these."""

    device: str | None = None
    position: tuple[Latitude, Longitude] | None = None
    position_accuracy_m: Annotated[float, Meta(ge=0, le=10_000)] = 10.0
    track: Path | None = None
    track_speed_m_s: Annotated[float, Meta(ge=0.1, le=150)] | None = None
    gpsd_host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    gpsd_port: Annotated[int, Meta(ge=1, le=65535)] = 2947
    max_fix_age_s: Annotated[float, Meta(ge=1, le=60)] = 3.0
    max_accuracy_m: Annotated[float, Meta(gt=0, le=10_000)] = 75.0
    privacy_zones: tuple[PrivacyZone, ...] = ()
    interval_s: Annotated[float, Meta(ge=0, le=86_400)] = 1.0
    batch_s: Annotated[float, Meta(ge=0, le=3600)] = 120.0
    spool_dir: Path | None = None
    spool_mb: Annotated[float, Meta(ge=1, le=100_000)] = 200.0

    def __post_init__(self) -> None:
        if self.position and self.track:
            raise ValueError("give a fixed position or a track, not both")
        if self.position == (0, 0):
            raise ValueError(
                "position 0,0 is what a receiver says without a fix; give the real one"
            )
        if self.position and self.position_accuracy_m > self.max_accuracy_m:
            raise ValueError(
                "position_accuracy_m is over max_accuracy_m: nothing would be reported"
            )

    @property
    def spool_folder(self) -> Path:
        state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
        return self.spool_dir or Path(state) / "tvws"


def load_agent_settings(
    file: SettingsFile, position: str | None = None, track: Path | None = None, **flags: Any
) -> AgentSettings:
    """Either of --position and --track replaces both in the file."""
    if position or track:
        table = file.tables.get("agent", {})
        kept = {key: value for key, value in table.items() if key not in ("position", "track")}
        file = SettingsFile({"agent": kept}, file.path)
    place = parse_position(position, "--position") if position is not None else None
    return file.table("agent", AgentSettings, position=place, track=track, **flags)


def device_name(given: str | None, username: str | None) -> str:
    """The name given, or the broker's name for us, or one that no other machine has."""
    if name := given or username:
        return check_name(name, "the device name")
    host = re.sub(r"[^A-Za-z0-9]+", "-", socket.gethostname()).strip("-")[:40] or "sensor"
    identity = b"tvws" + b"".join(path.read_bytes() for path in _MACHINE_IDS if path.exists())
    return f"{host}-{hashlib.sha256(identity).hexdigest()[:6]}"
