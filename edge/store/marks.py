"""The times that the station has seen. edge/station/clock.py says what they are for."""

from dataclasses import dataclass
from datetime import datetime
from sqlite3 import Row

from edge.store.database import Connection


@dataclass(frozen=True)
class Run:
    """A stretch in which the clock was neither stopped nor set."""

    boot: str
    boot_at_s: float
    """The wall clock less the uptime."""


@dataclass(frozen=True)
class Mark:
    number: int
    time: datetime
    run: Run
    correction_s: float | None
    """What to add to the wall clock during this run. Only an operator's confirmation has it."""


def _mark(row: Row | None) -> Mark | None:
    if row is None:
        return None
    run = Run(row["boot"], row["boot_at_s"])
    return Mark(row["number"], datetime.fromisoformat(row["time"]), run, row["correction_s"])


def add(
    connection: Connection, time: datetime, run: Run, correction_s: float | None = None, by: str | None = None
) -> int:
    row = [time.isoformat(), run.boot, run.boot_at_s, correction_s, by]
    return connection.execute("INSERT INTO marks VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid or 0


def advance(connection: Connection, mark: Mark, time: datetime) -> None:
    connection.execute("UPDATE marks SET time = ? WHERE number = ?", [max(time, mark.time).isoformat(), mark.number])


def get(connection: Connection, number: int) -> Mark | None:
    return _mark(connection.execute("SELECT * FROM marks WHERE number = ?", [number]).fetchone())


def last(connection: Connection) -> Mark | None:
    return _mark(connection.execute("SELECT * FROM marks ORDER BY number DESC LIMIT 1").fetchone())


def last_confirmation(connection: Connection) -> Mark | None:
    query = "SELECT * FROM marks WHERE confirmed_by IS NOT NULL ORDER BY number DESC LIMIT 1"
    return _mark(connection.execute(query).fetchone())


def latest_time(connection: Connection, since: int) -> datetime | None:
    """The latest time of mark `since` and all that were made after it."""
    row = connection.execute("SELECT time, max(julianday(time)) FROM marks WHERE number >= ?", [since]).fetchone()
    return datetime.fromisoformat(row[0]) if row[0] else None
