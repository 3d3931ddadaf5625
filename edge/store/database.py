"""Opening the database, bringing it to this release's format, and transactions that survive a power cut."""

import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Lock

from edge.atomic import sync_folder
from edge.errors import FaultError
from edge.store.text import unaccented

FILE_NAME = "station.db"
MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))
"""Script n turns format n − 1 into format n. A released script never changes."""

_APPLICATION_ID = int.from_bytes(b"glcE")
_PATIENCE_S = 120
_SPARE_CONNECTIONS = 3
_PERSONAL_TABLES = (
    "people",
    "changes",
    "rounds",
    "pricks",
    "results",
    "pulses",
    "estimates",
    "ledger",
    "learning",
    "fingerprints",
    "site_fits",
    "readings",
    "hba1c",
    "alerts",
    "holds",
    "outbox",
)

Connection = sqlite3.Connection


class Database:
    """Safe to share between threads, and to open from several processes at once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._spare: list[Connection] = []
        self._lock = Lock()
        # SQLite gives its side files the database's permissions. An existing file is left unopened, because closing
        # any descriptor of it would drop the locks that this process holds on it.
        if not path.exists():
            os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))
            sync_folder(path.parent)
        with self._connection() as connection:
            self._migrate(connection)

    def close(self) -> None:
        with self._lock:
            while self._spare:
                self._spare.pop().close()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One unchanging view, which holds up no writer."""
        with self._connection() as connection:
            connection.execute("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All or nothing, and on disk once the block has ended."""
        with self._connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    def empty_log(self) -> None:
        """It still holds deleted rows. Waiting for a long read would hold up writers, so a later call does that."""
        with self._connection() as connection:
            connection.execute("PRAGMA busy_timeout = 3000")
            try:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            finally:
                connection.execute(f"PRAGMA busy_timeout = {_PATIENCE_S * 1000}")

    def scrub(self) -> None:
        """Leave no trace of deleted rows.

        `secure_delete` zeroes a row, but not the copies that splitting and merging pages left behind. VACUUM would,
        but it rewrites the recordings too, which are nearly all of the file and hold no such copies.
        """
        with self._connection() as connection, _restructuring(connection):
            for table in _PERSONAL_TABLES:
                _rebuild(connection, table)
        self.empty_log()

    def problems(self) -> list[str]:
        with self.reading() as connection:
            found = [row[0] for row in connection.execute("PRAGMA integrity_check") if row[0] != "ok"]
            return found + [
                f"a row of {row[0]} has no parent" for row in connection.execute("PRAGMA foreign_key_check")
            ]

    def copy_to(self, path: Path) -> None:
        """Overwrite the database at `path` in one transaction, while either may be in use."""
        with self._connection() as connection, closing(sqlite3.connect(path, _PATIENCE_S)) as copy:
            copy.execute("PRAGMA synchronous = FULL")
            connection.backup(copy)

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        """Connections are kept, since the last one to close deletes the log, and a full disk could not make another."""
        with self._lock:
            connection = self._spare.pop() if self._spare else None
        try:
            connection = connection or self._connect()
            try:
                yield connection
            finally:
                connection.rollback()
        except sqlite3.DatabaseError as error:
            raise self._explain(error) from error
        finally:
            with self._lock:
                if connection and len(self._spare) < _SPARE_CONNECTIONS and not connection.in_transaction:
                    self._spare.append(connection)
                elif connection:
                    connection.close()

    def _connect(self) -> Connection:
        connection = sqlite3.connect(self.path, _PATIENCE_S, isolation_level=None, check_same_thread=False)
        connection.row_factory = sqlite3.Row
        try:
            # With a write-ahead log, only FULL syncs at every commit.
            for pragma in ("synchronous = FULL", "foreign_keys = ON", "secure_delete = ON", "trusted_schema = OFF"):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _migrate(self, connection: Connection) -> None:
        if self._version(connection) == len(MIGRATIONS):
            return
        connection.execute("PRAGMA journal_mode = WAL")
        connection.create_function("unaccented", 1, unaccented)
        with _restructuring(connection):
            version = self._version(connection)
            for script in MIGRATIONS[version:]:
                self._run(connection, script)
            if version == 0:
                connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                connection.execute("INSERT INTO station VALUES (?)", [str(uuid.uuid4())])
            connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

    def _run(self, connection: Connection, script: Path) -> None:
        """Run one migration, and refuse it if it leaves a table with fewer rows or a row without its parent."""
        before, orphans = _row_counts(connection), _orphan_count(connection)
        for statement in _statements(script.read_text()):
            connection.execute(statement)
        after = _row_counts(connection)
        if any(after.get(table, 0) < rows for table, rows in before.items()) or _orphan_count(connection) > orphans:
            raise FaultError(
                "migration_failed",
                f"Upgrading {self.path} would lose records, so it is unchanged; keep using the earlier release, "
                f"and report that {script.name} failed.",
            )

    def _version(self, connection: Connection) -> int:
        version, application, tables = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_user_version, pragma_application_id"
        ).fetchone()
        if application != _APPLICATION_ID and (tables or version):
            raise FaultError("not_a_station", f"{self.path} is another program's database; name another folder.")
        if version > len(MIGRATIONS):
            raise FaultError("store_too_new", f"{self.path} was written by a newer glucoedge; upgrade this one.")
        return int(version)

    def _explain(self, error: sqlite3.DatabaseError) -> Exception:
        match (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF:
            case sqlite3.SQLITE_FULL:
                return FaultError("disk_full", f"The disk of {self.path} is full, so nothing was stored; free some.")
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return FaultError("store_busy", f"Another program is holding {self.path}; try again when it has ended.")
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
                return FaultError(
                    "store_damaged", f"{self.path} is damaged; move it aside, and run 'glucoedge restore' on a backup."
                )
            case sqlite3.SQLITE_IOERR | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                return FaultError(
                    "store_failed", f"{self.path} cannot be used ({error}); check the disk, its space and permissions."
                )
        return error


@contextmanager
def _restructuring(connection: Connection) -> Iterator[None]:
    """A transaction in which tables may be dropped and made again.

    Foreign keys are off, or dropping `people` would delete every round. SQLite ignores that pragma inside a
    transaction, so a script cannot turn them on again.
    """
    connection.execute("PRAGMA foreign_keys = OFF")
    try:
        connection.execute("BEGIN IMMEDIATE")
        yield
        connection.execute("COMMIT")
    finally:
        connection.rollback()
        connection.execute("PRAGMA foreign_keys = ON")


def _row_counts(connection: Connection) -> dict[str, int]:
    query = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    tables = [row[0] for row in connection.execute(query).fetchall()]
    return {table: connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables}


def _orphan_count(connection: Connection) -> int:
    return len(connection.execute("PRAGMA foreign_key_check").fetchall())


def _rebuild(connection: Connection, table: str) -> None:
    query = "SELECT sql FROM sqlite_schema WHERE tbl_name = ? AND sql IS NOT NULL ORDER BY type != 'table'"
    create, *indexes_and_triggers = (row[0] for row in connection.execute(query, [table]).fetchall())
    # Dropping a table forgets its highest number, which must not be handed out again.
    highest = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", [table]).fetchall()
    for statement in (
        f"CREATE TABLE kept AS SELECT * FROM {table} ORDER BY rowid",
        f"DROP TABLE {table}",
        create,
        f"INSERT INTO {table} SELECT * FROM kept",
        "DROP TABLE kept",
        *indexes_and_triggers,
    ):
        connection.execute(statement)
    for (number,) in highest:
        connection.execute("DELETE FROM sqlite_sequence WHERE name = ?", [table])
        connection.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", [table, number])


def _statements(script: str) -> Iterator[str]:
    """One by one, since `executescript` would commit what came before."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


def station_uuid(connection: Connection) -> str:
    return str(connection.execute("SELECT uuid FROM station").fetchone()[0])


def counts(connection: Connection) -> dict[str, int]:
    return dict(map(tuple, connection.execute("SELECT name, value FROM counts")))
