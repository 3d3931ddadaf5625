"""`export fhir`: every estimate, finger prick and HbA1c as one FHIR transaction, or as a folder of small ones."""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import BinaryIO

from edge.atomic import replacing
from edge.exports import fhir
from edge.measuring.history import entry_of
from edge.records import Records
from edge.store import merges, people, readings, rounds
from edge.store.database import Connection

MOST_ENTRIES = 8
"""Medplum refuses a transaction of more conditional creates than this."""


def write_bundle(station: Records, file: BinaryIO, person_id: str | None = None, since: date | None = None) -> int:
    """One transaction, written as it is read. Return how many observations."""
    count, shared = 0, set[str]()
    file.write(b'{"resourceType": "Bundle", "type": "transaction"')
    with station.database.reading() as connection:
        for *others, observation in map(fhir.entries, _records(station, connection, person_id, since)):
            fresh = [each for each in others if each["fullUrl"] not in shared]
            # FHIR allows no empty array, so the first entry opens it.
            file.write(b",\n" if shared else b', "entry": [\n')
            file.write(",\n".join(map(json.dumps, [*fresh, observation])).encode())
            shared.update(each["fullUrl"] for each in others or [observation])
            count += bool(others)
    file.write(b"\n]}\n" if shared else b"}\n")
    return count


def write_small_bundles(station: Records, folder: Path, person_id: str | None = None, since: date | None = None) -> int:
    """Numbered transactions that each stand alone, in a new folder. Return how many observations."""
    count = 0
    with station.database.reading() as connection:
        records = _records(station, connection, person_id, since)
        folder.mkdir(0o700)
        for number, batch in enumerate(_batches(records), 1):
            with replacing(folder / f"{number:06}.json", 0o600) as file:
                file.write(json.dumps(fhir.transaction(batch)).encode() + b"\n")
            count += sum(each.observation is not each.patient for each in batch)
    return count


def _batches(records: Iterator[fhir.Record]) -> Iterator[list[fhir.Record]]:
    batch: list[fhir.Record] = []
    for record in records:
        if len(fhir.transaction([*batch, record])["entry"]) > MOST_ENTRIES:
            yield batch
            batch = []
        batch.append(record)
    if batch:
        yield batch


def _records(
    station: Records, connection: Connection, person_id: str | None, since: date | None
) -> Iterator[fhir.Record]:
    """Yield the records to export. An unknown person is refused at once, before anything is written."""
    person = None if person_id is None else people.get(connection, person_id).id

    def in_order() -> Iterator[fhir.Record]:
        for record in merges.with_news(connection, person):  # First, since a Patient is written only once.
            yield fhir.person_record(station, connection, record)
        for stored in rounds.in_order(connection, person, since):
            entry = entry_of(connection, stored)
            if entry.measurement and not (entry.awaits_check or entry.in_blinded_study):
                yield fhir.estimate_record(station, connection, entry)
            if entry.reading:
                yield fhir.prick_record(station, connection, entry.reading)
        for reading in readings.in_order(connection, person, since, loose=True):
            yield fhir.prick_record(station, connection, reading)
        for lab in readings.lab_values(connection, person, since):
            yield fhir.hba1c_record(station, connection, lab)

    return in_order()
