"""The peers of the collector's benchmarks: the least that could do each job, as a process."""

import sqlite3
import sys
import time
from collections.abc import Callable

from tvws_shared import topics
from tvws_shared.mqtt import BrokerSettings, Connection

ECHO_IN, ECHO_OUT, SAYS = "bench/echo/in", "bench/echo/out", "bench/says"


def _inserter(connection: Connection, path: str, expected: int) -> Callable[[str, bytes], None]:
    """A row for each batch, on disk before the broker hears of it. No check, index or reply."""
    db = sqlite3.connect(path, check_same_thread=False)
    db.executescript(
        """PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
        CREATE TABLE batches (topic TEXT, payload BLOB)"""
    )

    def insert(topic: str, payload: bytes) -> None:
        with db:
            row = db.execute("INSERT INTO batches VALUES (?, ?)", (topic, payload)).lastrowid
        if row == expected:
            connection.publish(SAYS, b"done")

    return insert


def main(port: str, path: str = "", expected: str = "0") -> None:
    """With a database, and a number of batches to expect, it inserts, and otherwise it echoes."""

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
