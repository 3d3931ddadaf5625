"""Enrolling people, their cards' codes, correcting their details, and erasing them."""

import hashlib
import secrets
import unicodedata
from dataclasses import replace
from datetime import date
from typing import Any, get_args
from uuid import uuid4

from edge.errors import FaultError, InputError
from edge.grades import Levels
from edge.station.backup_erasing import erase_in_copies
from edge.station.learned import forget_learned
from edge.station.settings import Language
from edge.station.station import Station
from edge.station.upkeep import clear_scratch, finish_erasing
from edge.store import people, readings, revoked
from edge.store.people import Medication, Person
from edge.tables.terms import HBA1C_PERCENT

CODE_DIGITS = 12
"""Digits, because a scanner types them the same on most keyboard layouts, and a touch screen needs only ten keys."""
LONGEST_ID = 64
LONGEST_NAME = 100
_TARGET_MGDL = (70, 600)
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def plain_text(text: str, what: str, longest: int) -> str:
    """Any script is welcome. What would disturb a terminal, or reorder the text around it, is not."""
    text = unicodedata.normalize("NFC", text).strip() if len(text) < 4 * longest else text
    if len(text) > longest:
        raise InputError("too_long", f"{what} has more than {longest} characters; shorten it.")
    if any(unicodedata.category(each) in ("Cc", "Cs", "Zl", "Zp") or each in _DIRECTION_OVERRIDES for each in text):
        raise InputError("bad_text", f"{what} holds a line break or another control character; type it again.")
    return text


def check_hba1c(percent: float) -> None:
    if not HBA1C_PERCENT[0] <= percent <= HBA1C_PERCENT[1]:
        raise InputError(
            "bad_hba1c", f"HbA1c is in percent, from {HBA1C_PERCENT[0]} to {HBA1C_PERCENT[1]}; convert mmol/mol."
        )


def _check_target(person: Person, levels: Levels) -> None:
    low = levels.low if person.target_low_mgdl is None else person.target_low_mgdl
    high = levels.high if person.target_high_mgdl is None else person.target_high_mgdl
    if not _TARGET_MGDL[0] <= low < high <= _TARGET_MGDL[1]:
        raise InputError(
            "bad_target", "A target band lies within 70 to 600 mg/dL (3.9 to 33.3 mmol/L), low end first; check both."
        )


def _checked(person: Person) -> Person:
    if person.medication not in get_args(Medication):
        raise InputError("bad_medication", f"Medication is one of {', '.join(get_args(Medication))}; choose one.")
    if person.language not in (None, *get_args(Language)):
        raise InputError("bad_language", f"The language is one of {', '.join(get_args(Language))}; choose one.")
    if person.hba1c_percent is not None:
        check_hba1c(person.hba1c_percent)
    return replace(person, name=plain_text(person.name, "The name", LONGEST_NAME))


def code_hash(code: str) -> str:
    digits = "".join(str(unicodedata.decimal(each)) for each in code if each.isdecimal())
    return hashlib.sha256(digits.encode()).hexdigest()


def new_code() -> str:
    digits = f"{secrets.randbelow(10**CODE_DIGITS):0{CODE_DIGITS}d}"
    return " ".join(digits[start : start + 4] for start in range(0, CODE_DIGITS, 4))


def enrol(
    station: Station,
    person_id: str,
    medication: Medication,
    name: str = "",
    language: Language | None = None,
    hba1c_percent: float | None = None,
) -> tuple[Person, str]:
    """Return the person and the code for their card. The station keeps only the code's hash."""
    person_id = plain_text(person_id, "The ID", LONGEST_ID)
    if not person_id:
        raise InputError("bad_id", "The ID is empty; give the number or name by which the site knows this person.")
    person, code = _checked(Person(person_id, str(uuid4()), name, medication, language, hba1c_percent)), new_code()
    with station.database.writing() as connection:
        people.add(connection, person, station.clock.now(connection).time.date())
        readings.put_hba1c(connection, person.id, None, hba1c_percent)
        people.set_code(connection, person, code_hash(code))
    return person, code


def find(station: Station, person_id: str) -> Person:
    with station.database.reading() as connection:
        return people.get(connection, person_id)


def search(station: Station, text: str = "", after: str = "", limit: int = -1) -> list[Person]:
    """Find people by part of an ID or a name, or by a card's whole code."""
    with station.database.reading() as connection:
        holder = people.by_code(connection, code_hash(text)) if text and not after else None
        return [holder] if holder else people.search(connection, text, after, limit)


def identify(station: Station, code: str) -> Person | None:
    with station.database.reading() as connection:
        return people.by_code(connection, code_hash(code))


def replace_code(station: Station, person_id: str) -> str:
    """The old card stops working."""
    code = new_code()
    with station.database.writing() as connection:
        people.set_code(connection, people.get(connection, person_id), code_hash(code))
    return code


def correct(
    station: Station, person_id: str, operator: str, medication_since: date | None = None, **details: Any
) -> Person:
    """Change `name`, `medication`, `language`, `hba1c_percent`, `target_low_mgdl` or `target_high_mgdl`.

    The old values are kept. `medication_since` is the day on which the medication changed, if not today.
    """
    with station.database.writing() as connection:
        old = people.get(connection, person_id)
        new = _checked(replace(old, **details))
        now = station.clock.now(connection).time
        if (new.target_low_mgdl, new.target_high_mgdl) != (old.target_low_mgdl, old.target_high_mgdl):
            _check_target(new, station.settings.levels)
        if medication_since:
            before = people.medications(connection, old)[-1]["day"] or "1980"
            if not before <= str(medication_since) <= str(now.date()):
                raise InputError("bad_date", f"A change of medication dates from {before} to today; check the day.")
        if new.hba1c_percent != old.hba1c_percent:  # It corrects the latest value.
            days = [each["day"] for each in readings.hba1c(connection, old.id)] or [None]
            readings.put_hba1c(connection, old.id, days[-1] and date.fromisoformat(days[-1]), new.hba1c_percent)
        people.correct(connection, old, new, now, operator, medication_since)
    return new


def changes(station: Station, person: Person) -> list[dict[str, Any]]:
    with station.database.reading() as connection:
        return people.changes(connection, person)


def erase(station: Station, person_id: str) -> None:
    """Remove every trace from the station's folder. Sticks, exports and the FHIR server are beyond its reach."""
    finish_erasing(station)
    copies = erase_in_copies(station, find(station, person_id), erase)
    with station.database.sole_writer():  # So that no training or restore brings a bundle back meanwhile.
        person = find(station, person_id)
        with station.database.writing() as connection:
            for each in station.bundle_store.of_person(person.id):
                revoked.add(connection, "bundle", each.sha256)
        # The bundles go first: if this is cut short, the person is still there to be erased again.
        station.bundle_store.remove_person(person.id)
        forget_learned(station, person)
        clear_scratch(station)
        with station.database.writing() as connection:
            people.erase(connection, person.uuid)
    erase_in_copies(station, person, erase, copies)  # One may have been made meanwhile.
    if not station.database.scrub():
        raise FaultError(
            "erase_unfinished",
            "The records are deleted, but their traces stay on the disk while another program reads it. The station "
            "overwrites them once that has ended; 'glucoedge status' does so at once.",
        )
