"""What a kiosk's screen calls."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field, StrictBool

from edge.errors import FaultError
from edge.measuring.eligibility import eligibility_of
from edge.register import alerts, enrolment
from edge.service import visit_facts
from edge.service.context import Context, Service, local_or_key
from edge.service.errors import DeniedError
from edge.service.views import NewVisit, StationView, TrendView, VisitEvent, VisitView
from edge.service.visit_steps import VisitHappening, VisitStep
from edge.service.visits import Visit
from edge.station.operations.rounds import REGISTER_ONLY, refuse_if_register_only
from edge.station.terms import Person

_LOOK_EVERY_S = 0.1
_QUIET_LOOKS = 10
_READ_RECORDS_EVERY_S = 0.3

router = APIRouter(prefix="/api/v1", tags=["kiosk"])


class Card(BaseModel):
    code: Annotated[str, Field(max_length=100, description="As typed or scanned. Only its digits count.")]
    guided: Annotated[bool, Field(description="The daemon says which `step` to draw, and takes its `answers`.")] = False


class Tap(BaseModel):
    step: Annotated[
        VisitStep, Field(description="The one that was on the screen. If it no longer is, nothing is done.")
    ]
    answer: VisitHappening


class Confirmation(BaseModel):
    fasting: Annotated[StrictBool, Field(description="Nothing but water for 8 hours.")]
    rested: Annotated[StrictBool, Field(description="Seated for 5 minutes.")]


@router.get("/station", dependencies=[Depends(local_or_key)])
def station(service: Service) -> StationView:
    """Whether the station can measure now."""
    settings, measurement_worker = service.station.settings, service.measurement_worker
    with service.station.database.reading() as connection:
        waiting = alerts.urgent_count(connection)
    visit = measurement_worker.visits.current()
    return StationView(
        name=settings.name,
        unit=settings.unit,
        language=settings.language,
        busy=measurement_worker.visits.busy,
        problem=measurement_worker.problem(),
        demo=measurement_worker.simulated,
        alerts=waiting,
        called=visit is not None and visit.called,
        register_only=settings.register_only,
    )


@router.post("/visits", status_code=201, dependencies=[Depends(local_or_key)])
def begin_visit(card: Card, service: Service) -> NewVisit:
    """Identify a person. This ends the visit before.

    One that is being measured answers `busy`, unless both are `guided`. Then it ends too, or with its own card goes on.
    """
    visits, station = service.measurement_worker.visits, service.station
    if not card.guided:
        visits.check_free()
    service.codes.begin()
    if person := enrolment.identify(station, card.code):
        service.codes.succeeded()
    if card.guided and (visit := visits.make_way(person)):
        return NewVisit(**dict(visits.view(visit)), token=visit.token)
    if not person:
        raise DeniedError(404, "unknown_code", "Nobody has this code; check it, or ask the operator for a new card.")
    return _handed_over(service, visits.begin(person, first_view(service, person)), card.guided)


@router.post("/visits/called", status_code=201, dependencies=[Depends(local_or_key)])
def take_called_visit(service: Service, guided: bool = False) -> NewVisit:
    """Take the visit that an operator began, while the station says `called`. Only the first to ask gets it."""
    return _handed_over(service, service.measurement_worker.visits.take_called(), guided)


def _handed_over(service: Context, visit: Visit, guided: bool) -> NewVisit:
    service.measurement_worker.refresh(visit)
    if guided:
        service.measurement_worker.visits.guide(visit)
    return NewVisit(**dict(service.measurement_worker.visits.view(visit)), token=visit.token)


def _refresh(service: Context, visit: Visit) -> None:
    """Records that cannot be read just now do not end a visit."""
    with suppress(FaultError):
        service.measurement_worker.refresh(visit)


def first_view(service: Context, person: Person) -> VisitView:
    station = service.station
    obstacle: str | None = REGISTER_ONLY
    why = obstacle
    if not station.settings.register_only:
        obstacle, why = eligibility_of(station, person, service.measurement_worker.simulated).told
    return VisitView(
        name=person.name or person.id,
        language=person.language or station.settings.language,
        obstacle=obstacle,
        why=why,
        **visit_facts.today(station, person),
    )


@router.get("/visits/{token}/trend")
def read_trend(token: str, service: Service) -> TrendView:
    """The person's own latest finger pricks. Show them only when the person asks."""
    visit = service.measurement_worker.visits.find(token)
    if visit.guided and visit.step is not VisitStep.TREND:
        raise DeniedError(409, "guided", "This visit is guided; send one of its answers.")
    return visit_facts.trend(service.station, visit.person)


@router.post("/visits/{token}/answer")
def answer_visit(token: str, tap: Tap, service: Service) -> VisitView:
    """Press one of a guided visit's `answers`. Sending it twice does no harm."""
    visit = service.measurement_worker.visits.find(token)
    service.measurement_worker.answer(visit, tap.step, tap.answer)
    return service.measurement_worker.visits.view(visit)


@router.post("/visits/{token}/start", status_code=202)
async def start_visit(token: str, confirmation: Confirmation, service: Service) -> VisitView:
    """Begin recording, or try again after a visit stopped or was withheld. Sending it twice does no harm."""
    visit = service.measurement_worker.visits.find(token)
    refuse_if_register_only(service.station)
    if not confirmation.fasting:
        raise DeniedError(422, "not_fasting", "The methods work only on a fasting person; come back before a meal.")
    if not confirmation.rested:
        raise DeniedError(422, "not_rested", "The pulse must be at rest; sit for 5 minutes first.")
    service.measurement_worker.start(token)
    return service.measurement_worker.visits.view(visit)


@router.get("/visits/{token}")
def read_visit(token: str, service: Service) -> VisitView:
    """The visit as it stands. 404 once it is over."""
    _refresh(service, service.measurement_worker.visits.find(token))
    return service.measurement_worker.visits.view(service.measurement_worker.visits.find(token))


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/visits/{token}/events", response_class=EventStream, responses={200: {"model": VisitEvent}})
async def follow_visit(token: str, service: Service) -> EventStream:
    """Server-sent events, at every change and at least once a second.

    Each `visit` event holds the whole state, so a screen that reconnects has missed nothing. `over` is the last.
    """
    visits = service.measurement_worker.visits
    visit = visits.find(token)

    async def events() -> AsyncIterator[str]:
        traced, shown, quiet, read_s = 0, None, 0, 0.0
        while visits.current() is visit:
            if time.monotonic() - read_s >= _READ_RECORDS_EVERY_S:
                await run_in_threadpool(_refresh, service, visit)
                read_s = time.monotonic()
                continue
            quiet += 1
            if visit.view is not shown or quiet >= _QUIET_LOOKS:
                shown, quiet = visit.view, 0
                event, traced = visits.event(visit, traced)
                yield f"event: visit\ndata: {event.model_dump_json()}\n\n"
            await asyncio.sleep(_LOOK_EVERY_S)
        yield "event: over\ndata: {}\n\n"

    return EventStream(events())


@router.delete("/visits/{token}", status_code=204)
async def end_visit(token: str, service: Service) -> None:
    """Cancel the recording, or clear the result."""
    service.measurement_worker.visits.end(service.measurement_worker.visits.find(token))
