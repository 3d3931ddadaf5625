"""Entering and correcting finger pricks and HbA1c values, and closing the alerts that they raise."""

from datetime import date
from typing import Any

from edge.grades import Value
from edge.measuring import pricks
from edge.measuring.history import HistoryEntry
from edge.register import alerts, register
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store.people import Person
from edge.store.readings import Reading


def add_reading(station: Station, by: Actor, person_id: str, value: Value, **more: Any) -> Reading:
    """Store a finger prick that has no round. `more` is as in `register.add_reading`."""
    with recorded(station, by, "enter_prick", uuid_of(station, person_id)):
        return register.add_reading(station, person_id, value, by.operator, **more)


def enter_prick(station: Station, by: Actor, round_id: str, value: Value | None, **more: Any) -> HistoryEntry:
    """Store a round's finger prick, or withdraw it with None. `more` is as in `pricks.enter_prick`."""
    with recorded(station, by, "change_prick" if value is None else "enter_prick") as entry:
        entered = pricks.enter_prick(station, round_id, value, by.operator, **more)
        entry.person = uuid_of(station, entered.round.person)
    return entered


def correct_reading(station: Station, by: Actor, reading_id: str, value: Value | None, **more: Any) -> Reading:
    """Correct a finger prick, or withdraw it with None. `more` is as in `pricks.correct_reading`."""
    with recorded(station, by, "change_prick") as entry:
        reading = pricks.correct_reading(station, reading_id, value, by.operator, **more)
        entry.person = uuid_of(station, reading.person)
    return reading


def add_hba1c(station: Station, by: Actor, person_id: str, percent: float, day: date | None) -> Person:
    with recorded(station, by, "add_hba1c", uuid_of(station, person_id)):
        return register.add_hba1c(station, person_id, percent, by.operator, day)


def close_alert(station: Station, by: Actor, alert_id: str, what_was_done: str) -> dict[str, Any]:
    with recorded(station, by, "close_alert") as entry:
        closed = alerts.close(station, alert_id, what_was_done, by.operator)
        entry.person = closed["person_uuid"]
    return closed
