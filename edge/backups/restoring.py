"""Making a station what it was at a backup, while it runs and whatever state its files are in."""

import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from edge import disk
from edge.atomic import make_private_folder, replacing, sync_folder
from edge.backups import damage, drives
from edge.backups.backup import FORMAT_VERSION, MANIFEST, back_up, check_new, save_remains
from edge.backups.carrying import carry_over
from edge.backups.review import Review
from edge.backups.whole_station import WholeStation
from edge.errors import FaultError, InputError
from edge.measuring.learned import forget_unfinished
from edge.measuring.with_models import LEARNED
from edge.models.bundle_store import BundleStore
from edge.settings import FILE_NAME as SETTINGS
from edge.store import people, revoked, tables
from edge.store.database import FILE_NAME, Database, counts, station_uuid

_MEMBER = re.compile(
    rf"{MANIFEST}|{FILE_NAME}|{SETTINGS}|({LEARNED}/)?models/(keys/)?[0-9a-z]+\.(json|bundle|pub|untrusted)"
)


def restore(station: WholeStation, path: Path, keep_current: Path | None = None) -> dict[str, Any]:
    """Replace the records with a backup's. Return their counts, and under `review` what someone should now look at.

    Nothing changes until all is checked, and a station that has records is first saved in `keep_current`. Other
    writers wait from then until the end, so each result is in that file or in the restored station. The settings here
    stay if they are sound, and so does all the safety state of edge/backups/carrying.py.
    """
    review = Review()
    with station.scratch() as folder:
        _unpack(station, path, folder)
        with closing(_opened(path, folder)) as incoming:
            bundle_stores = [
                (station.bundle_store, BundleStore(folder)),
                (station.learned, BundleStore(folder / LEARNED)),
            ]
            for ours, theirs in bundle_stores:
                review.left_out += theirs.repair()
                ours.check_adoptable(theirs)
            with station.database.sole_writer():
                sound = not station.database.problems()
                _keep(station, keep_current, sound, review)
                with _what_is_known(station, folder, sound) as known:
                    older = _carry(station, known, incoming, bundle_stores, review)
                    changed_hands = _ids_of_others(known, incoming)
                review.complete &= sound
                incoming.close()
                with _unfinished(station.data):
                    _take_settings(station, folder, review)
                    for ours, theirs in bundle_stores:
                        review.left_out += ours.repair()
                        ours.keys.adopt(theirs.keys, trust=not (older and ours is station.bundle_store))
                        for person_id in changed_hands:
                            ours.retire_person(person_id)
                    _take_records(station.database, incoming.path, sound)
                    forget_unfinished(station)
                    for ours, theirs in bundle_stores:
                        ours.take_bundles(theirs)
    station.database.scrub()
    with station.database.reading() as connection:
        return {**counts(connection), "review": review.sentences(station, connection)}


def _unpack(station: WholeStation, path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            names = {member.filename for member in members}
            if f"damaged/{FILE_NAME}" in names:
                raise InputError("bad_backup", f"{path} holds the remains of a damaged station; use a backup.")
            if not {MANIFEST, FILE_NAME} <= names or not all(map(_MEMBER.fullmatch, names)):
                raise InputError("not_a_backup", f"{path} is not a station's backup; give one from 'glucoedge backup'.")
            # Unpacked, then in the log, then in the database.
            disk.check_room(station, 3 * sum(member.file_size for member in members), "Restoring")
            archive.extractall(folder)
        version = json.loads((folder / MANIFEST).read_bytes()[:1_000_000])["version"]
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError, RuntimeError):
        raise InputError("bad_backup", f"{path} is damaged, or is not a backup; copy it again.") from None
    if version not in (1, FORMAT_VERSION):
        raise InputError("backup_too_new", f"{path} was made by a newer glucoedge; upgrade this one.")


def _opened(path: Path, folder: Path) -> Database:
    try:
        database = Database(folder / FILE_NAME)
        if not database.problems():
            return database
        database.close()
    except FaultError as error:
        if error.code == "store_too_new":
            raise InputError("backup_too_new", f"{path} was made by a newer glucoedge; upgrade this one.") from None
        if error.code not in ("store_damaged", "not_a_station"):
            raise
    raise InputError("bad_backup", f"The database in {path} is damaged; use another backup.")


def _keep(station: WholeStation, path: Path | None, sound: bool, review: Review) -> None:
    """Save the station as it is. The remains of a damaged database are kept even if nobody asked."""
    if path:
        check_new(path)
    if not sound:
        if path is None:
            make_private_folder(station.data / drives.BEFORE_RESTORE)
            path = drives.new_backup_path(station.data / drives.BEFORE_RESTORE, station.clock.system.now())
        save_remains(station, path)
        review.remains = path
    elif path:
        back_up(station, path)
    else:
        with station.database.reading() as connection:
            occupied = counts(connection)["people"] > 0 or station.bundle_store.has_bundles()
        if occupied:
            raise InputError(
                "station_not_empty",
                f"{station.data} already has people or models; add --keep-current FILE to save them there first.",
            )


@contextmanager
def _what_is_known(station: WholeStation, folder: Path, sound: bool) -> Iterator[Database]:
    """The station's database, or a new one with what can still be read from it."""
    if sound:
        yield station.database
        return
    (remains := folder / "remains").mkdir()
    for each in station.database.files():
        shutil.copyfile(each, remains / each.name)
    with closing(Database(remains / "salvaged.db")) as salvaged:
        with salvaged.restructuring() as connection:
            tables.salvage(connection, remains / FILE_NAME)
        yield salvaged


def _carry(
    station: WholeStation,
    known: Database,
    incoming: Database,
    bundle_stores: list[tuple[BundleStore, BundleStore]],
    review: Review,
) -> bool:
    """Bring what was unpacked up to date. Return whether it is this station's, from before revocations were kept."""
    with known.reading() as current, incoming.writing() as restored:
        review.complete = station_uuid(current) == station_uuid(restored)
        older = review.complete and incoming.upgraded_from == 1
        review.compare(current, restored)
        erased = carry_over(station, current, restored, older)
        for ours, theirs in bundle_stores:
            for person_id in erased:
                theirs.remove_person(person_id)
            for each in theirs.installed():
                if revoked.has(restored, "bundle", each.sha256) and not ours.has_bundles(each.sha256):
                    theirs.remove(each.sha256)
    return older


def _ids_of_others(known: Database, incoming: Database) -> list[str]:
    """IDs that are someone else's in the backup. A power cut must not leave them with the present person's bundles."""
    with known.reading() as current, incoming.reading() as restored:
        theirs = {each.id: each.uuid for each in people.search(restored)}
        return [each.id for each in people.search(current) if theirs.get(each.id, each.uuid) != each.uuid]


@contextmanager
def _unfinished(data: Path) -> Iterator[None]:
    (data / damage.UNFINISHED_RESTORE).touch(0o600)
    sync_folder(data)
    yield
    (data / damage.UNFINISHED_RESTORE).unlink()
    sync_folder(data)


def _take_settings(station: WholeStation, folder: Path, review: Review) -> None:
    ours, theirs = station.data / SETTINGS, folder / SETTINGS
    if ours.exists() and not damage.settings_damaged(station.data):
        return
    if theirs.exists() and not damage.settings_damaged(folder):
        review.settings_replaced = ours.exists()
        with replacing(ours, 0o600) as file:
            file.write(theirs.read_bytes())
    elif ours.exists() or theirs.exists():
        ours.unlink(missing_ok=True)
        review.settings_lost = True


def _take_records(database: Database, source: Path, sound: bool) -> None:
    if sound:
        with database.restructuring() as connection:
            tables.replace_rows(connection, source)
    else:
        database.replace_file(source)
