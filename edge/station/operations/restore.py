"""Restoring a backup."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge import disk
from edge.atomic import make_private_folder
from edge.backups import backup_files, drives, restoring
from edge.errors import InputError
from edge.locking import exclusive_lock
from edge.settings import FILE_NAME, read_settings
from edge.station.changing_settings import OF_THE_REGISTER, change_settings
from edge.station.operations.acting import Actor, Entry, recorded
from edge.station.station import Station
from edge.store.database import counts


@contextmanager
def _restoring(station: Station, by: Actor) -> Iterator[Entry]:
    """Asking for an encrypted backup's key is a step of a restore, and no failure."""
    with recorded(station, by, "restore") as entry:
        try:
            yield entry
        except InputError as error:
            entry.wanted = error.code != "backup_encrypted"
            raise


def restore(
    station: Station, by: Actor, path: Path, keep_current: Path | None, secret_key: str | None
) -> dict[str, Any]:
    """Restore, with the present records saved in `keep_current`."""
    with _restoring(station, by):
        return backup_files.restore_file(station, path, keep_current, secret_key)


def restore_keeping_a_copy(station: Station, by: Actor, path: Path, secret_key: str | None) -> dict[str, Any]:
    """Restore, with the present records saved on the station's own disk under the name that is returned as `kept`."""
    with (
        _restoring(station, by) as entry,
        backup_files.opened(station, path, secret_key) as plain,
        exclusive_lock(station.data / "restore.lock", InputError("restoring", "A restore is under way; wait for it.")),
    ):
        with station.database.reading() as connection:
            was_empty = not counts(connection)["people"]
        disk.check_room(station, 2 * station.database.path.stat().st_size, "Keeping the present records")
        make_private_folder(station.data / drives.BEFORE_RESTORE)
        kept = drives.new_backup_path(station.data / drives.BEFORE_RESTORE, station.now().time)
        numbers = restoring.restore(station, plain, kept)
        entry.done = True
        try:
            if was_empty:
                _take_the_registers_settings(station, plain)
        except InputError:
            raise InputError(
                "bad_settings", "The records are restored, but the backup's levels and protocol are not; set them."
            ) from None
    return {"people": numbers["people"], "rounds": numbers["rounds"], "kept": kept.name, "review": numbers["review"]}


def _take_the_registers_settings(station: Station, path: Path) -> None:
    """A station that replaces a broken one must raise the same alerts, with the same protocol, and go on encrypting."""
    with station.scratch() as folder, zipfile.ZipFile(path) as archive:
        if FILE_NAME in archive.namelist():
            archive.extract(FILE_NAME, folder)
            theirs = read_settings(folder)
            wanted = {*OF_THE_REGISTER, *["backup_key"] * (backup_files.public_key(station) is None)}
            change_settings(station, theirs.model_dump(include=theirs.model_fields_set & wanted))
