"""Empties the outbox into a FHIR server.

Sending a record again, as after a lost answer, makes no duplicate. Requests go one at a time, under a lock, because
servers have made duplicates of conditional creates that ran side by side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event

from edge.errors import FaultError, InputError
from edge.exports import fhir
from edge.exports.destination import follow_destination, is_followed
from edge.exports.sending import openmrs, plain, transactions
from edge.exports.sending.errors import NotSentError
from edge.exports.sending.network import open_network
from edge.exports.sending.server import Server
from edge.locking import exclusive_lock
from edge.measuring.history import entry_of
from edge.records import Records
from edge.register.unfinished_imports import clear_undone
from edge.settings import Upload
from edge.store import outbox, people, readings, rounds
from edge.store.database import Connection

TIMEOUT_S = 30.0
_SENDERS = {"transactions": transactions.send, "plain": plain.send, "openmrs": openmrs.send}


@dataclass(frozen=True)
class Report:
    sent: int
    refused: int
    setback: NotSentError | None
    """What ended the pass early."""


def send_waiting(station: Records, stop: Event | None = None, timeout_s: float = TIMEOUT_S) -> Report:
    """Send until the outbox is empty or the server fails. `timeout_s` is for each whole exchange."""
    if (upload := station.settings.upload) is None:
        raise InputError("no_upload", f"No FHIR server is set; add upload.url to {station.data / 'settings.yaml'}.")
    sent = refused = 0
    taken = FaultError("upload_busy", "Another glucoedge is uploading these records; let it finish.")
    with exclusive_lock(station.data / "upload.lock", taken), open_network(upload.ca_file, timeout_s) as network:
        server = Server(upload, network)
        while not (stop and stop.is_set()):
            items, records = _next_batch(station, upload)
            if not items:
                break
            try:
                _SENDERS[upload.mode](server, records)
            except NotSentError as error:
                refused += _note_failure(station, items, error)
                if not error.refused:
                    return Report(sent, refused, error)
            else:
                with station.database.writing() as connection:
                    outbox.sent(connection, items)
                sent += len(records)
        if sent:
            clear_undone(station)
    return Report(sent, refused, None)


def _next_batch(station: Records, upload: Upload) -> tuple[list[outbox.Item], list[fhir.Record]]:
    """The next rows of the outbox, and those of their records that this server takes."""
    while True:
        follow_destination(station.database, upload)
        with station.database.reading() as connection:
            # Another process, with other settings, may have turned the outbox to its own server in between.
            if not is_followed(connection, upload):
                continue
            items = outbox.next_items(connection, upload.batch_size if upload.mode == "transactions" else 1)
            records = [_record(station, connection, item) for item in items]
        return items, [each for each in records if each and (upload.mode != "openmrs" or openmrs.takes(each))]


def _record(station: Records, connection: Connection, item: outbox.Item) -> fhir.Record | None:
    """None for someone whom a restore has left out, and for an estimate in a blinded study."""
    if item.kind == "hba1c":
        lab = readings.lab_value(connection, str(item.subject))
        return fhir.hba1c_record(station, connection, lab) if lab else None
    if item.kind == "person":
        person = people.record(connection, str(item.subject))
        return fhir.person_record(station, connection, person) if person else None
    if item.reading and (reading := readings.by_number(connection, item.reading)):
        return fhir.prick_record(station, connection, reading)
    stored = rounds.by_number(connection, item.round)
    assert stored is not None
    entry = entry_of(connection, stored)
    if item.kind == "estimate":
        return None if entry.in_blinded_study else fhir.estimate_record(station, connection, entry)
    assert entry.reading is not None
    return fhir.prick_record(station, connection, entry.reading)


def _note_failure(station: Records, items: Sequence[outbox.Item], error: NotSentError) -> bool:
    """Return whether a record was set aside.

    None of a batch is, since each now goes alone. Nor is a batch's explanation kept: it may quote another person's
    record, and would outlive their erasure.
    """
    single = len(items) == 1
    with station.database.writing() as connection:
        outbox.failed(connection, items, error.in_full if single else error.problem, single and error.refused)
    return single and error.refused
