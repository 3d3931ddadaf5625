"""Rounds, finger pricks and HbA1c values as CSV tables, and rounds as a study for `train`."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from edge.errors import InputError
from edge.exports.pseudonyms import pseudonym, without_text
from edge.measuring.calibrations import recordings_of
from edge.measuring.history import entry_of
from edge.recordings.study import RoundToWrite, write_study
from edge.records import Records
from edge.register import enrolment
from edge.register.alerts import what_was_done
from edge.signal.recording import Round
from edge.store import people, readings, rounds
from edge.store.database import Connection, station_uuid
from edge.store.readings import Reading
from edge.tables.spreadsheet import Cell, write_rows
from edge.units import written

_AS_TYPED = ("name", "medication", "meter_showed", "unit", "withdrawn", "corrected_from")
"""These give back what was typed. The finger prick is in the site's unit, and the medication is that day's."""
_HEADER = (
    *("round", "person", "time", "time_certain", "method", "status", "estimate_mgdl", "range_low_mgdl"),
    *("range_high_mgdl", "reason", "reference_mgdl", "fasting", "agreed", "demo", "unvalidated", "bundle_sha256"),
    *("beyond", "alert", "alert_action", "estimate_alert", *_AS_TYPED),
)
_READING_HEADER = (
    *("id", "person", "time", "time_certain", "glucose_mgdl", "beyond", "fasting", "alert", "alert_action"),
    *_AS_TYPED,
)
_HBA1C_HEADER = ("person", "name", "day", "hba1c_percent", "withdrawn", "corrected_from")


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, float | None) else str(value)


def write_table(station: Records, file: BinaryIO, person_id: str | None = None, since: date | None = None) -> int:
    """A row for each round, oldest first, and then for each finger prick with no round. Return how many rounds."""
    person = None if person_id is None else enrolment.find(station, person_id).id
    count = 0

    def rows() -> Iterator[list[Cell]]:
        nonlocal count
        with station.database.reading() as connection:
            as_typed = _typist(station, connection)
            for stored in rounds.in_order(connection, person, since):
                entry = entry_of(connection, stored)
                facts = entry.as_json() | as_typed(stored.person, stored.day, entry.reading)
                facts["alert_action"] = entry.reading and what_was_done(connection, entry.reading)
                low, high = facts["range_mgdl"] or (None, None)
                facts |= {"estimate_mgdl": facts["glucose_mgdl"], "range_low_mgdl": low, "range_high_mgdl": high}
                count += 1
                yield [_cell(facts[name]) for name in _HEADER]
            for reading in readings.in_order(connection, person, since, loose=True):
                facts = _facts(connection, reading) | as_typed(reading.person, reading.day, reading)
                yield [_cell((facts | {"reference_mgdl": facts["glucose_mgdl"]}).get(name)) for name in _HEADER]

    write_rows(file, _HEADER, rows())
    return count


def write_readings(
    station: Records, file: BinaryIO, person_id: str | None = None, since: date | None = None, withdrawn: bool = False
) -> int:
    """A row for each finger prick that stands, or with `withdrawn` for each one, oldest first. Return how many."""
    person = None if person_id is None else enrolment.find(station, person_id).id
    count = 0

    def rows() -> Iterator[list[Cell]]:
        nonlocal count
        with station.database.reading() as connection:
            as_typed = _typist(station, connection)
            for reading in readings.in_order(connection, person, since):
                if withdrawn or not reading.withdrawn:
                    count += 1
                    facts = _facts(connection, reading) | as_typed(reading.person, reading.day, reading)
                    yield [_cell(facts[name]) for name in _READING_HEADER]

    write_rows(file, _READING_HEADER, rows())
    return count


def write_hba1c(station: Records, file: BinaryIO, person_id: str | None = None, since: date | None = None) -> int:
    """A row for each laboratory value, withdrawn ones too, by day. Return how many."""
    with station.database.reading() as connection:
        found = readings.lab_values(connection, person_id and people.get(connection, person_id).id, since)
        rows = [
            [
                *(each.person, people.get(connection, each.person).name, each.day, each.values[-1]),
                *(each.values[-1] is None, " ".join(f"{old:g}" for old in each.values[:-1] if old)),
            ]
            for each in found
        ]
    write_rows(file, _HBA1C_HEADER, ([_cell(each) for each in row] for row in rows))
    return len(rows)


def _typist(station: Records, connection: Connection) -> Callable[[str, date, Reading | None], dict[str, Any]]:
    """Make the function that fills in `_AS_TYPED`. It looks each person up once."""
    unit = station.settings.unit

    @cache
    def details(person_id: str) -> tuple[str, list[dict[str, Any]]]:
        person = people.get(connection, person_id)
        return person.name, people.medications(connection, person)

    def shown(glucose_mgdl: float | None, beyond: str | None) -> str:
        return beyond or (written(glucose_mgdl, unit) if glucose_mgdl else "")

    def as_typed(person_id: str, day: date, reading: Reading | None) -> dict[str, Any]:
        name, medications = details(person_id)
        row = dict.fromkeys(_AS_TYPED) | {"name": name, "medication": people.medication_on(medications, str(day))}
        if reading is None:
            return row
        former = (shown(each["glucose_mgdl"], each["beyond"]) for each in reading.earlier if "moved" not in each)
        return row | {
            "meter_showed": shown(reading.glucose_mgdl, reading.beyond),
            "unit": unit,
            "withdrawn": reading.withdrawn,
            "corrected_from": " ".join(filter(None, former)),
        }

    return as_typed


def _facts(connection: Connection, reading: Reading) -> dict[str, Any]:
    return reading.as_json() | {"alert_action": what_was_done(connection, reading)}


def export_study(
    station: Records, folder: Path, person_id: str | None = None, since: date | None = None, pseudonyms: bool = False
) -> int:
    """Each person's last clear round of each day with a fasting finger prick. Return how many.

    A round's second finger prick goes with its second replicate. With only one, that stands for both.

    Simulated rounds are left out where there are real ones, since one would make every model a demo. With
    `pseudonyms`, the study holds no ID and no other text that anyone typed.
    """
    everyone = enrolment.search(station) if person_id is None else [enrolment.find(station, person_id)]
    with station.database.reading() as connection:
        site = station_uuid(connection)
        names = {person.id: pseudonym(site, person.uuid) if pseudonyms else person.id for person in everyone}
        if pseudonyms:  # The order of the rows would give away the order of the IDs.
            everyone = sorted(everyone, key=lambda person: names[person.id])
        chosen = [each for person in everyone for each in rounds.for_training(connection, person.id)]
        # A laboratory value often arrives after the round that it belongs to.
        hba1c_percent = {person.id: person.hba1c_percent for person in everyone}
        seconds = ((each.uuid, readings.second_of(connection, each.uuid)) for each in chosen)
        second_mgdl = {uuid: second.glucose_mgdl for uuid, second in seconds if second and second.fasting}
    chosen = [each for each in chosen if each.day >= (since or date.min)]
    chosen = [each for each in chosen if not each.simulated] or chosen
    if not chosen:
        raise InputError("no_rounds", "No clear round has a fasting finger prick yet; record some with 'calibrate'.")
    folder.mkdir(0o700, parents=True, exist_ok=True)

    def recordings(stored: rounds.StoredRound) -> Round:
        first, second = recordings_of(station, stored)
        return (without_text(first), without_text(second)) if pseudonyms else (first, second)

    return write_study(
        folder,
        (
            RoundToWrite(
                names[each.person],
                each.day,
                recordings(each),
                (round(each.reference_mgdl or 0, 1), round(second_mgdl.get(each.uuid) or each.reference_mgdl or 0, 1)),
                each.hba1c_percent or hba1c_percent[each.person],
                each.medication,
            )
            for each in chosen
        ),
    )
