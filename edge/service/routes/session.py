"""Signing in and out."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from edge.access import operators
from edge.access.cards import code_hash
from edge.errors import InputError
from edge.service.access import IDLE_S
from edge.service.context import COOKIE, CurrentSession, Service, SessionToken, own_screen
from edge.service.errors import DeniedError
from edge.station.operations.acting import Actor, recorded
from edge.study import membership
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
    spellings: Annotated[dict[str, str], Field(description="Operators' names with their capitals, by name.")] = {}
    study: Annotated[
        dict[str, Any] | None, Field(description="Its `name`, whether the station is `blinded`, and when it `left`.")
    ] = None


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
        spellings={each.name: each.spelling for each in operators.accounts(service.station) if each.spelling},
        study=membership.in_brief(service.station),
    )


@contextmanager
def _attempt(service: Service, by: Actor, action: str) -> Iterator[None]:
    """Record a try at a password or PIN. Those that are barred are put down to nobody, so that a flood is one event."""
    with recorded(service.station, by, action) as entry:
        try:
            yield
        except DeniedError as error:
            if error.code == "too_many_attempts":
                entry.action, entry.operator = "barred", None
            raise


def _known_name(service: Service, typed: str) -> str:
    """Keep a typed name only if it is an operator's. Anything else may be a password, or a patient's name."""
    with suppress(InputError):
        if (name := operators.stored_name(typed)) in operators.hashes(service.station):
            return name
    return ""


def _begun(token: str, service: Service, request: Request, response: Response) -> NewSession:
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, token, path=_PATH, secure=secure, httponly=True, samesite="strict")
    return NewSession(**dict(read_session(service.sessions.find(token), service)), token=token)


@router.post("", status_code=201)
def sign_in(credentials: Credentials, service: Service, request: Request, response: Response) -> NewSession:
    """Five wrong passwords for a name bar it for up to five minutes."""
    by = service.actor(_known_name(service, credentials.name))
    with _attempt(service, by, "sign_in"):
        _, token = service.sessions.sign_in(credentials.name, credentials.password, by.place, credentials.kiosk)
    return _begun(token, service, request, response)


@router.post("/card", status_code=201, dependencies=[Depends(own_screen)])
def sign_in_by_card(card: CardAndPin, service: Service, request: Request, response: Response) -> NewSession:
    """Sign in with a card and its PIN.

    Only on the station's own screen. Five wrong PINs in a row block the card, also across a restart.
    """
    holders = (each.name for each in operators.accounts(service.station) if each.card_hash == code_hash(card.code))
    with _attempt(service, service.actor(next(holders, "")), "sign_in_by_card"):
        token = service.sessions.sign_in_by_card(card.code, card.pin)
    return _begun(token, service, request, response)


@router.post("/confirm", status_code=204)
def confirm_password(own: OwnPassword, session: CurrentSession, service: Service, request: Request) -> None:
    """Answer `password_needed`. It holds for two minutes."""
    with _attempt(service, service.actor(), "confirm_password"):
        service.sessions.confirm(session, own.password, service.place)


@router.delete("", status_code=204)
def sign_out(token: SessionToken, service: Service, request: Request, response: Response) -> None:
    """End the session."""
    session = service.sessions.sign_out(token)
    with recorded(service.station, service.actor(session.account.name if session else ""), "sign_out") as entry:
        entry.wanted = session is not None
        response.delete_cookie(COOKIE, path=_PATH)
