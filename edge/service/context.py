"""What the routes share, and how they ask who is calling."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Protocol

from fastapi import Depends, Request
from fastapi.security import APIKeyCookie, HTTPAuthorizationCredentials, HTTPBearer

from afe4490.source import Source
from edge.service.access import Attempts, KioskKey, Sessions
from edge.service.chores import Chores
from edge.service.desk import Desk
from edge.service.guard import is_local
from edge.station.station import Station

COOKIE = "glucoedge_operator"

DemoAction = Literal["pull-finger", "insert-finger", "shake", "hold-still", "unplug", "plug-in", "next-day"]


class Demo(Protocol):
    """The simulator's side of `serve --demo`, found under the entry point `glucoedge.demo`."""

    def __init__(self, station: Station, speed: float) -> None: ...

    def open_sensor(self) -> Source: ...

    def before_round(self, person_id: str) -> None: ...

    def act(self, action: DemoAction) -> None: ...

    def describe(self) -> dict[str, Any]: ...


@dataclass(eq=False)
class Context:
    station: Station
    desk: Desk
    chores: Chores
    sessions: Sessions
    kiosk_key: KioskKey
    demo: Demo | None = None
    codes: Attempts = field(default_factory=lambda: Attempts(10, 60))


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
_Cookie = Annotated[str | None, Depends(APIKeyCookie(name=COOKIE, auto_error=False))]


async def _token(bearer: _Bearer, cookie: _Cookie) -> str:
    return bearer.credentials if bearer else cookie or ""


SessionToken = Annotated[str, Depends(_token)]


def signed_in(request: Request, service: Service, token: SessionToken) -> str:
    return service.sessions.operator(token, in_person="x-background" not in request.headers)


Operator = Annotated[str, Depends(signed_in)]


async def local_or_key(request: Request, service: Service, bearer: _Bearer) -> None:
    if not is_local(request.scope):
        service.kiosk_key.check(bearer.credentials if bearer else "")
