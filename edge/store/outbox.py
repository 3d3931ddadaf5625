"""What has yet to reach the FHIR server. A record joins it in the transaction that stores the record.

A row only names a record. What is sent is the record as it stands at that time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from operator import methodcaller
from typing import Literal
from uuid import uuid4

from edge.messages import from_stored, to_stored
from edge.store import imports
from edge.store.database import Connection, counts, is_another_sites
from edge.store.people import Person
from edge.store.readings import Reading
from edge.store.results import STILL_BLIND

Kind = Literal["estimate", "prick", "correction", "hba1c", "person"]
"""A trigger queues the last two, as their facts are added."""

_ROWS_AT_ONCE = 5000
_WANTED_ESTIMATES = f"""results WHERE results.kind = 'measurement'
    AND iif(glucose_mgdl IS NULL, (SELECT withheld FROM destination), NOT ({STILL_BLIND}))"""


@dataclass(frozen=True)
class Item:
    number: int
    round: int
    """0 for a reading that has none."""
    kind: Kind
    reading: int | None
    problem: str | None
    epoch: str
    """A restore hands row numbers out again, so an answer counts only in the epoch in which it was asked for."""
    subject: str | None = None
    """Of the facts of an HbA1c or a person."""


def add(connection: Connection, round_number: int, kind: Kind) -> None:
    """Queue a round's finger prick, or its stored result if the server is to have that."""
    wanted = f"SELECT 1 FROM {_WANTED_ESTIMATES} AND round = ?"
    if kind != "estimate" or connection.execute(wanted, [round_number]).fetchone():
        connection.execute("INSERT INTO outbox (round, kind) VALUES (?, ?)", [round_number, kind])


def add_reading(connection: Connection, reading_number: int, kind: Kind) -> None:
    connection.execute("INSERT INTO outbox (reading, kind) VALUES (?, ?)", [reading_number, kind])


def add_prick(connection: Connection, reading: Reading) -> None:
    """Queue a finger prick that has changed, with a round or without."""
    if reading.round:
        add(connection, reading.round, "correction")
    else:
        add_reading(connection, reading.number, "correction")


def add_record(connection: Connection, record: Person) -> None:
    """Queue all that was entered on one record, which has been merged into another or parted from it."""
    own = "FROM facts INDEXED BY facts_by_person WHERE person = :uuid"
    for rows in (
        f"""(round, reading, kind) SELECT round, iif(round IS NULL, number, NULL), 'correction' FROM readings
        WHERE uuid IN (SELECT subject {own} AND kind = 'prick')""",
        f"(kind, fact) SELECT 'hba1c', max(number) {own} AND kind = 'hba1c' GROUP BY subject",
        f"""(round, kind) SELECT round, 'estimate' FROM {_WANTED_ESTIMATES}
        AND round IN (SELECT number FROM rounds WHERE person = :id)""",
    ):
        connection.execute(f"INSERT INTO outbox {rows}", {"uuid": record.uuid, "id": record.id})


def queue_everything(connection: Connection) -> None:
    """Queue every record, for when nobody knows what the server holds, as after a restore.

    Those that were not waiting count as tried once, so that today's records do not wait behind years of old ones.
    """
    for step in steps_to_queue_everything(connection):
        step(connection)


def steps_to_queue_everything(connection: Connection) -> list[Callable[[Connection], object]]:
    """The work of `queue_everything` in short pieces, newest records first."""
    statements = {
        "outbox": [
            "UPDATE outbox SET refused = 0, problem = NULL, attempts = min(attempts, 1) WHERE {} AND attempts",
            f"""DELETE FROM outbox WHERE {{}} AND kind = 'estimate'
            AND NOT EXISTS (SELECT 1 FROM {_WANTED_ESTIMATES} AND round = outbox.round)""",
        ],
        "readings": [
            """INSERT INTO outbox (round, reading, kind, attempts)
            SELECT round, iif(round IS NULL, number, NULL), iif(earlier = '[]', 'prick', 'correction'), 1 FROM readings
            WHERE {} AND NOT EXISTS (SELECT 1 FROM outbox WHERE round = readings.round AND kind != 'estimate')
            AND NOT EXISTS (SELECT 1 FROM outbox WHERE reading = readings.number) ORDER BY +time DESC"""
        ],
        "facts": [
            """INSERT INTO outbox (kind, fact, attempts)
            SELECT iif(kind = 'hba1c', 'hba1c', 'person'), max(number), 1 FROM facts
            WHERE {} AND kind IN ('hba1c', 'status', 'merge') AND NOT EXISTS (
                SELECT 1 FROM facts AS alike JOIN outbox ON fact = alike.number WHERE alike.subject = facts.subject
            ) GROUP BY subject"""
        ],
        "results": [
            f"""INSERT INTO outbox (round, kind, attempts) SELECT round, 'estimate', 1 FROM {_WANTED_ESTIMATES} AND {{}}
            AND NOT EXISTS (SELECT 1 FROM outbox WHERE round = results.round AND kind = 'estimate')
            ORDER BY +round DESC"""
        ],
    }
    steps = [methodcaller("execute", "UPDATE destination SET epoch = ?", [uuid4().hex])]
    for table, forms in statements.items():
        last = connection.execute(f"SELECT coalesce(max(number), 0) FROM {table}").fetchone()[0]
        spans = [f"number > {end - _ROWS_AT_ONCE} AND number <= {end}" for end in range(last, 0, -_ROWS_AT_ONCE)]
        steps += [methodcaller("execute", form.format(span)) for span in spans for form in forms]
    return [*steps]


def is_kept_for(connection: Connection, server: str, withheld: bool | None) -> bool:
    query = "SELECT 1 FROM destination WHERE server = ? AND withheld = coalesce(?, withheld_by_default)"
    return connection.execute(query, [server, withheld]).fetchone() is not None


def keep_for(connection: Connection, server: str, withheld: bool | None) -> None:
    """Turn to a server that may have nothing. `withheld` is None where the settings do not say."""
    set_destination(connection, server, withheld)
    queue_everything(connection)


def set_destination(connection: Connection, server: str | None, withheld: bool | None) -> None:
    query = "UPDATE destination SET server = ?, withheld = coalesce(?, withheld_by_default)"
    connection.execute(query, [server, withheld])


def next_items(connection: Connection, most: int) -> list[Item]:
    """The least tried go first and one that has failed goes alone, so that no record holds up another.

    Nothing is sent of another site's records, nor while an import could yet be taken back.
    """
    if is_another_sites(connection) or imports.unfinished(connection):
        return []
    rows = connection.execute(
        """SELECT number, coalesce(round, 0), kind, reading, problem, (SELECT epoch FROM destination),
        (SELECT subject FROM facts WHERE facts.number = fact)
        FROM outbox WHERE refused = 0 ORDER BY attempts, number LIMIT ?""",
        [most],
    )
    items = [Item(row[0], row[1], row[2], row[3], row[4] and from_stored(row[4]), *row[5:]) for row in rows]
    return list(takewhile(lambda item: item.problem is None, items)) or items[:1]


def next_item(connection: Connection) -> Item | None:
    return next(iter(next_items(connection, 1)), None)


def sent(connection: Connection, items: Sequence[Item]) -> None:
    query = "DELETE FROM outbox WHERE number = ? AND ? = (SELECT epoch FROM destination)"
    connection.executemany(query, [(item.number, item.epoch) for item in items])


def failed(connection: Connection, items: Sequence[Item], problem: str, refused: bool) -> None:
    connection.executemany(
        """UPDATE outbox SET attempts = attempts + 1, problem = ?, refused = ?
        WHERE number = ? AND ? = (SELECT epoch FROM destination)""",
        [(to_stored(problem), refused, item.number, item.epoch) for item in items],
    )


def retry_refused(connection: Connection) -> int:
    return connection.execute("UPDATE outbox SET refused = 0 WHERE refused = 1").rowcount


def summary(connection: Connection) -> dict[str, object]:
    refused = connection.execute("SELECT count(*) FROM outbox WHERE refused = 1").fetchone()[0]
    refusals = connection.execute(
        """SELECT coalesce(rounds.uuid, readings.uuid, facts.uuid) AS round, outbox.kind, problem,
            people.id AS person, people.name, people.uuid AS person_uuid, coalesce(rounds.time, readings.time) AS time
        FROM outbox LEFT JOIN facts ON facts.number = fact
        LEFT JOIN rounds ON rounds.number = outbox.round LEFT JOIN readings ON readings.number = outbox.reading
        JOIN people ON people.id = coalesce(rounds.person, readings.person) OR people.uuid = facts.person
        WHERE refused = 1 LIMIT 20"""
    )
    stuck = connection.execute(
        """SELECT problem FROM outbox INDEXED BY outbox_stuck WHERE refused = 0 AND problem IS NOT NULL
        ORDER BY attempts DESC LIMIT 1"""
    ).fetchone()
    return {
        "waiting": counts(connection)["outbox"] - refused,
        "refused": refused,
        "problem": stuck and from_stored(stuck[0]),
        "refusals": [dict(row) | {"problem": from_stored(row["problem"] or "")} for row in refusals],
    }
