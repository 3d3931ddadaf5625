"""Backing up to a drive, and restoring from one or from an upload, for administrators."""

import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from edge.errors import FaultError, GlucoedgeError, InputError
from edge.locking import alone
from edge.models.trust import make_private_folder
from edge.service.context import Context, Service, administrator, confirmed_administrator
from edge.service.routes.upkeep import RAW_BODY, Scratch, receive
from edge.station import backup, drives, restoring, upkeep
from edge.station.changing_settings import OF_THE_REGISTER, change_settings
from edge.station.settings import FILE_NAME, read_settings
from edge.station.station import Station
from edge.store.database import counts

Json = dict[str, Any]

router = APIRouter(prefix="/api/v1/operator/backups", tags=["administrator"], dependencies=[Depends(administrator)])
_CONFIRMED = [Depends(confirmed_administrator)]


class Place(BaseModel):
    path: str


@router.get("")
def list_backups(service: Service) -> Json:
    """The `drives` that are there now, and the `backups` on them or kept from before a restore."""
    station, found = service.station, []
    for path in drives.backups(station):
        with suppress(OSError):  # The stick was just pulled out.
            kept = path.parent == station.data / drives.BEFORE_RESTORE
            found.append({"path": str(path), "name": path.name, "bytes": path.stat().st_size, "before_restore": kept})
    return {"drives": [str(each) for each in drives.drives(station)], "backups": found}


@router.post("", status_code=201, dependencies=_CONFIRMED)
def back_up_to_drive(drive: Place, service: Service) -> Json:
    """Write a backup to one of the `drives`. It is synced before the answer comes, and is not encrypted."""
    station = service.station
    path = drives.new_backup_path(drives.chosen(drives.drives(station), drive.path), station.now().time)
    try:
        backup.back_up(station, path)
    except OSError as error:
        message = f"{path.parent} cannot be written to ({error.strerror}); check its space, or use another stick."
        raise FaultError("drive_failed", message) from None
    return {"path": str(path), "name": path.name}


def _take_the_registers_settings(station: Station, path: Path) -> None:
    """A station that replaces a broken one must raise the same alerts, with the same protocol."""
    with station.scratch() as folder, zipfile.ZipFile(path) as archive:
        if FILE_NAME in archive.namelist():
            archive.extract(FILE_NAME, folder)
            theirs = read_settings(folder)
            change_settings(station, theirs.model_dump(include=theirs.model_fields_set & set(OF_THE_REGISTER)))


def _restore(service: Context, path: Path) -> Json:
    station, visits = service.station, service.desk.visits
    with alone(station.data / "restore.lock", InputError("restoring", "A restore is under way; wait for it.")):
        visits.check_free()
        if visit := visits.current():
            visits.end(visit)
        with station.database.reading() as connection:
            was_empty = not counts(connection)["people"]
        upkeep.check_room(station, 2 * station.database.path.stat().st_size, "Keeping the present records")
        make_private_folder(station.data / drives.BEFORE_RESTORE)
        kept = drives.new_backup_path(station.data / drives.BEFORE_RESTORE, station.now().time)
        numbers = restoring.restore(station, path, kept)
        try:
            if was_empty:
                _take_the_registers_settings(station, path)
        except InputError:
            raise InputError(
                "bad_settings", "The records are restored, but the backup's levels and protocol are not; set them."
            ) from None
    return {"people": numbers["people"], "rounds": numbers["rounds"], "kept": kept.name, "review": numbers["review"]}


@router.post("/restore", dependencies=_CONFIRMED)
def restore_from_drive(chosen: Place, service: Service) -> Json:
    """Replace the records with one of the `backups`. The present ones are `kept`, and today's operators stay."""
    return _restore(service, drives.chosen(drives.backups(service.station), chosen.path))


@router.post("/upload", dependencies=_CONFIRMED, openapi_extra=RAW_BODY)
async def restore_from_upload(request: Request, service: Service, folder: Scratch) -> Json:
    """The same, with the backup that is the request's body."""
    upkeep.check_room(service.station, 4 * int(request.headers.get("content-length", 0)), "Restoring")
    path = await receive(request, folder)
    try:
        return await run_in_threadpool(_restore, service, path)
    except GlucoedgeError as error:
        raise type(error)(error.code, error.message.replace(str(path), "The file")) from None
