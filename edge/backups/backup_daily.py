"""The daily backups: where one is due, writing it, and rotating.

The clock only says when one is due. What is deleted goes by the order of writing, and only after a newer backup has
been read back, or to make room for one.
"""

import os
import secrets
import shutil
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from edge import disk
from edge.access import audit
from edge.atomic import make_private_folder
from edge.backups import backup_files, backup_log, drives
from edge.backups.backup_log import Written
from edge.backups.whole_station import WholeStation
from edge.clock.clock import Moment
from edge.disk import SCRATCH
from edge.errors import FaultError, GlucoedgeError
from edge.locking import exclusive_lock
from edge.store import people
from edge.store.database import counts

KEPT_HERE = 3
KEPT_ON_A_DRIVE = 7
WEEKLY_ON_A_DRIVE = 4
"""Besides, this many of every seventh."""
_HOUR_S = 3600
_LIKELY_A_NEW_DAY = timedelta(hours=4)


def _own_folder(station: WholeStation) -> Path:
    return station.data.resolve() / drives.DAILY


def _written_to(station: WholeStation, folder: Path) -> list[Written]:
    with station.database.reading() as connection:
        return [each for each in backup_log.of_this_station(backup_log.read(station), connection) if each.is_in(folder)]


def _dailies_in(station: WholeStation, folder: Path) -> list[Written]:
    elsewhere = folder != _own_folder(station)
    return [each for each in _written_to(station, folder) if each.number and each.elsewhere == elsewhere]


def folders(station: WholeStation) -> list[Path]:
    """The station's own, `backup_folder`, and sticks.

    Anyone can plug a stick into a kiosk. So without encryption, only one that already holds a backup is written to.
    """
    encrypted, named = backup_files.public_key(station) is not None, station.settings.backup_folder

    def takes_one(drive: Path) -> bool:
        usable = os.access(drive, os.W_OK) and not station.data.resolve().is_relative_to(drive)
        return (encrypted and usable) or bool(_written_to(station, drive))

    sticks = [each for each in drives.drives(station) if each != named and takes_one(each)]
    return [_own_folder(station), *([named] if named else []), *sticks]


def _is_due(last: Written, now: Moment) -> bool:
    """A clock that jumps about must not push the older ones out, and one that is stale must not put them off."""
    new_day = now.time.date() != last.time.date()
    if last.boot == now.run.boot:
        return now.uptime_s - last.uptime_s >= (1 if new_day else 24) * _HOUR_S
    return new_day or (not now.certain and abs(now.time - last.time) >= _LIKELY_A_NEW_DAY)


def due(station: WholeStation) -> list[Path]:
    """The folders that lack today's backup."""
    with station.database.reading() as connection:
        if not (station.settings.daily_backup and counts(connection)["people"]):
            return []
        now = station.clock.now(connection)
    return [
        folder for folder in folders(station) if all(_is_due(each, now) for each in _dailies_in(station, folder)[-1:])
    ]


def forget_failures_of_the_absent(station: WholeStation) -> None:
    """A stick that was taken out is no longer failing."""
    failures = backup_log.read(station).failures
    if failures and (absent := set(failures) - set(map(str, folders(station)))):
        with backup_log.changing(station) as log:
            log.failures = {folder: why for folder, why in log.failures.items() if folder not in absent}


def note_failure(station: WholeStation, folder: Path, why: str) -> None:
    with suppress(GlucoedgeError, OSError), backup_log.changing(station) as log:
        log.failures[str(folder)] = why


def clear_unfinished(station: WholeStation) -> None:
    """Delete what a backup left that was cut short. Its name was listed first, and has a random part."""
    shutil.rmtree(station.data / SCRATCH / drives.DAILY, ignore_errors=True)
    if unfinished := [each for each in backup_log.read(station).written if each.bytes is None]:
        gone = []
        for each in unfinished:
            # A stick may have come back under another name. If it is away, its entry waits for it.
            places = {Path(each.folder), *drives.drives(station)}
            left = [
                path for folder in places for form in ("{}", ".{}.*") for path in folder.glob(form.format(each.name))
            ]
            with suppress(OSError):
                for path in left:
                    path.unlink()
                gone += [each] if left or Path(each.folder).is_dir() else []
        with backup_log.changing(station) as log:
            log.written = [each for each in log.written if each not in gone]


def _delete(station: WholeStation, folder: Path, old: list[Written]) -> None:
    for each in old:
        (folder / each.name).unlink(missing_ok=True)
        with backup_log.changing(station) as log:
            log.written = [other for other in log.written if other != each]


def _make_room(station: WholeStation, folder: Path, encrypted: bool) -> None:
    """Older ones give way, but never the newest. On the station's own disk, room for the records is left."""
    size = backup_files.size_of_a_backup(station)
    needed = size + size // 100 if encrypted else 2 * size  # A plain one is checked beside itself.
    own_disk = folder.stat().st_dev == station.data.stat().st_dev
    if own_disk:
        needed = 2 * size + size // 100 + disk.WARN_BELOW_BYTES
    free, older = shutil.disk_usage(folder).free, _dailies_in(station, folder)[:-1]
    enough = free + sum(each.bytes or 0 for each in older) >= needed
    for each in older:
        if free < (needed if enough else disk.WARN_BELOW_BYTES * own_disk):
            _delete(station, folder, [each])
            free += each.bytes or 0
    if not enough:
        raise FaultError("disk_full", f"A backup needs {needed // 10**6 + 1} MB free in {folder}; free some.")


def _rotate(station: WholeStation, folder: Path) -> None:
    dailies = _dailies_in(station, folder)
    if folder == _own_folder(station):
        _delete(station, folder, dailies[:-KEPT_HERE])
        return
    older = dailies[:-KEPT_ON_A_DRIVE]
    weekly = [each for each in older if each.number % 7 == 1][-WEEKLY_ON_A_DRIVE:]
    _delete(station, folder, [each for each in older if each not in weekly])


def _erasures(station: WholeStation) -> int:
    with station.database.reading() as connection:
        return len(people.erased(connection))


def _write(station: WholeStation, folder: Path) -> None:
    elsewhere, key = folder != _own_folder(station), backup_files.public_key(station)
    # One on the station's own disk lies beside the plain records, and erasing must be able to read it.
    used_key = key if elsewhere else None
    _make_room(station, folder, used_key is not None)
    ending = f"-daily-{secrets.token_hex(3)}{backup_files.suffix(used_key)}"
    path, erasures = drives.new_backup_path(folder, station.now().time, ending), _erasures(station)
    number = max((each.number for each in _dailies_in(station, folder)), default=0) + 1
    begun = backup_log.entry(station, path, None, elsewhere, number)
    with backup_log.changing(station) as log:
        log.written.append(begun)
        log.key = key
    make_private_folder(station.data / SCRATCH)
    make_private_folder(work := station.data / SCRATCH / drives.DAILY)
    backup_files.write_backup(station, path, used_key, work)
    with backup_log.changing(station) as log:
        if _erasures(station) != erasures:  # It may hold someone who was erased meanwhile, so it stays unfinished.
            return
        whole = begun.model_copy(update={"bytes": path.stat().st_size})
        log.written = [*(each for each in log.written if each != begun), whole]
        log.failures.pop(str(folder), None)
    audit.note_own(station, "back_up", "daily, to a drive" if elsewhere else "daily")
    _rotate(station, folder)


def run(station: WholeStation, wanted: list[Path]) -> None:
    """Write a backup to each folder. A failure is listed, and does not keep the next folder from its turn."""
    with exclusive_lock(
        station.data / "backup.lock", FaultError("backing_up", "A daily backup is under way; wait for it.")
    ):
        make_private_folder(_own_folder(station))
        for folder in wanted:
            try:
                clear_unfinished(station)
                _write(station, folder)
            except (GlucoedgeError, OSError) as error:
                why = error.message if isinstance(error, GlucoedgeError) else f"{folder}: {error.strerror}."
                if str(folder) not in backup_log.read(station).failures:
                    audit.note_own(station, "back_up", getattr(error, "code", "drive_failed"), failed=True)
                note_failure(station, folder, why)
        with suppress(GlucoedgeError, OSError):
            clear_unfinished(station)
