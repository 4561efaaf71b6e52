"""The peers of the collector's benchmarks: the least that could do each job, as a process."""

import sqlite3
import sys
import time
from collections.abc import Callable

import msgspec

from tvws_shared import topics
from tvws_shared.mqtt import BrokerSettings, Connection

ECHO_IN, ECHO_OUT, SAYS = "bench/echo/in", "bench/echo/out", "bench/says"


def _inserter(connection: Connection, path: str, expected: int) -> Callable[[str, bytes], None]:
    """A row for each reading, with no check, no index, no reply and no wait for the disk."""
    db = sqlite3.connect(path, check_same_thread=False)
    db.executescript(
        """PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;
        CREATE TABLE readings (device, time_s, lat, lon, setup, power_dbm)"""
    )
    inserted = 0

    def insert(_topic: str, payload: bytes) -> None:
        nonlocal inserted
        batch = msgspec.json.decode(payload)
        rows = [
            (batch["device"], time_s, lat, lon, level[0], level[1])
            for time_s, lat, lon, _, levels in batch["spots"]
            for level in levels
        ]
        with db:
            db.executemany("INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?)", rows)
        inserted += len(rows)
        if inserted == expected:
            connection.publish(SAYS, b"done")

    return insert


def main(port: str, path: str = "", expected: str = "0") -> None:
    """With a database to fill it inserts, and otherwise it echoes."""

    def say_ready() -> None:
        connection.publish(SAYS, b"ready")

    def echo(_topic: str, payload: bytes) -> None:
        connection.publish(ECHO_OUT, payload)

    connection = Connection(BrokerSettings(port=int(port)), "bare", on_ready=say_ready)
    if path:
        connection.subscribe(topics.report("+", "+"), _inserter(connection, path, int(expected)))
    else:
        connection.subscribe(ECHO_IN, echo)
    with connection:
        time.sleep(86_400)


if __name__ == "__main__":
    main(*sys.argv[1:])
