"""Importing a site's spreadsheet."""

from pathlib import Path
from threading import Lock
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from fastapi.concurrency import run_in_threadpool

from edge import disk
from edge.errors import InputError
from edge.imports import importing
from edge.imports.limits import LARGEST_BYTES
from edge.imports.logbook import Choices
from edge.messages import Message
from edge.service.context import Operator, Service, signed_in
from edge.service.errors import DeniedError
from edge.service.guard import SPREADSHEET_UPLOAD
from edge.station.operations import transfer

router = APIRouter(tags=["operator"], dependencies=[Depends(signed_in)])

_RAW_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}
_ONE_AT_A_TIME = Lock()
"""A large file is held in memory, of which a Pi has little."""


@router.post(SPREADSHEET_UPLOAD, openapi_extra=_RAW_BODY)
async def import_spreadsheet(
    request: Request,
    service: Service,
    operator: Operator,
    choices: Annotated[Choices, Depends()],
    store: Annotated[bool, Query(description="Without it, this is a preview.")] = False,
) -> dict[str, Any]:
    """Preview or store the CSV, TSV or .xlsx file, of at most 32 MiB, that is the request's body."""
    station, size = service.station, int(request.headers.get("content-length", 0))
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
        with path.open("wb") as file:
            async for chunk in request.stream():
                await run_in_threadpool(file.write, chunk)
        try:
            return await run_in_threadpool(read, path)
        except InputError as error:
            if str(path) not in error.message:
                raise
            message = error.message.replace(str(path), "the file")
            raise InputError(error.code, message[0].upper() + message[1:]) from None
