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
from edge.atomic import make_private_folder, sync_folder
from edge.backups import damage, drives
from edge.backups.backup import FORMAT_VERSION, MANIFEST, back_up, check_new, save_remains
from edge.backups.backup_settings import sound_settings, take_settings
from edge.backups.joining import Origin, join, origin_of
from edge.backups.review import Review, keep
from edge.backups.whole_station import WholeStation
from edge.errors import FaultError, InputError
from edge.measuring import ledger
from edge.measuring.learned import forget_unfinished
from edge.measuring.settling import STEPS_AT_OPENING, settle_all
from edge.measuring.with_models import LEARNED
from edge.messages import Message
from edge.models.bundle_store import BundleStore
from edge.settings import FILE_NAME as SETTINGS
from edge.settings import Settings
from edge.store import operators, people, revoked, tables
from edge.store.database import FILE_NAME, Connection, Database, counts, home_uuid, make_home, station_uuid

_MEMBER = re.compile(
    rf"{MANIFEST}|{FILE_NAME}|{SETTINGS}|({LEARNED}/)?models/(keys/)?[0-9a-z]+\.(json|bundle|pub|untrusted)"
)


def restore(
    station: WholeStation,
    path: Path,
    keep_current: Path | None = None,
    *,
    replacement: bool = False,
    ask_first: bool = False,
    kept_as: str | None = None,
) -> dict[str, Any]:
    """Make the people and rounds a backup's. Return their counts, and under `review` what someone should now look at.

    Nothing changes until all is checked, and a station that has records is first saved in `keep_current`, which the
    review calls `kept_as`. Other writers wait from then until the end, so each result is in that file or in the
    restored station. edge/store/table_rules.py says what else stays.

    `replacement` says that this station takes the place of the backup's. Without it, `ask_first` refuses a backup of
    another site.
    """
    review = Review()
    with station.scratch() as folder:
        site = _unpack(station, path, folder)
        with closing(_opened(path, folder)) as incoming:
            stores = [(station.bundle_store, BundleStore(folder)), (station.learned, BundleStore(folder / LEARNED))]
            left_out = [each for _, theirs in stores for each in theirs.repair()]
            for ours, theirs in stores:
                ours.check_adoptable(theirs)
            with station.database.no_scrubbing(), station.database.sole_writer():
                sound = not station.database.problems()
                if sound and ask_first:
                    _refuse_another_site(station, incoming, site, replacement)
                kept = _keep(station, keep_current, sound, review)
                with _what_is_known(station, folder, sound) as known, known.reading() as current:
                    with incoming.writing() as restored:
                        origin = origin_of(current, restored, incoming.upgraded_from, replacement)
                        _name_sites(station, current, restored, origin, site, kept_as or kept, review)
                        united = join(station, current, known.path, restored, origin)
                        review.compare(current, restored, united, kept_as or kept)
                        _drop_erased_bundles(restored, united.erased, stores)
                        changed_hands = _ids_of_others(current, restored)
                    incoming.close()
                with _unfinished(station.data):
                    take_settings(station, folder, origin, review)
                    for ours, theirs in stores:
                        left_out += ours.repair()
                        distrust = origin.before_revocations or origin.lends_only_records
                        ours.keys.adopt(theirs.keys, trust=not (distrust and ours is station.bundle_store))
                        for person_id in changed_hands:
                            ours.retire_person(person_id)
                    _take_records(station.database, incoming.path, sound)
                    forget_unfinished(station)
                    for ours, theirs in stores:
                        ours.take_bundles(theirs)
                    _finish_review(station, review, origin, sound, left_out)
    station.database.scrub()
    ledger.catch_up(station.database)
    settle_all(station, STEPS_AT_OPENING)
    with station.database.reading() as connection:
        return {**counts(connection), "review": review.sentences()}


def _unpack(station: WholeStation, path: Path, folder: Path) -> str:
    """Return the name of the backup's site."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            names = {member.filename for member in members}
            if f"damaged/{FILE_NAME}" in names:
                raise InputError("bad_backup", f"{path} holds the remains of a damaged station; use a backup.")
            if not {MANIFEST, FILE_NAME} <= names or not all(map(_MEMBER.fullmatch, names)):
                raise InputError("not_a_backup", Message("error.not_a_backup", path=path))
            # Unpacked, then in the log, then in the database.
            disk.check_room(station, 3 * sum(member.file_size for member in members), Message("job.restoring"))
            archive.extractall(folder)
        manifest = json.loads((folder / MANIFEST).read_bytes()[:1_000_000])
        version = manifest["version"]
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError, RuntimeError):
        raise InputError("bad_backup", Message("error.bad_backup", path=path)) from None
    if version not in (1, FORMAT_VERSION):
        raise InputError("backup_too_new", Message("error.backup_too_new", path=path))
    name = str(manifest.get("site") or (sound_settings(folder) or Settings()).name)
    return "".join(each for each in name[:100] if each.isprintable())


def _opened(path: Path, folder: Path) -> Database:
    try:
        database = Database(folder / FILE_NAME)
        if not database.problems():
            return database
        database.close()
    except FaultError as error:
        if error.code == "store_too_new":
            raise InputError("backup_too_new", Message("error.backup_too_new", path=path)) from None
        if error.code not in ("store_damaged", "not_a_station"):
            raise
    raise InputError("bad_backup", Message("error.bad_backup_database", path=path))


def _keep(station: WholeStation, path: Path | None, sound: bool, review: Review) -> str:
    """Save the station as it is, and say where. The remains of a damaged database are kept even if nobody asked."""
    if path:
        check_new(path)
    if not sound:
        if path is None:
            make_private_folder(station.data / drives.BEFORE_RESTORE)
            path = drives.new_backup_path(station.data / drives.BEFORE_RESTORE, station.clock.system.now())
        save_remains(station, path)
        review.note("remains", path=str(path))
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
    return str(path)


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
            unknown = home_uuid(connection)
            tables.salvage(connection, remains / FILE_NAME)
            if home_uuid(connection) == unknown:
                make_home(connection)
        yield salvaged


def _named(site: str, uuid: str) -> str:
    """Two sites may have one name, such as the default."""
    return f"{site} ({uuid[:8]})"


def _refuse_another_site(station: WholeStation, incoming: Database, site: str, replacement: bool) -> None:
    with station.database.reading() as current, incoming.reading() as restored:
        if origin_of(current, restored, None, replacement).another_site:
            theirs, ours = _named(site, station_uuid(restored)), _named(station.settings.name, home_uuid(current))
            raise InputError("another_site", Message("error.another_site", site=theirs, own=ours))


def _name_sites(
    station: WholeStation,
    current: Connection,
    restored: Connection,
    origin: Origin,
    site: str,
    kept: str,
    review: Review,
) -> None:
    theirs = _named(site, station_uuid(restored))
    if origin.another_site:
        review.note("another_site", site=theirs, own=_named(station.settings.name, home_uuid(current)), kept=kept)
    elif origin.back_home:
        review.note("site_left", site=theirs)
    else:
        review.note("replacement", origin.replaces, site=theirs)


def _drop_erased_bundles(
    restored: Connection, erased: list[str], stores: list[tuple[BundleStore, BundleStore]]
) -> None:
    for ours, theirs in stores:
        for person_id in erased:
            theirs.remove_person(person_id)
        for each in theirs.installed():
            if revoked.has(restored, "bundle", each.sha256) and not ours.has_bundles(each.sha256):
                theirs.remove(each.sha256)


def _ids_of_others(current: Connection, restored: Connection) -> list[str]:
    """IDs that are someone else's in the backup. A power cut must not leave them with the present person's bundles."""
    theirs = {each.id: each.uuid for each in people.every_record(restored)}
    return [each.id for each in people.every_record(current) if theirs.get(each.id, each.uuid) != each.uuid]


@contextmanager
def _unfinished(data: Path) -> Iterator[None]:
    (data / damage.UNFINISHED_RESTORE).touch(0o600)
    sync_folder(data)
    yield
    (data / damage.UNFINISHED_RESTORE).unlink()
    sync_folder(data)


def _finish_review(station: WholeStation, review: Review, origin: Origin, sound: bool, left_out: list[Path]) -> None:
    with station.database.reading() as connection:
        names, cardless = [each.name for each in operators.everyone(connection)], people.without_card(connection)
    if not (sound and (origin.same_station or origin.back_home)):
        keys = station.bundle_store.keys.fingerprints()
        review.note("unknown_since")
        review.note("check_operators", names and not origin.another_site, names=names)
        review.note("check_keys", keys and not origin.another_site, keys=keys)
    review.note("cards_replaced", cardless, ids=cardless)
    review.note("models_damaged", any(each.suffix != ".pub" for each in left_out))
    review.note("key_damaged", any(each.suffix == ".pub" for each in left_out))
    keep(station, review, station.now().time.isoformat())


def _take_records(database: Database, source: Path, sound: bool) -> None:
    if sound:
        with database.restructuring() as connection:
            tables.replace_rows(connection, source)
    else:
        database.replace_file(source)
