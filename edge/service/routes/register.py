"""The register: finger pricks with no round, alerts, and who needs to be seen. docs/register.md explains it."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query
from pydantic import Field

from edge.register import alerts, follow_up, register
from edge.register.duplicates import likely_duplicates
from edge.service.context import Operator, Service, signed_in
from edge.service.routes.kiosk import first_view
from edge.service.routes.people import (
    Json,
    Limit,
    MeterReading,
    Named,
    Request,
    Version,
    described,
    listed,
    with_target,
)
from edge.service.translating import TranslatedRoute
from edge.station.operations import results, viewing

router = APIRouter(
    prefix="/api/v1/operator", tags=["register"], dependencies=[Depends(signed_in)], route_class=TranslatedRoute
)


class NewReading(MeterReading):
    time: Annotated[str, Field(max_length=40)] | None = None
    """When it was taken, if not now: YYYY-MM-DD or YYYY-MM-DDTHH:MM, by the station's clock."""
    pair: bool = False
    """Join it to the person's round of the same visit, if that has no finger prick."""


class HbA1c(Request):
    percent: float
    day: Annotated[date, Field(strict=False)] | None = None


class Action(Request):
    action: str
    """What was done, or why nothing was needed."""


@router.get("/people/{uuid}/readings")
def list_readings(person: Named, service: Service, before: str | None = None, limit: Limit = 50) -> list[Json]:
    """List a person's finger pricks, newest first. `before` is the last `id` of the page before."""
    with viewing.one_person(service.station, service.actor(), person.id):
        return [
            with_target(service, each.as_json())
            for each in register.readings_of(service.station, person.id, limit, before)
        ]


@router.post("/people/{uuid}/readings", status_code=201)
def add_reading(
    person: Named,
    new: NewReading,
    operator: Operator,
    service: Service,
    idempotency_key: Annotated[str | None, Header()] = None,
) -> Json:
    """Store a finger prick that has no round. `alert` is its grade."""
    time = register.parse_time(new.time) if new.time else None
    reading = results.add_reading(
        service.station,
        service.actor(operator),
        person.id,
        new.read,
        fasting=new.fasting,
        time=time,
        key=idempotency_key or None,
        pair=new.pair,
        using=new.strips,
    )
    return with_target(service, reading.as_json())


@router.get("/people/{uuid}/this-visit")
def read_this_visit(
    person: Named, service: Service, asking: Annotated[str | None, Query(alias="round")] = None
) -> Json:
    """The `round` that a finger prick taken now would go with, and the `reading` that this visit already has.

    Either may be null. The query's `round` asks about that one, and not about the latest.
    """
    with viewing.one_person(service.station, service.actor(), person.id):
        entry, reading = viewing.this_visit(service.station, person, asking)
    return {"round": entry and entry.as_json(), "reading": reading and with_target(service, reading.as_json())}


@router.get("/readings/{reading_id}")
def read_reading(reading_id: str, service: Service) -> Json:
    """One finger prick as it now stands, with its `operator` and `version`. A round's has the round's ID."""
    with viewing.one_reading(service.station, service.actor(), reading_id) as reading:
        return with_target(service, reading.as_json())


@router.put("/readings/{reading_id}")
def correct_reading(
    reading_id: str, new: MeterReading, operator: Operator, service: Service, version: Version = None
) -> Json:
    """Old values are kept. An alert that it raised stays open until it is closed with a reason."""
    reading = results.correct_reading(
        service.station,
        service.actor(operator),
        reading_id,
        new.read,
        new.strips,
        fasting=new.fasting_if_said,
        version=version,
    )
    return with_target(service, reading.as_json())


@router.delete("/readings/{reading_id}")
def withdraw_reading(reading_id: str, operator: Operator, service: Service, version: Version = None) -> Json:
    """Withdraw a finger prick that is not this person's. Its value is kept."""
    return results.correct_reading(
        service.station, service.actor(operator), reading_id, None, fasting=None, version=version
    ).as_json()


@router.post("/people/{uuid}/hba1c", status_code=201)
def add_hba1c(person: Named, new: HbA1c, operator: Operator, service: Service) -> Json:
    """Store a laboratory's value. A second one for the same day corrects the first."""
    return described(
        service, results.add_hba1c(service.station, service.actor(operator), person.id, new.percent, new.day)
    )


@router.post("/people/{uuid}/visit", status_code=201)
def call_to_kiosk(person: Named, service: Service) -> Json:
    """Start a visit for someone with no card. The kiosk takes it with `POST /api/v1/visits/called`."""
    with viewing.one_person(service.station, service.actor(), person.id):
        view = first_view(service, person)
        service.measurement_worker.visits.begin(person, view, called=True)
    return view.model_dump()


@router.get("/alerts")
def list_alerts(service: Service) -> list[Json]:
    """The open ones, most urgent first."""
    with viewing.many_people(service.station, service.actor()):
        return alerts.open_alerts(service.station)


@router.get("/people/{uuid}/alerts")
def person_alerts(person: Named, service: Service, limit: Limit = 50) -> list[Json]:
    """Open and closed ones, newest first."""
    with viewing.one_person(service.station, service.actor(), person.id):
        return alerts.alerts_of(service.station, person.id, limit)


@router.post("/alerts/{alert_id}/close")
def close_alert(alert_id: str, done: Action, operator: Operator, service: Service) -> Json:
    """Record what was done."""
    return results.close_alert(service.station, service.actor(operator), alert_id, done.action)


@router.get("/duplicates")
def find_duplicates(service: Service, name: str = "", person_id: Annotated[str, Query(alias="id")] = "") -> list[Json]:
    """List those already enrolled who are likely to be this person."""
    with viewing.many_people(service.station, service.actor()):
        return listed(service, likely_duplicates(service.station, name, person_id))


@router.get("/follow-up")
def people_to_see(service: Service, who: follow_up.Who = "overdue", after: str = "", limit: Limit = 50) -> list[Json]:
    """List who is overdue or out of range, in order of ID. `after` is the last ID of the page before."""
    with viewing.many_people(service.station, service.actor()):
        return listed(service, follow_up.to_see(service.station, who, after, limit))


@router.get("/follow-up/urgent")
def most_urgent_first(
    service: Service, who: follow_up.Who = "overdue", start: Annotated[int, Query(ge=0)] = 0, limit: Limit = 50
) -> Json:
    """The same `people`, the most urgent first and from the place `start`, with the `totals` of both lists."""
    with viewing.many_people(service.station, service.actor()):
        page, facts = follow_up.by_urgency(service.station, who, start, limit)
        return facts | {"people": follow_up.listed(service.station, page)}


@router.get("/summary")
def month_summary(service: Service, month: str | None = None) -> Json:
    """The site's counts for a month, written as YYYY-MM, with the `programme`'s figures."""
    return follow_up.summary(service.station, month)
