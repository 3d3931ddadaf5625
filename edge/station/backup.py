"""One file that holds a whole station, made and restored while it runs."""

import json
import re
import shutil
import zipfile
import zlib
from pathlib import Path

from edge.atomic import replacing
from edge.errors import FaultError, InputError
from edge.models.selftest import self_test
from edge.models.shelf import Shelf
from edge.station import clock, ledger, upkeep
from edge.station.learned import forget_unfinished
from edge.station.settings import FILE_NAME as SETTINGS
from edge.station.station import LEARNED, Station
from edge.store import alerts, holds, outbox, people
from edge.store.database import FILE_NAME, Connection, Database, counts, station_uuid
from edge.store.ledger import same_person

FORMAT_VERSION = 2
"""Version 1 has no learned bundles."""
_MANIFEST = "backup.json"
_MEMBER = re.compile(rf"{_MANIFEST}|{FILE_NAME}|{SETTINGS}|({LEARNED}/)?models/(keys/)?[0-9a-z]+\.(json|bundle|pub)")


def back_up(station: Station, path: Path) -> None:
    """The database, the bundles, the trusted keys and the settings. Private keys and tokens are left out."""
    if path.exists():
        raise InputError("file_exists", f"{path} is already there; name a new file.")
    if not path.parent.is_dir():
        raise InputError("bad_path", f"There is no folder {path.parent}; check the path.")
    # The copy is made beside the backup, so that a station whose own disk is full can still be saved.
    copy = path.with_name(f".{path.name}.{FILE_NAME}")
    try:
        copy.unlink(missing_ok=True)
        copy.touch(0o600)
        with (
            station.shelf.held() as imported,
            station.learned.held() as learned,
            replacing(path, 0o600) as file,
            zipfile.ZipFile(file, "w") as archive,
        ):
            files = imported | {f"{LEARNED}/{name}": source for name, source in learned.items()}
            station.database.copy_to(copy)
            archive.writestr(_MANIFEST, json.dumps({"format": "glucoedge-backup", "version": FORMAT_VERSION}))
            for name, source in {FILE_NAME: copy, SETTINGS: station.data / SETTINGS, **files}.items():
                if source.exists():
                    with source.open("rb") as content, archive.open(name, "w", force_zip64=True) as member:
                        shutil.copyfileobj(content, member)
    finally:
        copy.unlink(missing_ok=True)


def restore(
    station: Station, path: Path, keep_current: Path | None = None, *, keep_operators: bool = False
) -> dict[str, int]:
    """Make the station what it was at the backup, and return its counts. Nothing changes until all is checked.

    A station that has records is first backed up to `keep_current`. People erased here stay erased, the settings here
    stay if there are any, the time does not go back, and no alert, hold or evidence is forgotten. With
    `keep_operators`, the operators here stay as they are, and the backup's join them only if nobody is enrolled.
    """
    with station.scratch() as folder:
        _unpack(station, path, folder)
        incoming = _opened(path, folder)
        try:
            with station.database.reading() as connection:
                occupied = counts(connection)["people"] > 0 or bool(station.shelf.installed())
            if keep_current:
                back_up(station, keep_current)
            elif occupied:
                raise InputError(
                    "station_not_empty",
                    f"{station.data} already has people or models; add --keep-current FILE to save them there first.",
                )
            shelf, learned = Shelf(folder), Shelf(folder / LEARNED)
            for person_id in _carry_over(station, incoming):
                shelf.remove_person(person_id)
                learned.remove_person(person_id)
            _carry_operators(station, incoming, keep_operators)
            for each in learned.installed():  # So that a damaged one is refused before anything has changed.
                self_test(learned.open(each.sha256))
            station.shelf.adopt(shelf)
            forget_unfinished(station)
            station.learned.adopt(learned)
            incoming.copy_to(station.database.path)
        finally:
            incoming.close()
        if (folder / SETTINGS).exists() and not (station.data / SETTINGS).exists():
            with replacing(station.data / SETTINGS, 0o600) as file:
                file.write((folder / SETTINGS).read_bytes())
    station.database.scrub()
    with station.database.reading() as connection:
        return counts(connection)


def _unpack(station: Station, path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            names = {member.filename for member in members}
            if not {_MANIFEST, FILE_NAME} <= names or not all(map(_MEMBER.fullmatch, names)):
                raise InputError("not_a_backup", f"{path} is not a station's backup; give one from 'glucoedge backup'.")
            # Unpacked, then in the log, then in the database.
            upkeep.check_room(station, 3 * sum(member.file_size for member in members), "Restoring")
            archive.extractall(folder)
        version = json.loads((folder / _MANIFEST).read_bytes()[:1000])["version"]
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError, RuntimeError):
        raise InputError("bad_backup", f"{path} is damaged, or is not a backup; copy it again.") from None
    if version not in (1, FORMAT_VERSION):
        raise InputError("backup_too_new", f"{path} was made by a newer glucoedge; upgrade this one.")


def _opened(path: Path, folder: Path) -> Database:
    try:
        if (folder / FILE_NAME).stat().st_size:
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


def _carry_safety(current: Connection, restored: Connection) -> None:
    """Alerts and holds stay as they are now, for everyone who is in the backup too."""
    known = {each.id for each in people.search(current) if same_person(current, restored, each.id)}
    for alert in alerts.everything(current):
        if alert.person in known:
            alerts.put(restored, alert)
    for hold in holds.everything(current):
        if hold.person in known:
            holds.add(restored, hold)


def _carry_operators(station: Station, incoming: Database, keep: bool) -> None:
    """A station that has been set up stays so, and with `keep` no removed operator or replaced card comes back."""
    with station.database.reading() as current, incoming.writing() as connection:
        if current.execute("SELECT 1 FROM first_start").fetchone():
            connection.execute("INSERT OR IGNORE INTO first_start VALUES (1)")
        if keep:
            if counts(current)["people"]:
                connection.execute("DELETE FROM operators")
            rows = current.execute("SELECT * FROM operators").fetchall()
            connection.executemany("INSERT OR REPLACE INTO operators VALUES (?, ?, ?, ?, ?, ?)", rows)


def _carry_over(station: Station, incoming: Database) -> list[str]:
    """Tell the restored database what happened since that must not be undone. Return the IDs erased again."""
    with station.database.reading() as connection:
        gone, now = people.erased(connection), station.clock.now(connection)
    with incoming.writing() as connection:
        erased = [people.erase(connection, uuid) for uuid in gone]
        outbox.queue_everything(connection)
        with station.database.reading() as current:
            clock.carry_over(current, connection)
            if now.certain:
                clock.note(connection, now)
            if station_uuid(current) == station_uuid(connection):
                ledger.carry_over(current, connection)
                _carry_safety(current, connection)
    return [person_id for person_id in erased if person_id]
