"""Moving a finger prick to another person or time, with what that means for the rounds that it leaves and joins.

For the evidence, leaving a round is a withdrawal, and arriving at one is a correction. Neither can count for a model.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from edge.errors import InputError
from edge.measuring import ledger, pricks
from edge.measuring.settling import settle
from edge.measuring.with_models import WithModels
from edge.messages import Message
from edge.register import moving, pairing, register
from edge.store import facts, people, pulses, readings, rounds
from edge.store.database import Connection
from edge.store.readings import Reading


def move_reading(
    station: WithModels,
    reading_id: str,
    operator: str,
    person_id: str | None = None,
    time: date | None = None,
    version: str | None = None,
) -> Reading:
    """Give a finger prick another person or time, or both. It joins a round of theirs that waits for it."""

    def place(connection: Connection, old: Reading) -> Reading:
        new = replace(old, person=old.person if person_id is None else people.get(connection, person_id).id)
        if time is not None:
            now = station.clock.now(connection)
            # A day alone says nothing of the hour, so the hour that it had is not kept.
            new = replace(new, time=register.time_taken(now, time, imported=True), time_certain=True)
            new = register.by_uptime(new, now) if now.time_certain else replace(new, boot=None, uptime_s=None)
        second = old.second_of and rounds.exists(connection, old.second_of) and rounds.get(connection, old.second_of)
        stored = second or rounds.by_number(connection, old.round or 0)
        near = stored and (
            not stored.time_certain or pairing.of_round(connection, stored).is_near(pairing.of_reading(new))
        )
        return new if near and new.person == old.person else replace(new, round=None, round_uuid=None, second_of=None)

    moved = _move(station, reading_id, operator, version, place)
    paired = None if moved.round else pricks.pair(station, moved.person, pairing.of_reading(moved))
    return paired.reading if paired and paired.reading and paired.reading.uuid == moved.uuid else moved


def move_back(station: WithModels, reading_id: str, operator: str, version: str | None = None) -> Reading:
    """Undo a finger prick's last move."""

    def place(connection: Connection, old: Reading) -> Reading:
        if not (former := readings.places(connection, old)):
            raise InputError("not_moved", Message("error.not_moved"))
        return former[-1]

    return _move(station, reading_id, operator, version, place)


def _move(
    station: WithModels,
    reading_id: str,
    operator: str,
    version: str | None,
    place: Callable[[Connection, Reading], Reading],
) -> Reading:
    with station.database.writing() as connection:
        old = readings.get(connection, reading_id)
        new = place(connection, old)
        if (new.person, new.time, new.time_certain) == (old.person, old.time, old.time_certain):
            return old
        facts.check_version(old.version, version)
        new = moving.move(station, connection, old, new, operator)
        follow_move(connection, new)
        touched = {people.get(connection, each.person) for each in (old, new)}
    ledger.catch_up(station.database)
    for person in touched:
        settle(station, person)
    return new


def follow_move(connection: Connection, reading: Reading) -> None:
    """Bring up to date the rounds that a finger prick has had, and the one that it has."""
    for uuid in {each.round_uuid for each in (*readings.places(connection, reading), reading)}:
        if uuid and rounds.exists(connection, uuid):
            stored = rounds.get(connection, uuid)
            pulses.unask(connection, stored.number)  # Its number may have been seen by now.
            pricks.follow_round(connection, stored)
