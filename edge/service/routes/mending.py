"""Mending mistakes: merging two records of one person, moving a finger prick, and withdrawing an HbA1c."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import Field

from edge.errors import InputError
from edge.messages import Message
from edge.register import register
from edge.service.context import Operator, Service, signed_in
from edge.service.routes.people import Json, Named, Request, Version, described, with_target
from edge.service.translating import TranslatedRoute
from edge.station.operations import people, results, viewing

router = APIRouter(
    prefix="/api/v1/operator", tags=["register"], dependencies=[Depends(signed_in)], route_class=TranslatedRoute
)


class OtherRecord(Request):
    other: str
    """Its `uuid`."""


class Move(Request):
    person: str | None = None
    """The `uuid` of the person whose it is."""
    time: Annotated[str, Field(max_length=40)] | None = None
    """When it was taken: YYYY-MM-DD or YYYY-MM-DDTHH:MM."""


@router.post("/people/{uuid}/merge")
def merge_people(person: Named, merged: OtherRecord, operator: Operator, service: Service) -> Json:
    """Let this person's record stand for the `other` too. Both cards work, and every alert and hold stays."""
    other = viewing.record_id(service.station, merged.other)
    return described(service, people.merge(service.station, service.actor(operator), person.id, other))


@router.post("/people/{uuid}/unmerge")
def unmerge_people(uuid: str, operator: Operator, service: Service) -> Json:
    """Let this record, which another's `merged` lists, stand alone again."""
    _, other = people.unmerge(service.station, service.actor(operator), viewing.record_id(service.station, uuid))
    return described(service, other)


@router.post("/readings/{reading_id}/move")
def move_reading(reading_id: str, move: Move, operator: Operator, service: Service, version: Version = None) -> Json:
    """Move a finger prick to another person, another time, or both. Its ID stays, and its alert goes with it."""
    if not (move.person or move.time):
        raise InputError("usage", Message("error.nowhere_to_move"))
    person = viewing.record_id(service.station, move.person) if move.person else None
    time = register.parse_time(move.time) if move.time else None
    moved = results.move_reading(service.station, service.actor(operator), reading_id, person, time, version)
    return with_target(service, moved.as_json())


@router.post("/readings/{reading_id}/move-back")
def move_reading_back(reading_id: str, operator: Operator, service: Service, version: Version = None) -> Json:
    """Undo its last move."""
    moved = results.move_reading(service.station, service.actor(operator), reading_id, version=version)
    return with_target(service, moved.as_json())


@router.delete("/people/{uuid}/hba1c")
def withdraw_hba1c(person: Named, operator: Operator, service: Service, day: date | None = None) -> Json:
    """Withdraw that day's laboratory value, or with no `day` the one that has none."""
    return described(service, results.withdraw_hba1c(service.station, service.actor(operator), person.id, day))
