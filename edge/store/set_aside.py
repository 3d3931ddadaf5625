"""The last state of people and corrected readings that a restore left out. It has no person's name or ID."""

from typing import Literal

from edge.store.database import Connection
from edge.store.people import Person


def put(connection: Connection, uuid: str, person: Person, facts: str) -> None:
    connection.execute("INSERT OR REPLACE INTO set_aside VALUES (?, ?, ?)", [uuid, person.uuid, facts])


def take_returned(connection: Connection, table: Literal["people", "readings"]) -> list[tuple[str, str]]:
    """Remove and return the `uuid` and facts of those that are in this table again."""
    query = f"DELETE FROM set_aside WHERE uuid IN (SELECT uuid FROM {table}) RETURNING uuid, facts"
    return [(uuid, facts) for uuid, facts in connection.execute(query).fetchall()]
