"""What a locked screen offers, and the first start."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, Field

from edge.access import operators
from edge.service.cards import card_json
from edge.service.context import Service, own_screen
from edge.service.guard import is_local
from edge.service.routes.operators import Name, Password, Pin
from edge.service.routes.settings import changing, read_site_settings
from edge.station import first_start
from edge.station.operations import site

router = APIRouter(prefix="/api/v1", tags=["set-up"])


class Entrance(BaseModel):
    own_screen: Annotated[bool, Field(description="The caller is on the station itself.")]
    first_start: Annotated[bool, Field(description="The station waits to be set up from this screen.")]
    cards: Annotated[bool, Field(description="An operator can sign in by card and PIN from this screen.")]


class FirstStart(BaseModel, extra="forbid"):
    name: str
    unit: str
    language: str
    time_zone: str
    device: str
    administrator: Name
    password: Password
    pin: Pin


def _due(service: Service) -> None:
    with service.station.database.reading() as connection:
        first_start.refuse_unless_due(connection)


_ONCE_AND_HERE = [Depends(own_screen), Depends(_due)]


@router.get("/entrance")
def entrance(request: Request, service: Service) -> Entrance:
    """The ways in, besides a password. Another computer has none."""
    here, station = is_local(request.scope), service.station
    return Entrance(
        own_screen=here,
        first_start=here and first_start.is_due(station),
        cards=here and any(each.card_hash for each in operators.accounts(station)),
    )


@router.get("/setup", dependencies=_ONCE_AND_HERE)
def read_setup(service: Service) -> dict[str, Any]:
    """The `settings` to start from, and the `time_zones` and `devices` to choose among."""
    return read_site_settings(service)


@router.post("/setup", status_code=201, dependencies=_ONCE_AND_HERE)
def set_up(answers: FirstStart, service: Service) -> dict[str, Any]:
    """Store the site's settings and its first administrator, and give that one's `card`. It works only once."""
    settings = answers.model_dump(exclude={"administrator", "password", "pin"})
    with changing(service, settings):
        code = site.set_up(
            service.station, service.actor(), settings, answers.administrator, answers.password, answers.pin
        )
    return {"operator": operators.stored_name(answers.administrator), "card": card_json(code)}
