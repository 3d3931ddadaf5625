"""Enrolling people, changing their details and cards, merging their records, and erasing them."""

from contextlib import suppress
from datetime import date
from typing import Any

from edge.backups import backup_erasing
from edge.errors import GlucoedgeError
from edge.languages import Language
from edge.measuring.settling import settle
from edge.register import enrolment, merging
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store.people import Medication, Person
from edge.study import consent


def enrol(
    station: Station,
    by: Actor,
    person_id: str,
    medication: Medication,
    name: str,
    language: Language | None,
    hba1c_percent: float | None,
) -> tuple[Person, str]:
    """Return the person and their card's code."""
    with recorded(station, by, "enrol") as entry:
        person, code = enrolment.enrol(station, person_id, medication, name, language, hba1c_percent)
        entry.person = person.uuid
    return person, code


def correct(
    station: Station,
    by: Actor,
    person_id: str,
    medication_since: date | None = None,
    version: str | None = None,
    **details: Any,
) -> Person:
    """Change the details that are given. The trail gets the names of the fields, and not their values."""
    fields = sorted([*details, *["medication_since"] * bool(medication_since)])
    with recorded(station, by, "edit_person", uuid_of(station, person_id), ", ".join(fields)):
        person = enrolment.correct(station, person_id, by.operator, medication_since, version=version, **details)
    if "medication" in details:
        with suppress(GlucoedgeError):  # The change stands, and the idle daemon settles what is left.
            settle(station, person)
    return person


def merge(station: Station, by: Actor, keep_id: str, other_id: str) -> Person:
    """The event names the kept record, and its detail is the start of the other's `uuid`."""
    with recorded(station, by, "merge_people") as entry:
        other = enrolment.find(station, other_id)
        kept = merging.merge(station, keep_id, other_id, by.operator)
        entry.person, entry.detail = kept.uuid, other.uuid[:8]
    with suppress(GlucoedgeError):
        settle(station, kept)
    return kept


def unmerge(station: Station, by: Actor, other_id: str) -> tuple[Person, Person]:
    """Return the record that had been kept, and the one that stands alone again."""
    with recorded(station, by, "unmerge_people") as entry:
        kept, other = merging.unmerge(station, other_id, by.operator)
        entry.person, entry.detail = kept.uuid, other.uuid[:8]
    for person in (kept, other):
        with suppress(GlucoedgeError):
            settle(station, person)
    return kept, other


def replace_card(station: Station, by: Actor, person_id: str) -> str:
    with recorded(station, by, "new_card", uuid_of(station, person_id)):
        return enrolment.replace_code(station, person_id)


def erase(station: Station, by: Actor, person_id: str) -> Person:
    with recorded(station, by, "erase_person") as entry:
        person = enrolment.find(station, person_id)
        entry.person = person.uuid
        consent.withdraw(station, person.id, by.operator)  # Erasing does so too, but knows neither who nor when.
        backup_erasing.erase(station, person.id)
    return person
