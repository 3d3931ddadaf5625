"""The people who are enrolled, and what was corrected about them."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass
from datetime import date, datetime
from typing import Any, Literal

from edge.errors import InputError
from edge.messages import Message
from edge.spelling import folded, unaccented
from edge.store import facts
from edge.store.database import Connection
from edge.store.table_rules import RULES, InErasure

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


def add(connection: Connection, person: Person, enrolled: date | None = None, time: datetime | None = None) -> None:
    if find(connection, person.id) or _where(connection, "uuid", person.uuid):
        raise InputError("person_exists", Message("error.person_exists"))
    content = {name: value for name, value in asdict(person).items() if name != "uuid"}
    content["enrolled"] = enrolled and str(enrolled)
    facts.add(connection, "enrolment", person.uuid, person.uuid, content, None, time.isoformat() if time else None)
    derive(connection, person.uuid)


def derive(connection: Connection, uuid: str) -> None:
    """Write a person's row from their facts. Someone whom a restore left out has no enrolment, and gets none."""
    last = {each.kind: each.content for each in facts.about(connection, uuid)}
    if (enrolment := last.pop("enrolment", None)) is None:
        return
    row = enrolment | {kind: content["value"] for kind, content in last.items()}
    person = Person(row["id"], uuid, *(row[field] for field in _CORRECTABLE))
    changing = ", ".join(f"{name} = excluded.{name}" for name in (*_CORRECTABLE, "search_text", "code_hash"))
    connection.execute(
        f"""INSERT INTO people ({_COLUMNS}, folded_id, enrolled, search_text, code_hash) VALUES ({", ".join("?" * 12)})
        ON CONFLICT (uuid) DO UPDATE SET {changing}""",
        [*astuple(person), folded(person.id), row["enrolled"], _search_text(person), row.get("card")],
    )


def id_of(connection: Connection, uuid: str | None) -> str | None:
    """The ID of the person with this `uuid`, unless they are not on this station."""
    row = connection.execute("SELECT id FROM people WHERE uuid = ?", [uuid]).fetchone()
    return row[0] if row else None


def version(connection: Connection, person: Person) -> str:
    """A text that changes whenever one of their details does."""
    details = [each for each in facts.about(connection, person.uuid) if each.kind != "card"]
    return max(details, key=lambda each: each.number).uuid


def _where(connection: Connection, column: str, value: str) -> Person | None:
    row = connection.execute(f"SELECT {_COLUMNS} FROM people WHERE {column} = ?", [_storable(value)]).fetchone()
    return Person(*row) if row else None


def _enrolled(person: Person | None) -> Person:
    if person is None:
        raise InputError("no_such_person", Message("error.no_such_person"))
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


def set_code(connection: Connection, person: Person, code_hash: str, time: datetime | None = None) -> None:
    facts.add(
        connection, "card", person.uuid, person.uuid, {"value": code_hash}, None, time.isoformat() if time else None
    )
    derive(connection, person.uuid)


def correct(
    connection: Connection,
    old: Person,
    new: Person,
    time: datetime,
    operator: str,
    medication_since: date | None = None,
) -> None:
    for field in _CORRECTABLE:
        if getattr(old, field) != (value := getattr(new, field)):
            since = str(medication_since) if medication_since and field == "medication" else None
            facts.add(
                connection, field, old.uuid, old.uuid, {"value": value, "since": since}, operator, time.isoformat()
            )
    derive(connection, old.uuid)


def _changes(connection: Connection, person: Person) -> Iterator[tuple[Any, facts.Fact]]:
    """Each change of a detail with the value before it, in the order in which the station learned of them."""
    history = sorted(facts.about(connection, person.uuid), key=lambda each: (each.kind != "enrolment", each.number))
    details = dict(history[0].content)
    for each in history:
        if each.kind in _CORRECTABLE and details[each.kind] != each.content["value"]:
            yield details[each.kind], each
            details[each.kind] = each.content["value"]


def changes(connection: Connection, person: Person) -> list[dict[str, Any]]:
    return [
        {"field": each.kind, "old": old, "new": each.content["value"], "time": each.time, "operator": each.operator}
        for old, each in _changes(connection, person)
    ]


def medications(connection: Connection, person: Person) -> list[dict[str, Any]]:
    """Each medication with the day from which it held, oldest first. The first one's day is not known."""
    found = [(old, each) for old, each in _changes(connection, person) if each.kind == "medication"]
    later = [
        {"day": each.content["since"] or str(each.time)[:10], "medication": each.content["value"]} for _, each in found
    ]
    return [{"day": None, "medication": found[0][0] if found else person.medication}, *later]


def is_known(connection: Connection, person_uuid: str) -> bool:
    """Whether there is any fact about a person, even one whom a restore left out."""
    return connection.execute("SELECT 1 FROM facts WHERE person = ?", [person_uuid]).fetchone() is not None


def erase(connection: Connection, person_uuid: str) -> str | None:
    """Delete all that there is of a person, leave a tombstone, and return the ID that they had."""
    if not facts.about(connection, person_uuid, "erasure"):
        facts.add(connection, "erasure", person_uuid, None, {})
    for table, rule in RULES.items():
        if rule.erasure is InErasure.DELETE:
            connection.execute(f"DELETE FROM {table} WHERE person = ?", [person_uuid])
        elif rule.erasure is InErasure.UNLINK:
            connection.execute(f"UPDATE {table} SET person = NULL WHERE person = ?", [person_uuid])
    rows = connection.execute("DELETE FROM people WHERE uuid = ? RETURNING id", [person_uuid]).fetchall()
    return rows[0][0] if rows else None


def erased(connection: Connection) -> list[str]:
    return facts.subjects(connection, "erasure")
