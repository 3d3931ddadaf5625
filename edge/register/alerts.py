"""What an operator must act on: low and very high finger pricks, and estimates that ask for one.

An alert stays open until an operator records what was done. Correcting the finger prick does not close it. One that
asked for a finger prick closes by itself when it gets one. One whose finger prick is moved to another person closes,
and is raised anew for that person.
"""

from dataclasses import replace
from typing import Any, cast, get_args
from uuid import uuid4

from edge.errors import InputError
from edge.grades import ALERTING
from edge.messages import Message
from edge.plain_text import plain_text
from edge.records import Records
from edge.store import alerts, people, readings, study
from edge.store.alerts import Alert, Kind
from edge.store.database import Connection
from edge.store.readings import Mending, Reading
from edge.store.rounds import StoredRound

LONGEST_ACTION = 500

_ORDER = get_args(Kind)
_PRICKED = "A finger prick was entered."
_MOVED = "The finger prick was moved to another person."


def follow(connection: Connection, reading: Reading, mending: Mending | None = None) -> None:
    """Raise, regrade or close alerts for a reading that was just entered, corrected or mended."""

    def close(alert: Alert, action: str) -> None:
        alerts.put(connection, replace(alert, closed=reading.entered, operator=reading.operator, action=action))

    if not reading.withdrawn:
        for each in alerts.still_open(connection, reading.person):
            if each.kind not in ALERTING and (each.source == reading.round_uuid or each.time <= reading.time):
                close(each, _PRICKED)
    last = next(reversed(_raised_by(connection, reading)), None)
    if last and last.person != reading.person:
        if last.closed is None:
            close(last, _MOVED)
        last = None
    if mending:
        redate(connection, reading)
    if reading.grade not in ALERTING:
        return
    kind = cast(Kind, reading.grade)
    if last and last.closed is None:
        alerts.put(connection, replace(last, kind=kind, glucose_mgdl=reading.glucose_mgdl, time=reading.time))
    elif not last or (last.kind, last.glucose_mgdl) != (kind, reading.glucose_mgdl):
        alerts.put(
            connection, Alert(str(uuid4()), reading.person, reading.uuid, kind, reading.time, reading.glucose_mgdl)
        )


def redate(connection: Connection, reading: Reading) -> None:
    """Give a reading's alerts the time that it now has."""
    for each in _raised_by(connection, reading):
        if each.person == reading.person:
            alerts.put(connection, replace(each, time=reading.time))


def await_prick(connection: Connection, stored: StoredRound, unusual: bool, estimate_mgdl: float | None) -> None:
    """List a round whose person was sent for a finger prick: urgently if it was `unusual`, or else as a check."""
    kind: Kind = "confirm" if unusual else "check"
    alerts.drop_checks_before(connection, stored.day)
    waiting = [each for each in alerts.still_open(connection, stored.person) if each.kind == kind == "check"]
    uuid = waiting[0].uuid if waiting else str(uuid4())
    alerts.put(connection, Alert(uuid, stored.person, stored.uuid, kind, stored.time.isoformat(), estimate_mgdl))


def open_alerts(station: Records) -> list[dict[str, Any]]:
    """List the open alerts: the most urgent kind first, and then the oldest. Each says whether it is of `today`."""
    with station.database.reading() as connection:
        today = station.clock.now(connection).time.date()
        found = alerts.waiting(connection, today)
        found.sort(key=lambda each: (_ORDER.index(each.kind), each.time))
        return [_described(station, connection, each) | {"today": each.time >= str(today)} for each in found]


def alerts_of(station: Records, person_id: str, limit: int = 50) -> list[dict[str, Any]]:
    """Open and closed ones, newest first."""
    with station.database.reading() as connection:
        found = alerts.of_person(connection, people.get(connection, person_id).id, limit)
        return [_described(station, connection, each) for each in found if each.kind != "check"]


def urgent_count(connection: Connection) -> int:
    return sum(each.kind != "check" for each in alerts.still_open(connection))


def must_see_nurse(connection: Connection, person: str) -> bool:
    """Whether a finger prick of theirs has an open alert, and was not since corrected away."""
    return any(each.kind in ALERTING for each in standing(connection, person))


def standing(connection: Connection, person: str) -> list[Alert]:
    """A person's urgent alerts that are open and were not corrected away: the newest day's first, and then by kind."""
    found = [each for each in alerts.still_open(connection, person) if each.kind != "check"]
    found = [each for each in found if each.kind == "confirm" or not _corrected(each, _reading_of(connection, each))]
    found.sort(key=lambda each: (each.time[:10], -_ORDER.index(each.kind), each.time), reverse=True)
    return found


def what_was_done(connection: Connection, reading: Reading) -> str | None:
    """Say how a reading's alert stands, for exports: "open", the recorded action, or None if it raised none."""
    raised = _raised_by(connection, reading)
    return (raised[-1].action or "open") if raised else None


def close(station: Records, alert_id: str, action: str, operator: str) -> dict[str, Any]:
    """Record what was done, or why nothing was needed."""
    if not (action := plain_text(" ".join(action.splitlines()), Message("name.action"), LONGEST_ACTION)):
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


def _reading_of(connection: Connection, alert: Alert) -> Reading | None:
    """The finger prick that raised it. Another person's is none of theirs, and is given as withdrawn."""
    reading = readings.find(connection, alert.source) if alert.kind in ALERTING else None
    if reading and reading.person != alert.person:
        gone: dict[str, Any] = dict.fromkeys(("glucose_mgdl", "beyond", "grade", "round", "round_uuid"))
        return replace(reading, person=alert.person, earlier=(), **gone)
    return reading


def _corrected(alert: Alert, reading: Reading | None) -> bool:
    return reading is not None and reading.grade != alert.kind


def _described(station: Records, connection: Connection, alert: Alert) -> dict[str, Any]:
    person, of_prick = people.get(connection, alert.person), alert.kind in ALERTING
    reading = _reading_of(connection, alert)
    glucose_mgdl, corrected = alert.glucose_mgdl and round(alert.glucose_mgdl, 1), _corrected(alert, reading)
    if not of_prick and study.is_blinded(connection):
        glucose_mgdl = None
    return {
        "id": alert.uuid,
        "kind": alert.kind,
        "urgent": alert.kind != "check",
        "person": person.id,
        "name": person.name,
        "person_uuid": person.uuid,
        "time": alert.time,
        "round": (reading and reading.round_uuid) if of_prick else alert.source,
        "reading": reading and reading.as_json(),
        "raised_by_mgdl": glucose_mgdl if of_prick else None,
        "estimate_mgdl": None if of_prick else glucose_mgdl,
        "estimate_alert": None if of_prick or not glucose_mgdl else station.settings.levels.grade(round(glucose_mgdl)),
        "corrected": corrected,
        "protocol": None if corrected else station.settings.protocol.text_for(alert.kind),
        "closed": alert.closed and {"time": alert.closed, "operator": alert.operator, "action": alert.action},
    }
