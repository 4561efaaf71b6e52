"""The table of batches: adding to it, reading it in bounded pieces, and pruning it."""

import json
import math
from collections.abc import Collection, Iterator, Sequence

from tvws_collector.store.database import Database
from tvws_collector.store.packing import BatchTables, Packed

SHELF_BYTES = 4 << 20
# Batches deleted in one transaction, so that intake never waits long.
DELETE_AT_ONCE = 200

_INSERT = "INSERT INTO batches VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
_COUNT = """
    INSERT INTO devices (device, readings, seen_s, lat, lon) VALUES (?, ?, ?, ?, ?)
    ON CONFLICT DO UPDATE SET
        readings = readings + excluded.readings,
        lat = iif(seen_s > excluded.seen_s, lat, excluded.lat),
        lon = iif(seen_s > excluded.seen_s, lon, excluded.lon),
        seen_s = iif(seen_s > excluded.seen_s, seen_s, excluded.seen_s)
"""


class Batches:
    """Each batch gets a number higher than any before it, so a reader can take up where it was."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, batches: Sequence[Packed], shift_s: float = 0.0) -> list[bool]:
        """Store all or none. The result says which were new, going by device and id."""
        new = []
        self._db.require_in_place()
        with self._db.transaction() as db:
            for b in batches:
                first_s, last_s = b.first_s + shift_s, b.last_s + shift_s
                facts = (b.device, b.id, b.tile, b.readings, first_s, last_s, shift_s)
                new.append(db.execute(_INSERT, (*facts, b.spots, b.setups, b.levels)).rowcount > 0)
                if new[-1]:
                    db.execute(_COUNT, (b.device, b.readings, last_s, b.lat, b.lon))
        return new

    def last_number(self) -> int:
        return int(self._db.value("SELECT seq FROM sqlite_sequence WHERE name = 'batches'") or 0)

    def newest(self) -> tuple[str, float] | None:
        """The device and the time of the newest reading."""
        sql = "SELECT device, seen_s FROM devices WHERE readings ORDER BY seen_s DESC LIMIT 1"
        return next(iter(self._db.rows(sql)), None)

    def in_tiles(self, tiles: Collection[str], after: int, upto: int) -> Iterator[BatchTables]:
        # Sorting numbers taken from the index, a stretch at a time, leaves other tiles unread.
        where = """number IN (
            SELECT number FROM batches INDEXED BY batches_by_tile
            WHERE tile IN (SELECT value FROM json_each(?)) AND number > ? AND number <= ?)"""
        for start in range(after, upto, 20_000):
            end = min(start + 20_000, upto)
            yield from self.batch_tables(where, json.dumps(sorted(tiles)), start, end)

    def batch_tables(self, where: str, *values: object) -> Iterator[BatchTables]:
        """In order of arrival. No transaction stays open between them, so the log can empty."""
        sql = f"""SELECT number, device, shift_s, spots, setups, levels FROM batches
                  WHERE {where} AND number > ? ORDER BY number"""
        after, more = 0, True
        while more:
            rows, size, more = [], 0, False
            with self._db.connection() as db:
                cursor = db.execute(sql, (*values, after))
                for row in cursor:
                    rows.append(row)
                    size += len(row[3]) + len(row[4]) + len(row[5])
                    if more := size >= SHELF_BYTES:
                        break
                cursor.close()
            if rows:
                after = rows[-1][0]
                yield BatchTables(rows)

    def delete_oldest(self, device: str, before_s: float = math.inf, upto: float = math.inf) -> int:
        """Delete a few of a device's batches, and return how many readings they held."""
        sql = """DELETE FROM batches WHERE number IN (
            SELECT number FROM batches WHERE device = ? AND last_s < ? AND number <= ?
            ORDER BY last_s LIMIT ?
        ) RETURNING readings"""
        with self._db.transaction() as db:
            return sum(n for (n,) in db.execute(sql, (device, before_s, upto, DELETE_AT_ONCE)))

    def prune(self, before_s: float, max_bytes: int, upto: float = math.inf) -> Iterator[int]:
        """Delete what is too old, then what there is no room for, yielding counts as it goes.

        Room is taken from the device with most readings, so a flood washes away only itself.
        Batches numbered after `upto` stay, since the protection record has yet to take them in.
        """
        aged = """SELECT device FROM devices WHERE EXISTS (
            SELECT 1 FROM batches WHERE batches.device = devices.device AND last_s < ?)"""
        for (device,) in self._db.rows(aged, before_s):
            while deleted := self.delete_oldest(device, before_s, upto):
                yield deleted
        while self._db.used_bytes() > max_bytes:
            largest = self._db.value("SELECT device FROM devices ORDER BY readings DESC LIMIT 1")
            if not (deleted := self.delete_oldest(largest, upto=upto)):
                break
            yield deleted
        gone = "readings = 0 AND (seen_s IS NOT NULL OR status IS NULL)"
        if self._db.value(f"SELECT 1 FROM devices WHERE {gone}"):
            with self._db.transaction() as db:
                db.execute(f"UPDATE devices SET seen_s = NULL, lat = NULL, lon = NULL WHERE {gone}")
                db.execute(f"DELETE FROM devices WHERE {gone}")
