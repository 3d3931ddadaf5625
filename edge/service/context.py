"""What the routes share, and how they ask who is calling."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, Literal, Protocol

from fastapi import Depends, Request
from fastapi.security import APIKeyCookie, HTTPAuthorizationCredentials, HTTPBearer

from afe4490.source import Source
from edge.messages import Message
from edge.service.access import Attempts, KioskKey, OpenSession, Sessions
from edge.service.audit_writer import AuditWriter
from edge.service.errors import DeniedError, log_failure
from edge.service.guard import is_local
from edge.service.maintenance_worker import MaintenanceWorker
from edge.service.measurement_worker import MeasurementWorker
from edge.service.saved_answers import SavedAnswers
from edge.station.operations.acting import Actor, preparing
from edge.station.station import Station

COOKIE = "glucoedge_operator"
_DOWNLOADS = "/api/v1/operator/exports/"

DemoAction = Literal[
    "pull-finger", "insert-finger", "shake", "hold-still", "unplug", "plug-in", "next-day", "story-number", "story-stop"
]


class Demo(Protocol):
    """The simulator's side of `serve --demo`, found under the entry point `glucoedge.demo`."""

    def __init__(self, station: Station, speed: float) -> None: ...

    def open_sensor(self) -> Source: ...

    def before_round(self, person_id: str) -> None: ...

    def act(self, action: DemoAction) -> None: ...

    def describe(self) -> dict[str, Any]: ...


@dataclass(eq=False)
class Context:
    """The daemon's parts. Each request gets a shallow copy, which also says who sent it."""

    station: Station
    measurement_worker: MeasurementWorker
    maintenance_worker: MaintenanceWorker
    sessions: Sessions
    kiosk_key: KioskKey
    demo: Demo | None = None
    codes: Attempts = field(default_factory=lambda: Attempts(10, 60))
    audit: AuditWriter = field(init=False)
    saved_answers: SavedAnswers = field(init=False, default_factory=SavedAnswers)
    place: str = field(init=False, default="")
    """The caller's address."""
    operator: str = field(init=False, default="")
    """Who is signed in, on a route that asks."""

    def __post_init__(self) -> None:
        self.audit = AuditWriter(self.station)

    def actor(self, operator: str = "") -> Actor:
        """The caller, for the audit trail: this `operator`, or else the one who is signed in."""
        return Actor(operator or self.operator, self.place, partial(log_failure, "The audit trail"), self.audit.add)


async def _context(request: Request) -> Context:
    context: Context = copy(request.app.state.context)
    context.place = request.client.host if request.client else ""
    return context


Service = Annotated[Context, Depends(_context)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
_Cookie = Annotated[str | None, Depends(APIKeyCookie(name=COOKIE, auto_error=False))]


async def _token(bearer: _Bearer, cookie: _Cookie) -> str:
    return bearer.credentials if bearer else cookie or ""


SessionToken = Annotated[str, Depends(_token)]


def _session(request: Request, service: Service, token: SessionToken) -> OpenSession:
    session = service.sessions.find(token, in_person="x-background" not in request.headers)
    service.operator = session.account.name
    if session.kiosk and request.scope["path"].startswith(_DOWNLOADS):
        raise DeniedError(403, "no_downloads", Message("error.no_downloads"))
    return session


CurrentSession = Annotated[OpenSession, Depends(_session)]


async def signed_in(session: CurrentSession) -> str:
    return session.account.name


def _check_administrator(session: OpenSession) -> None:
    if not session.account.administrator:
        raise DeniedError(403, "not_administrator", Message("error.not_administrator"))


async def administrator(session: CurrentSession) -> None:
    _check_administrator(session)


async def confirmed_administrator(session: CurrentSession) -> None:
    _check_administrator(session)
    if not session.confirmed:
        raise DeniedError(403, "password_needed", Message("error.password_needed"))


def administrator_for(action: str) -> Callable[..., None]:
    """Make a dependency like `administrator`, which also records the `action` as refused."""

    def check(session: CurrentSession, service: Service) -> None:
        with preparing(service.station, service.actor(), action):
            _check_administrator(session)

    return check


async def own_screen(request: Request) -> None:
    if not is_local(request.scope):
        raise DeniedError(403, "not_own_screen", Message("error.not_own_screen"))


Operator = Annotated[str, Depends(signed_in)]


async def local_or_key(request: Request, service: Service, bearer: _Bearer) -> None:
    if not is_local(request.scope):
        service.kiosk_key.check(bearer.credentials if bearer else "")
