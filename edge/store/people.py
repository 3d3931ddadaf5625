"""The people who are enrolled, and what was corrected about them."""

import sqlite3
import unicodedata
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

from edge.errors import InputError
from edge.store.database import Connection

Medication = Literal["none", "oral", "insulin"]

_COLUMNS = "id, uuid, name, medication, language, hba1c_percent"
_CORRECTABLE = ("name", "medication", "language", "hba1c_percent")


@dataclass(frozen=True)
class Person:
    id: str
    uuid: str
    name: str
    medication: Medication
    language: str | None
    hba1c_percent: float | None
    """From a laboratory, for training. It is not the implicit HbA1c."""


def _folded(text: str) -> str:
    """IDs that differ only in case or in how a keyboard composed them are one person's."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def add(connection: Connection, person: Person) -> None:
    try:
        connection.execute(
            f"INSERT INTO people ({_COLUMNS}, folded_id) "
            "VALUES (:id, :uuid, :name, :medication, :language, :hba1c_percent, :folded)",
            asdict(person) | {"folded": _folded(person.id)},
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
    return _where(connection, "folded_id", _folded(person_id))


def get(connection: Connection, person_id: str) -> Person:
    return _enrolled(find(connection, person_id))


def by_uuid(connection: Connection, uuid: str) -> Person:
    return _enrolled(_where(connection, "uuid", uuid))


def by_code(connection: Connection, code_hash: str) -> Person | None:
    return _where(connection, "code_hash", code_hash)


def search(connection: Connection, text: str = "", after: str = "", limit: int = -1) -> list[Person]:
    """In order of ID, from the one that follows `after`."""
    rows = connection.execute(f"SELECT {_COLUMNS} FROM people WHERE folded_id > ? ORDER BY folded_id", [_folded(after)])
    wanted, found = _folded(text), list[Person]()
    for row in rows:
        if len(found) == limit:
            break
        if wanted in _folded(row["id"]) or wanted in _folded(row["name"]):
            found.append(Person(*row))
    rows.close()
    return found


def set_code(connection: Connection, person: Person, code_hash: str) -> None:
    connection.execute("UPDATE people SET code_hash = ? WHERE id = ?", [code_hash, person.id])


def correct(connection: Connection, old: Person, new: Person, time: datetime, operator: str) -> None:
    for field in _CORRECTABLE:
        if (before := getattr(old, field)) != (after := getattr(new, field)):
            connection.execute(f"UPDATE people SET {field} = ? WHERE id = ?", [after, old.id])
            connection.execute(
                "INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?)",
                [old.id, field, before, after, time.isoformat(), operator],
            )


def changes(connection: Connection, person: Person) -> list[dict[str, Any]]:
    query = "SELECT field, old, new, time, operator FROM changes WHERE person = ? ORDER BY rowid"
    return [dict(row) for row in connection.execute(query, [person.id])]


def erase(connection: Connection, person_uuid: str) -> str | None:
    """Delete the person with every row that hangs on them, and return the ID that they had."""
    connection.execute("INSERT OR IGNORE INTO erased VALUES (?)", [person_uuid])
    rows = connection.execute("DELETE FROM people WHERE uuid = ? RETURNING id", [person_uuid]).fetchall()
    return rows[0][0] if rows else None


def erased(connection: Connection) -> list[str]:
    return [row[0] for row in connection.execute("SELECT uuid FROM erased")]
