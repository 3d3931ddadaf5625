"""Signing in and out."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from edge.service.access import IDLE_S
from edge.service.context import COOKIE, CurrentSession, Service, SessionToken, own_screen
from edge.units import Unit

_PATH = "/api/v1/operator"

router = APIRouter(prefix=f"{_PATH}/session", tags=["operator"])


class Credentials(BaseModel):
    name: Annotated[str, Field(max_length=200)]
    password: Annotated[str, Field(max_length=1000)]
    kiosk: Annotated[bool, Field(description="Made on a screen that visitors use.")] = False


class CardAndPin(BaseModel):
    code: Annotated[str, Field(max_length=100, description="As typed or scanned. Only its digits count.")]
    pin: Annotated[str, Field(max_length=100)]


class OwnPassword(BaseModel):
    password: Annotated[str, Field(max_length=1000)]


class Session(BaseModel):
    operator: str
    station: str
    unit: Unit
    idle_s: Annotated[int, Field(description="The session ends after this long without a request.")] = IDLE_S
    demo: bool
    administrator: bool
    kiosk: Annotated[bool, Field(description="It locks after a minute, and gets no downloads.")]


class NewSession(Session):
    token: Annotated[str, Field(description="For programs, as a Bearer token. A browser has it as a cookie.")]


@router.get("")
def read_session(session: CurrentSession, service: Service) -> Session:
    """Who is signed in."""
    settings = service.station.settings
    return Session(
        operator=session.account.name,
        station=settings.name,
        unit=settings.unit,
        idle_s=session.idle_s,
        demo=service.demo is not None,
        administrator=session.account.administrator,
        kiosk=session.kiosk,
    )


def _peer(request: Request) -> str:
    return request.client.host if request.client else ""


def _begun(token: str, service: Service, request: Request, response: Response) -> NewSession:
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, token, path=_PATH, secure=secure, httponly=True, samesite="strict")
    return NewSession(**dict(read_session(service.sessions.find(token), service)), token=token)


@router.post("", status_code=201)
def sign_in(credentials: Credentials, service: Service, request: Request, response: Response) -> NewSession:
    """Five wrong passwords for a name bar it for up to five minutes."""
    _, token = service.sessions.sign_in(credentials.name, credentials.password, _peer(request), credentials.kiosk)
    return _begun(token, service, request, response)


@router.post("/card", status_code=201, dependencies=[Depends(own_screen)])
def sign_in_by_card(card: CardAndPin, service: Service, request: Request, response: Response) -> NewSession:
    """Sign in with a card and its PIN.

    Only on the station's own screen. Five wrong PINs in a row block the card, also across a restart.
    """
    return _begun(service.sessions.sign_in_by_card(card.code, card.pin), service, request, response)


@router.post("/confirm", status_code=204)
def confirm_password(own: OwnPassword, session: CurrentSession, service: Service, request: Request) -> None:
    """Answer `password_needed`. It holds for two minutes."""
    service.sessions.confirm(session, own.password, _peer(request))


@router.delete("", status_code=204)
def sign_out(token: SessionToken, service: Service, request: Request, response: Response) -> None:
    """End the session."""
    request.state.session = service.sessions.sign_out(token)
    response.delete_cookie(COOKIE, path=_PATH)
