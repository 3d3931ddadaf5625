"""Working on whole tables: writing them afresh, replacing their rows, and reading what a damaged file still holds."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from sqlite3 import Connection

SPARE = "spare_"
"""Begins the names of the tables and triggers with which scrubbing.py works. They are no part of the records."""


def names(connection: Connection) -> list[str]:
    query = "SELECT name FROM main.sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    return [name for (name,) in connection.execute(query).fetchall() if not name.startswith(SPARE)]


def drop_spare_triggers(connection: Connection) -> list[str]:
    """Drop the triggers that fill a spare table, and return the names of the spare tables."""
    query = f"SELECT type, name FROM main.sqlite_schema WHERE name GLOB '{SPARE}*'"
    found = connection.execute(query).fetchall()
    for name in (name for kind, name in found if kind == "trigger"):
        connection.execute(f"DROP TRIGGER main.{name}")
    return [name for kind, name in found if kind == "table"]


def drop_spares(connection: Connection) -> None:
    for name in drop_spare_triggers(connection):
        connection.execute(f"DROP TABLE main.{name}")


@contextmanager
def keeping_numbers(connection: Connection, table: str) -> Iterator[None]:
    """Replacing a table forgets its highest number, which must not be handed out again."""
    highest = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", [table]).fetchall()
    yield
    for (number,) in highest:
        connection.execute("DELETE FROM sqlite_sequence WHERE name = ?", [table])
        connection.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", [table, number])


def rebuild(connection: Connection, table: str) -> None:
    """Write the table and its indexes to fresh pages. Foreign keys must be off."""
    query = "SELECT sql FROM sqlite_schema WHERE tbl_name = ? AND sql IS NOT NULL ORDER BY type != 'table'"
    create, *indexes_and_triggers = (row[0] for row in connection.execute(query, [table]).fetchall())
    copying = f"CREATE TABLE kept AS SELECT * FROM {table} NOT INDEXED", f"DROP TABLE {table}", create
    with keeping_numbers(connection, table):
        for statement in (
            *copying,
            f"INSERT INTO {table} SELECT * FROM kept",
            "DROP TABLE kept",
            *indexes_and_triggers,
        ):
            connection.execute(statement)


def replace_rows(connection: Connection, source: Path) -> None:
    """Give every table the rows of another database of the same format, inside the caller's transaction."""
    connection.execute("ATTACH ? AS incoming", [str(source)])
    drop_spares(connection)
    triggers = connection.execute("SELECT name, sql FROM main.sqlite_schema WHERE type = 'trigger'").fetchall()
    for name, _ in triggers:
        connection.execute(f"DROP TRIGGER main.{name}")
    for table in (*names(connection), "sqlite_sequence"):
        connection.execute(f"DELETE FROM main.{table}")
        connection.execute(f"INSERT INTO main.{table} SELECT * FROM incoming.{table} NOT INDEXED")
    for _, create in triggers:
        connection.execute(create)


def salvage(connection: Connection, damaged: Path) -> None:
    """Fill a new database with the rows that can still be read from a damaged one, recordings aside.

    Foreign keys must be off. Nothing is taken from a file of another format.
    """
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    with suppress(sqlite3.Error), closing(sqlite3.connect(damaged)) as source:
        source.execute("PRAGMA writable_schema = ON")  # Or a file that ends early is refused whole.
        if source.execute("PRAGMA user_version").fetchone()[0] != version:
            return
        for table in (*names(connection), "sqlite_sequence"):
            for number, row in enumerate(_readable_rows(source, table) if table != "recordings" else []):
                if number == 0:
                    connection.execute(f"DELETE FROM {table}")
                with suppress(sqlite3.Error):
                    connection.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)


def _readable_rows(source: Connection, table: str) -> list[tuple[object, ...]]:
    """Read a damaged table from both ends, up to the damage."""
    found = {}
    for order in ("ASC", "DESC"):
        with suppress(sqlite3.Error):
            for number, *row in source.execute(f"SELECT rowid, * FROM {table} ORDER BY rowid {order}"):
                found[number] = tuple(row)
            break
    return [found[number] for number in sorted(found)]
