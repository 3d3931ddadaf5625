"""The people who are enrolled, and what was corrected about them."""

import re
import sqlite3
import unicodedata
from dataclasses import astuple, dataclass
from datetime import date, datetime
from typing import Any, Literal

from edge.errors import InputError
from edge.store.database import Connection

Medication = Literal["none", "oral", "insulin"]

_COLUMNS = "id, uuid, name, medication, language, hba1c_percent, target_low_mgdl, target_high_mgdl"
_CORRECTABLE = ("name", "medication", "language", "hba1c_percent", "target_low_mgdl", "target_high_mgdl")
_ACCENTS = re.compile("[\u0300-\u036f]")


@dataclass(frozen=True)
class Person:
    id: str
    uuid: str
    name: str
    medication: Medication
    language: str | None
    hba1c_percent: float | None
    """From a laboratory, for training. It is not the implicit HbA1c."""
    target_low_mgdl: float | None = None
    target_high_mgdl: float | None = None
    """Their own target band. None is the site's level."""


def folded(text: str) -> str:
    """IDs that differ only in case or in how a keyboard composed them are one person's."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def unaccented(text: str) -> str:
    """For finding a name that is typed without its accents. Other scripts' marks are letters, and stay."""
    if text.isascii():
        return text.strip().lower()
    return folded(_ACCENTS.sub("", unicodedata.normalize("NFD", text)))


def add(connection: Connection, person: Person, enrolled: date | None = None) -> None:
    try:
        connection.execute(
            f"INSERT INTO people ({_COLUMNS}, folded_id, enrolled) VALUES ({', '.join('?' * 10)})",
            [*astuple(person), folded(person.id), enrolled and str(enrolled)],
        )
    except sqlite3.IntegrityError:
        raise InputError("person_exists", "Someone with that ID is already enrolled; choose another ID.") from None


def _where(connection: Connection, column: str, value: str) -> Person | None:
    text = value.encode(errors="replace").decode()
    row = connection.execute(f"SELECT {_COLUMNS} FROM people WHERE {column} = ?", [text]).fetchone()
    return Person(*row) if row else None


def _enrolled(person: Person | None) -> Person:
    if person is None:
        raise InputError("no_such_person", "Nobody with that ID is enrolled; check the ID, or enrol them first.")
    return person


def find(connection: Connection, person_id: str) -> Person | None:
    return _where(connection, "folded_id", folded(person_id))


def get(connection: Connection, person_id: str) -> Person:
    return _enrolled(find(connection, person_id))


def by_uuid(connection: Connection, uuid: str) -> Person:
    return _enrolled(_where(connection, "uuid", uuid))


def by_code(connection: Connection, code_hash: str) -> Person | None:
    return _where(connection, "code_hash", code_hash)


def search(connection: Connection, text: str = "", after: str = "", limit: int = -1) -> list[Person]:
    """In order of ID, from the one that follows `after`. Each word of `text` must be part of the ID or the name."""
    rows = connection.execute(f"SELECT {_COLUMNS} FROM people WHERE folded_id > ? ORDER BY folded_id", [folded(after)])
    wanted, found = unaccented(text).split(), list[Person]()
    for row in rows:
        if len(found) == limit:
            break
        if not wanted or all(map(unaccented(f"{row['id']} {row['name']}").__contains__, wanted)):
            found.append(Person(*row))
    rows.close()
    return found


def set_code(connection: Connection, person: Person, code_hash: str) -> None:
    connection.execute("UPDATE people SET code_hash = ? WHERE id = ?", [code_hash, person.id])


def correct(
    connection: Connection,
    old: Person,
    new: Person,
    time: datetime,
    operator: str,
    medication_since: date | None = None,
) -> None:
    for field in _CORRECTABLE:
        if (before := getattr(old, field)) != (after := getattr(new, field)):
            since = str(medication_since) if medication_since and field == "medication" else None
            connection.execute(f"UPDATE people SET {field} = ? WHERE id = ?", [after, old.id])
            connection.execute(
                "INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?, ?)",
                [old.id, field, before, after, time.isoformat(), operator, since],
            )


def changes(connection: Connection, person: Person) -> list[dict[str, Any]]:
    query = "SELECT field, old, new, time, operator FROM changes WHERE person = ? ORDER BY rowid"
    return [dict(row) for row in connection.execute(query, [person.id])]


def medications(connection: Connection, person: Person) -> list[dict[str, Any]]:
    """Each medication with the day from which it held, oldest first. The first one's day is not known."""
    query = "SELECT old, new, coalesce(since, substr(time, 1, 10)) FROM changes WHERE person = ? AND field = ?"
    rows = connection.execute(f"{query} ORDER BY rowid", [person.id, "medication"]).fetchall()
    first = {"day": None, "medication": rows[0][0] if rows else person.medication}
    return [first, *({"day": day, "medication": new} for _, new, day in rows)]


def erase(connection: Connection, person_uuid: str) -> str | None:
    """Delete the person with every row that hangs on them, and return the ID that they had."""
    connection.execute("INSERT OR IGNORE INTO erased VALUES (?)", [person_uuid])
    rows = connection.execute("DELETE FROM people WHERE uuid = ? RETURNING id", [person_uuid]).fetchall()
    return rows[0][0] if rows else None


def erased(connection: Connection) -> list[str]:
    return [row[0] for row in connection.execute("SELECT uuid FROM erased")]
