"""What has yet to reach the FHIR server. A record joins it in the transaction that stores the record."""

from dataclasses import dataclass
from typing import Literal

from edge.store.database import Connection, counts

Kind = Literal["estimate", "prick", "correction"]


@dataclass(frozen=True)
class Item:
    number: int
    round: int
    """0 for a reading that has none."""
    kind: Kind
    reading: int | None = None


def add(connection: Connection, round_number: int, kind: Kind) -> None:
    connection.execute("INSERT INTO outbox (round, kind) VALUES (?, ?)", [round_number, kind])


def add_reading(connection: Connection, reading_number: int, kind: Kind) -> None:
    connection.execute("INSERT INTO outbox (reading, kind) VALUES (?, ?)", [reading_number, kind])


def queue_everything(connection: Connection) -> None:
    """Queue every record once, for when nobody knows what the server holds, as after a restore."""
    connection.execute("DELETE FROM outbox")
    connection.execute(
        """INSERT INTO outbox (round, reading, kind)
        SELECT round, iif(round IS NULL, number, NULL), iif(earlier = '[]', 'prick', 'correction') FROM readings
        ORDER BY time DESC"""
    )
    connection.execute(
        """INSERT INTO outbox (round, kind)
        SELECT DISTINCT round, 'estimate' FROM results WHERE kind = 'measurement' ORDER BY round DESC"""
    )


def next_item(connection: Connection) -> Item | None:
    """The least tried goes first, so that a record on which the server keeps failing holds up no other."""
    query = "SELECT number, coalesce(round, 0), kind, reading FROM outbox WHERE refused = 0"
    row = connection.execute(f"{query} ORDER BY attempts, number LIMIT 1").fetchone()
    return Item(*row) if row else None


def sent(connection: Connection, item: Item) -> None:
    connection.execute("DELETE FROM outbox WHERE number = ?", [item.number])


def failed(connection: Connection, item: Item, problem: str, refused: bool) -> None:
    query = "UPDATE outbox SET attempts = attempts + 1, problem = ?, refused = ? WHERE number = ?"
    connection.execute(query, [problem, refused, item.number])


def retry_refused(connection: Connection) -> int:
    return connection.execute("UPDATE outbox SET refused = 0 WHERE refused = 1").rowcount


def summary(connection: Connection) -> dict[str, object]:
    refused = connection.execute("SELECT count(*) FROM outbox WHERE refused = 1").fetchone()[0]
    refusals = connection.execute(
        """SELECT coalesce(rounds.uuid, readings.uuid) AS round, kind, problem FROM outbox
        LEFT JOIN rounds ON rounds.number = outbox.round LEFT JOIN readings ON readings.number = outbox.reading
        WHERE refused = 1 LIMIT 20"""
    )
    stuck = connection.execute("SELECT problem FROM outbox WHERE refused = 0 ORDER BY attempts DESC LIMIT 1").fetchone()
    return {
        "waiting": counts(connection)["outbox"] - refused,
        "refused": refused,
        "problem": stuck and stuck[0],
        "refusals": [dict(row) for row in refusals],
    }
