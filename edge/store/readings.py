"""Every finger prick as it now stands, with a round or without, and laboratory HbA1c."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from sqlite3 import Row
from typing import Any

from edge.errors import InputError
from edge.grades import Beyond, Grade
from edge.store.database import Connection

STANDING = "(glucose_mgdl IS NOT NULL OR beyond IS NOT NULL)"
"""The condition for a reading that was not withdrawn."""


@dataclass(frozen=True)
class Reading:
    uuid: str
    person: str
    time: str
    """In ISO 8601. A day alone where no more is known."""
    time_certain: bool
    glucose_mgdl: float | None
    beyond: Beyond | None
    fasting: bool
    grade: Grade | None
    operator: str
    entered: str
    """When this value was typed in."""
    round: int | None = None
    imported: bool = False
    simulated: bool = False
    earlier: tuple[dict[str, Any], ...] = ()
    """Its former values, oldest first."""
    boot: str | None = None
    uptime_s: float | None = None
    number: int = 0

    @property
    def day(self) -> date:
        return date.fromisoformat(self.time[:10])

    @property
    def withdrawn(self) -> bool:
        return self.glucose_mgdl is None and self.beyond is None

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.uuid,
            "person": self.person,
            "time": self.time,
            "time_certain": self.time_certain,
            "glucose_mgdl": self.glucose_mgdl and round(self.glucose_mgdl, 1),
            "beyond": self.beyond,
            "fasting": self.fasting,
            "alert": self.grade,
            "round": self.uuid if self.round else None,
            "imported": self.imported,
            "withdrawn": self.withdrawn,
            "earlier": list(self.earlier),
        }


_COLUMNS = [each.name for each in fields(Reading) if each.name != "number"]
_PUT = f"""INSERT INTO readings ({", ".join(_COLUMNS)}) VALUES ({", ".join(f":{name}" for name in _COLUMNS)})
    ON CONFLICT (uuid) DO UPDATE SET {", ".join(f"{name} = :{name}" for name in _COLUMNS)} RETURNING number"""


def _reading(row: Row) -> Reading:
    flags: dict[str, Any] = {name: bool(row[name]) for name in ("time_certain", "fasting", "imported", "simulated")}
    flags["earlier"] = tuple(json.loads(row["earlier"]))
    return Reading(**dict(row) | flags)


def _select(connection: Connection, clause: str, values: Sequence[object]) -> list[Reading]:
    return list(map(_reading, connection.execute(f"SELECT * FROM readings {clause}", values)))


def put(connection: Connection, reading: Reading) -> int:
    """Add the reading, or replace that with the same `uuid`. Return its number."""
    return int(connection.execute(_PUT, vars(reading) | {"earlier": json.dumps(reading.earlier)}).fetchall()[0][0])


def find(connection: Connection, uuid: str) -> Reading | None:
    return next(iter(_select(connection, "WHERE uuid = ?", [uuid])), None)


def get(connection: Connection, uuid: str) -> Reading:
    """Find a reading by its ID, or by eight or more characters from the start of it."""
    start = uuid.strip().lower().encode("ascii", "replace").decode()
    found = _select(connection, "WHERE uuid >= ? AND uuid < ? LIMIT 2", [start, f"{start}~"])
    if len(found) != 1 or len(start) < 8:
        raise InputError("no_such_reading", "That does not name one reading; look it up in the person's history.")
    return found[0]


def by_number(connection: Connection, number: int) -> Reading | None:
    return next(iter(_select(connection, "WHERE number = ?", [number])), None)


def newest(connection: Connection, person: str, limit: int = -1, before: Reading | None = None) -> list[Reading]:
    """A person's readings, newest first, with those that were withdrawn."""
    clause = "WHERE person = ? AND (time, number) < (?, ?) ORDER BY time DESC, number DESC LIMIT ?"
    return _select(connection, clause, [person, *((before.time, before.number) if before else ("~", 0)), limit])


def last(connection: Connection, person: str) -> Reading | None:
    clause = f"WHERE person = ? AND {STANDING} ORDER BY time DESC, number DESC LIMIT 1"
    return next(iter(_select(connection, clause, [person])), None)


def of_day(connection: Connection, person: str, day: date) -> list[Reading]:
    """A person's readings of one day that were not withdrawn, oldest first."""
    clause = f"WHERE person = ? AND time >= ? AND time < ? AND {STANDING} ORDER BY time, number"
    return _select(connection, clause, [person, str(day), str(day + timedelta(1))])


def undated_since(connection: Connection, person: str, boot: str, uptime_s: float) -> list[Reading]:
    """A person's readings since that moment of this boot whose date is uncertain, unless they were withdrawn."""
    clause = f"WHERE person = ? AND boot = ? AND uptime_s >= ? AND {STANDING} ORDER BY number"
    return _select(connection, clause, [person, boot, uptime_s])


def in_order(connection: Connection, person: str | None, since: date | None, loose: bool = False) -> Iterator[Reading]:
    """Yield readings, oldest first. With `loose`, only those that have no round."""
    clause = "WHERE time >= :since AND (:person IS NULL OR person = :person) AND (NOT :loose OR round IS NULL)"
    values = {"since": str(since or date.min), "person": person, "loose": loose}
    return map(_reading, connection.execute(f"SELECT * FROM readings {clause} ORDER BY time, number", values))


def delete_before(connection: Connection, day: date, spare_unsent: bool, spared_days: Sequence[str]) -> int:
    """Delete readings with no round from before that day. One with an open alert stays."""
    return connection.execute(
        """DELETE FROM readings WHERE time < ? AND round IS NULL
        AND substr(time, 1, 10) NOT IN (SELECT value FROM json_each(?))
        AND NOT (? AND EXISTS (SELECT 1 FROM outbox WHERE reading = readings.number))
        AND NOT EXISTS (SELECT 1 FROM alerts WHERE source = readings.uuid AND closed IS NULL)""",
        [str(day), json.dumps(spared_days), spare_unsent],
    ).rowcount


def put_hba1c(connection: Connection, person: str, day: date | None, percent: float | None) -> None:
    """Set that day's value, or with None remove it."""
    connection.execute("DELETE FROM hba1c WHERE person = ? AND day = ?", [person, str(day or "")])
    if percent is not None:
        connection.execute("INSERT INTO hba1c VALUES (?, ?, ?)", [person, str(day or ""), percent])


def hba1c(connection: Connection, person: str) -> list[dict[str, Any]]:
    """A person's laboratory HbA1c values, oldest first."""
    query = "SELECT nullif(day, '') AS day, percent FROM hba1c WHERE person = ? ORDER BY hba1c.day"
    return [dict(row) for row in connection.execute(query, [person])]
