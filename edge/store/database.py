"""Opening the database, bringing it to this release's format, and transactions that survive a power cut."""

import os
import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from threading import Lock, get_ident

from edge.atomic import sync_folder
from edge.errors import FaultError
from edge.locking import waiting_for
from edge.messages import Message
from edge.spelling import unaccented
from edge.store import scrubbing, tables
from edge.store.migrations import format_8
from edge.store.table_rules import RULES, InErasure

FILE_NAME = "station.db"
MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))
"""Script n turns format n − 1 into format n. A released script never changes."""

_APPLICATION_ID = int.from_bytes(b"glcE")
_PATIENCE_S = 120
_PATIENCE_FOR_SCRUB_S = 1800
_TURN_S = 0.005
_SPARE_CONNECTIONS = 3
_SIDE_FILES = ("-wal", "-shm")

Connection = sqlite3.Connection


class Database:
    """Safe to share between threads, and to open from several processes at once.

    With `damaged_ok`, a damaged file is refused only when it is used, so that a restore can replace it.
    """

    def __init__(self, path: Path, damaged_ok: bool = False) -> None:
        self.path = path
        self.upgraded_from: int | None = None
        """The format that the file had, if opening it changed that."""
        self._spare: list[tuple[int, Connection]] = []
        self._lock = Lock()
        self._writer: int | None = None
        if not path.exists():
            self._create()
        try:
            with self._connection() as connection:
                version = self._version(connection)
            if version == 0:
                raise self._damaged()
            if version < len(MIGRATIONS):
                with self.restructuring() as connection:
                    self._migrate(connection)
                self.upgraded_from = version
        except FaultError as error:
            if not (damaged_ok and error.code == "store_damaged"):
                raise

    def close(self) -> None:
        with self._lock:
            while self._spare:
                self._spare.pop()[1].close()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One unchanging view, which holds up no writer."""
        with self._connection() as connection:
            connection.execute("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All or nothing, and on disk once the block has ended."""
        with self.sole_writer(), self._connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    @contextmanager
    def step(self, restructuring: bool = False) -> Iterator[Connection]:
        """One short transaction of a long job. Any writer that is waiting gets its turn before the next."""
        with self.restructuring() if restructuring else self.writing() as connection:
            yield connection
        give_way()

    @contextmanager
    def restructuring(self) -> Iterator[Connection]:
        """Begin a transaction in which tables may be emptied, or dropped and made again.

        Foreign keys are off, or dropping `people` would delete every round. SQLite ignores that pragma inside a
        transaction, so a script cannot turn them on again.
        """
        with self.sole_writer(), self._connection() as connection:
            connection.execute("PRAGMA foreign_keys = OFF")
            try:
                connection.execute("BEGIN IMMEDIATE")
                yield connection
                connection.execute("COMMIT")
            finally:
                connection.rollback()
                connection.execute("PRAGMA foreign_keys = ON")
                for _, name, _ in connection.execute("PRAGMA database_list").fetchall():
                    if name not in ("main", "temp"):
                        connection.execute(f"DETACH {name}")

    @contextmanager
    def sole_writer(self) -> Iterator[None]:
        """Keep every other commit and checkpoint waiting, in all processes.

        SQLite lets a checkpoint run beside a commit. From 3.7.0 to 3.51.2 it can then lose that commit, if the commit
        begins the log again (the WAL-reset fault). Its automatic checkpoints run inside COMMIT, so under this lock.
        """
        if self._writer == get_ident():
            yield
            return
        with waiting_for(self.path.parent, _PATIENCE_S, self._busy()):
            self._writer = get_ident()
            try:
                yield
            finally:
                self._writer = None

    def maintain(self, script: str) -> None:
        """Run statements that cannot be inside a transaction."""
        with self.sole_writer(), self._connection() as connection:
            connection.executescript(script)

    def empty_log(self, patience_s: float = 3) -> bool:
        """Truncate the write-ahead log, which may still hold deleted rows. False if a long read kept it from that."""
        with self.sole_writer(), self._connection() as connection:
            connection.execute(f"PRAGMA busy_timeout = {round(patience_s * 1000)}")
            try:
                blocked, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0]
            finally:
                connection.execute(f"PRAGMA busy_timeout = {_PATIENCE_S * 1000}")
        return not blocked

    def scrub(self, patience_s: float = 3) -> bool:
        """Leave no trace of deleted rows. False if another program's read keeps that from finishing.

        `secure_delete` zeroes a row, but not the copies that splitting and merging pages left behind. VACUUM would,
        but it rewrites the recordings too, which are nearly all of the file and hold no such copies.
        """
        with self.no_scrubbing():
            with self.reading() as connection:
                due = connection.execute("SELECT deletions FROM unscrubbed").fetchone()[0]
            self._clear_spares()
            for table, rule in RULES.items():
                if table != "recordings" and rule.erasure is not InErasure.NOTHING:
                    self._rewrite(table)
            if emptied := self.empty_log(patience_s):
                self.maintain(f"UPDATE unscrubbed SET deletions = max(deletions - {due:d}, 0)")
        return emptied

    @contextmanager
    def no_scrubbing(self) -> Iterator[None]:
        """Wait for a scrub to end, and keep the next one waiting. Take this before `sole_writer`, never inside it."""
        (lock := self.path.with_name("scrub.lock")).touch(0o600)
        with waiting_for(lock, _PATIENCE_FOR_SCRUB_S, self._busy()):
            yield

    def _rewrite(self, table: str) -> None:
        with self.step(restructuring=True) as connection:
            if not scrubbing.is_large(connection, table):
                tables.rebuild(connection, table)
                return
            scrubbing.begin(connection, table)
        last: int | None = -(2**63)
        while last is not None:
            with self.step(restructuring=True) as connection:
                last = scrubbing.copy_after(connection, table, last)
        self._clear_spares()

    def _clear_spares(self) -> None:
        more = True
        while more:
            with self.step(restructuring=True) as connection:
                more = scrubbing.clear_some(connection)

    def scrub_is_due(self) -> bool:
        with self.reading() as connection:
            return bool(connection.execute("SELECT deletions FROM unscrubbed").fetchone()[0])

    def problems(self) -> list[str]:
        """The damage that reading the whole file finds."""
        try:
            with self.reading() as connection:
                if self._version(connection) != len(MIGRATIONS):
                    return ["it is not in this release's format"]
                return _problems(connection)
        except FaultError as error:
            if error.code != "store_damaged":
                raise
            return ["it cannot be read"]

    def copy_to(self, path: Path) -> None:
        """Write one unchanging view of the records to a file that nothing else has open."""
        with self._connection() as connection, closing(sqlite3.connect(path, timeout=_PATIENCE_S)) as copy:
            copy.execute("PRAGMA synchronous = OFF")
            connection.backup(copy)

    def files(self) -> list[Path]:
        """The file, and its log if there is one. Close the database before opening these."""
        return [each for each in (self.path, Path(f"{self.path}-wal")) if each.exists()]

    def replace_file(self, source: Path) -> None:
        """Put a closed database in this one's place, as the `sole_writer`. Other processes notice by themselves."""
        self.close()
        source.chmod(0o600)
        with source.open("rb") as file:
            os.fsync(file.fileno())
        for side in _SIDE_FILES:  # The old file's log would be played into the new one.
            Path(f"{self.path}{side}").unlink(missing_ok=True)
        sync_folder(self.path.parent)
        source.replace(self.path)
        sync_folder(self.path.parent)

    def _create(self) -> None:
        """The file appears whole, so that an empty one is never taken for a new station."""
        with self.sole_writer():
            if self.path.exists():
                return
            new = self.path.with_name(f".{self.path.name}.new")
            new.unlink(missing_ok=True)
            new.touch(0o600)
            try:
                with closing(sqlite3.connect(new, isolation_level=None)) as connection:
                    connection.executescript(
                        "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY"
                    )
                    connection.execute("BEGIN")
                    self._migrate(connection)
                    connection.execute("COMMIT")
                    connection.execute("PRAGMA journal_mode = WAL")
            except sqlite3.DatabaseError as error:
                raise self._explain(error) from error
            self.replace_file(new)

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        """Lend a connection.

        Connections are kept, since the last one to close deletes the log, and a full disk could not make another.
        """
        inode, connection = self._inode(), None
        with self._lock:
            while self._spare and connection is None:
                opened, connection = self._spare.pop()
                if opened != inode:
                    connection.close()
                    connection = None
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
                    self._spare.append((inode, connection))
                elif connection:
                    connection.close()

    def _inode(self) -> int:
        """Identify the database's file, and refuse a lost one.

        SQLite would take a lost or empty file for a new one, and delete the log that may be all that remains.
        """
        with suppress(FileNotFoundError):
            if (facts := self.path.stat()).st_size:
                return facts.st_ino
        raise self._damaged()

    def _connect(self) -> Connection:
        connection = sqlite3.connect(self.path, timeout=_PATIENCE_S, isolation_level=None, check_same_thread=False)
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
        connection.create_function("unaccented", 1, unaccented)
        version = self._version(connection)
        for script in MIGRATIONS[version:]:
            self._run(connection, script)
        if version == 0:
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            connection.execute("INSERT INTO station VALUES (?)", [str(uuid.uuid4())])
            connection.execute("INSERT INTO home SELECT uuid FROM station")
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

    def _run(self, connection: Connection, script: Path) -> None:
        """Run one migration, and refuse it if it leaves a table with fewer rows or a row without its parent."""
        before, orphans = _row_counts(connection), _orphan_count(connection)
        for statement in _statements(script.read_text()):
            connection.execute(statement)
        if script.name == "008.sql":
            format_8.convert(connection)
            before = {table: rows for table, rows in before.items() if table not in format_8.REPLACED}
        after = _row_counts(connection)
        if any(after.get(table, 0) < rows for table, rows in before.items()) or _orphan_count(connection) > orphans:
            raise FaultError(
                "migration_failed",
                f"Upgrading {self.path} would lose records, so it is unchanged; keep using the earlier release, "
                f"and report that {script.name} failed.",
            )

    def _version(self, connection: Connection) -> int:
        version, application, objects = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_user_version, pragma_application_id"
        ).fetchone()
        if application != _APPLICATION_ID and (objects or version):
            raise FaultError("not_a_station", f"{self.path} is another program's database; name another folder.")
        if version > len(MIGRATIONS):
            raise FaultError("store_too_new", f"{self.path} was written by a newer glucoedge; upgrade this one.")
        return int(version)

    def _busy(self) -> FaultError:
        return FaultError("store_busy", Message("error.store_busy", path=self.path))

    def _damaged(self) -> FaultError:
        return FaultError("store_damaged", Message("error.store_damaged", path=self.path))

    def _explain(self, error: sqlite3.DatabaseError) -> Exception:
        match (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF:
            case sqlite3.SQLITE_FULL:
                return FaultError("disk_full", Message("error.store_full", path=self.path))
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return self._busy()
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
                return self._damaged()
            case sqlite3.SQLITE_CONSTRAINT if error.sqlite_errorcode == sqlite3.SQLITE_CONSTRAINT_FOREIGNKEY:
                return FaultError("records_changed", Message("error.records_changed"))
            case sqlite3.SQLITE_IOERR | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                return FaultError("store_failed", Message("error.store_failed", path=self.path, cause=error))
        return error


def give_way() -> None:
    """Pause between two steps of a long job, for long enough that a waiting writer takes the lock."""
    time.sleep(_TURN_S)


def problems_in(path: Path) -> list[str]:
    """The damage in a copy that nothing has open. No file is made beside it."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as connection:
            return _problems(connection)
    except sqlite3.DatabaseError as error:
        return [str(error)]


def _problems(connection: Connection) -> list[str]:
    found = [row[0] for row in connection.execute("PRAGMA integrity_check") if row[0] != "ok"]
    orphans = (row[0] for row in connection.execute("PRAGMA foreign_key_check"))
    return found + [f"a row of {table} has no parent" for table in orphans if not table.startswith(tables.SPARE)]


def _row_counts(connection: Connection) -> dict[str, int]:
    return {name: connection.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in tables.names(connection)}


def _orphan_count(connection: Connection) -> int:
    return len(connection.execute("PRAGMA foreign_key_check").fetchall())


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


def is_another_sites(connection: Connection) -> bool:
    """Whether the records are from another site's backup, and this station has not taken that site's place."""
    return station_uuid(connection) != home_uuid(connection)


def homes(connection: Connection) -> list[str]:
    """The stations whose records have belonged on this computer, oldest first."""
    return [row[0] for row in connection.execute("SELECT uuid FROM home ORDER BY rowid")]


def home_uuid(connection: Connection) -> str:
    """The station whose records belong on this computer."""
    return homes(connection)[-1]


def make_home(connection: Connection) -> None:
    if is_another_sites(connection):
        connection.execute("INSERT INTO home SELECT uuid FROM station")


def counts(connection: Connection) -> dict[str, int]:
    found = dict(map(tuple, connection.execute("SELECT name, value FROM counts")))
    found["people"] -= connection.execute("SELECT count(*) FROM people WHERE merged_into IS NOT NULL").fetchone()[0]
    return found


@contextmanager
def large_cache(connection: Connection) -> Iterator[None]:
    """Enlarge the page cache for a long write. With SQLite's 2 MiB, it would write each index page many times."""
    usual = connection.execute("PRAGMA cache_size").fetchone()[0]
    connection.execute("PRAGMA cache_size = -49152")
    try:
        yield
    finally:
        connection.execute(f"PRAGMA cache_size = {usual}")
