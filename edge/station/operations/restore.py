"""Restoring a backup, and reading what that changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge import disk
from edge.atomic import make_private_folder
from edge.backups import backup_files, drives, restoring, review
from edge.errors import InputError
from edge.locking import exclusive_lock
from edge.messages import Message
from edge.station.operations.acting import Actor, Entry, recorded
from edge.station.station import Station


@contextmanager
def _restoring(station: Station, by: Actor) -> Iterator[Entry]:
    """Asking for an encrypted backup's key, or about another site's, is a step of a restore, and no failure."""
    with recorded(station, by, "restore") as entry:
        try:
            yield entry
        except InputError as error:
            entry.wanted = error.code not in ("backup_encrypted", "another_site")
            raise


def restore(
    station: Station,
    by: Actor,
    path: Path,
    keep_current: Path | None,
    secret_key: str | None,
    replacement: bool = False,
) -> dict[str, Any]:
    """Restore, with the present records saved in `keep_current`."""
    with _restoring(station, by):
        return backup_files.restore_file(station, path, keep_current, secret_key, replacement)


def restore_keeping_a_copy(
    station: Station, by: Actor, path: Path, secret_key: str | None, replacement: bool = False, ask_first: bool = False
) -> dict[str, Any]:
    """Restore, with the present records saved on the station's own disk under the name that is returned as `kept`."""
    with (
        _restoring(station, by),
        backup_files.opened(station, path, secret_key) as plain,
        exclusive_lock(station.data / "restore.lock", InputError("restoring", Message("error.restoring"))),
    ):
        disk.check_room(station, 2 * station.database.path.stat().st_size, Message("job.keeping"))
        make_private_folder(station.data / drives.BEFORE_RESTORE)
        kept = drives.new_backup_path(station.data / drives.BEFORE_RESTORE, station.now().time)
        numbers = restoring.restore(
            station, plain, kept, replacement=replacement, ask_first=ask_first, kept_as=kept.name
        )
    return {"people": numbers["people"], "rounds": numbers["rounds"], "kept": kept.name, "review": numbers["review"]}


def mark_review_read(station: Station, by: Actor, count: int) -> None:
    """Mark the oldest `count` reviews as read."""
    with recorded(station, by, "read_review"):
        review.mark_read(station, count)
