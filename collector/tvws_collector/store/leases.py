"""The service's own SQLite file: leases, credit, and what it knows of other collectors."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self, TypeVar

import msgspec

from tvws_collector.model.lease import HeldLease
from tvws_shared.errors import TvwsError

FILE_NAME = "service.db"
VERSION = 1

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS leases (device TEXT, id TEXT, record BLOB NOT NULL,
    PRIMARY KEY (device, id));
CREATE TABLE IF NOT EXISTS credit (cell TEXT, channel INTEGER, device TEXT,
    credit REAL NOT NULL, time_s REAL NOT NULL, PRIMARY KEY (cell, channel, device));
CREATE INDEX IF NOT EXISTS credit_by_device ON credit (device, cell);
CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, record BLOB NOT NULL);
PRAGMA user_version = {VERSION};
COMMIT;
"""

T = TypeVar("T")


class RecordsError(TvwsError):
    """The file could not be read or written."""


class LeaseStore:
    """Any thread and any process may use it. What a method has written is on disk."""

    def __init__(self, data_dir: Path | None) -> None:
        """With no folder, nothing outlives the object."""
        self._name = str(data_dir / FILE_NAME) if data_dir else ":memory:"
        self._lock = threading.Lock()
        if data_dir:
            data_dir.mkdir(parents=True, exist_ok=True)
            (data_dir / FILE_NAME).touch(mode=0o600)
        self._db = sqlite3.connect(self._name, timeout=10, check_same_thread=False)
        try:
            self._prepare()
        except TvwsError:
            self.close()
            raise

    def leases(self) -> list[HeldLease]:
        with self._transaction() as db:
            rows = db.execute("SELECT record FROM leases ORDER BY rowid")
            return [msgspec.json.decode(record, type=HeldLease) for (record,) in rows]

    def put_lease(self, lease: HeldLease) -> None:
        with self._transaction() as db:
            row = *lease.key, msgspec.json.encode(lease)
            db.execute("INSERT OR REPLACE INTO leases VALUES (?, ?, ?)", row)

    def amend_leases(self, changed: Iterable[HeldLease], ended: Iterable[HeldLease]) -> None:
        """A lease that was erased meanwhile stays erased."""
        rows = [(msgspec.json.encode(lease), *lease.key) for lease in changed]
        keys = [lease.key for lease in ended]
        with self._transaction() as db:
            db.executemany("UPDATE leases SET record = ? WHERE device = ? AND id = ?", rows)
            db.executemany("DELETE FROM leases WHERE device = ? AND id = ?", keys)

    def award(
        self, cell: str, channel: int, worth: Mapping[str, float], now_s: float, half_life_s: float
    ) -> None:
        """Credit on one map is a fading high-water mark, so no rebuild pays a second time.

        A device that `worth` leaves out loses what it had there.
        """
        with self._transaction() as db:
            db.execute("BEGIN IMMEDIATE")
            where = "FROM credit WHERE cell = ? AND channel = ?"
            rows = db.execute(f"SELECT device, credit, time_s {where}", (cell, channel))
            had = {
                device: credit * 0.5 ** (max(now_s - time_s, 0) / half_life_s)
                for device, credit, time_s in rows
            }
            db.execute(f"DELETE {where}", (cell, channel))
            db.executemany(
                "INSERT INTO credit VALUES (?, ?, ?, ?, ?)",
                [(cell, channel, d, max(w, had.get(d, 0.0)), now_s) for d, w in worth.items()],
            )

    def credit_in(self, cell: str, device: str) -> float:
        with self._transaction() as db:
            query = "SELECT total(credit) FROM credit WHERE device = ? AND cell = ?"
            return float(db.execute(query, (device, cell)).fetchone()[0])

    def credit(self) -> dict[str, float]:
        """Each device's, in the cell where it has most: areas overlap, so a sum counts twice."""
        by_cell = "SELECT device, total(credit) AS earned FROM credit GROUP BY device, cell"
        with self._transaction() as db:
            return dict(db.execute(f"SELECT device, max(earned) FROM ({by_cell}) GROUP BY device"))

    def note(self, name: str, kind: type[T]) -> T | None:
        with self._transaction() as db:
            row = db.execute("SELECT record FROM notes WHERE name = ?", (name,)).fetchone()
            return msgspec.json.decode(row[0], type=kind) if row else None

    def put_note(self, name: str, value: object) -> None:
        with self._transaction() as db:
            row = name, msgspec.json.encode(value)
            db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", row)

    def erase(self, device: str) -> None:
        """A running collector keeps the device's leases reserved, in memory, until they end."""
        with self._transaction() as db:
            db.execute("DELETE FROM leases WHERE device = ?", (device,))
            db.execute("DELETE FROM credit WHERE device = ?", (device,))
        with self._transaction() as db:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def backup(self, path: Path) -> None:
        if path.exists():
            raise TvwsError(f"{path} exists already")
        path.touch(mode=0o600)
        with self._transaction() as db, closing(sqlite3.connect(path)) as copy:
            db.backup(copy)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _prepare(self) -> None:
        with self._transaction() as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise TvwsError(f"{self._name} has version {version}; this tvws reads {VERSION}")
            for pragma in ("journal_mode = WAL", "synchronous = FULL", "secure_delete = ON"):
                db.execute(f"PRAGMA {pragma}")
            if version == 0:
                db.executescript(_SCHEMA)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._db:
                yield self._db
        except (sqlite3.Error, msgspec.DecodeError) as error:
            raise RecordsError(f"{self._name}: {error}") from error
