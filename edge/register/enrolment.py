"""Enrolling people, their cards' codes, and correcting their details."""

from dataclasses import replace
from datetime import date
from typing import Any, get_args
from uuid import uuid4

from edge.access.cards import code_hash, new_code
from edge.errors import InputError
from edge.messages import Message
from edge.plain_text import LONGEST_ID, plain_text
from edge.records import Records
from edge.settings import Language, Settings
from edge.store import facts, people, readings
from edge.store.people import FollowUpStatus, Medication, Person
from edge.tables.terms import HBA1C_PERCENT
from edge.units import written

LONGEST_NAME = 100
EARLIEST = date(1980, 1, 1)
"""No record is dated before it."""
_TARGET_MGDL = (70, 600)


def check_hba1c(percent: float) -> None:
    if not HBA1C_PERCENT[0] <= percent <= HBA1C_PERCENT[1]:
        raise InputError("bad_hba1c", Message("error.bad_hba1c", least=HBA1C_PERCENT[0], most=HBA1C_PERCENT[1]))


def _check_target(person: Person, settings: Settings) -> None:
    levels, unit = settings.levels, settings.unit
    low = levels.low if person.target_low_mgdl is None else person.target_low_mgdl
    high = levels.high if person.target_high_mgdl is None else person.target_high_mgdl
    if not _TARGET_MGDL[0] <= low < high <= _TARGET_MGDL[1]:
        least, most = (written(end, unit) for end in _TARGET_MGDL)
        raise InputError("bad_target", Message("error.bad_target", least=least, most=most, unit=unit))


def _checked(person: Person) -> Person:
    if person.medication not in get_args(Medication):
        raise InputError("bad_medication", f"Medication is one of {', '.join(get_args(Medication))}; choose one.")
    if person.language not in (None, *get_args(Language)):
        raise InputError("bad_language", f"The language is one of {', '.join(get_args(Language))}; choose one.")
    if person.status not in get_args(FollowUpStatus):
        raise InputError("bad_status", f"The status is one of {', '.join(get_args(FollowUpStatus))}; choose one.")
    if person.hba1c_percent is not None:
        check_hba1c(person.hba1c_percent)
    return replace(person, name=plain_text(person.name, Message("name.name"), LONGEST_NAME, "name"))


def enrol(
    station: Records,
    person_id: str,
    medication: Medication,
    name: str = "",
    language: Language | None = None,
    hba1c_percent: float | None = None,
) -> tuple[Person, str]:
    """Return the person and the code for their card. The station keeps only the code's hash."""
    person_id = plain_text(person_id, Message("name.id"), LONGEST_ID, "id")
    if not person_id:
        raise InputError("bad_id", Message("error.empty_id"))
    person, code = _checked(Person(person_id, str(uuid4()), name, medication, language, hba1c_percent)), new_code()
    with station.database.writing() as connection:
        now = station.clock.now(connection).time
        people.add(connection, person, now.date(), now)
        readings.put_hba1c(connection, person.id, None, hba1c_percent, None, now.isoformat())
        people.set_code(connection, person, code_hash(code), now)
    return person, code


def find(station: Records, person_id: str) -> Person:
    with station.database.reading() as connection:
        return people.get(connection, person_id)


def search(station: Records, text: str = "", after: str = "", limit: int = -1) -> list[Person]:
    """Find people by part of an ID or a name, or by a card's whole code."""
    with station.database.reading() as connection:
        holder = people.by_code(connection, code_hash(text)) if text and not after else None
        return [holder] if holder else people.search(connection, text, after, limit)


def identify(station: Records, code: str) -> Person | None:
    with station.database.reading() as connection:
        return people.by_code(connection, code_hash(code))


def replace_code(station: Records, person_id: str) -> str:
    """The old card stops working, and so do those of any records that were merged into theirs."""
    code = new_code()
    with station.database.writing() as connection:
        person, now = people.get(connection, person_id), station.clock.now(connection).time
        for merged in people.merged_into(connection, person.id):
            people.set_code(connection, merged, f"revoked {merged.uuid}", now)
        people.set_code(connection, person, code_hash(code), now)
    return code


def correct(
    station: Records,
    person_id: str,
    operator: str,
    medication_since: date | None = None,
    version: str | None = None,
    **details: Any,
) -> Person:
    """Change `name`, `medication`, `language`, `hba1c_percent`, `target_low_mgdl`, `target_high_mgdl` or `status`.

    The old values are kept. `medication_since` is the day on which the medication changed, if not today, and sets aside
    what was recorded for the days after it. With a `version` from `version_of`, the change is refused if another was
    made since.
    """
    with station.database.writing() as connection:
        old = people.get(connection, person_id)
        new = _checked(replace(old, **details))
        if new != old or medication_since:
            facts.check_version(people.version(connection, old), version)
        now = station.clock.now(connection).time
        if (new.target_low_mgdl, new.target_high_mgdl) != (old.target_low_mgdl, old.target_high_mgdl):
            _check_target(new, station.settings)
        if medication_since and not EARLIEST <= medication_since <= now.date():
            raise InputError("bad_date", Message("error.medication_date", day=EARLIEST))
        if new.hba1c_percent != old.hba1c_percent:  # It corrects the latest value.
            days = [each["day"] for each in readings.hba1c(connection, old.id)] or [None]
            day = days[-1] and date.fromisoformat(days[-1])
            readings.put_hba1c(connection, old.id, day, new.hba1c_percent, operator, now.isoformat())
        people.correct(connection, old, new, now, operator, medication_since)
    return new


def version_of(station: Records, person: Person) -> str:
    with station.database.reading() as connection:
        return people.version(connection, person)


def changes(station: Records, person: Person) -> list[dict[str, Any]]:
    with station.database.reading() as connection:
        return people.changes(connection, person)
