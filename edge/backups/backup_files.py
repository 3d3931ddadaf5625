"""Backups that leave the station and come back, encrypted if it has a key. Plain text stays on its own disk."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from edge import disk, encryption
from edge.atomic import make_private_folder
from edge.backups import backup_log, drives
from edge.backups.backup import back_up, check_new
from edge.backups.restoring import restore
from edge.backups.whole_station import WholeStation
from edge.errors import GlucoedgeError, InputError
from edge.measuring.with_models import LEARNED
from edge.messages import Message, renamed
from edge.settings import read_settings


def public_key(station: WholeStation) -> str | None:
    """The key that backups are encrypted to, if any.

    The file is read again, so that a key set by command holds for a running daemon too.
    """
    try:
        return read_settings(station.data).backup_key or station.settings.backup_key
    except InputError:
        return station.settings.backup_key or backup_log.read(station).key


def suffix(key: str | None) -> str:
    return f".zip{encryption.SUFFIX}" if key else ".zip"


def size_of_a_backup(station: WholeStation) -> int:
    """The most bytes that a backup would take."""
    models = [each for folder in ("models", f"{LEARNED}/models") for each in (station.data / folder).glob("*")]
    size = 0
    for each in (*station.database.files(), *models):
        with suppress(FileNotFoundError):
            size += each.stat().st_size
    return size


def write_backup(station: WholeStation, path: Path, key: str | None, work: Path | None = None) -> list[str]:
    """Write a backup, encrypted to `key` if there is one. `work` is a folder for the plain copy, if not a new one."""
    if key is None:
        return back_up(station, path)
    check_new(path)
    disk.check_room(station, 2 * size_of_a_backup(station), Message("job.encrypting"))
    with station.scratch() as folder:
        plain = (work or folder) / "backup.zip"
        try:
            damaged = back_up(station, plain)
            encryption.encrypt(plain, path, key)
        finally:
            plain.unlink(missing_ok=True)
    return damaged


def note_backup(station: WholeStation, path: Path, download: bool = False) -> None:
    """List one that someone asked for. A stick that holds it gets daily ones from then on."""
    with suppress(GlucoedgeError, OSError):  # The backup of a full disk counts all the same.
        on_drive = any(path.parent.samefile(each) for each in drives.drives(station))
        elsewhere = download or on_drive or path.stat().st_dev != station.data.stat().st_dev
        with backup_log.changing(station) as log:
            log.written.append(backup_log.entry(station, path if on_drive else None, path.stat().st_size, elsewhere))
            log.key = public_key(station)


@contextmanager
def opened(station: WholeStation, path: Path, secret_key: str | None) -> Iterator[Path]:
    """The backup as a plain file."""
    if not encryption.is_encrypted(path):
        yield path
        return
    if not secret_key:
        raise InputError("backup_encrypted", "This backup is encrypted; give its secret key (--key FILE).")
    disk.check_room(station, 4 * path.stat().st_size, Message("job.restoring"))
    with station.scratch() as folder:
        encryption.decrypt(path, plain := folder / "backup.zip", secret_key)
        try:
            yield plain
        except GlucoedgeError as error:
            raise type(error)(error.code, renamed(error.message, str(plain), str(path))) from None


def restore_file(
    station: WholeStation, path: Path, keep_current: Path | None, secret_key: str | None, replacement: bool = False
) -> dict[str, Any]:
    """Restore from a backup that may be encrypted. `keep_current` is encrypted like any other backup."""
    key = public_key(station)
    with opened(station, path, secret_key) as plain:
        if keep_current is None or key is None:
            return restore(station, plain, keep_current, replacement=replacement)
        check_new(keep_current)
        disk.check_room(station, 2 * size_of_a_backup(station), Message("job.keeping"))
        make_private_folder(station.data / drives.BEFORE_RESTORE)
        kept = drives.new_backup_path(station.data / drives.BEFORE_RESTORE, station.clock.system.now())
        outcome = restore(station, plain, kept, replacement=replacement, kept_as=str(keep_current))
    try:
        encryption.encrypt(kept, keep_current, key)
    except (OSError, GlucoedgeError):
        note = f"{keep_current} could not be written, so the earlier records are in {kept}."
        return outcome | {"review": [*outcome["review"], note]}
    kept.unlink()
    return outcome | {"review": [renamed(each, str(kept), str(keep_current)) for each in outcome["review"]]}
