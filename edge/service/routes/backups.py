"""Backing up to a drive, and restoring from one or from an upload, for administrators."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import segno
from fastapi import APIRouter, Depends, Header, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from edge import disk, encryption
from edge.backups import backup_daily, backup_files, backup_log, drives, review
from edge.errors import GlucoedgeError
from edge.messages import Message, renamed
from edge.service.context import Context, Service, administrator, administrator_for, confirmed_administrator
from edge.service.routes.upkeep import RAW_BODY, Scratch, receive
from edge.service.translating import TranslatedRoute
from edge.station.operations import backups, restore
from edge.station.operations.acting import preparing

Json = dict[str, Any]

router = APIRouter(prefix="/api/v1/operator/backups", tags=["administrator"], route_class=TranslatedRoute)


def _allowed(action: str) -> list[Any]:
    return [Depends(administrator_for(action)), Depends(confirmed_administrator)]


class Place(BaseModel):
    path: str


class Chosen(Place):
    key: Annotated[str | None, Field(max_length=1000, description="The secret key of an encrypted backup.")] = None
    replacement: Annotated[bool, Field(description="This station takes the place of the backup's.")] = False
    ask_first: Annotated[bool, Field(description="Refuse another site's backup with `another_site`.")] = False


@router.get("", dependencies=[Depends(administrator)])
def list_backups(service: Service) -> Json:
    """The `drives` that are there now and those that get the `daily` backup, the `backups`, and the `state`.

    `unread` has the `time` and the `review` of each restore that nobody has marked as read.
    """
    station, found = service.station, []
    unerased, (daily, before_restore) = backup_log.unerased(station), drives.own_folders(station)
    for path in drives.backups(station):
        with suppress(OSError):  # The stick was just pulled out.
            found.append(
                {
                    "path": str(path),
                    "name": path.name,
                    "bytes": path.stat().st_size,
                    "before_restore": path.parent == before_restore,
                    "own": path.parent in (daily, before_restore),
                    "holds_erased": path in unerased,
                }
            )
    with station.database.reading() as connection:
        state, _ = backup_log.state(station, connection, station.clock.now(connection))
    return {
        "drives": [str(each) for each in drives.drives(station)],
        "daily": [str(each) for each in backup_daily.folders(station)[1:] if station.settings.daily_backup],
        "backups": found,
        "unread": review.unread(station),
        "state": state | {"encrypted": backup_files.public_key(station) is not None},
    }


@router.post("/key", dependencies=[Depends(confirmed_administrator)])
def make_backup_key() -> Json:
    """A new `secret_key` with its `qr` image, and its `public_key` for the setting `backup_key`. Nothing is stored."""
    secret_key, public_key = encryption.new_key()
    qr = segno.make_qr(secret_key, error="q").svg_data_uri(scale=4, light="white")
    return {"secret_key": secret_key, "public_key": public_key, "qr": qr}


@router.delete("", status_code=204, dependencies=_allowed("delete_backup"))
def delete_backup(path: str, service: Service) -> None:
    """Delete one of the `backups` that are the station's `own`."""
    backups.delete(service.station, service.actor(), path)


@router.post("", status_code=201, dependencies=_allowed("back_up"))
def back_up_to_drive(drive: Place, service: Service) -> Json:
    """Write a backup to one of the `drives`, encrypted if `backup_key` is set. It is synced before the answer comes."""
    path = backups.to_drive(service.station, service.actor(), drive.path)
    return {"path": str(path), "name": path.name}


@router.delete("/review", status_code=204, dependencies=_allowed("read_review"))
def mark_review_read(service: Service, count: Annotated[int, Query(ge=1)] = 1) -> None:
    """Mark the first `count` of the `unread` reviews as read."""
    restore.mark_review_read(service.station, service.actor(), count)


def _restore(service: Context, path: Path, secret_key: str | None, replacement: bool, ask_first: bool) -> Json:
    visits, by = service.measurement_worker.visits, service.actor()
    with preparing(service.station, by, "restore"):
        visits.check_free()
    if visit := visits.current():
        visits.end(visit)
    restored = restore.restore_keeping_a_copy(service.station, by, path, secret_key, replacement, ask_first)
    service.saved_answers.forget()
    return restored


def _room_for_upload(request: Request, service: Service) -> None:
    with preparing(service.station, service.actor(), "restore"):
        disk.check_room(service.station, 4 * int(request.headers.get("content-length", 0)), Message("job.restoring"))


@router.post("/restore", dependencies=_allowed("restore"))
def restore_from_drive(chosen: Chosen, service: Service) -> Json:
    """Replace the records with one of the `backups`. The present ones are `kept`, and today's operators stay."""
    with preparing(service.station, service.actor(), "restore"):
        path = drives.chosen(drives.backups(service.station), chosen.path)
    return _restore(service, path, chosen.key, chosen.replacement, chosen.ask_first)


@router.post("/upload", dependencies=[*_allowed("restore"), Depends(_room_for_upload)], openapi_extra=RAW_BODY)
async def restore_from_upload(
    request: Request,
    service: Service,
    folder: Scratch,
    x_backup_key: Annotated[str | None, Header()] = None,
    replacement: bool = False,
    ask_first: bool = False,
) -> Json:
    """The same, with the backup that is the request's body. The header X-Backup-Key opens an encrypted one."""
    path = await receive(request, folder)
    try:
        return await run_in_threadpool(_restore, service, path, x_backup_key, replacement, ask_first)
    except GlucoedgeError as error:
        error.message = renamed(error.message, str(path), Message("name.the_file"))
        raise
