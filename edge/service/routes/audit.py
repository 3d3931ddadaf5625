"""The audit trail, for administrators."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query

from edge.access import audit
from edge.service.context import Service, administrator
from edge.service.routes.people import Json, Limit
from edge.station.operations import viewing

router = APIRouter(prefix="/api/v1/operator/audit", tags=["administrator"], dependencies=[Depends(administrator)])


@router.get("")
def read_audit(
    service: Service,
    kind: audit.Kind | None = None,
    person: Annotated[str | None, Query(description="Only this person's ID.")] = None,
    operator: str | None = None,
    since: date | None = None,
    before: str | None = None,
    limit: Limit = 50,
) -> list[Json]:
    """List audit events, newest first. `before` is the last `id` of the page before."""
    service.audit.flush()
    with viewing.the_trail(service.station, service.actor(), person):
        return audit.trail(service.station, limit, before, kind=kind, person_id=person, operator=operator, since=since)
