"""`tvws-collector retire`: forget a collector that is gone for good."""

from typing import Annotated

import typer

from tvws_collector.settings.collector import CollectorSettings, DataDirFlag
from tvws_shared.cli import BrokerFlag, ConfigFlag, require_extra
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile
from tvws_shared.wire import check_name


def register(app: typer.Typer) -> None:
    app.command()(retire)


def retire(
    name: Annotated[str, typer.Argument(help="The collector, as `status` names it.")],
    data_dir: DataDirFlag = None,
    broker: BrokerFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Make all collectors forget one that is down, so that they stop waiting for it.

    Its cells pass to whoever else covers them. If it starts again, it is known again.
    """
    require_extra("collector")
    from tvws_collector.daemon.lockfile import read_health
    from tvws_collector.daemon.setup import broker_in_use
    from tvws_collector.mqtt.cluster.peer_directory import retirement
    from tvws_shared.mqtt import Connection

    check_name(name, "the collector's name")
    file = SettingsFile.load(config)
    folder = file.table("collector", CollectorSettings, data_dir=data_dir).data_dir
    health, chosen = read_health(folder), broker_in_use(file, folder, broker)
    if health is None or chosen is None:
        raise TvwsError(f"no collector is running in {folder}; run this beside one that is")
    if name == health.name or health.neighbours.get(name):
        raise TvwsError(f"collector {name} is up; stop it first")
    if name not in health.neighbours:
        known = ", ".join(health.neighbours) or "none"
        raise TvwsError(f"there is no collector {name}; the neighbours are: {known}")
    with Connection(chosen, "retire") as connection:
        connection.wait_ready(10)
        if not all(connection.publish(*message, retain=True) for message in retirement(name)):
            raise TvwsError(f"lost the broker at {chosen}; try again")
    print(f"Collector {name} is retired.")
