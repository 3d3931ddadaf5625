"""The list of the backups that this station has written, and what it says of their state.

It is a file of its own, so that a restore does not take it back. Rotation deletes only what is listed here, so with the
list lost nothing is deleted from a stick. Its order is the order of writing, whatever the clock said.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from edge.atomic import make_private_folder, replacing
from edge.backups import drives
from edge.clock.clock import Moment
from edge.errors import FaultError
from edge.locking import waiting_for
from edge.records import Records
from edge.store import marks
from edge.store.database import Connection, counts, station_uuid

FILE_NAME = "backups.json"
OLD = timedelta(days=3)
OLD_ELSEWHERE = timedelta(days=7)
_MOST_LISTED = 500
_MOST_NAMELESS = 100
_PATIENCE_S = 30


class Written(BaseModel):
    station: str
    """Its `uuid`. A station that lost its records and began again must not rotate the old ones' backups away."""
    folder: str
    name: str
    """Both are empty unless it is on a drive or is a daily one."""
    volume: str
    bytes: int | None
    """None until it is whole."""
    elsewhere: bool
    number: int
    """A daily one's place among those in its folder, from 1. Any other has 0."""
    time: AwareDatetime
    boot: str
    uptime_s: float

    def is_in(self, folder: Path) -> bool:
        """Whether this backup is in that folder.

        A stick may be mounted anywhere. A copy that someone put on another stick is not the station's.
        """
        with suppress(OSError):
            there = bool(self.name) and (folder / self.name).lstat().st_size == self.bytes
            return there and drives.volume(folder) == self.volume
        return False


class Log(BaseModel):
    version: Literal[1] = 1
    written: list[Written] = []
    failures: dict[str, str] = {}
    """By folder, why the last daily backup to it failed."""
    unerased: list[str] = []
    """Copies on the station's own disk from which an erased person could not be taken."""
    key: str | None = None
    """The public key last in force, for when the settings cannot be read."""


def read(station: Records) -> Log:
    try:
        return Log.model_validate_json((station.data / FILE_NAME).read_bytes())
    except (OSError, ValidationError):
        return Log()


@contextmanager
def held(station: Records) -> Iterator[Log]:
    """Nobody changes it during the block."""
    make_private_folder(folder := station.data / drives.DAILY)
    with waiting_for(folder, _PATIENCE_S, FaultError("store_busy", "The list of backups is in use; try again.")):
        yield read(station)


@contextmanager
def changing(station: Records) -> Iterator[Log]:
    with held(station) as log:
        yield log
        nameless = [each for each in log.written if not each.name]
        log.written = [each for each in log.written if each not in nameless[:-_MOST_NAMELESS]][-_MOST_LISTED:]
        with replacing(station.data / FILE_NAME, 0o600) as file:
            file.write(log.model_dump_json().encode())


def entry(station: Records, path: Path | None, size: int | None, elsewhere: bool, number: int = 0) -> Written:
    with station.database.reading() as connection:
        now, uuid = station.clock.now(connection), station_uuid(connection)
    return Written(
        station=uuid,
        folder=str(path.parent) if path else "",
        name=path.name if path else "",
        volume=drives.volume(path.parent) if path else "",
        bytes=size,
        elsewhere=elsewhere,
        number=number,
        time=now.time,
        boot=now.run.boot,
        uptime_s=now.uptime_s,
    )


def of_this_station(log: Log, connection: Connection) -> list[Written]:
    """The whole ones, oldest first."""
    uuid = station_uuid(connection)
    return [each for each in log.written if each.station == uuid and each.bytes is not None]


def unerased(station: Records) -> list[Path]:
    return [station.data / name for name in read(station).unerased if (station.data / name).exists()]


def state(station: Records, connection: Connection, now: Moment) -> tuple[dict[str, Any], dict[str, bool]]:
    """The facts for the health report, and which of the warnings hold."""
    log, own = read(station), str(station.data.resolve() / drives.DAILY)
    written = of_this_station(log, connection)
    last = written[-1].time if written else None
    last_elsewhere = next((each.time for each in reversed(written) if each.elsewhere), None)

    def older(time: datetime | None, limit: timedelta) -> bool:
        """Whether a time is older than the limit, in whole days, so that a weekend is no cause for a warning."""
        return time is not None and abs(now.time.date() - time.date()) > limit

    failures = dict(log.failures)
    if last_elsewhere and not older(last_elsewhere, OLD):  # A card too small for copies needs no warning then.
        failures.pop(own, None)
    watching = station.settings.daily_backup and counts(connection)["people"] > 0
    first = marks.get(connection, 1)
    old = watching and older(last or (first.time if first else None), OLD)
    facts = {
        "daily": station.settings.daily_backup,
        "last": last and last.isoformat(),
        "last_elsewhere": last_elsewhere and last_elsewhere.isoformat(),
        "problem": next(iter(failures.values()), None) if watching else None,
    }
    return facts, {
        "backup_failed": facts["problem"] is not None,
        "backup_old": old,
        "backup_stick_old": watching and not old and older(last_elsewhere, OLD_ELSEWHERE),
        "erased_in_copy": any((station.data / name).exists() for name in log.unerased),
    }
