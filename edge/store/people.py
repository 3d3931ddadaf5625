"""The people who are enrolled, and what was corrected about them."""

import sqlite3
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from datetime import date, datetime
from typing import Any, Literal

from edge.errors import InputError
from edge.spelling import folded, unaccented
from edge.store.database import Connection

Medication = Literal["none", "oral", "insulin"]

_COLUMNS = "id, uuid, name, medication, language, hba1c_percent, target_low_mgdl, target_high_mgdl"
_MOST_WORDS = 20
_CORRECTABLE = ("name", "medication", "language", "hba1c_percent", "target_low_mgdl", "target_high_mgdl")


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


def add(connection: Connection, person: Person, enrolled: date | None = None) -> None:
    try:
        connection.execute(
            f"INSERT INTO people ({_COLUMNS}, folded_id, enrolled, search_text) VALUES ({', '.join('?' * 11)})",
            [*astuple(person), folded(person.id), enrolled and str(enrolled), _search_text(person)],
        )
    except sqlite3.IntegrityError:
        raise InputError("person_exists", "Someone with that ID is already enrolled; choose another ID.") from None


def _where(connection: Connection, column: str, value: str) -> Person | None:
    row = connection.execute(f"SELECT {_COLUMNS} FROM people WHERE {column} = ?", [_storable(value)]).fetchone()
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
    """Find people.

    In order of ID, from the one that follows `after`. Each word of `text` must be part of the ID or the name.
    """
    words = unaccented(_storable(text)).split()[:_MOST_WORDS]
    clause = "".join(" AND instr(search_text, ?)" for _ in words)
    query = f"SELECT {_COLUMNS} FROM people WHERE folded_id > ?{clause} ORDER BY folded_id LIMIT ?"
    return [Person(*row) for row in connection.execute(query, [folded(_storable(after)), *words, limit])]


def with_any_of(connection: Connection, pieces: Sequence[str]) -> list[Person]:
    """Find the people whose unaccented ID or name holds one of these."""
    pieces = list(map(_storable, pieces[:_MOST_WORDS]))
    clause = "".join(" OR instr(search_text, ?)" for _ in pieces)
    return [Person(*row) for row in connection.execute(f"SELECT {_COLUMNS} FROM people WHERE 0{clause}", pieces)]


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _search_text(person: Person) -> str:
    return unaccented(f"{person.id} {person.name}")


def code_of(connection: Connection, person: Person) -> str | None:
    """The hash of their card's code."""
    code_hash: str | None = connection.execute("SELECT code_hash FROM people WHERE id = ?", [person.id]).fetchone()[0]
    return code_hash


def without_card(connection: Connection) -> list[str]:
    """The IDs of the first few whose card was revoked, and who have had no other."""
    query = "SELECT id FROM people WHERE code_hash = 'revoked ' || uuid ORDER BY folded_id LIMIT 50"
    return [row[0] for row in connection.execute(query)]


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
    connection.execute("UPDATE people SET search_text = ? WHERE id = ?", [_search_text(new), old.id])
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


def carry_medication(current: Connection, restored: Connection, person: Person) -> None:
    """Give another database the changes of this person's medication that it lacks."""
    query = "SELECT * FROM changes WHERE person = ? AND field = 'medication' ORDER BY rowid"
    ours, theirs = (list(map(tuple, each.execute(query, [person.id]))) for each in (current, restored))
    if ours != theirs[: len(ours)]:
        restored.execute("DELETE FROM changes WHERE person = ? AND field = 'medication'", [person.id])
        restored.executemany("INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?, ?)", ours)
        restored.execute("UPDATE people SET medication = ? WHERE id = ?", [person.medication, person.id])


def erase(connection: Connection, person_uuid: str) -> str | None:
    """Delete the person with every row that hangs on them, and return the ID that they had."""
    connection.execute("INSERT OR IGNORE INTO erased VALUES (?)", [person_uuid])
    for table in ("agreements", "set_aside"):
        connection.execute(f"DELETE FROM {table} WHERE person = ?", [person_uuid])
    rows = connection.execute("DELETE FROM people WHERE uuid = ? RETURNING id", [person_uuid]).fetchall()
    return rows[0][0] if rows else None


def erased(connection: Connection) -> list[str]:
    return [row[0] for row in connection.execute("SELECT uuid FROM erased")]
