"""The station's part in a study: the invitation, consent, the meters' controls and the packet."""

from dataclasses import asdict
from typing import Literal

from fastapi import APIRouter, Depends
from pydantic import Field

from edge.backups import drives
from edge.service.context import Service, administrator, confirmed_administrator, signed_in
from edge.service.routes.people import Json, MeterReading, Named, Request, described
from edge.service.translating import TranslatedRoute
from edge.station.operations import study
from edge.study import meters
from edge.study.fields import FIELDS
from edge.units import to_mgdl

router = APIRouter(
    prefix="/api/v1/operator", tags=["study"], dependencies=[Depends(signed_in)], route_class=TranslatedRoute
)


class InvitationOnDrive(Request):
    path: str
    fingerprint: str
    """The office's, as it was told by another way. Its first 8 characters will do."""


class PacketDrive(Request):
    path: str


class ConsentGiven(Request):
    participant: str | None = None
    """The code that names the person at every site. Left out, it stays as it was."""
    fields: dict[str, str | float | None] = Field(default_factory=dict, max_length=20)
    """Answers to the study's `questions`. Null leaves one blank."""


class ControlReading(MeterReading):
    level: Literal["low", "high"]
    low: float
    high: float
    """The range on the strips' vial, in `unit`."""


@router.get("/study")
def read_study(service: Service) -> Json:
    """The study's terms and `questions`, how the station and its meters stand in it, and the `drives`."""
    facts = study.described(service.station)
    questions = {name: asdict(FIELDS[name]) for name in facts["fields"]}
    if "year_of_birth" in questions and (now := service.station.now()).certain:
        questions["year_of_birth"]["most"] = now.time.year
    return facts | {"questions": questions, "drives": [str(each) for each in drives.drives(service.station)]}


@router.get("/study/invitations", dependencies=[Depends(administrator)])
def list_invitations(service: Service) -> list[str]:
    """The paths of those on the drives."""
    return [str(each) for each in study.invitations(service.station)]


@router.post("/study/invitations/check", dependencies=[Depends(administrator)])
def check_invitation(chosen: InvitationOnDrive, service: Service) -> Json:
    """The terms of one of those, if the fingerprint is its office's. Nothing is stored."""
    path = drives.chosen(study.invitations(service.station), chosen.path)
    return study.preview(service.station, path, chosen.fingerprint)


@router.post("/study", status_code=201, dependencies=[Depends(confirmed_administrator)])
def join_study(chosen: InvitationOnDrive, service: Service) -> Json:
    """Join the study, and install its bundles."""
    path = drives.chosen(study.invitations(service.station), chosen.path)
    study.join(service.station, service.actor(), path, chosen.fingerprint)
    service.saved_answers.forget()  # They may hold estimates.
    return read_study(service)


@router.delete("/study", dependencies=[Depends(confirmed_administrator)])
def leave_study(service: Service) -> Json:
    """Leave the study. The next packet tells the office."""
    study.leave(service.station, service.actor())
    return read_study(service)


@router.post("/study/packets", status_code=201)
def write_packet(drive: PacketDrive, service: Service) -> Json:
    """Write a packet to one of the `drives`. Any operator may, since only the office can read it."""
    return study.packet_to_drive(service.station, service.actor(), drive.path)


@router.get("/study/meters")
def read_meters(service: Service) -> Json:
    """The meter and lot `in_use` and all known `meters`, each with its `state`, and the latest `controls`."""
    return meters.overview(service.station)


@router.post("/study/controls", status_code=201)
def add_control(new: ControlReading, service: Service) -> Json:
    """Record a control solution's reading. The answer says whether it `passed`, and its meter's `state`."""
    allowed = to_mgdl(new.low, new.unit), to_mgdl(new.high, new.unit)
    return study.add_control(service.station, service.actor(), new.strips, new.level, new.read, allowed)


@router.delete("/study/controls/{control_id}", status_code=204)
def withdraw_control(control_id: str, service: Service) -> None:
    """Withdraw a control that was mistyped. The office still sees it."""
    study.withdraw_control(service.station, service.actor(), control_id)


@router.put("/people/{uuid}/consent")
def give_consent(person: Named, given: ConsentGiven, service: Service) -> Json:
    """Record a person's consent, or amend its code and answers. The answer is the person, with their `consent`."""
    study.give_consent(service.station, service.actor(), person.id, given.participant, given.fields)
    return described(service, person)


@router.delete("/people/{uuid}/consent")
def withdraw_consent(person: Named, service: Service) -> Json:
    """Record a withdrawal. The next packet removes the person at the office."""
    study.withdraw_consent(service.station, service.actor(), person.id)
    return described(service, person)
