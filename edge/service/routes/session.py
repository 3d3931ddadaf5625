"""Signing in and out."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from edge.service.access import IDLE_S
from edge.service.context import COOKIE, Operator, Service, SessionToken
from edge.units import Unit

_PATH = "/api/v1/operator"

router = APIRouter(prefix=f"{_PATH}/session", tags=["operator"])


class Credentials(BaseModel):
    name: Annotated[str, Field(max_length=200)]
    password: Annotated[str, Field(max_length=1000)]


class Session(BaseModel):
    operator: str
    station: str
    unit: Unit
    idle_s: Annotated[int, Field(description="The session ends after this long without a request.")] = IDLE_S
    demo: bool


class NewSession(Session):
    token: Annotated[str, Field(description="For programs, as a Bearer token. A browser has it as a cookie.")]


@router.get("")
def read_session(operator: Operator, service: Service) -> Session:
    """Who is signed in."""
    settings = service.station.settings
    return Session(operator=operator, station=settings.name, unit=settings.unit, demo=service.demo is not None)


@router.post("", status_code=201)
def sign_in(credentials: Credentials, service: Service, request: Request, response: Response) -> NewSession:
    """Five wrong passwords for a name bar it for up to five minutes."""
    peer = request.client.host if request.client else ""
    operator, token = service.sessions.sign_in(credentials.name, credentials.password, peer)
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, token, path=_PATH, secure=secure, httponly=True, samesite="strict")
    return NewSession(**dict(read_session(operator, service)), token=token)


@router.delete("", status_code=204)
def sign_out(token: SessionToken, service: Service, response: Response) -> None:
    """End the session."""
    service.sessions.sign_out(token)
    response.delete_cookie(COOKIE, path=_PATH)
