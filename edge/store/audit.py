"""The rows of the audit trail. edge/access/audit.py says what goes into it."""

from dataclasses import astuple, dataclass, fields
from datetime import date
from typing import Any, Literal

from edge.errors import InputError
from edge.store.database import Connection

Kind = Literal["sign_in", "view", "change", "export", "erasure", "install", "backup", "restore"]

MOST_OF_A_KIND = 100_000
"""Failures are counted apart, so that no flood of views or of wrong passwords pushes anything else out."""
_TRIM_EVERY = 1000
_LOOK_BACK = 200


@dataclass(frozen=True)
class AuditEvent:
    uuid: str
    time: str
    time_certain: bool
    kind: Kind
    action: str
    operator: str | None
    place: str
    person: str | None
    """Their `uuid`."""
    detail: str
    failed: bool


_COLUMNS = ", ".join(each.name for each in fields(AuditEvent))
_INSERT = f"INSERT INTO audit ({_COLUMNS}) VALUES ({', '.join('?' * len(fields(AuditEvent)))})"


def add(connection: Connection, event: AuditEvent) -> None:
    if (connection.execute(_INSERT, astuple(event)).lastrowid or 0) % _TRIM_EVERY == 0:
        trim(connection)


def trim(connection: Connection) -> None:
    for kind, failed in connection.execute("SELECT DISTINCT kind, failed FROM audit").fetchall():
        connection.execute(
            """DELETE FROM audit WHERE kind = :kind AND failed = :failed AND number <= (
                SELECT number FROM audit WHERE kind = :kind AND failed = :failed
                ORDER BY number DESC LIMIT 1 OFFSET :most
            )""",
            {"kind": kind, "failed": failed, "most": MOST_OF_A_KIND},
        )


def has_within_an_hour(connection: Connection, event: AuditEvent) -> bool:
    """Whether the same operator did the same thing, from the same place."""
    query = f"""SELECT 1 FROM (SELECT * FROM audit WHERE person IS ? ORDER BY number DESC LIMIT {_LOOK_BACK})
        WHERE (action, operator, place, detail, failed) IS (?, ?, ?, ?, ?)
        AND abs(julianday(time) - julianday(?)) * 24 < 1"""
    values = [event.person, event.action, event.operator, event.place, event.detail, event.failed, event.time]
    return connection.execute(query, values).fetchone() is not None


def newest(
    connection: Connection,
    limit: int,
    before: str | None = None,
    *,
    kind: str | None = None,
    person: str | None = None,
    operator: str | None = None,
    since: date | None = None,
) -> list[dict[str, Any]]:
    """Last stored first, whatever the clock said. `before` is an event's `id`, and `person` a `uuid`."""
    number = before and connection.execute("SELECT max(number) FROM audit WHERE uuid = ?", [before]).fetchone()[0]
    if before and number is None:
        raise InputError("no_such_event", "That is not in the audit trail; begin again at the newest.")
    given = {"number < ?": number, "kind = ?": kind, "audit.person = ?": person, "operator = ?": operator}
    wanted = {each: value for each, value in (given | {"time >= ?": since and str(since)}).items() if value}
    rows = connection.execute(
        f"""SELECT audit.uuid AS id, time, time_certain, kind, action, failed, operator, place, detail,
            people.id AS person, people.name, people.uuid AS person_uuid,
            person IS NOT NULL AND people.uuid IS NULL AS person_gone
        FROM audit LEFT JOIN people ON people.uuid = audit.person
        WHERE {" AND ".join(wanted) or "TRUE"}
        ORDER BY number DESC LIMIT ?""",
        [*wanted.values(), limit],
    )
    return [dict(row) | {flag: bool(row[flag]) for flag in ("time_certain", "failed", "person_gone")} for row in rows]
