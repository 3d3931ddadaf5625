"""Previews an import, or stores all of it."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

from edge import disk
from edge.clock.clock import Moment
from edge.errors import InputError
from edge.imports.logbook import Choices, Logbook, LogbookReading
from edge.imports.plan import Addition, ImportPlan, make_plan
from edge.imports.reader import read_logbook
from edge.imports.report import describe
from edge.messages import Message
from edge.plurals import counted
from edge.records import Records
from edge.register import register
from edge.register.unfinished_imports import FACTS_AT_ONCE, one_import
from edge.store import facts, imports, people, readings
from edge.store.database import Connection, large_cache
from edge.store.people import Person
from edge.tables.mapping import ColumnMap

_BYTES_A_READING = 2_000


def _read(station: Records, path: Path, choices: Choices) -> Logbook:
    with station.database.reading() as connection:
        kept = {
            key: ColumnMap(dict(each["roles"]), dict(each["only"]))
            for key, each in imports.mappings(connection).items()
        }
    return read_logbook(path, choices, station.now().time, kept)


def preview(station: Records, path: Path, choices: Choices) -> dict[str, Any]:
    """What `store` would do. Nothing is changed."""
    book = _read(station, path, choices)
    with station.database.reading() as connection:
        return describe(make_plan(station, connection, book, choices), station.settings, choices, stored=False)


def store(station: Records, path: Path, choices: Choices, operator: str) -> dict[str, Any]:
    """Add the file's new people and readings, all or none of them. Return what `preview` does."""
    book = _read(station, path, choices)
    with one_import(station):  # Planned under its lock, so two imports at once add nothing twice.
        with station.database.reading() as connection:
            plan, now, uuid = make_plan(station, connection, book, choices), station.clock.now(connection), str(uuid4())
        _check_ready(book, choices)
        disk.check_room(
            station, _BYTES_A_READING * sum(len(each.readings) for each in plan.additions), Message("job.import")
        )
        with station.database.writing() as connection:
            imports.note(connection, uuid, False, operator, now.time.isoformat())
        work, ended = deque(_steps(station, plan.additions, now, operator)), False
        while not ended:
            with station.database.step() as connection, large_cache(connection):
                with imports.adding(connection, uuid):
                    last = facts.last_number(connection) + FACTS_AT_ONCE
                    while work and facts.last_number(connection) < last:
                        work.popleft()(connection)
                if ended := not work:
                    imports.note(connection, uuid, True, operator, now.time.isoformat(), **_summary(plan))
    return describe(plan, station.settings, choices, stored=True) | {"import_id": uuid}


def _summary(plan: ImportPlan) -> dict[str, Any]:
    mappings = plan.book.mappings.items()
    return {
        "people": sum(not each.enrolled for each in plan.additions),
        "readings": sum(len(each.readings) for each in plan.additions),
        "mappings": {key: {"roles": [*each.roles.items()], "only": [*each.only.items()]} for key, each in mappings},
    }


def _check_ready(book: Logbook, choices: Choices) -> None:
    for topic, question in book.questions.items():
        raise InputError(
            "missing_column" if topic == "person" else f"{topic}_needed", f"Nothing was imported. {question}"
        )
    if book.problems and not choices.skip_problems:
        place, message = book.problems[0]
        raise InputError(
            "bad_rows",
            f"Nothing was imported, since {counted(len(book.problems), 'row')} cannot be read. The preview lists "
            f"them, and --skip-problems leaves them out. The first is {place}: {message}",
        )


def _enrol(addition: Addition, uuid: str, now: datetime, operator: str, connection: Connection) -> None:
    """Enrol a person with no card, since nobody is there to take it, and with no day of enrolment."""
    (_, first), *later = addition.medications
    undated = dict(addition.hba1c).get(None)
    person = Person(addition.listed.id, uuid, addition.listed.name, first, None, undated, status=addition.listed.status)
    people.add(connection, person, None, now)
    readings.put_hba1c(connection, person.id, None, undated, operator, now.isoformat())
    for day, medication in later:
        before, person = person, replace(person, medication=medication)
        people.correct(connection, before, person, now, operator, day)


def _steps(
    station: Records, additions: list[Addition], now: Moment, operator: str
) -> Iterator[Callable[[Connection], None]]:
    """The work, in short pieces. Each finds its person by `uuid`, since an ID may change hands between two of them."""

    def add_hba1c(uuid: str, day: date, percent: float, connection: Connection) -> None:
        register.record_hba1c(station, connection, people.by_uuid(connection, uuid), percent, operator, day)

    def add_readings(uuid: str, some: list[LogbookReading], connection: Connection) -> None:
        person = people.by_uuid(connection, uuid)
        for each in some:
            time = datetime.combine(each.day, each.at) if each.at else each.day
            register.record(
                station,
                connection,
                person,
                each.value,
                operator,
                fasting=each.fasting,
                time=time,
                imported=True,
                now=now,
            )

    for addition in additions:
        uuid = addition.enrolled.uuid if addition.enrolled else str(uuid4())
        if not addition.enrolled:
            yield partial(_enrol, addition, uuid, now.time, operator)
        yield from (partial(add_hba1c, uuid, day, percent) for day, percent in addition.hba1c if day)
        for start in range(0, len(addition.readings), FACTS_AT_ONCE):
            yield partial(add_readings, uuid, addition.readings[start : start + FACTS_AT_ONCE])
