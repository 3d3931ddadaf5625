"""The people who are enrolled, and what was corrected about them.

Looking up a record that was merged into another gives that other. Only `record` and `every_record` give it as it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass
from datetime import date, datetime
from typing import Any, Literal

from edge.errors import InputError
from edge.messages import Message
from edge.spelling import folded, unaccented
from edge.store import facts, study
from edge.store.database import Connection
from edge.store.table_rules import RULES, InErasure

Medication = Literal["none", "oral", "insulin"]
"""From the least cautious to the most."""
FollowUpStatus = Literal["active", "died", "moved", "left"]

OF_ONE_PERSON = "SELECT {0} FROM people WHERE id = {1} UNION ALL SELECT {0} FROM people WHERE merged_into = {1}"
"""Fill in a column and a parameter, for that column of a record and of all that were merged into it."""

_CORRECTABLE = ("name", "medication", "language", "hba1c_percent", "target_low_mgdl", "target_high_mgdl", "status")
_COLUMNS = ", ".join(("id", "uuid", *_CORRECTABLE))
_MOST_WORDS = 20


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
    status: FollowUpStatus = "active"
    """Anyone who is not active is off the follow-up lists."""


def add(connection: Connection, person: Person, enrolled: date | None = None, time: datetime | None = None) -> None:
    if holder := find(connection, person.id) or _where(connection, "uuid", person.uuid):
        whose = f"{holder.name} ({holder.id})" if holder.name else holder.id
        raise InputError("person_exists", Message("error.person_exists", whose=whose))
    content = {name: value for name, value in asdict(person).items() if name != "uuid"}
    content["enrolled"] = enrolled and str(enrolled)
    facts.add(connection, "enrolment", person.uuid, person.uuid, content, None, time.isoformat() if time else None)
    derive(connection, person.uuid)


def derive(connection: Connection, uuid: str) -> None:
    """Write a person's row from their facts. Someone whom a restore left out has no enrolment, and gets none."""
    last = {each.kind: each.content for each in facts.about(connection, uuid)}
    if (enrolment := last.pop("enrolment", None)) is None:
        return
    row: dict[str, Any] = _enrolled_as(enrolment) | {kind: content.get("value") for kind, content in last.items()}
    person = Person(row["id"], uuid, *(row[field] for field in _CORRECTABLE))
    changing = ", ".join(f"{name} = excluded.{name}" for name in (*_CORRECTABLE, "search_text", "code_hash"))
    connection.execute(
        f"""INSERT INTO people ({_COLUMNS}, folded_id, enrolled, search_text, code_hash) VALUES ({", ".join("?" * 13)})
        ON CONFLICT (uuid) DO UPDATE SET {changing}""",
        [*astuple(person), folded(person.id), row["enrolled"], _search_text(person), row.get("card")],
    )


def _enrolled_as(enrolment: dict[str, Any]) -> dict[str, Any]:
    return {"status": "active"} | enrolment


def id_of(connection: Connection, uuid: str | None) -> str | None:
    """The ID of the person with this `uuid`, unless they are not on this station."""
    row = connection.execute("SELECT coalesce(merged_into, id) FROM people WHERE uuid = ?", [uuid]).fetchone()
    return row[0] if row else None


def owner(connection: Connection, person_id: str, known: Sequence[facts.Fact]) -> str:
    """The `uuid` of the record that a subject's next fact goes on. While it is this person's, that stays the same."""
    if known and id_of(connection, known[-1].person) == get(connection, person_id).id:
        return str(known[-1].person)
    return record_by_id(connection, person_id).uuid


def version(connection: Connection, person: Person) -> str:
    """A text that changes whenever one of their details does."""
    details = [each for each in facts.about(connection, person.uuid) if each.kind != "card"]
    return max(details, key=lambda each: each.number).uuid


def _select(connection: Connection, clause: str, values: Sequence[object] = ()) -> list[Person]:
    return [Person(*row) for row in connection.execute(f"SELECT {_COLUMNS} FROM people {clause}", values)]


def _where(connection: Connection, column: str, value: str) -> Person | None:
    clause = f"WHERE id = (SELECT coalesce(merged_into, id) FROM people WHERE {column} = ?)"
    return next(iter(_select(connection, clause, [_storable(value)])), None)


def record(connection: Connection, uuid: str) -> Person | None:
    return next(iter(_select(connection, "WHERE uuid = ?", [_storable(uuid)])), None)


def record_by_id(connection: Connection, person_id: str) -> Person:
    return _enrolled(next(iter(_select(connection, "WHERE folded_id = ?", [_storable(folded(person_id))])), None))


def every_record(connection: Connection) -> list[Person]:
    return _select(connection, "ORDER BY folded_id")


def merged_into(connection: Connection, person_id: str) -> list[Person]:
    """The other records that this one stands for."""
    return _select(connection, "WHERE merged_into = ? ORDER BY folded_id", [person_id])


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
    wanted = _matching("TRUE" + " AND instr(search_text, ?)" * len(words))
    clause = f"WHERE folded_id > ? AND {wanted} ORDER BY folded_id LIMIT ?"
    return _select(connection, clause, [folded(_storable(after)), *words, *words, limit])


def with_any_of(connection: Connection, pieces: Sequence[str]) -> list[Person]:
    """Find the people whose unaccented ID or name holds one of these."""
    pieces = list(map(_storable, pieces[:_MOST_WORDS]))
    return _select(connection, f"WHERE {_matching('FALSE' + ' OR instr(search_text, ?)' * len(pieces))}", pieces * 2)


def _matching(condition: str) -> str:
    """Those who meet a condition, by their own record or by one that was merged into it."""
    merged = f"SELECT merged_into FROM people INDEXED BY people_merged WHERE merged_into IS NOT NULL AND ({condition})"
    return f"merged_into IS NULL AND (({condition}) OR id IN ({merged}))"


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
    query = """SELECT id FROM people WHERE code_hash = 'revoked ' || uuid AND merged_into IS NULL
        ORDER BY folded_id LIMIT 50"""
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
    merged: Person | None = None,
) -> None:
    """Store the details that differ. `merged` is the record that they were taken from."""
    for field in _CORRECTABLE:
        since = str(medication_since) if medication_since and field == "medication" else None
        if getattr(old, field) != (value := getattr(new, field)) or since:
            content = {"value": value, "since": since} | ({"merged": merged.uuid} if merged else {})
            facts.add(connection, field, old.uuid, old.uuid, content, operator, time.isoformat())
    derive(connection, old.uuid)


def before_merge(connection: Connection, person: Person, merged: Person) -> dict[str, Any]:
    """What each detail was before it was taken from a merged record, unless it has been changed since."""
    last = {each.kind: (old, each) for old, each in _changes(connection, person)}
    return {field: old for field, (old, each) in last.items() if each.content.get("merged") == merged.uuid}


def _in_order(fact: facts.Fact) -> tuple[bool, int]:
    return fact.kind != "enrolment", fact.number


def _changes(connection: Connection, person: Person) -> Iterator[tuple[Any, facts.Fact]]:
    """Each change of a detail with the value before it, in the order in which the station learned of them."""
    history = sorted(facts.about(connection, person.uuid), key=_in_order)
    details = _enrolled_as(history[0].content)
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
    """Each medication with the day from which it held, oldest first. The first one's day is not known.

    A change that was given a day takes the place of all that were dated then or later, and of its own earlier day.
    """
    enrolment, *history = sorted(facts.about(connection, person.uuid), key=_in_order)
    held = [{"day": None, "medication": enrolment.content["medication"]}]
    for each in (each for each in history if each.kind == "medication"):
        medication, since = each.content["value"], each.content["since"]
        if since and len(held) > 1 and held[-1]["medication"] == medication:
            held.pop()
        while since and (held[-1]["day"] or "") >= since:
            held.pop()
        if held[-1]["medication"] != medication:
            held.append({"day": since or str(each.time)[:10], "medication": medication})
    return held


def medication_on(held: Sequence[dict[str, Any]], day: str) -> str:
    """What someone took on a day, given their `medications`."""
    return str([each["medication"] for each in held if (each["day"] or "") <= day][-1])


def is_known(connection: Connection, person_uuid: str) -> bool:
    """Whether there is any fact about a person, even one whom a restore left out."""
    return connection.execute("SELECT 1 FROM facts WHERE person = ?", [person_uuid]).fetchone() is not None


def erase(connection: Connection, person_uuid: str) -> str | None:
    """Delete all that there is of a person, leave a tombstone, and return the ID that they had."""
    if not facts.about(connection, person_uuid, "erasure"):
        facts.add(connection, "erasure", person_uuid, None, {})
    study.withdraw(connection, person_uuid)
    for table, rule in RULES.items():
        if rule.erasure is InErasure.DELETE:
            connection.execute(f"DELETE FROM {table} WHERE person = ?", [person_uuid])
        elif rule.erasure is InErasure.UNLINK:
            connection.execute(f"UPDATE {table} SET person = NULL WHERE person = ?", [person_uuid])
    rows = connection.execute("DELETE FROM people WHERE uuid = ? RETURNING id", [person_uuid]).fetchall()
    return rows[0][0] if rows else None


def erased(connection: Connection) -> list[str]:
    return facts.subjects(connection, "erasure")
