"""Every finger prick as it now stands, with a round or without, and laboratory HbA1c. Both follow from facts."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from sqlite3 import Row
from typing import Any

from edge.errors import InputError
from edge.grades import Beyond, Grade
from edge.messages import Message
from edge.store import facts, people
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
    version: str = ""
    """It changes with every correction."""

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
            "version": self.version,
            "operator": self.operator,
        }


_OF_THE_VALUE = ("glucose_mgdl", "beyond", "fasting", "grade")
_CONTENT = (*_OF_THE_VALUE, "time", "time_certain", "imported", "simulated", "boot", "uptime_s")
_COLUMNS = (*_CONTENT, "uuid", "person", "operator", "entered", "earlier", "version")
_SELECTED = ", ".join(each.name for each in fields(Reading))
_SORT_TIME = """iif(
    :imported OR substr(:time, 1, 10) != substr(:entered, 1, 10)
        OR EXISTS (SELECT 1 FROM readings WHERE person = :person AND time > :time AND time <= :entered),
    :time, max(:time, coalesce((SELECT max(time) FROM readings WHERE person = :person), ''))
)"""
"""A reading of today comes after those that were entered before it, even if a wrong clock dated them next month."""
_PUT = f"""INSERT INTO readings ({", ".join(_COLUMNS)}, round, sort_time)
    VALUES ({", ".join(f":{name}" for name in _COLUMNS)}, (SELECT number FROM rounds WHERE uuid = :uuid), {_SORT_TIME})
    ON CONFLICT (uuid) DO UPDATE SET {", ".join(f"{name} = :{name}" for name in _COLUMNS if name != "uuid")}
    RETURNING number, round"""
LATEST_FIRST = "ORDER BY sort_time DESC, number DESC"


def _reading(row: Row) -> Reading:
    flags: dict[str, Any] = {name: bool(row[name]) for name in ("time_certain", "fasting", "imported", "simulated")}
    flags["earlier"] = tuple(json.loads(row["earlier"]))
    return Reading(**dict(row) | flags)


def _select(connection: Connection, clause: str, values: Sequence[object]) -> list[Reading]:
    return list(map(_reading, connection.execute(f"SELECT {_SELECTED} FROM readings {clause}", values)))


def put(connection: Connection, reading: Reading) -> int:
    """Add a finger prick to the history, or a new value of the one with this `uuid`. Return its number."""
    person = people.get(connection, reading.person).uuid
    content = {name: getattr(reading, name) for name in _CONTENT}
    facts.add(connection, "prick", reading.uuid, person, content, reading.operator, reading.entered)
    return derive(connection, reading.uuid)


def derive(connection: Connection, uuid: str) -> int:
    """Write a finger prick's row from its facts, and return its number. It has a round if that is stored here."""
    entries = facts.about(connection, uuid)
    if not (entries and (person := people.id_of(connection, entries[-1].person))):
        return 0
    *earlier, last = entries
    row = last.content | {"uuid": uuid, "person": person, "operator": last.operator, "entered": last.time}
    row |= {"earlier": json.dumps([_former(each) for each in earlier]), "version": last.uuid}
    number, round_number = connection.execute(_PUT, row).fetchall()[0]
    if round_number:
        query = "UPDATE rounds SET training_day = iif(usable AND ?, substr(time, 1, 10), NULL) WHERE number = ?"
        connection.execute(query, [row["fasting"] and row["glucose_mgdl"] is not None, round_number])
    return int(number)


def _former(entry: facts.Fact) -> dict[str, Any]:
    mgdl, beyond = entry.content["glucose_mgdl"], entry.content["beyond"]
    return {
        "glucose_mgdl": mgdl and float(round(mgdl, 1)),
        "beyond": beyond,
        "time": entry.time,
        "operator": entry.operator,
    }


def find(connection: Connection, uuid: str) -> Reading | None:
    return next(iter(_select(connection, "WHERE uuid = ?", [uuid])), None)


def get(connection: Connection, uuid: str) -> Reading:
    """Find a reading by its ID, or by eight or more characters from the start of it."""
    start = uuid.strip().lower().encode("ascii", "replace").decode()
    found = _select(connection, "WHERE uuid >= ? AND uuid < ? LIMIT 2", [start, f"{start}~"])
    if len(found) != 1 or len(start) < 8:
        raise InputError("no_such_reading", Message("error.no_such_reading"))
    return found[0]


def by_number(connection: Connection, number: int) -> Reading | None:
    return next(iter(_select(connection, "WHERE number = ?", [number])), None)


def newest(connection: Connection, person: str, limit: int = -1, before: Reading | None = None) -> list[Reading]:
    """A person's readings, newest first, with those that were withdrawn."""
    place = "(coalesce((SELECT sort_time FROM readings WHERE number = ?2), '~'), ?2)"
    clause = f"WHERE person = ?1 AND (sort_time, number) < {place} {LATEST_FIRST} LIMIT ?3"
    return _select(connection, clause, [person, before.number if before else 0, limit])


def last(connection: Connection, person: str) -> Reading | None:
    clause = f"WHERE person = ? AND {STANDING} {LATEST_FIRST} LIMIT 1"
    return next(iter(_select(connection, clause, [person])), None)


def of_day(connection: Connection, person: str, day: date) -> list[Reading]:
    """A person's readings of one day that were not withdrawn, oldest first."""
    clause = f"WHERE person = ? AND time >= ? AND time < ? AND {STANDING} ORDER BY time, number"
    return _select(connection, clause, [person, str(day), str(day + timedelta(1))])


def between(connection: Connection, person: str, first: str, last: str) -> list[Reading]:
    """A person's readings between two days or times that were not withdrawn, oldest first."""
    clause = f"WHERE person = ? AND time BETWEEN ? AND ? AND {STANDING} ORDER BY time, number"
    return _select(connection, clause, [person, first, last])


def undated_since(connection: Connection, person: str, boot: str, uptime_s: float) -> list[Reading]:
    """A person's readings taken since that moment of this boot, whatever their dates, unless withdrawn."""
    clause = f"WHERE person = ? AND boot = ? AND uptime_s >= ? AND {STANDING} ORDER BY number"
    return _select(connection, clause, [person, boot, uptime_s])


def in_order(connection: Connection, person: str | None, since: date | None, loose: bool = False) -> Iterator[Reading]:
    """Yield readings, oldest first. With `loose`, only those that have no round."""
    clause = "WHERE time >= :since AND (:person IS NULL OR person = :person) AND (NOT :loose OR round IS NULL)"
    values = {"since": str(since or date.min), "person": person, "loose": loose}
    return map(_reading, connection.execute(f"SELECT {_SELECTED} FROM readings {clause} ORDER BY time, number", values))


def delete_before(
    connection: Connection, day: date, spare_unsent: bool, spared_days: Sequence[str], limit: int = -1
) -> int:
    """Delete up to `limit` readings with no round from before that day. One with an open alert stays."""
    return connection.execute(
        """DELETE FROM readings WHERE number IN (SELECT number FROM readings WHERE time < ? AND round IS NULL
        AND substr(time, 1, 10) NOT IN (SELECT value FROM json_each(?))
        AND NOT (? AND EXISTS (SELECT 1 FROM outbox WHERE reading = readings.number))
        AND NOT EXISTS (SELECT 1 FROM alerts WHERE source = readings.uuid AND closed IS NULL) LIMIT ?)""",
        [str(day), json.dumps(spared_days), spare_unsent, limit],
    ).rowcount


def put_hba1c(
    connection: Connection,
    person: str,
    day: date | None,
    percent: float | None,
    operator: str | None = None,
    time: str | None = None,
) -> None:
    """Set that day's value, or with None withdraw it."""
    uuid = people.get(connection, person).uuid
    subject = f"{uuid} {day or ''}"
    if percent is not None or facts.about(connection, subject):
        facts.add(connection, "hba1c", subject, uuid, {"value": percent}, operator, time)
        derive_hba1c(connection, subject)


def derive_hba1c(connection: Connection, subject: str) -> None:
    """Write the row of one person's day from its facts."""
    uuid, day = subject.split(" ")
    person = people.id_of(connection, uuid)
    connection.execute("DELETE FROM hba1c WHERE person = ? AND day = ?", [person, day])
    for last in facts.about(connection, subject)[-1:]:
        if person and last.content["value"] is not None:
            connection.execute("INSERT INTO hba1c VALUES (?, ?, ?)", [person, day, last.content["value"]])


def hba1c(connection: Connection, person: str) -> list[dict[str, Any]]:
    """A person's laboratory HbA1c values, oldest first."""
    query = "SELECT nullif(day, '') AS day, percent FROM hba1c WHERE person = ? ORDER BY hba1c.day"
    return [dict(row) for row in connection.execute(query, [person])]
