"""The room on a station's disk, and what deleting leaves there."""

import shutil
from contextlib import suppress
from datetime import datetime

from edge.errors import FaultError
from edge.messages import Message
from edge.records import Records
from edge.store import space

SCRATCH = "scratch"
"""In the station's folder. Jobs keep their working copies there."""
WARN_BELOW_BYTES = 500_000_000
"""Room for about 3,000 more rounds."""
REFUSE_BELOW_BYTES = 10_000_000
_LOG_BYTES = 900_000
"""What storing or deleting one round may add to the database's log."""
_ROUNDS_AT_ONCE = 100
_A_ROUND = Message("job.round")


def free_bytes(station: Records) -> int:
    """The room for records: on the disk, and inside the database if the disk has enough for its log."""
    on_disk = _free_on_disk(station)
    return on_disk + (space.reusable_bytes(station.database) if on_disk >= _LOG_BYTES else 0)


def _free_on_disk(station: Records) -> int:
    return shutil.disk_usage(station.data).free


def check_room(station: Records, needed_bytes: int = 0, job: str = _A_ROUND) -> None:
    """Called first, so that nobody sits for two minutes for a result that cannot be stored."""
    if not needed_bytes and _free_on_disk(station) < REFUSE_BELOW_BYTES:
        station.database.empty_log()  # So that the round's part of the log begins at its start.
    free = _free_on_disk(station) if needed_bytes else free_bytes(station)
    if free < (needed_bytes := needed_bytes + REFUSE_BELOW_BYTES):
        raise FaultError(
            "disk_full", Message("error.no_room", job=job, megabytes=needed_bytes // 10**6, folder=station.data)
        )


def clear_scratch(station: Records, older_than_s: float = 0) -> None:
    """An export or backup that was killed leaves copies of records there."""
    for folder in (station.data / SCRATCH).glob("*"):
        if not older_than_s or abs(datetime.now().timestamp() - folder.stat().st_mtime) > older_than_s:
            shutil.rmtree(folder, ignore_errors=True)


def make_room_for_deleting(station: Records) -> int:
    """Return how many rounds can go in one step. Deleted pages are overwritten through the log, which takes room."""
    if _free_on_disk(station) < _ROUNDS_AT_ONCE * _LOG_BYTES:
        space.shrink(station.database)
    return min(max(_free_on_disk(station) // _LOG_BYTES, 1), _ROUNDS_AT_ONCE)


def finish_erasing(station: Records) -> None:
    """Overwrite the traces that an erasure had to leave, if there is room and no long read stands in the way."""
    if station.database.scrub_is_due():
        with suppress(FaultError):
            station.database.scrub()
