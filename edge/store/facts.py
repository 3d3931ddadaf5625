"""The station's one history: what people did, as a list of facts that only grows.

A correction, a withdrawal or a new card is one more fact, which supersedes the last of its kind about the same
subject. Order comes from that and from `sequence`, never from a clock. The tables `people`, `readings`, `hba1c` and
`alerts` are worked out from the facts, as history.py lists. Only erasure, retention, and an import that fails or
is undone delete any.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from uuid import uuid4

from edge.errors import InputError
from edge.messages import Message
from edge.store.database import Connection

_NEXT = "coalesce((SELECT seq FROM sqlite_sequence WHERE name = 'facts'), 0) + 1"


class Fact(NamedTuple):
    uuid: str
    kind: str
    subject: str
    """What it is about, such as the `uuid` of a person, a finger prick or an alert."""
    person: str | None
    """Their `uuid`."""
    supersedes: str
    """The `uuid`s of the facts whose place it takes, with spaces between."""
    content: dict[str, Any]
    operator: str | None
    time: str | None
    number: int
    """Its place in the order of arrival in this database."""


def add(
    connection: Connection,
    kind: str,
    subject: str,
    person: str | None,
    content: Mapping[str, object],
    operator: str | None = None,
    time: str | None = None,
) -> None:
    """Add a fact in the name of this station, which supersedes those that stood."""
    supersedes = " ".join(each.uuid for each in standing(about(connection, subject, kind)))
    connection.execute(
        f"INSERT INTO facts SELECT NULL, ?, ?, ?, ?, uuid, {_NEXT}, ?, ?, ?, ?, NULL FROM station",
        [str(uuid4()), kind, subject, person, supersedes, json.dumps(content), operator, time],
    )


def about(connection: Connection, subject: str, kind: str | None = None) -> list[Fact]:
    """The facts about a subject, of one kind or of all. Oldest first."""
    query = f"""SELECT {", ".join(Fact._fields)} FROM facts INDEXED BY facts_by_subject
        WHERE subject = ?1 AND kind = coalesce(?2, kind) ORDER BY sequence, number"""
    rows = connection.execute(query, [subject, kind])
    return [Fact._make((*row[:5], json.loads(row[5]), *row[6:])) for row in rows]


def standing(of_a_kind: Sequence[Fact]) -> list[Fact]:
    """Those that nothing supersedes. There are several only where two copies of a station changed the same thing."""
    superseded = {uuid for each in of_a_kind for uuid in each.supersedes.split()}
    return [each for each in of_a_kind if each.uuid not in superseded]


def subjects(connection: Connection, kind: str) -> list[str]:
    """What the facts of a kind are about, for the kinds that belong to no person."""
    query = "SELECT DISTINCT subject FROM facts INDEXED BY facts_of_the_station WHERE person IS NULL AND kind = ?"
    return [row[0] for row in connection.execute(query, [kind])]


def last_number(connection: Connection) -> int:
    """The highest number that a fact has ever had here."""
    return int(connection.execute(f"SELECT {_NEXT} - 1").fetchone()[0])


def check_version(present: str, seen: str | None) -> None:
    """Refuse a change that was made from an older view of a record. With no version `seen`, any change is taken."""
    if seen not in (None, present):
        raise InputError("stale", Message("error.stale"))
