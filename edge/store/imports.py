"""Which facts an import added, so that it can be taken back: when it does not finish, or when someone undoes it.

What it added is deleted. A value that the FHIR server may hold is first withdrawn, and is deleted once the server has
been told. The import's own last fact is the tombstone by which a restore takes it back again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from edge.store import facts, history, holds, people, readings
from edge.store.database import Connection
from edge.store.readings import Reading

ABOVE_ALL = 2**62
_WITH_THE_FACTS = {"prick": "readings", "enrolment": "people"}
_OF_THE_PERSON = ("enrolment", "medication")
"""A person who stays keeps their medication too, or someone on insulin could be left on none."""
_BUILT_ON = f"""iif(own.kind IN {_OF_THE_PERSON},
    EXISTS (SELECT 1 FROM facts INDEXED BY facts_by_person
        WHERE person = own.subject AND number > own.number AND import IS NOT own.import)
    OR EXISTS (SELECT 1 FROM people WHERE uuid = own.subject AND (
        EXISTS (SELECT 1 FROM rounds WHERE person = people.id)
        OR EXISTS (SELECT 1 FROM people AS other WHERE other.merged_into = people.id))),
    EXISTS (SELECT 1 FROM facts INDEXED BY facts_by_subject
        WHERE subject = own.subject AND kind = own.kind AND number > own.number AND import IS NOT own.import))"""
"""Whether someone has since changed or used what the fact `own` is about."""
_QUEUED = {
    "prick": "SELECT attempts FROM outbox WHERE reading = (SELECT number FROM readings WHERE uuid = ?)",
    "hba1c": "SELECT attempts FROM outbox WHERE fact IN (SELECT number FROM facts WHERE subject = ?)",
}


def note(
    connection: Connection, uuid: str, ended: bool, operator: str | None = None, time: str | None = None, **more: Any
) -> None:
    """Note how an import stands. What earlier notes said of it holds, unless `more` says otherwise."""
    earlier = [each.content for each in facts.about(connection, uuid, "import")] or [{}]
    facts.add(connection, "import", uuid, None, earlier[-1] | more | {"ended": ended}, operator, time)


def listed(connection: Connection) -> list[dict[str, Any]]:
    """Every import as it stands, with who began it and when. Oldest first."""
    notes = [facts.about(connection, each, "import") for each in facts.subjects(connection, "import")]
    return [
        {"import_id": own[0].subject, "time": own[0].time, "operator": own[0].operator, "undone": False}
        | own[-1].content
        for own in sorted(notes, key=lambda own: own[0].number)
    ]


def unfinished(connection: Connection) -> list[str]:
    return [each["import_id"] for each in listed(connection) if not each["ended"]]


def undone_in_part(connection: Connection) -> list[str]:
    """The imports that were undone, and of which some facts are still here."""
    query = "SELECT 1 FROM facts WHERE import = ?"
    undone = (each["import_id"] for each in listed(connection) if each["undone"])
    return [each for each in undone if connection.execute(query, [each]).fetchone()]


def mappings(connection: Connection) -> dict[str, Any]:
    """The latest mapping for each set of headers. One that was undone may be the reason why."""
    standing = (each for each in listed(connection) if not each["undone"])
    return {key: mapping for each in standing for key, mapping in each.get("mappings", {}).items()}


@contextmanager
def adding(connection: Connection, uuid: str) -> Iterator[None]:
    """Mark the facts that the block adds as this import's."""
    before = facts.last_number(connection)
    yield
    connection.execute("UPDATE facts SET import = ? WHERE number > ?", [uuid, before])


def was_undone(connection: Connection, reading: Reading) -> bool:
    query = "SELECT 1 FROM facts WHERE uuid = ? AND import IS NOT NULL"
    return reading.withdrawn and connection.execute(query, [reading.version]).fetchone() is not None


def added(connection: Connection, uuid: str) -> list[tuple[str, str, bool]]:
    """The kind and subject of each person, finger prick and HbA1c that an import added, and whether it must stay."""
    query = f"""SELECT kind, subject, max({_BUILT_ON}) FROM facts AS own
        WHERE import = ? AND kind IN ('enrolment', 'prick', 'hba1c') GROUP BY kind, subject ORDER BY min(number)"""
    return [(kind, subject, bool(stays)) for kind, subject, stays in connection.execute(query, [uuid])]


def take_back(
    connection: Connection, uuid: str, most: int, below: int = ABOVE_ALL, restoring: bool = False
) -> int | None:
    """Take back an import's latest `most` facts under the number `below`. Return where to go on, unless it is done.

    What someone has since built on stays. While `restoring`, the outbox does not show what the server holds.
    """
    query = "SELECT number, kind, subject FROM facts WHERE import = ? AND number < ? ORDER BY number DESC LIMIT ?"
    latest = connection.execute(query, [uuid, below, most]).fetchall()
    for number, kind, subject in latest:
        built_on = connection.execute(f"SELECT {_BUILT_ON} FROM facts AS own WHERE number = ?", [number]).fetchone()
        if built_on and built_on[0]:
            connection.execute("UPDATE facts SET import = NULL WHERE number = ?", [number])
        elif built_on and not _waits_for_the_server(connection, uuid, kind, subject, restoring):
            connection.execute(
                "DELETE FROM facts INDEXED BY facts_by_subject WHERE subject = ? AND kind = ? AND import = ?",
                [subject, kind, uuid],
            )
            holds.remove(connection, subject)
            if table := _WITH_THE_FACTS.get(kind):
                connection.execute(f"DELETE FROM {table} WHERE uuid = ?", [subject])
            history.derive(connection, [(kind, subject)])
    return latest[-1][0] if len(latest) == most else None


def _waits_for_the_server(connection: Connection, uuid: str, kind: str, subject: str, restoring: bool) -> bool:
    """Whether a subject stays until its withdrawal has been sent. The withdrawal is made here."""
    if kind in _OF_THE_PERSON:
        query = "SELECT 1 FROM facts INDEXED BY facts_by_person WHERE person = ? AND kind IN ('prick', 'hba1c')"
        return connection.execute(query, [subject]).fetchone() is not None
    if kind not in _QUEUED:
        return False
    last, tries = (
        facts.about(connection, subject, kind)[-1],
        [row[0] for row in connection.execute(_QUEUED[kind], [subject])],
    )
    if not any(last.content.get(name) for name in ("value", "glucose_mgdl", "beyond")):
        return restoring or bool(tries)
    has_server = connection.execute("SELECT server FROM destination").fetchone()[0]
    if restoring or (tries and not (has_server and any(tries))):
        return False
    by = facts.about(connection, uuid, "import")[-1]
    with adding(connection, uuid):
        if kind == "hba1c":
            facts.add(connection, kind, subject, last.person, {"value": None}, by.operator, by.time)
            readings.derive_hba1c(connection, subject)
        elif reading := readings.find(connection, subject):
            gone = replace(reading, glucose_mgdl=None, beyond=None, grade=None)
            number = readings.put(
                connection, replace(gone, operator=by.operator or "", entered=by.time or gone.entered)
            )
            connection.execute("INSERT INTO outbox (reading, kind) VALUES (?, 'correction')", [number])
    holds.remove(connection, subject)
    return people.id_of(connection, last.person) is not None
