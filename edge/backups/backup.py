"""One file that holds a whole station, made while it runs and checked before it is given its name."""

import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from edge.atomic import replacing, sync_folder
from edge.backups.damage import damaged_files
from edge.backups.whole_station import WholeStation
from edge.errors import FaultError, InputError
from edge.measuring.with_models import LEARNED
from edge.messages import Message
from edge.settings import FILE_NAME as SETTINGS
from edge.store.database import FILE_NAME, problems_in

FORMAT_VERSION = 2
"""Version 1 has no learned bundles, no list of untrusted keys, and no list of `damaged` files."""
MANIFEST = "backup.json"


def back_up(station: WholeStation, path: Path) -> list[str]:
    """Save the database, the bundles, the trusted keys and the settings. Private keys and tokens are left out.

    A damaged database is refused. Other damaged files must not keep the records from being saved: they go in as they
    are, and their names are returned.
    """
    check_new(path)
    # The copy is made beside the backup, so that a station whose own disk is full can still be saved.
    copy = path.with_name(f".{path.name}.{FILE_NAME}")
    try:
        copy.unlink(missing_ok=True)
        copy.touch(0o600)
        damaged = damaged_files(station, thorough=True)
        with _other_files(station) as files:
            station.database.copy_to(copy)
            if problems := problems_in(copy):
                raise FaultError(
                    "store_damaged",
                    f"The database is damaged ({problems[0]}), so no backup was made; restore the last one.",
                )
            _write(station, path, {FILE_NAME: copy, **files}, damaged)
    finally:
        copy.unlink(missing_ok=True)
    sync_folder(path.parent)  # Or a stick that is pulled out now would keep the copy.
    return damaged


def save_remains(station: WholeStation, path: Path) -> None:
    """Save a station whose database is damaged, byte for byte and marked so. It is for an expert, not for a restore."""
    check_new(path)
    station.database.close()
    damaged = [FILE_NAME, *damaged_files(station, thorough=True)]
    with _other_files(station) as files:
        _write(station, path, {f"damaged/{each.name}": each for each in station.database.files()} | files, damaged)


def check_new(path: Path) -> None:
    if path.exists():
        raise InputError("file_exists", f"{path} is already there; name a new file.")
    if not path.parent.is_dir():
        raise InputError("bad_path", f"There is no folder {path.parent}; check the path.")


@contextmanager
def _other_files(station: WholeStation) -> Iterator[dict[str, Path]]:
    with station.bundle_store.held() as imported, station.learned.held() as learned:
        files = imported | {f"{LEARNED}/{name}": source for name, source in learned.items()}
        yield files | ({SETTINGS: station.data / SETTINGS} if (station.data / SETTINGS).exists() else {})


def _write(station: WholeStation, path: Path, files: Mapping[str, Path], damaged: Sequence[str]) -> None:
    manifest: dict[str, object] = {
        "format": "glucoedge-backup",
        "version": FORMAT_VERSION,
        "site": station.settings.name,
    }
    manifest |= {"damaged": damaged} if damaged else {}
    with replacing(path, 0o600) as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(MANIFEST, json.dumps(manifest))
            for name, source in files.items():
                with source.open("rb") as content, archive.open(name, "w", force_zip64=True) as member:
                    shutil.copyfileobj(content, member)
        if not _reads_back(file):
            raise FaultError("backup_failed", Message("error.not_read_back", path=path))


def _reads_back(file: BinaryIO) -> bool:
    """Whether a file reads back from the drive, and not from the memory that still holds what was written."""
    file.flush()
    os.fsync(file.fileno())
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    try:
        with closing(zipfile.ZipFile(file)) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        return False
