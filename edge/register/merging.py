"""Merging two records of one person, and parting them again. edge/store/merges.py says what becomes of each."""

from dataclasses import replace
from typing import Any, get_args

from edge.errors import InputError
from edge.messages import Message
from edge.records import Records
from edge.register.register import follow_hba1c
from edge.store import merges, outbox, people
from edge.store.people import Medication, Person


def merge(station: Records, keep_id: str, other_id: str, operator: str) -> Person:
    """Let one record stand for both, and return it. Merging the same two again changes nothing."""
    with station.database.writing() as connection:
        keep, other = people.get(connection, keep_id), people.record_by_id(connection, other_id)
        if keep == other:
            raise InputError("same_person", Message("error.same_person"))
        if (standing := people.get(connection, other.id)) == keep:
            return keep
        if standing != other:
            raise InputError("already_merged", Message("error.already_merged", other=other.id, kept=standing.id))
        now = station.clock.now(connection).time
        merges.put(connection, other, keep, operator, now.isoformat())
        united = replace(keep, **_taken_from(other, keep))
        people.correct(connection, keep, united, now, operator, merged=other)
        outbox.add_record(connection, other)
        return follow_hba1c(connection, united, now, operator)


def _taken_from(other: Person, keep: Person) -> dict[str, Any]:
    """The more cautious medication, and what the kept record lacks. A return after leaving puts them on the lists."""
    taken: dict[str, Any] = {
        "medication": max(keep.medication, other.medication, key=get_args(Medication).index),
        "name": keep.name or other.name,
        "language": keep.language or other.language,
        "status": "active" if other.status == "active" and keep.status != "died" else keep.status,
    }
    if (keep.target_low_mgdl, keep.target_high_mgdl) == (None, None):
        taken |= {"target_low_mgdl": other.target_low_mgdl, "target_high_mgdl": other.target_high_mgdl}
    return taken


def unmerge(station: Records, other_id: str, operator: str) -> tuple[Person, Person]:
    """Part a record from the one that it was merged into, and return that one and itself.

    Each has again what was entered on it. Whatever was entered under the kept ID meanwhile stays there.
    """
    with station.database.writing() as connection:
        other, kept = people.record_by_id(connection, other_id), people.get(connection, other_id)
        if kept == other:
            raise InputError("not_merged", Message("error.not_merged", other=other.id))
        now = station.clock.now(connection).time
        merges.put(connection, other, None, operator, now.isoformat())
        alone = replace(kept, **people.before_merge(connection, kept, other))
        people.correct(connection, kept, alone, now, operator)
        outbox.add_record(connection, other)
        return follow_hba1c(connection, alone, now, operator), follow_hba1c(connection, other, now, operator)


def merged_records(station: Records, person: Person) -> list[Person]:
    with station.database.reading() as connection:
        return people.merged_into(connection, person.id)
