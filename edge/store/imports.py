"""Which facts an import added, so that one that is stored in steps can be taken back if it does not finish."""

from collections.abc import Iterator
from contextlib import contextmanager

from edge.store import facts, history
from edge.store.database import Connection

_WITH_THE_FACTS = {"prick": "readings", "enrolment": "people"}


def note(connection: Connection, uuid: str, ended: bool, operator: str | None = None, time: str | None = None) -> None:
    facts.add(connection, "import", uuid, None, {"ended": ended}, operator, time)


def unfinished(connection: Connection) -> list[str]:
    return [
        each for each in facts.subjects(connection, "import") if not facts.about(connection, each)[-1].content["ended"]
    ]


@contextmanager
def adding(connection: Connection, uuid: str) -> Iterator[None]:
    """Mark the facts that the block adds as this import's."""
    before = facts.last_number(connection)
    yield
    connection.execute("UPDATE facts SET import = ? WHERE number > ?", [uuid, before])


def take_back(connection: Connection, uuid: str, most: int) -> bool:
    """Delete an import's latest `most` facts, and say whether it had any. What someone has since built on stays."""
    query = "SELECT number, kind, subject FROM facts WHERE import = ? ORDER BY number DESC LIMIT ?"
    latest = connection.execute(query, [uuid, most]).fetchall()
    for number, kind, subject in latest:
        if _built_on(connection, number, kind, subject):
            connection.execute("UPDATE facts SET import = NULL WHERE number = ?", [number])
            continue
        connection.execute("DELETE FROM facts WHERE number = ?", [number])
        connection.execute("DELETE FROM holds WHERE reading = ?", [subject])
        if table := _WITH_THE_FACTS.get(kind):
            connection.execute(f"DELETE FROM {table} WHERE uuid = ?", [subject])
        history.derive(connection, [(kind, subject)])
    return bool(latest)


def _built_on(connection: Connection, number: int, kind: str, subject: str) -> bool:
    if kind not in ("enrolment", "medication"):
        return any(each.number > number for each in facts.about(connection, subject, kind))
    # A person who stays keeps their medication too, or someone on insulin could be left on none.
    query = """SELECT 1 FROM facts WHERE person = ?1 AND number > ?2
        UNION ALL SELECT 1 FROM people JOIN rounds ON person = id WHERE people.uuid = ?1"""
    return connection.execute(query, [subject, number]).fetchone() is not None
