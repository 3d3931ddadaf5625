"""Previews an import, or stores all of it in one transaction."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from edge import disk
from edge.errors import InputError
from edge.imports.logbook import Choices, Logbook
from edge.imports.plan import Addition, make_plan
from edge.imports.reader import read_logbook
from edge.imports.report import describe
from edge.plurals import counted
from edge.records import Records
from edge.register import register
from edge.store import people, readings
from edge.store.database import Connection, large_cache
from edge.store.people import Person

_BYTES_A_READING = 1_000


def preview(station: Records, path: Path, choices: Choices) -> dict[str, Any]:
    """What `store` would do. Nothing is changed."""
    book = read_logbook(path, choices, station.now().time)
    with station.database.reading() as connection:
        return describe(make_plan(station, connection, book, choices), station.settings, choices, stored=False)


def store(station: Records, path: Path, choices: Choices, operator: str) -> dict[str, Any]:
    """Add the file's new people and readings, all or none of them. Return what `preview` does."""
    book = read_logbook(path, choices, station.now().time)
    with station.database.writing() as connection:  # Planned under the lock, so two imports at once add nothing twice.
        plan = make_plan(station, connection, book, choices)
        _check_ready(book, choices)
        disk.check_room(station, _BYTES_A_READING * sum(len(each.readings) for each in plan.additions), "This import")
        with large_cache(connection):
            for addition in plan.additions:
                _add(station, connection, addition, operator)
    return describe(plan, station.settings, choices, stored=True)


def _check_ready(book: Logbook, choices: Choices) -> None:
    for topic, question in book.questions.items():
        raise InputError(f"{topic}_needed", f"Nothing was imported. {question}")
    if book.problems and not choices.skip_problems:
        place, message = book.problems[0]
        raise InputError(
            "bad_rows",
            f"Nothing was imported, since {counted(len(book.problems), 'row')} cannot be read. The preview lists "
            f"them, and --skip-problems leaves them out. The first is {place}: {message}",
        )


def _enrol(connection: Connection, addition: Addition, now: datetime, operator: str) -> Person:
    """Enrol a person with no card, since nobody is there to take it, and with no day of enrolment."""
    (_, first), *later = addition.medications
    undated = dict(addition.hba1c).get(None)
    person = Person(addition.listed.id, str(uuid4()), addition.listed.name, first, None, undated)
    people.add(connection, person)
    readings.put_hba1c(connection, person.id, None, undated)
    for day, medication in later:
        before, person = person, replace(person, medication=medication)
        people.correct(connection, before, person, now, operator, day)
    return person


def _add(station: Records, connection: Connection, addition: Addition, operator: str) -> None:
    now = station.clock.now(connection)
    person = addition.enrolled or _enrol(connection, addition, now.time, operator)
    for day, percent in addition.hba1c:
        if day:
            person = register.record_hba1c(station, connection, person, percent, operator, day)
    for each in addition.readings:
        time = datetime.combine(each.day, each.at) if each.at else each.day
        register.record(
            station, connection, person, each.value, operator, fasting=each.fasting, time=time, imported=True, now=now
        )
