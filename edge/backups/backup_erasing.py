"""Erasing a person: from the records, the models, and the backups on the station's own disk."""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge import disk
from edge.atomic import move_durably, sync_folder
from edge.backups import backup_log, drives, review
from edge.backups.backup import back_up
from edge.backups.whole_station import WholeStation
from edge.disk import clear_scratch, finish_erasing
from edge.errors import FaultError, GlucoedgeError, InputError
from edge.measuring.learned import forget_learned
from edge.messages import Message
from edge.register import enrolment, merging
from edge.store import merges, people, revoked
from edge.store.database import FILE_NAME, station_uuid
from edge.store.people import Person

Erase = Callable[[WholeStation, str], object]


def erase(station: WholeStation, person_id: str) -> None:
    """Remove every trace from the station's folder. Sticks, exports and the FHIR server are beyond its reach.

    Records that were merged into theirs go first, so that if this is cut short the person can still be found.
    """
    person = enrolment.find(station, person_id)
    for record in (*merging.merged_records(station, person), person):
        _erase_record(station, record.id)


def _record(station: WholeStation, record_id: str) -> Person:
    with station.database.reading() as connection:
        return people.record_by_id(connection, record_id)


def _erase_record(station: WholeStation, record_id: str) -> None:
    """Erase one record alone. In a copy, it may be merged with someone else's by a mistake that was since undone."""
    finish_erasing(station)
    copies = erase_in_copies(station, _record(station, record_id), _erase_record)
    with station.database.sole_writer():  # So that no training or restore brings a bundle back meanwhile.
        person = _record(station, record_id)
        with station.database.writing() as connection:
            for each in station.bundle_store.of_person(person.id):
                revoked.add(connection, "bundle", each.sha256)
        # The bundles go first: if this is cut short, the person is still there to be erased again.
        station.bundle_store.remove_person(person.id)
        forget_learned(station, person)
        clear_scratch(station)
        review.forget_person(station, person.id)
        with station.database.writing() as connection:
            merges.part(connection, person.uuid)
            people.erase(connection, person.uuid)
    erase_in_copies(station, person, _erase_record, copies)  # One may have been made meanwhile.
    if not station.database.scrub():
        raise FaultError(
            "erase_unfinished",
            "The records are deleted, but their traces stay on the disk while another program reads it. The station "
            "overwrites them once that has ended; 'glucoedge status' does so at once.",
        )


def erase_in_copies(
    station: WholeStation, person: Person, erase: Erase, done: frozenset[Path] = frozenset()
) -> frozenset[Path]:
    """Return the copies that have now been dealt with, those `done` before among them.

    The daily ones are deleted, and the daemon makes a new one. Any other may hold records that are nowhere else, so
    it is written again without the person. One that cannot be, being damaged or too large, is listed with a warning.
    """
    daily = station.data / drives.DAILY
    if daily.is_dir():
        with station.database.reading() as connection:
            uuid = station_uuid(connection)
        # Also those still being written, and their side files. The lock keeps one from being finished meanwhile.
        with backup_log.held(station) as log:
            for each in log.written:
                if each.station == uuid and each.number and not each.elsewhere:
                    for path in daily.glob(f"*{each.name}*"):
                        path.unlink(missing_ok=True)
        sync_folder(daily)
    copies = frozenset(path for folder in drives.own_folders(station) for path in folder.glob("*"))
    stubborn = []
    for path in sorted(copies - done):
        try:
            if path.name.startswith("."):  # What a backup left that was cut short.
                path.unlink(missing_ok=True)
            else:
                _rewrite(station, path, person, erase)
        except (GlucoedgeError, OSError, zipfile.BadZipFile, EOFError):
            stubborn.append(path.relative_to(station.data).as_posix())
    if stubborn:
        with suppress(OSError), backup_log.changing(station) as log:
            log.unerased = sorted({*log.unerased, *stubborn})
    return copies | done


def _rewrite(station: WholeStation, path: Path, person: Person, erase: Erase) -> None:
    disk.check_room(station, 3 * path.stat().st_size, Message("job.erasing"))
    with station.database.reading() as connection:
        site = station_uuid(connection)
    with station.scratch() as folder:
        with zipfile.ZipFile(path) as archive:
            if FILE_NAME not in archive.namelist():
                raise InputError("bad_backup", f"{path} holds the remains of a damaged station; delete it.")
            archive.extractall(folder / "copy")
        with station.open_copy(folder / "copy") as copy:
            with copy.database.reading() as connection:
                there = people.find(connection, person.id) and people.record_by_id(connection, person.id)
                same_site = station_uuid(connection) == site
            # The ID may be someone else's there. Only their name, on this site's records, shows an earlier enrolment.
            theirs = there and (there.uuid == person.uuid or (same_site and person.name and there.name == person.name))
            if there and theirs:
                erase(copy, there.id)
            bundles = not there and copy.bundle_store.remove_person(person.id)
            if not any([_erase_left_out(copy, person), theirs, bundles]):
                return
            back_up(copy, folder / "rewritten.zip")
        move_durably(folder / "rewritten.zip", path)


def _erase_left_out(copy: WholeStation, person: Person) -> bool:
    """Erase the facts that a copy kept of someone whom a restore had left out. Return whether there were any."""
    with copy.database.writing() as connection:
        if known := people.is_known(connection, person.uuid):
            people.erase(connection, person.uuid)
    return known and copy.database.scrub()


def remaining(station: WholeStation) -> dict[str, Any]:
    """What may still hold an erased person: `copies` on this disk, and how many backups were written `elsewhere`."""
    elsewhere = [each for each in backup_log.read(station).written if each.elsewhere and each.bytes is not None]
    return {"copies": [str(each) for each in backup_log.unerased(station)], "elsewhere": len(elsewhere)}
