"""An SQLite file with a versioned schema, for use from many threads and processes."""

import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from tvws_shared.errors import TvwsError

BUSY_TIMEOUT_S = 60.0
# As a path: a database that lasts as long as the object.
IN_MEMORY = Path(":memory:")
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class StoreError(TvwsError):
    """The database could not be read or written, and was left as it had been."""


class DamagedError(StoreError):
    """The file is not a sound database."""


class Database:
    """Version n of the schema is what the first n migrations make."""

    def __init__(
        self,
        path: Path,
        application_id: int,
        migrations: Sequence[str],
        busy_timeout_s: float = BUSY_TIMEOUT_S,
    ) -> None:
        self.path = path
        self._busy_timeout_s = busy_timeout_s
        # In memory a second connection would be another database, so threads take turns with one.
        self._turn = threading.Lock() if path is IN_MEMORY else nullcontext()
        self._idle: list[sqlite3.Connection] = []
        # Threads queue here, because SQLite's own wait is a series of sleeps.
        self._writer = threading.Lock()
        try:
            self._migrate(application_id, migrations)
        except StoreError:
            self.close()
            raise
        self._inode = self._inode_now()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def connection(self) -> Iterator[sqlite3.Connection]:
        """A connection outside any transaction, for this thread alone."""
        try:
            with self._turn:
                try:
                    connection = self._idle.pop()
                except IndexError:
                    connection = self._connect()
                try:
                    yield connection
                finally:
                    connection.rollback()
                    self._idle.append(connection)
        except sqlite3.Error as error:
            raise self._explain(error) from error

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on disk by the end of the block."""
        with self._writer, self.connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def rows(self, sql: str, *values: object) -> list[Any]:
        with self.connection() as connection:
            return connection.execute(sql, values).fetchall()

    def value(self, sql: str, *values: object) -> Any:
        """The first column of the first row, if there is one."""
        rows = self.rows(sql, *values)
        return rows[0][0] if rows else None

    def used_bytes(self) -> int:
        pages = self.value("PRAGMA page_count") - self.value("PRAGMA freelist_count")
        return int(pages * self.value("PRAGMA page_size"))

    def backup(self, path: Path, *statements: str) -> None:
        """Write one consistent file, which appears only when it is whole.

        The statements are run on the copy.
        """
        if path.exists():
            raise StoreError(f"{path} exists already")
        partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            partial.touch(0o600, exist_ok=False)
            with self.connection() as connection, closing(sqlite3.connect(partial)) as copy:
                try:
                    connection.backup(copy)
                    for statement in ("PRAGMA journal_mode = DELETE", *statements):
                        copy.execute(statement)
                    copy.commit()
                except sqlite3.Error as error:
                    raise StoreError(f"cannot write {path}: {error}") from error
            partial.rename(path)
        except OSError as error:
            raise StoreError(f"cannot write {path}: {error.strerror}") from error
        finally:
            partial.unlink(missing_ok=True)

    def require_in_place(self) -> None:
        """SQLite goes on writing to a file that has been deleted, where nobody will find it."""
        if self._inode_now() != self._inode:
            raise StoreError(f"{self.path} was deleted or replaced while in use: start tvws again")

    def empty_log(self) -> None:
        """Deleted rows are overwritten in the file, but live on in the log until this is done."""
        if self.value("PRAGMA wal_checkpoint(TRUNCATE)"):
            raise StoreError(f"{self.path} is being read by another program; try again later")

    def _inode_now(self) -> int | None:
        try:
            return self.path.stat().st_ino
        except OSError:
            return None

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self.path, self._busy_timeout_s, isolation_level=None, check_same_thread=False
        )
        for pragma in ("synchronous = FULL", "secure_delete = ON", "journal_size_limit = 33554432"):
            connection.execute(f"PRAGMA {pragma}")
        return connection

    def _migrate(self, application_id: int, migrations: Sequence[str]) -> None:
        with self.connection() as connection:
            connection.execute("BEGIN")
            version = self._version(connection, application_id, len(migrations))
        try:
            self.value("PRAGMA journal_mode = WAL")
        except StoreError:  # of two processes that ask at once, one is refused without waiting
            self.value("PRAGMA journal_mode = WAL")
        if version == len(migrations):
            return
        with self.transaction() as connection:  # another process may have got there first
            for script in migrations[self._version(connection, application_id, len(migrations)) :]:
                for statement in script.split(";\n"):
                    connection.execute(statement)
            connection.execute(f"PRAGMA application_id = {application_id}")
            connection.execute(f"PRAGMA user_version = {len(migrations)}")

    def _version(self, connection: sqlite3.Connection, application_id: int, newest: int) -> int:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        (owner,) = connection.execute("PRAGMA application_id").fetchone()
        if owner != application_id and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise StoreError(f"{self.path} is another program's database")
        if version > newest:
            raise StoreError(
                f"{self.path} has version {version}, and this tvws reads up to {newest}: upgrade it"
            )
        return int(version)

    def _explain(self, error: sqlite3.Error) -> StoreError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_FULL:
            return StoreError(f"the disk is full: cannot write {self.path}")
        if code in _DAMAGE:
            return DamagedError(f"{self.path} is damaged ({error}): restore a backup")
        return StoreError(f"cannot use {self.path}: {error}")
