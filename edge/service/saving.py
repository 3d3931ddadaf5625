"""What every write of a signed-in operator passes: it is done once for each key, and only in the unit that they saw.

A request with neither header goes straight through. docs/api.md has the rules, under "Saving safely".
"""

import hashlib
from contextlib import suppress

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as Event

from edge.access import audit
from edge.errors import GlucoedgeError
from edge.messages import Message
from edge.service.context import COOKIE, Context
from edge.service.errors import DeniedError
from edge.service.saved_answers import Save, SavedAnswer

_OPERATORS_API = "/api/v1/operator/"
_SIGNING_IN = "/api/v1/operator/session"
_LONGEST_KEY = 200
_ERAS: tuple[audit.Kind, ...] = ("erasure", "restore")


class Saving:
    def __init__(self, app: ASGIApp, service: Context) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not _is_write(scope):
            return await self._app(scope, receive, send)
        request = Request(scope)
        key, unit = request.headers.get("idempotency-key"), request.headers.get("x-unit")
        if not key and not unit:
            return await self._app(scope, receive, send)
        operator = await run_in_threadpool(self._operator, request)
        if not key:
            self._check_unit(unit)
            return await self._app(scope, receive, send)
        if len(key) > _LONGEST_KEY:
            raise DeniedError(422, "bad_request", f"Idempotency-Key is over {_LONGEST_KEY} characters; send a UUID.")
        async with self._service.saved_answers.turn_of((operator, key)):
            messages = await self._answer(scope, receive, (operator, key), unit)
        for each in messages:
            await send(dict(each))  # A copy, since the guard adds its headers.
        return None

    def _operator(self, request: Request) -> str:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        token = (scheme.lower() == "bearer" and bearer.strip()) or request.cookies.get(COOKIE, "")
        return self._service.sessions.operator(token, in_person="x-background" not in request.headers)

    def _check_unit(self, shown: str | None) -> None:
        if shown and shown != (unit := self._service.station.settings.unit):
            raise DeniedError(409, "unit_changed", Message("error.unit_changed", unit=unit))

    async def _answer(self, scope: Scope, receive: Receive, save: Save, unit: str | None) -> list[Event]:
        """Give a stored save's answer again, even if the unit has changed since, or else make the save."""
        answers, asked = self._service.saved_answers, _HashedRequest(scope, receive)
        if first := answers.find(save, await run_in_threadpool(self._era)):
            if await asked.digest() == first.request:
                return first.messages
            raise DeniedError(409, "already_saved", Message("error.already_saved"))
        self._check_unit(unit)
        messages: list[Event] = []

        async def collect(message: Event) -> None:
            messages.append(message)

        await self._app(scope, asked.receive, collect)
        if messages[0]["status"] < 300:
            answers.keep(save, SavedAnswer(await asked.digest(), messages, await run_in_threadpool(self._era)))
        return messages

    def _era(self) -> object:
        """The latest erasure and restore. The trail has those that a command made, too."""
        with suppress(GlucoedgeError):  # Damaged records must not keep a restore from being made.
            station = self._service.station
            return [each["id"] for kind in _ERAS for each in audit.trail(station, 1, kind=kind)]
        return None


def _is_write(scope: Scope) -> bool:
    if scope["type"] != "http" or scope["method"] not in ("POST", "PUT", "PATCH", "DELETE"):
        return False
    return bool(scope["path"].startswith(_OPERATORS_API) and not scope["path"].startswith(_SIGNING_IN))


class _HashedRequest:
    """Hashes a request while it is read, since an upload may be too large to hold."""

    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._receive, self._more = receive, True
        # The same change is the same save, from whichever version of the record it is made.
        query = [each for each in Request(scope).query_params.multi_items() if each[0] != "version"]
        self._hash = hashlib.sha256(repr((scope["method"], scope["path"], query)).encode())

    async def receive(self) -> Event:
        message = await self._receive()
        self._hash.update(message.get("body", b""))
        self._more = message.get("more_body", False)
        return message

    async def digest(self) -> bytes:
        while self._more:
            await self.receive()
        return self._hash.digest()
