"""Enrolling people, changing their details and cards, and erasing them."""

from contextlib import suppress
from datetime import date
from typing import Any

from edge.backups import backup_erasing
from edge.errors import GlucoedgeError
from edge.languages import Language
from edge.measuring.settling import settle
from edge.register import enrolment
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store.people import Medication, Person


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


def replace_card(station: Station, by: Actor, person_id: str) -> str:
    with recorded(station, by, "new_card", uuid_of(station, person_id)):
        return enrolment.replace_code(station, person_id)


def erase(station: Station, by: Actor, person_id: str) -> Person:
    with recorded(station, by, "erase_person") as entry:
        person = enrolment.find(station, person_id)
        entry.person = person.uuid
        backup_erasing.erase(station, person.id)
    return person
