"""What an operator must act on: low and very high finger pricks, and estimates that ask for one.

An alert stays open until an operator records what was done. Correcting the finger prick does not close it. Only one
that asked for a finger prick closes by itself, when it gets one.
"""

from dataclasses import replace
from typing import Any, cast, get_args
from uuid import uuid4

from edge.errors import InputError
from edge.grades import ALERTING
from edge.messages import Message
from edge.plain_text import plain_text
from edge.records import Records
from edge.store import alerts, people, readings
from edge.store.alerts import Alert, Kind
from edge.store.database import Connection
from edge.store.readings import Reading
from edge.store.rounds import StoredRound

LONGEST_ACTION = 500

_ORDER = get_args(Kind)
_PRICKED = "A finger prick was entered."


def follow(connection: Connection, reading: Reading) -> None:
    """Raise, regrade or close alerts for a reading that was just entered or corrected."""
    if not reading.withdrawn:
        for each in alerts.still_open(connection, reading.person):
            answered = each.source == reading.uuid or each.time <= reading.time
            if each.kind not in ALERTING and answered:
                alerts.put(
                    connection, replace(each, closed=reading.entered, operator=reading.operator, action=_PRICKED)
                )
    if reading.grade not in ALERTING:
        return
    kind, raised = cast(Kind, reading.grade), _raised_by(connection, reading)
    if raised and raised[-1].closed is None:
        alerts.put(connection, replace(raised[-1], kind=kind, glucose_mgdl=reading.glucose_mgdl))
    elif not raised or (raised[-1].kind, raised[-1].glucose_mgdl) != (kind, reading.glucose_mgdl):
        alerts.put(
            connection, Alert(str(uuid4()), reading.person, reading.uuid, kind, reading.time, reading.glucose_mgdl)
        )


def await_prick(connection: Connection, stored: StoredRound, unusual: bool, estimate_mgdl: float | None) -> None:
    """List a round whose person was sent for a finger prick: urgently if it was `unusual`, or else as a check."""
    kind: Kind = "confirm" if unusual else "check"
    alerts.drop_checks_before(connection, stored.day)
    waiting = [each for each in alerts.still_open(connection, stored.person) if each.kind == kind == "check"]
    uuid = waiting[0].uuid if waiting else str(uuid4())
    alerts.put(connection, Alert(uuid, stored.person, stored.uuid, kind, stored.time.isoformat(), estimate_mgdl))


def open_alerts(station: Records) -> list[dict[str, Any]]:
    """List the open alerts: the most urgent first, and then the oldest."""
    with station.database.reading() as connection:
        found = alerts.waiting(connection, station.clock.now(connection).time.date())
        found.sort(key=lambda each: (_ORDER.index(each.kind), each.time))
        return [_described(station, connection, each) for each in found]


def alerts_of(station: Records, person_id: str, limit: int = 50) -> list[dict[str, Any]]:
    """Open and closed ones, newest first."""
    with station.database.reading() as connection:
        found = alerts.of_person(connection, people.get(connection, person_id).id, limit)
        return [_described(station, connection, each) for each in found if each.kind != "check"]


def urgent_count(connection: Connection) -> int:
    return sum(each.kind != "check" for each in alerts.still_open(connection))


def must_see_nurse(connection: Connection, person: str) -> bool:
    """Whether a finger prick of theirs has an open alert, and was not since corrected away."""
    raised = (each for each in alerts.still_open(connection, person) if each.kind in ALERTING)
    return any(not _corrected(each, readings.find(connection, each.source)) for each in raised)


def what_was_done(connection: Connection, reading: Reading) -> str | None:
    """Say how a reading's alert stands, for exports: "open", the recorded action, or None if it raised none."""
    raised = _raised_by(connection, reading)
    return (raised[-1].action or "open") if raised else None


def close(station: Records, alert_id: str, action: str, operator: str) -> dict[str, Any]:
    """Record what was done, or why nothing was needed."""
    if not (action := plain_text(" ".join(action.splitlines()), "What was done", LONGEST_ACTION)):
        raise InputError("no_action", Message("error.no_action"))
    with station.database.writing() as connection:
        alert = alerts.get(connection, alert_id)
        if alert.closed:
            raise InputError("alert_closed", Message("error.alert_closed", operator=alert.operator))
        alert = replace(alert, closed=station.clock.now(connection).time.isoformat(), operator=operator, action=action)
        alerts.put(connection, alert)
        return _described(station, connection, alert)


def _raised_by(connection: Connection, reading: Reading) -> list[Alert]:
    return [each for each in alerts.of_source(connection, reading.uuid) if each.kind in ALERTING]


def _corrected(alert: Alert, reading: Reading | None) -> bool:
    return reading is not None and reading.grade != alert.kind


def _described(station: Records, connection: Connection, alert: Alert) -> dict[str, Any]:
    person, of_prick = people.get(connection, alert.person), alert.kind in ALERTING
    reading = readings.find(connection, alert.source) if of_prick else None
    glucose_mgdl, corrected = alert.glucose_mgdl and round(alert.glucose_mgdl, 1), _corrected(alert, reading)
    return {
        "id": alert.uuid,
        "kind": alert.kind,
        "urgent": alert.kind != "check",
        "person": person.id,
        "name": person.name,
        "person_uuid": person.uuid,
        "time": alert.time,
        "round": alert.source if not of_prick or (reading and reading.round) else None,
        "reading": reading and reading.as_json(),
        "raised_by_mgdl": glucose_mgdl if of_prick else None,
        "estimate_mgdl": None if of_prick else glucose_mgdl,
        "estimate_alert": None if of_prick or not glucose_mgdl else station.settings.levels.grade(round(glucose_mgdl)),
        "corrected": corrected,
        "protocol": None if corrected else station.settings.protocol.text_for(alert.kind),
        "closed": alert.closed and {"time": alert.closed, "operator": alert.operator, "action": alert.action},
    }
