"""The room that deleted rows took, and giving it back to the disk."""

import shutil

from edge.store.database import Database, give_way

_INCREMENTAL = 2
_PAGES_AT_ONCE = 100
_LARGEST_TO_REWRITE_BYTES = 500_000_000
"""Rewriting more would keep a visit's result waiting for too long."""


def reusable_bytes(database: Database) -> int:
    """The size of the file's free pages, which new records fill first."""
    with database.reading() as connection:
        return int(
            connection.execute(
                "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"
            ).fetchone()[0]
        )


def shrink(database: Database) -> None:
    """Give the free pages back to the disk, in steps that need next to no room.

    A file that release 0.1 made must first be rewritten once, which waits until there is room for that.
    """
    with database.reading() as connection:
        in_steps = connection.execute("PRAGMA auto_vacuum").fetchone()[0] == _INCREMENTAL
    if in_steps:
        while reusable_bytes(database) and database.empty_log():
            database.maintain(f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE})")
            give_way()
    elif (free := reusable_bytes(database)) and database.empty_log():
        used = database.path.stat().st_size - free
        if used < min(10 * free, _LARGEST_TO_REWRITE_BYTES, shutil.disk_usage(database.path).free / 3):
            database.maintain("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
    database.empty_log()
