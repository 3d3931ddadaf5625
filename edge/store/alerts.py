"""Alerts, and what was done about each."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from edge.errors import InputError
from edge.messages import Message
from edge.store import facts, people
from edge.store.database import Connection

Kind = Literal["very_low", "low", "very_high", "confirm", "check"]
"""Most urgent first. The last two are estimates that ask for a finger prick: an unusual one, and a routine check."""

_RAISED = ("source", "kind", "time", "glucose_mgdl")
_CLOSING = ("closed", "operator", "action")


@dataclass(frozen=True)
class Alert:
    uuid: str
    person: str
    source: str
    """The `uuid` of the reading or round that raised it."""
    kind: Kind
    time: str
    glucose_mgdl: float | None
    """The finger prick or the estimate that raised it, where that was a number."""
    closed: str | None = None
    operator: str | None = None
    action: str | None = None


def _select(connection: Connection, clause: str, values: Sequence[object] = ()) -> list[Alert]:
    return [Alert(*row) for row in connection.execute(f"SELECT * FROM alerts {clause}", values)]


def put(connection: Connection, alert: Alert) -> None:
    """Add to the history whatever is new about an alert: that it was raised or regraded, or what was done."""
    history, content = facts.about(connection, alert.uuid), {name: getattr(alert, name) for name in _RAISED}
    # It goes on the record of its finger prick, so that undoing a merge does not part the two.
    person = people.owner(connection, alert.person, history or facts.about(connection, alert.source))
    known = {each.kind: each.content for each in history}
    if known.get("alert") != content:
        facts.add(connection, "alert", alert.uuid, person, content, None, alert.time)
    if alert.closed and "action" not in known:
        facts.add(connection, "action", alert.uuid, person, {"value": alert.action}, alert.operator, alert.closed)
    derive(connection, alert.uuid)


def derive(connection: Connection, uuid: str) -> None:
    """Write an alert's row from its facts."""
    last = {each.kind: each for each in facts.about(connection, uuid)}
    if (raised := last.get("alert")) and (person := people.id_of(connection, raised.person)):
        closing = (done.time, done.operator, done.content["value"]) if (done := last.get("action")) else (None,) * 3
        row = [uuid, person, *(raised.content[name] for name in _RAISED), *closing]
        changing = ", ".join(f"{name} = excluded.{name}" for name in ("person", *_RAISED, *_CLOSING))
        connection.execute(
            f"INSERT INTO alerts VALUES ({', '.join('?' * 9)}) ON CONFLICT DO UPDATE SET {changing}", row
        )


def get(connection: Connection, uuid: str) -> Alert:
    """Find an alert by its ID, or by eight or more characters from the start of it."""
    start = uuid.strip().lower().encode("ascii", "replace").decode()
    found = _select(connection, "WHERE uuid >= ? AND uuid < ? LIMIT 2", [start, f"{start}~"])
    if len(found) != 1 or len(start) < 8:
        raise InputError("no_such_alert", Message("error.no_such_alert"))
    return found[0]


def still_open(connection: Connection, person: str | None = None) -> list[Alert]:
    whose, values = ("", []) if person is None else ("AND person = ?", [person])
    return _select(connection, f"INDEXED BY alerts_open WHERE closed IS NULL {whose}", values)


def waiting(connection: Connection, today: date) -> list[Alert]:
    """The open ones, without the routine checks of earlier days."""
    return [each for each in still_open(connection) if each.kind != "check" or each.time >= str(today)]


def open_counts(connection: Connection, today: date) -> dict[str, int]:
    kinds = [each.kind for each in waiting(connection, today)]
    return {kind: kinds.count(kind) for kind in get_args(Kind)}


def of_person(connection: Connection, person: str, limit: int) -> list[Alert]:
    """A person's alerts, newest first."""
    return _select(connection, "WHERE person = ? ORDER BY time DESC LIMIT ?", [person, limit])


def of_source(connection: Connection, source: str) -> list[Alert]:
    """The alerts of one reading or round, in the order in which they were raised."""
    return _select(connection, "WHERE source = ? ORDER BY rowid", [source])


def of_person_in_order(connection: Connection, person: str) -> list[Alert]:
    """A person's alerts, in the order in which they were raised."""
    return _select(connection, "WHERE person = ? ORDER BY rowid", [person])


def delete_before(connection: Connection, day: date, spared_days: Sequence[str], limit: int = -1) -> int:
    """Delete up to `limit` closed alerts from before that day."""
    query = """DELETE FROM alerts WHERE uuid IN (SELECT uuid FROM alerts WHERE time < ? AND closed IS NOT NULL
        AND substr(time, 1, 10) NOT IN (SELECT value FROM json_each(?)) LIMIT ?)"""
    return connection.execute(query, [str(day), json.dumps(spared_days), limit]).rowcount


def drop_checks_before(connection: Connection, day: date) -> None:
    """Delete earlier days' routine checks, each of which is of use only on its own day."""
    query = "DELETE FROM alerts INDEXED BY alerts_open WHERE closed IS NULL AND kind = 'check' AND time < ?"
    connection.execute(query, [str(day)])
