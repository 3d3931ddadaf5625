"""Entering, correcting and moving finger pricks and HbA1c values, and closing the alerts that they raise."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from edge.errors import InputError
from edge.grades import Value
from edge.measuring import moving, pricks
from edge.measuring.history import HistoryEntry
from edge.register import alerts, pairing, register, strips
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store import people, readings, rounds
from edge.store.people import Person
from edge.store.readings import Reading, Strips

NOT_SAID = Strips()


def add_reading(
    station: Station, by: Actor, person_id: str, value: Value, pair: bool = False, using: Strips = NOT_SAID, **more: Any
) -> Reading:
    """Store a finger prick with no round, or with `pair` with any that waits for it.

    `using` is its meter and lot, where those are not the last one's. `more` is as in `register.add_reading`.
    """
    using = strips.checked(station, using)
    with recorded(station, by, "enter_prick", uuid_of(station, person_id)):
        reading = labelled(station, register.add_reading(station, person_id, value, by.operator, **more), using)
    paired = pricks.pair(station, reading.person, pairing.of_reading(reading)) if pair else None
    return paired.reading if paired and paired.reading and paired.reading.uuid == reading.uuid else reading


def add_second(
    station: Station, by: Actor, round_id: str, value: Value, fasting: bool | None = None, using: Strips = NOT_SAID
) -> Reading:
    using = strips.checked(station, using)
    with recorded(station, by, "enter_prick") as entry:
        reading = labelled(station, register.add_second(station, round_id, value, by.operator, fasting), using)
        entry.person = uuid_of(station, reading.person)
    return reading


def labelled(station: Station, reading: Reading, using: Strips) -> Reading:
    return reading if using == NOT_SAID else strips.label(station, reading.uuid, using)


def join_prick(station: Station, by: Actor, reading_id: str, round_id: str) -> HistoryEntry:
    with recorded(station, by, "move_prick") as entry:
        with station.database.reading() as connection:
            reading = readings.get(connection, reading_id)
        entry.person = uuid_of(station, reading.person)
        return pricks.join_prick(station, round_id, reading)


def move_reading(
    station: Station,
    by: Actor,
    reading_id: str,
    person_id: str | None = None,
    time: date | None = None,
    version: str | None = None,
) -> Reading:
    """Move a finger prick, or with neither a person nor a time undo its last move. Each person gets an event."""
    with station.database.reading() as connection:
        was = uuid_of(station, readings.get(connection, reading_id).person)
    with recorded(station, by, "move_prick", was):
        if person_id is None and time is None:
            reading = moving.move_back(station, reading_id, by.operator, version)
        else:
            reading = moving.move_reading(station, reading_id, by.operator, person_id, time, version)
    with recorded(station, by, "move_prick", uuid_of(station, reading.person)) as entry:
        entry.wanted = entry.person != was
    return reading


def names_a_reading(station: Station, some_id: str, person_id: str | None) -> bool:
    """Whether an ID is a finger prick's and not a round's.

    One that was moved away from its round has kept that round's ID. Then `person_id` must say which is meant.
    """
    stored = reading = None
    with station.database.reading() as connection:
        with suppress(InputError):
            stored = rounds.get(connection, some_id)
        with suppress(InputError):
            reading = readings.get(connection, some_id)
        if not (stored and reading):
            return reading is not None
        if reading.round == stored.number:
            return False
        whose, meant = people.get(connection, stored.person).id, person_id and people.get(connection, person_id).id
    if whose != reading.person and meant not in (whose, reading.person):
        raise InputError(
            "ambiguous_id",
            f"That ID names a round of {whose}, and a finger prick that was moved from it to {reading.person}; "
            "say whose with --of.",
        )
    return whose == reading.person or meant == reading.person


def enter_prick(
    station: Station, by: Actor, round_id: str, value: Value | None, using: Strips = NOT_SAID, **more: Any
) -> HistoryEntry:
    """Store a round's finger prick, or withdraw it with None. `more` is as in `pricks.enter_prick`."""
    using = strips.checked(station, using)
    with recorded(station, by, "change_prick" if value is None else "enter_prick") as entry:
        entered = pricks.enter_prick(station, round_id, value, by.operator, **more)
        entry.person = uuid_of(station, entered.round.person)
        return replace(entered, reading=entered.reading and labelled(station, entered.reading, using))


def correct_reading(
    station: Station, by: Actor, reading_id: str, value: Value | None, using: Strips = NOT_SAID, **more: Any
) -> Reading:
    """Correct a finger prick, or withdraw it with None. `more` is as in `pricks.correct_reading`."""
    using = strips.checked(station, using)
    with recorded(station, by, "change_prick") as entry:
        reading = pricks.correct_reading(station, reading_id, value, by.operator, **more)
        entry.person = uuid_of(station, reading.person)
        return labelled(station, reading, using)


def add_hba1c(station: Station, by: Actor, person_id: str, percent: float, day: date | None) -> Person:
    with recorded(station, by, "add_hba1c", uuid_of(station, person_id)):
        return register.add_hba1c(station, person_id, percent, by.operator, day)


def withdraw_hba1c(station: Station, by: Actor, person_id: str, day: date | None) -> Person:
    with recorded(station, by, "withdraw_hba1c", uuid_of(station, person_id)):
        return register.withdraw_hba1c(station, person_id, day, by.operator)


def close_alert(station: Station, by: Actor, alert_id: str, what_was_done: str) -> dict[str, Any]:
    with recorded(station, by, "close_alert") as entry:
        closed = alerts.close(station, alert_id, what_was_done, by.operator)
        entry.person = closed["person_uuid"]
    return closed
