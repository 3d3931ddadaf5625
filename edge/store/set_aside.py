"""The safety state of people whom a restore left out. It is kept under their `uuid`, with no name, ID or reading."""

from edge.store.database import Connection
from edge.store.people import Person


def put(connection: Connection, person: Person, facts: str) -> None:
    connection.execute("INSERT OR REPLACE INTO set_aside VALUES (?, ?)", [person.uuid, facts])


def take_enrolled(connection: Connection) -> list[tuple[str, str]]:
    """Remove and return the `uuid` and facts of those who are enrolled again."""
    query = "DELETE FROM set_aside WHERE person IN (SELECT uuid FROM people) RETURNING person, facts"
    return [(person, facts) for person, facts in connection.execute(query).fetchall()]
