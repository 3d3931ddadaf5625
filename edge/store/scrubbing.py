"""Writing a large table to fresh pages in short steps, so that other writers get their turns meanwhile.

Rows are copied into a new table, which triggers keep up to date. The two then change places, and the old one is
emptied. Whatever a power cut leaves of that is named with `tables.SPARE`, and is deleted the next time.
"""

from sqlite3 import Connection

from edge.store import tables

ROWS_AT_ONCE = 2000

_NEW, _OLD = f"{tables.SPARE}new", f"{tables.SPARE}old"


def is_large(connection: Connection, table: str) -> bool:
    return connection.execute(f"SELECT 1 FROM {table} LIMIT 1 OFFSET {ROWS_AT_ONCE}").fetchone() is not None


def begin(connection: Connection, table: str) -> None:
    create = connection.execute("SELECT sql FROM sqlite_schema WHERE name = ?", [table]).fetchone()[0]
    connection.execute(f"CREATE TABLE {_NEW} {create[create.index('(') :]}")
    forget, copy = f"DELETE FROM {_NEW} WHERE rowid = old.rowid;", f"{_copy(connection, table)} rowid = new.rowid;"
    for event, action in (("INSERT", copy), ("UPDATE", forget + copy), ("DELETE", forget)):
        connection.execute(f"CREATE TRIGGER {_NEW}_{event} AFTER {event} ON {table} BEGIN {action} END")


def _copy(connection: Connection, table: str) -> str:
    columns = ", ".join(row[1] for row in connection.execute(f"PRAGMA table_info({table})"))
    return f"INSERT OR REPLACE INTO {_NEW} (rowid, {columns}) SELECT rowid, {columns} FROM {table} WHERE"


def copy_after(connection: Connection, table: str, rowid: int) -> int | None:
    """Copy the next rows and return the last one's `rowid`. With none left, let the two tables change places."""
    query = f"SELECT max(rowid) FROM (SELECT rowid FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT {ROWS_AT_ONCE})"
    if (last := connection.execute(query, [rowid]).fetchone()[0]) is None:
        _change_places(connection, table)
        return None
    wanted = f"rowid > ?1 AND rowid <= ?2 AND rowid NOT IN (SELECT rowid FROM {_NEW} WHERE rowid > ?1 AND rowid <= ?2)"
    connection.execute(f"{_copy(connection, table)} {wanted}", [rowid, last])
    return int(last)


def _change_places(connection: Connection, table: str) -> None:
    query = "SELECT type, name, sql FROM sqlite_schema WHERE tbl_name = ? AND type != 'table' AND sql IS NOT NULL"
    parts = connection.execute(query, [table]).fetchall()
    for kind, name, _ in parts:
        connection.execute(f"DROP {kind} {name}")
    with tables.keeping_numbers(connection, table):
        connection.execute("PRAGMA legacy_alter_table = ON")  # Or other tables' foreign keys would follow the old one.
        try:
            connection.execute(f"ALTER TABLE {table} RENAME TO {_OLD}")
            connection.execute(f"ALTER TABLE {_NEW} RENAME TO {table}")
        finally:
            connection.execute("PRAGMA legacy_alter_table = OFF")
    for _, name, create in parts:
        if not name.startswith(tables.SPARE):
            connection.execute(create)


def clear_some(connection: Connection) -> bool:
    """Delete some of what the old table, or an unfinished new one, holds. Return whether anything was there."""
    if not (left := tables.drop_spare_triggers(connection)):
        return False
    some = f"SELECT rowid FROM {left[0]} LIMIT {ROWS_AT_ONCE}"
    if not connection.execute(f"DELETE FROM {left[0]} WHERE rowid IN ({some})").rowcount:
        connection.execute(f"DROP TABLE {left[0]}")
    return True
