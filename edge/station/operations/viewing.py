"""Looking at records. Show them inside the block: the event is written afterwards, so nothing waits for it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from edge.measuring.history import HistoryEntry, entry_of
from edge.register import enrolment, pairing
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store import people, readings
from edge.store.people import Person
from edge.store.readings import Reading


def by_uuid(station: Station, uuid: str) -> Person:
    with station.database.reading() as connection:
        return people.by_uuid(connection, uuid)


def record_id(station: Station, uuid: str) -> str:
    """The ID of this very record, even if it was merged into another."""
    with station.database.reading() as connection:
        return (people.record(connection, uuid) or people.by_uuid(connection, uuid)).id


def this_visit(station: Station, person: Person, asking: str | None) -> tuple[HistoryEntry | None, Reading | None]:
    """The round that a finger prick taken now would go with, and the one that was already entered in this visit."""
    with station.database.reading() as connection:
        now = pairing.of_moment(station.clock.now(connection))
        stored = pairing.waiting_round(connection, person.id, now, asking)
        return entry_of(connection, stored) if stored else None, pairing.latest_prick(connection, person.id, now)


@contextmanager
def one_person(station: Station, by: Actor, person_id: str) -> Iterator[Person]:
    person = enrolment.find(station, person_id)
    with recorded(station, by, "view_person", person.uuid):
        yield person


@contextmanager
def one_reading(station: Station, by: Actor, reading_id: str) -> Iterator[Reading]:
    with station.database.reading() as connection:
        reading = readings.get(connection, reading_id)
    with one_person(station, by, reading.person):
        yield reading


def many_people(station: Station, by: Actor) -> AbstractContextManager[object]:
    return recorded(station, by, "list_people")


def the_trail(station: Station, by: Actor, person_id: str | None) -> AbstractContextManager[object]:
    return recorded(station, by, "view_audit", uuid_of(station, person_id))
