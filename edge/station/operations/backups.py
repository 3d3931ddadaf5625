"""Backups that someone asks for, and deleting the station's own."""

from pathlib import Path

from edge import disk, encryption
from edge.backups import backup_files, drives
from edge.errors import FaultError
from edge.messages import Message
from edge.station.operations.acting import Actor, recorded
from edge.station.station import Station


def to_file(station: Station, by: Actor, path: Path, encrypt_to: str | None) -> tuple[bool, list[str]]:
    """Return whether the backup is encrypted, and the station's files that were found damaged."""
    with recorded(station, by, "back_up"):
        key = backup_files.public_key(station) if encrypt_to is None else encryption.checked_public_key(encrypt_to)
        return key is not None, _write(station, path, key)


def to_drive(station: Station, by: Actor, drive: str) -> Path:
    with recorded(station, by, "back_up"):
        key, folder = backup_files.public_key(station), drives.chosen(drives.drives(station), drive)
        path = drives.new_backup_path(folder, station.now().time, backup_files.suffix(key))
        try:
            _write(station, path, key)
        except OSError as error:
            message = Message("error.drive_failed", folder=path.parent, cause=error.strerror)
            raise FaultError("drive_failed", message) from None
    return path


def download(station: Station, by: Actor, folder: Path) -> Path:
    """Write a backup in `folder`, named as a browser should save it."""
    with recorded(station, by, "back_up") as entry:
        key = backup_files.public_key(station)
        disk.check_room(station, 2 * station.database.path.stat().st_size, Message("job.download"))
        path = folder / f"glucoedge-{station.now().time:%Y-%m-%d}{backup_files.suffix(key)}"
        _write(station, path, key, download=True)
        entry.detail = "backup.zip"
    return path


def _write(station: Station, path: Path, key: str | None, download: bool = False) -> list[str]:
    damaged = backup_files.write_backup(station, path, key)
    backup_files.note_backup(station, path, download)
    return damaged


def delete(station: Station, by: Actor, path: str) -> None:
    with recorded(station, by, "delete_backup"):
        own = drives.own_folders(station)
        drives.chosen([each for each in drives.backups(station) if each.parent in own], path).unlink()
