"""Importing a site's spreadsheet."""

import shutil
from pathlib import Path
from threading import Lock
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from fastapi.concurrency import run_in_threadpool

from edge import disk
from edge.backups import drives
from edge.errors import InputError
from edge.imports import importing
from edge.imports.limits import LARGEST_BYTES
from edge.imports.logbook import Choices
from edge.messages import Message
from edge.register import undoing
from edge.service.context import Operator, Service, signed_in
from edge.service.errors import DeniedError
from edge.service.guard import SPREADSHEET_UPLOAD
from edge.station.operations import transfer
from edge.station.terms import Medication
from edge.tables.dates import DateOrder
from edge.tables.days import CalendarName
from edge.units import Unit

router = APIRouter(tags=["operator"], dependencies=[Depends(signed_in)])

_RAW_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}
_ONE_AT_A_TIME = Lock()
"""A large file is held in memory, of which a Pi has little."""


def _choices(
    unit: Unit | None = None,
    date_order: DateOrder | None = None,
    medication: Medication | None = None,
    fasting: bool = False,
    skip_problems: bool = False,
    column: Annotated[list[str] | None, Query(description="HEADER=ROLE. It may be repeated.")] = None,
    only: Annotated[list[str] | None, Query(description="HEADER=VALUE. It may be repeated.")] = None,
    person: str | None = None,
    calendar: CalendarName | None = None,
) -> Choices:
    mapping = tuple(column or ()), tuple(only or ())
    return Choices(unit, date_order, medication, fasting, skip_problems, *mapping, person or None, calendar)


@router.get(SPREADSHEET_UPLOAD)
def list_imports(service: Service) -> dict[str, Any]:
    """The imports that were stored, newest first, and the spreadsheets on the drives."""
    return {"imports": undoing.past_imports(service.station), "files": list(map(str, drives.tables(service.station)))}


@router.get(f"{SPREADSHEET_UPLOAD}/{{import_id}}")
def preview_undo(service: Service, import_id: str) -> dict[str, Any]:
    """What undoing this import would take back, and what was changed since."""
    return undoing.preview(service.station, import_id)


@router.delete(f"{SPREADSHEET_UPLOAD}/{{import_id}}")
def undo_import(service: Service, operator: Operator, import_id: str) -> dict[str, Any]:
    return transfer.undo_import(service.station, service.actor(operator), import_id)


@router.post(SPREADSHEET_UPLOAD, openapi_extra=_RAW_BODY)
async def import_spreadsheet(
    request: Request,
    service: Service,
    operator: Operator,
    choices: Annotated[Choices, Depends(_choices)],
    store: Annotated[bool, Query(description="Without it, this is a preview.")] = False,
    file: Annotated[str | None, Query(description="A file on a drive, to read in place of the body.")] = None,
) -> dict[str, Any]:
    """Preview or store the CSV, TSV or .xlsx file, of at most 32 MiB, that is the request's body."""
    station, size = service.station, int(request.headers.get("content-length", 0))
    on_drive = drives.chosen(await run_in_threadpool(drives.tables, station), file) if file else None
    size = on_drive.stat().st_size if on_drive else size
    if size > LARGEST_BYTES:
        raise DeniedError(413, "too_large", f"The file is over {LARGEST_BYTES // 2**20} MiB; split it into parts.")
    disk.check_room(station, size, Message("job.file"))

    def read(path: Path) -> dict[str, Any]:
        with _ONE_AT_A_TIME:
            return (
                transfer.import_file(station, service.actor(operator), path, choices)
                if store
                else importing.preview(station, path, choices)
            )

    with station.scratch() as folder:
        path = folder / "upload"
        if on_drive:
            await run_in_threadpool(shutil.copyfile, on_drive, path)
        else:
            with path.open("wb") as copy:
                async for chunk in request.stream():
                    await run_in_threadpool(copy.write, chunk)
        try:
            return await run_in_threadpool(read, path)
        except InputError as error:
            if str(path) not in error.message:
                raise
            message = error.message.replace(str(path), "the file")
            raise InputError(error.code, message[0].upper() + message[1:]) from None
