"""The service's own SQLite file: leases, credit, and what it knows of other collectors."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Self, TypeVar

import msgspec

from tvws_collector.model.lease import HeldLease
from tvws_collector.store.database import IN_MEMORY, DamagedError, Database, StoreError

FILE_NAME = "service.db"

# The first release set no application id. A released migration never changes.
_APPLICATION_ID = 0
_MIGRATIONS = (
    """
    CREATE TABLE leases (device TEXT, id TEXT, record BLOB NOT NULL, PRIMARY KEY (device, id));
    CREATE TABLE credit (cell TEXT, channel INTEGER, device TEXT,
        credit REAL NOT NULL, time_s REAL NOT NULL, PRIMARY KEY (cell, channel, device));
    CREATE INDEX credit_by_device ON credit (device, cell);
    CREATE TABLE notes (name TEXT PRIMARY KEY, record BLOB NOT NULL)
    """,
)
# Every lease waits while one is being written, so a busy file is soon given up.
_BUSY_TIMEOUT_S = 10.0

T = TypeVar("T")


class LeaseStore:
    """Any thread and any process may use it. What a method has written is on disk."""

    def __init__(self, data_dir: Path | None) -> None:
        """With no folder, nothing outlives the object."""
        path = data_dir / FILE_NAME if data_dir else IN_MEMORY
        if data_dir:
            try:
                data_dir.mkdir(parents=True, exist_ok=True)
                path.touch(mode=0o600)
            except OSError as error:
                raise StoreError(f"cannot use {path}: {error.strerror}") from error
        self._db = Database(path, _APPLICATION_ID, _MIGRATIONS, _BUSY_TIMEOUT_S)

    def leases(self) -> list[HeldLease]:
        rows = self._db.rows("SELECT record FROM leases ORDER BY rowid")
        return [self._decode(record, HeldLease) for (record,) in rows]

    def put_lease(self, lease: HeldLease) -> None:
        with self._db.transaction() as db:
            row = *lease.key, msgspec.json.encode(lease)
            db.execute("INSERT OR REPLACE INTO leases VALUES (?, ?, ?)", row)

    def amend_leases(self, changed: Iterable[HeldLease], ended: Iterable[HeldLease]) -> None:
        """A lease that was erased meanwhile stays erased."""
        rows = [(msgspec.json.encode(lease), *lease.key) for lease in changed]
        keys = [lease.key for lease in ended]
        with self._db.transaction() as db:
            db.executemany("UPDATE leases SET record = ? WHERE device = ? AND id = ?", rows)
            db.executemany("DELETE FROM leases WHERE device = ? AND id = ?", keys)

    def award(
        self, cell: str, channel: int, worth: Mapping[str, float], now_s: float, half_life_s: float
    ) -> None:
        """Credit on one map is the most that it has been, fading, so no rebuild pays twice.

        A device that `worth` leaves out loses what it had there.
        """
        with self._db.transaction() as db:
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
        query = "SELECT total(credit) FROM credit WHERE device = ? AND cell = ?"
        return float(self._db.value(query, device, cell))

    def credit(self) -> dict[str, float]:
        """Each device's, in the cell where it has most: areas overlap, so a sum counts twice."""
        by_cell = "SELECT device, total(credit) AS earned FROM credit GROUP BY device, cell"
        return dict(self._db.rows(f"SELECT device, max(earned) FROM ({by_cell}) GROUP BY device"))

    def note(self, name: str, kind: type[T]) -> T | None:
        record = self._db.value("SELECT record FROM notes WHERE name = ?", name)
        return None if record is None else self._decode(record, kind)

    def put_note(self, name: str, value: object) -> None:
        with self._db.transaction() as db:
            row = name, msgspec.json.encode(value)
            db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", row)

    def erase(self, device: str) -> None:
        """A running collector keeps the device's leases reserved, in memory, until they end."""
        with self._db.transaction() as db:
            db.execute("DELETE FROM leases WHERE device = ?", (device,))
            db.execute("DELETE FROM credit WHERE device = ?", (device,))
        self._db.empty_log()

    def backup(self, path: Path) -> None:
        self._db.backup(path)

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _decode(self, record: bytes, kind: type[T]) -> T:
        try:
            return msgspec.json.decode(record, type=kind)
        except msgspec.DecodeError as error:
            raise DamagedError(f"{self._db.path} is damaged ({error}): restore a backup") from error
