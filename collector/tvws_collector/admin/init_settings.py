"""The text of a new base station's settings, and of its first sensor's."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tvws_collector.model.cell import Cell
from tvws_shared.settings import SETTINGS_VERSION

_STATION = """\
# The settings of a tvws base station. A key that is commented out shows its default.
# docs/settings.md lists the rest. Paths start beside this file.
version = {version}

[profile]
# The channel plan and the rules: us, eu, paper, or a .toml file. Sensors must use the same one.
name = {profile}

[collector]
# Where the readings, the maps and the accounts are kept.
# data_dir = "~/.local/share/tvws"
# The port of the built-in MQTT broker, which only this machine can reach.
# mqtt_port = 1883

# A cell is the disc in which this station answers. Add a table like this for each further one.
[[collector.cells]]
name = {name}
lat = {cell.lat}
lon = {cell.lon}
radius_m = {radius_m}

# A register lists the licensed transmitters, and giving one is your word that it lists them all.
# Without one, only measured places can be freed, which is too little for a tall, strong radio.
# `tvws-collector fetch` gets the terrain, and under `us` it gets and renews the register.
{off}[register]
{off}stations = {stations}
# A folder of elevation tiles, or "flat" if the land is flat as far as the stations.
{off}terrain = {terrain}

[http]
# The live map, PAWS and the JSON routes. docs/http.md says how to let other machines in.
# host = "127.0.0.1"
# port = 8545
"""

_SENSOR = """\
version = {version}

[profile]
name = {profile}

[agent]
# For a sensor that stays here. Leave it out to take positions from a GPS receiver.
position = [{cell.lat}, {cell.lon}]

[radio]
# Put in your antenna's own height above the ground.
antenna_height_m = 1.5
"""


@dataclass(frozen=True)
class NewStation:
    path: Path  # of its settings
    cell: Cell
    profile: str | Path
    radius_m: float
    stations: Sequence[Path]
    terrain: str | Path

    def settings(self, *, with_register: bool) -> str:
        """Without a register, the [register] table is there as a comment."""
        example = self.path.with_name("stations.csv")
        return _STATION.format(
            version=SETTINGS_VERSION,
            profile=self._quoted(self.profile),
            name=self._quoted(self.cell.name),
            cell=self.cell,
            radius_m=self.radius_m,
            off="" if with_register else "# ",
            stations=f"[{', '.join(map(self._quoted, self.stations or [example]))}]",
            terrain=self._quoted(self.terrain),
        )

    def sensor_settings(self) -> str:
        profile = self._quoted(self.profile)
        return _SENSOR.format(version=SETTINGS_VERSION, profile=profile, cell=self.cell)

    def _quoted(self, value: str | Path) -> str:
        """A path under the settings' folder is written from there, so the folder can be moved."""
        if isinstance(value, Path):
            path, home = Path(os.path.abspath(value)), Path(os.path.abspath(self.path)).parent
            value = path.relative_to(home) if home in path.parents else path
        return json.dumps(str(value), ensure_ascii=False).replace("\x7f", r"\u007f")
