"""The times that the station has seen. edge/clock/clock.py says what they are for."""

import json
from dataclasses import dataclass
from datetime import datetime
from sqlite3 import Row
from typing import Literal

from edge.store.database import Connection

TimeSource = Literal["network", "battery", "operator", "calendar", "unknown"]
"""`calendar` is an operator's word for the day alone. `unknown` is from a release that did not store the source."""


@dataclass(frozen=True)
class Run:
    """A stretch in which the clock was neither stopped nor set."""

    boot: str
    boot_at_s: float
    """The wall clock less the uptime."""


@dataclass(frozen=True)
class Mark:
    """The latest time seen on one day of one run, from one source."""

    time: datetime
    run: Run
    uptime_s: float
    source: TimeSource | None
    """None where the time was in doubt."""
    confirmed_by: str | None = None
    correction_s: float | None = None
    """What to add to the wall clock during this run. Only an operator's confirmation has it."""
    bundles: tuple[str, ...] | None = None
    """Only a confirmation that went back in time has it: the hashes of the personal bundles that were there."""
    number: int = 0


def _mark(row: Row) -> Mark:
    return Mark(
        datetime.fromisoformat(row["time"]),
        Run(row["boot"], row["boot_at_s"]),
        **{name: row[name] for name in ("uptime_s", "source", "confirmed_by", "correction_s", "number")},
        bundles=None if row["bundles"] is None else tuple(json.loads(row["bundles"])),
    )


def _last(connection: Connection, condition: str, *values: object) -> Mark | None:
    row = connection.execute(f"SELECT * FROM marks WHERE {condition} ORDER BY number DESC LIMIT 1", values).fetchone()
    return _mark(row) if row else None


def add(connection: Connection, mark: Mark) -> int:
    bundles = None if mark.bundles is None else json.dumps(mark.bundles)
    row = [mark.time.isoformat(), mark.run.boot, mark.run.boot_at_s, mark.correction_s, mark.confirmed_by]
    query = "INSERT INTO marks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
    return connection.execute(query, [*row, mark.source, mark.uptime_s, bundles]).lastrowid or 0


def advance(connection: Connection, mark: Mark, time: datetime, uptime_s: float) -> None:
    if time > mark.time:
        query = "UPDATE marks SET time = ?, uptime_s = ? WHERE number = ?"
        connection.execute(query, [time.isoformat(), uptime_s, mark.number])


def get(connection: Connection, number: int) -> Mark | None:
    return _last(connection, "number = ?", number)


def last(connection: Connection) -> Mark | None:
    return _last(connection, "TRUE")


def last_vouched(connection: Connection) -> Mark | None:
    return _last(connection, "source IS NOT NULL")


def last_confirmation(connection: Connection) -> Mark | None:
    return _last(connection, "confirmed_by IS NOT NULL")


def has_other_boot(connection: Connection, boot: str) -> bool:
    return _last(connection, "boot != ?", boot) is not None


def since(connection: Connection, number: int = 0) -> list[Mark]:
    """That mark and all later ones, in the order in which they were made."""
    return [_mark(row) for row in connection.execute("SELECT * FROM marks WHERE number >= ? ORDER BY number", [number])]


def corrections(connection: Connection, after: int = 0) -> list[Mark]:
    """The confirmations that went back in time, in order."""
    query = "SELECT * FROM marks WHERE confirmed_by IS NOT NULL AND bundles IS NOT NULL AND number > ? ORDER BY number"
    return [_mark(row) for row in connection.execute(query, [after])]


def last_confirmation_of(connection: Connection, boot: str) -> Mark | None:
    return _last(connection, "confirmed_by IS NOT NULL AND boot = ?", boot)


def latest_time(connection: Connection, since: int) -> datetime | None:
    """The latest time of mark `since` and all that were made after it."""
    row = connection.execute("SELECT time, max(julianday(time)) FROM marks WHERE number >= ?", [since]).fetchone()
    return datetime.fromisoformat(row[0]) if row[0] else None
