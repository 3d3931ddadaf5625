"""Two records of one person, shown as one.

A merge is one fact on the record that gives way, and undoing it is one more. No other fact changes hands. The rows of
its finger pricks, HbA1c values and alerts are derived under the ID that stands, and its ID and card lead there. Its
rounds, scores and models stay its own, so a merge adds nothing to the evidence.
"""

from edge.store import alerts, facts, people, readings
from edge.store.database import Connection
from edge.store.people import Person

_OWNED = {"prick": readings.derive, "hba1c": readings.derive_hba1c, "alert": alerts.derive}


def put(connection: Connection, record: Person, into: Person | None, operator: str, time: str) -> None:
    """Merge a record into another, or with None let it stand alone again."""
    facts.add(connection, "merge", record.uuid, record.uuid, {"into": into and into.uuid}, operator, time)
    derive(connection)


def targets(connection: Connection) -> dict[str, str | None]:
    """By the `uuid` of each record that was ever merged, that of the one which it was last merged into, or None."""
    query = """SELECT subject, json_extract(content, '$.into') FROM facts INDEXED BY facts_of_merges
        WHERE kind = 'merge' ORDER BY sequence, number"""
    return dict(map(tuple, connection.execute(query)))


def other_ids(connection: Connection, subject: str) -> list[str]:
    """The IDs under which a merge, or undoing one, may have shown this finger prick."""
    owner = facts.about(connection, subject)[-1].person
    uuids = [each.content["into"] for each in facts.about(connection, str(owner), "merge")]
    records = (people.record(connection, each) for each in ([owner, *uuids] if uuids else []) if each)
    return [each.id for each in records if each]


def with_news(connection: Connection, person: str | None) -> list[Person]:
    """The records that have had a status or a merge: everyone's, or one person's."""
    query = "SELECT DISTINCT subject FROM facts WHERE kind IN ('status', 'merge')"
    records = (people.record(connection, row[0]) for row in connection.execute(query).fetchall())
    return [each for each in records if each and person in (None, people.id_of(connection, each.uuid))]


def derive(connection: Connection, _subject: str = "") -> None:
    """Work out which record stands for each, and write the rows of those for which that has changed."""
    into = targets(connection)
    _lead(connection, {uuid: _standing(connection, uuid, into) for uuid in into})


def _standing(connection: Connection, uuid: str, into: dict[str, str | None]) -> str | None:
    """Follow merges to their end. Two copies of a station may have merged in a ring, which then counts for nothing."""
    seen, found = [uuid], None
    while (following := into.get(seen[-1])) and (row := people.record(connection, following)):
        if following in seen:
            return None
        seen.append(following)
        found = row.id
    return found


def _lead(connection: Connection, standing: dict[str, str | None]) -> None:
    change = "UPDATE people SET merged_into = ?2 WHERE uuid = ?1 AND merged_into IS NOT ?2"
    before = {uuid: people.id_of(connection, uuid) for uuid in standing}
    for uuid in [uuid for uuid, kept in standing.items() if connection.execute(change, [uuid, kept]).rowcount]:
        query = "SELECT DISTINCT kind, subject FROM facts INDEXED BY facts_by_person WHERE person = ? ORDER BY number"
        for kind, subject in connection.execute(query, [uuid]).fetchall():
            if work := _OWNED.get(kind):
                work(connection, subject)
            if kind == "hba1c":  # The record that they have left may have a value of its own for that day.
                readings.derive_hba1c_of_day(connection, before[uuid], subject.partition(" ")[2])


def part(connection: Connection, uuid: str) -> None:
    """Forget every merge of or into a record, so that erasing it takes nothing of another's with it."""
    parted = [each for each, into in targets(connection).items() if uuid in (each, into)]
    connection.executemany("DELETE FROM facts WHERE subject = ? AND kind = 'merge'", [(each,) for each in parted])
    _lead(connection, dict.fromkeys(parted))
    if parted:
        derive(connection)
