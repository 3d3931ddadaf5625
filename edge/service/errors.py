"""Errors over HTTP and in the log. The log never gets a name, an ID or a reading."""

import logging
import traceback
from collections.abc import Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from afe4490.errors import SensorError
from edge.errors import GlucoedgeError, InputError, RefusedError
from edge.messages import Message
from edge.service.translating import as_asked

log = logging.getLogger("glucoedge")

_STATUS = {
    **dict.fromkeys(("no_such_person", "no_such_round", "no_such_bundle", "no_such_control"), 404),
    **dict.fromkeys(("person_exists", "already_saved", "stale", "register_only", "story_begun", "blinded"), 409),
}


class Cause(BaseModel):
    code: str
    message: str
    values: dict[str, str] = {}
    """Those that the message names, if it is in the catalogue."""
    field: str | None = None
    """The name of the value that is wrong, where that is known."""


class Failure(BaseModel):
    error: Cause


class DeniedError(GlucoedgeError):
    """A request that has an HTTP status of its own."""

    def __init__(self, status: int, code: str, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(code, message)
        self.status, self.headers = status, headers


def log_failure(doing: str, error: BaseException) -> None:
    """Log an unexpected error.

    An exception's text may quote the data that it tripped on, so only its kind and place are logged.
    """
    if isinstance(error, SensorError):
        log.error("%s: %s", doing, error.message)
    elif isinstance(error, GlucoedgeError):
        log.error("%s: %s", doing, error.code)
    else:
        frames = traceback.extract_tb(error.__traceback__)[-6:]
        places = " < ".join(f"{frame.filename.rpartition('/')[2]}:{frame.lineno}" for frame in reversed(frames))
        log.error("%s: %s at %s", doing, type(error).__name__, places)


def answer(error: Exception) -> JSONResponse:
    headers = None
    match error:
        case DeniedError():
            status, code, message, headers = error.status, error.code, error.message, error.headers
        case InputError() | RefusedError():
            status, code, message = _STATUS.get(error.code, 422), error.code, error.message
        case RequestValidationError():
            causes = [f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:5]]
            status, code, message = 422, "bad_request", f"{'; '.join(causes)}; see /openapi.json."
        case HTTPException():
            status, code, message = error.status_code, "bad_request", f"{error.detail}; see /openapi.json."
            headers = error.headers
        case _:
            log_failure("A request failed", error)
            status, code, message = 500, "internal", Message("error.internal")
            if isinstance(error, GlucoedgeError):
                status, code, message = 503, error.code, error.message
            elif isinstance(error, OSError):
                status, code, message = 503, "system", f"{error.strerror}; check the disk's space and permissions."
    cause: dict[str, object] = {"code": code, "message": _encodable(message)}
    if isinstance(message, Message) and message.values:
        cause["values"] = {name: _encodable(value) for name, value in message.values.items()}
    if isinstance(error, InputError) and error.field:
        cause["field"] = error.field
    return JSONResponse({"error": cause}, status, headers)


def _encodable(text: str) -> str:
    return str(as_asked(text)).encode(errors="replace").decode()


def add_handlers(app: FastAPI) -> None:
    async def handle(_request: Request, error: Exception) -> JSONResponse:
        return answer(error)

    for kind in (GlucoedgeError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)
