"""Backing up to a drive, and restoring from one or from an upload, for administrators."""

import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import segno
from fastapi import APIRouter, Depends, Header, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from edge import disk, encryption
from edge.atomic import make_private_folder
from edge.backups import backup_daily, backup_files, backup_log, drives, restoring
from edge.errors import FaultError, GlucoedgeError, InputError
from edge.locking import exclusive_lock
from edge.service.context import Context, Service, administrator, confirmed_administrator
from edge.service.routes.upkeep import RAW_BODY, Scratch, receive
from edge.settings import FILE_NAME, read_settings
from edge.station.changing_settings import OF_THE_REGISTER, change_settings
from edge.station.station import Station
from edge.store.database import counts

Json = dict[str, Any]

router = APIRouter(prefix="/api/v1/operator/backups", tags=["administrator"], dependencies=[Depends(administrator)])
_CONFIRMED = [Depends(confirmed_administrator)]


class Place(BaseModel):
    path: str


class Chosen(Place):
    key: Annotated[str | None, Field(max_length=1000, description="The secret key of an encrypted backup.")] = None


@router.get("")
def list_backups(service: Service) -> Json:
    """The `drives` that are there now and those that get the `daily` backup, the `backups`, and the `state`."""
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
        "state": state | {"encrypted": backup_files.public_key(station) is not None},
    }


@router.post("/key", dependencies=_CONFIRMED)
def make_backup_key() -> Json:
    """A new `secret_key` with its `qr` image, and its `public_key` for the setting `backup_key`. Nothing is stored."""
    secret_key, public_key = encryption.new_key()
    qr = segno.make_qr(secret_key, error="q").svg_data_uri(scale=4, light="white")
    return {"secret_key": secret_key, "public_key": public_key, "qr": qr}


@router.delete("", status_code=204, dependencies=_CONFIRMED)
def delete_backup(path: str, service: Service) -> None:
    """Delete one of the `backups` that are the station's `own`."""
    own = drives.own_folders(service.station)
    drives.chosen([each for each in drives.backups(service.station) if each.parent in own], path).unlink()


@router.post("", status_code=201, dependencies=_CONFIRMED)
def back_up_to_drive(drive: Place, service: Service) -> Json:
    """Write a backup to one of the `drives`, encrypted if `backup_key` is set. It is synced before the answer comes."""
    station, key = service.station, backup_files.public_key(service.station)
    folder = drives.chosen(drives.drives(station), drive.path)
    path = drives.new_backup_path(folder, station.now().time, backup_files.suffix(key))
    try:
        backup_files.write_backup(station, path, key)
    except OSError as error:
        message = f"{path.parent} cannot be written to ({error.strerror}); check its space, or use another stick."
        raise FaultError("drive_failed", message) from None
    backup_files.note_backup(station, path)
    return {"path": str(path), "name": path.name}


def _take_the_registers_settings(station: Station, path: Path) -> None:
    """A station that replaces a broken one must raise the same alerts, with the same protocol, and go on encrypting."""
    with station.scratch() as folder, zipfile.ZipFile(path) as archive:
        if FILE_NAME in archive.namelist():
            archive.extract(FILE_NAME, folder)
            theirs = read_settings(folder)
            wanted = {*OF_THE_REGISTER, *["backup_key"] * (backup_files.public_key(station) is None)}
            change_settings(station, theirs.model_dump(include=theirs.model_fields_set & wanted))


def _restore(service: Context, path: Path, secret_key: str | None) -> Json:
    with backup_files.opened(service.station, path, secret_key) as plain:
        return _restore_plain(service, plain)


def _restore_plain(service: Context, path: Path) -> Json:
    station, visits = service.station, service.measurement_worker.visits
    with exclusive_lock(station.data / "restore.lock", InputError("restoring", "A restore is under way; wait for it.")):
        visits.check_free()
        if visit := visits.current():
            visits.end(visit)
        with station.database.reading() as connection:
            was_empty = not counts(connection)["people"]
        disk.check_room(station, 2 * station.database.path.stat().st_size, "Keeping the present records")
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
def restore_from_drive(chosen: Chosen, service: Service) -> Json:
    """Replace the records with one of the `backups`. The present ones are `kept`, and today's operators stay."""
    return _restore(service, drives.chosen(drives.backups(service.station), chosen.path), chosen.key)


@router.post("/upload", dependencies=_CONFIRMED, openapi_extra=RAW_BODY)
async def restore_from_upload(
    request: Request, service: Service, folder: Scratch, x_backup_key: Annotated[str | None, Header()] = None
) -> Json:
    """The same, with the backup that is the request's body. The header X-Backup-Key opens an encrypted one."""
    disk.check_room(service.station, 4 * int(request.headers.get("content-length", 0)), "Restoring")
    path = await receive(request, folder)
    try:
        return await run_in_threadpool(_restore, service, path, x_backup_key)
    except GlucoedgeError as error:
        raise type(error)(error.code, error.message.replace(str(path), "The file")) from None
