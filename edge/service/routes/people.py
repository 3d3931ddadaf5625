"""People, their rounds and their finger pricks. A path names a person by `uuid`, since an ID may be any text."""

from contextlib import nullcontext
from dataclasses import asdict
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, ConfigDict, Field

from edge.grades import Beyond, Value, check_reference
from edge.measuring import history
from edge.measuring.eligibility import eligibility_of, training_rounds
from edge.measuring.evidence_report import evidence_report
from edge.register import enrolment, follow_up, merging
from edge.service.cards import card_json
from edge.service.context import Operator, Service, signed_in
from edge.service.translating import TranslatedRoute
from edge.settings import Language
from edge.station.operations import people, results, viewing
from edge.station.operations.acting import preparing
from edge.station.site_answer import site_answer
from edge.station.terms import FollowUpStatus, Medication, Person, Strips
from edge.study import consent
from edge.units import Unit, to_mgdl

Json = dict[str, Any]
Limit = Annotated[int, Query(ge=1, le=200)]
Version = Annotated[
    str | None,
    Query(description="The `version` that the caller saw. If it is no longer so, the answer is 409 `stale`."),
]

router = APIRouter(
    prefix="/api/v1/operator", tags=["operator"], dependencies=[Depends(signed_in)], route_class=TranslatedRoute
)


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True, use_attribute_docstrings=True)


class _Basics(Request):
    name: str = ""
    medication: Medication = "none"
    language: Language | None = None
    """Null is the station's."""
    hba1c_percent: float | None = None
    """From a laboratory, for training the implicit method."""


class Enrolment(_Basics):
    id: str
    medication: Medication = Field()
    """It has no default, because the implicit method is not valid with any."""


class Details(_Basics):
    medication_since: Annotated[date, Field(strict=False)] | None = None
    """The day on which the medication changed, if not today."""
    target_low_mgdl: float | None = None
    target_high_mgdl: float | None = None
    """Their own target band. Null is the site's level."""
    status: FollowUpStatus = "active"
    """Anyone who is not active is off the follow-up lists."""


class MeterReading(Request):
    value: float | Beyond
    unit: Unit
    fasting: bool = True
    """Left out of a correction, it stays as it was stored."""
    meter: str | None = None
    lot: str | None = None
    """Only in a study. Left out, they are the last finger prick's, or in a correction stay. Empty is not known."""

    @property
    def strips(self) -> Strips:
        return Strips(self.meter, self.lot)

    @property
    def fasting_if_said(self) -> bool | None:
        return self.fasting if "fasting" in self.model_fields_set else None

    @property
    def read(self) -> Value:
        if isinstance(self.value, str):
            return self.value
        check_reference(glucose_mgdl := to_mgdl(self.value, self.unit), self.unit)
        return glucose_mgdl


class FingerPrick(MeterReading):
    pretest: bool = False
    """Make the round the person's pretest even though they have a valid one."""
    own_finger: bool = False
    """Vouch that a pulse which is unlike the person's own was theirs."""
    ask_first: bool = False
    """If the answer has `warnings`, store the finger prick but make no `pretest`. Send it again to go ahead."""


def _person(uuid: str, service: Service) -> Person:
    return viewing.by_uuid(service.station, uuid)


Named = Annotated[Person, Depends(_person)]


def listed(service: Service, found: list[Person]) -> list[Json]:
    counts = (training_rounds(service.station, each, service.measurement_worker.simulated) for each in found)
    return [each | {"training_rounds": next(counts)} for each in follow_up.listed(service.station, found)]


def with_target(service: Service, record: Json) -> Json:
    """A finger prick or a round, with `off_target`: whether that finger prick is `below` or `above` their own band."""
    person, mgdl = (
        enrolment.find(service.station, record["person"]),
        record.get("reference_mgdl", record["glucose_mgdl"]),
    )
    return record | {"off_target": follow_up.off_target(service.station, person, mgdl)}


@router.get("/people")
def list_people(service: Service, search: str = "", after: str = "", limit: Limit = 50) -> list[Json]:
    """List people.

    In order of ID, each with their `last_reading`. `search` may be a card's code; `after` is the last ID seen.
    """
    with viewing.many_people(service.station, service.actor()):
        return listed(service, enrolment.search(service.station, search, after, limit))


@router.post("/people", status_code=201)
def enrol(new: Enrolment, service: Service) -> Json:
    """The person, with their `card`. Its code cannot be read again."""
    person, code = people.enrol(
        service.station, service.actor(), new.id, new.medication, new.name, new.language, new.hba1c_percent
    )
    return asdict(person) | {"card": card_json(code)}


def described(service: Service, person: Person) -> Json:
    version = enrolment.version_of(service.station, person)
    person = enrolment.find(service.station, person.id)  # Read afterwards, so that it is no older than its version.
    eligibility = eligibility_of(service.station, person, service.measurement_worker.simulated)
    facts = follow_up.chart_facts(service.station, person)
    return facts | {
        "version": version,
        "course": eligibility.as_json(),
        "register_only": service.station.settings.register_only,
        "merged": [asdict(each) for each in merging.merged_records(service.station, person)],
        "consent": consent.described(service.station, person.id),
        "changes": enrolment.changes(service.station, person),
    }


@router.get("/people/{uuid}")
def read_person(person: Named, service: Service) -> Json:
    """The person, their `eligibility`, the `changes` to their details, and their `version`."""
    with viewing.one_person(service.station, service.actor(), person.id):
        return described(service, person)


def _candidates(service: Service, whose: Person | None = None) -> list[Json]:
    """A register has no sensor to say whether its rounds were simulated, so its newest round does."""
    simulated = None if service.station.settings.register_only else service.measurement_worker.simulated
    return evidence_report(service.station, simulated, whose)


@router.get("/evidence")
def read_evidence(service: Service, person: str | None = None) -> list[Json]:
    """How far each candidate is from being shown. `person` is a `uuid`, and adds how each stands for them."""
    whose = None if person is None else _person(person, service)
    with viewing.one_person(service.station, service.actor(), whose.id) if whose else nullcontext():
        return _candidates(service, whose)


@router.get("/evidence/answer")
def read_answer(service: Service) -> Json:
    """The site's one `answer`, its `summary` and `advice` in words, and the `candidates` as `evidence` lists them."""
    candidates = _candidates(service)
    return site_answer(candidates, service.station.settings.register_only) | {"candidates": candidates}


@router.patch("/people/{uuid}")
def correct_person(
    person: Named, details: Details, operator: Operator, service: Service, version: Version = None
) -> Json:
    """Change the details that are given. The old values are kept."""
    changed = people.correct(
        service.station, service.actor(operator), person.id, version=version, **details.model_dump(exclude_unset=True)
    )
    return described(service, changed)


def _someone_to_erase(uuid: str, service: Service) -> None:
    with preparing(service.station, service.actor(), "erase_person"):
        _person(uuid, service)


@router.delete("/people/{uuid}", status_code=204, dependencies=[Depends(_someone_to_erase)])
def erase_person(person: Named, service: Service) -> None:
    """Erase the person with their rounds, finger pricks, results and personal bundles. This cannot be undone."""
    visits = service.measurement_worker.visits
    if (visit := visits.current()) and visit.person.uuid == person.uuid:
        visits.end(visit)
    try:
        people.erase(service.station, service.actor(), person.id)
    finally:
        service.saved_answers.forget()


@router.post("/people/{uuid}/card", status_code=201)
def replace_card(person: Named, service: Service) -> Json:
    """A new `code`, and its `qr` image as a data URL. The old card stops working."""
    return card_json(people.replace_card(service.station, service.actor(), person.id))


@router.get("/people/{uuid}/rounds")
def person_rounds(person: Named, service: Service, before: str | None = None, limit: Limit = 50) -> list[Json]:
    """List a person's rounds, newest first. `before` is the last `round` of the page before."""
    with viewing.one_person(service.station, service.actor(), person.id):
        return [
            with_target(service, entry.as_json())
            for entry in history.history(service.station, person.id, limit, before)
        ]


@router.get("/rounds")
def all_rounds(service: Service, before: str | None = None, limit: Limit = 50) -> list[Json]:
    """Everyone's, newest first, each with its person's `name` and `person_uuid`."""
    with viewing.many_people(service.station, service.actor()):
        entries = history.history(service.station, None, limit, before)
    whose = {each: enrolment.find(service.station, each) for each in {entry.round.person for entry in entries}}
    return [
        with_target(service, entry.as_json())
        | {"name": whose[entry.round.person].name, "person_uuid": whose[entry.round.person].uuid}
        for entry in entries
    ]


@router.put("/rounds/{round_id}/prick")
def set_prick(round_id: str, prick: FingerPrick, operator: Operator, service: Service, version: Version = None) -> Json:
    """Enter or correct the round's finger prick. Old values are kept."""
    choices = prick.model_dump(exclude={"value", "unit", "meter", "lot"}) | {
        "fasting": prick.fasting_if_said,
        "version": version,
    }
    entry = results.enter_prick(service.station, service.actor(operator), round_id, prick.read, prick.strips, **choices)
    return with_target(service, entry.as_json())


@router.post("/rounds/{round_id}/second-prick", status_code=201)
def add_second_prick(round_id: str, prick: MeterReading, operator: Operator, service: Service) -> Json:
    """Store a round's second finger prick. The answer is a reading, which is corrected by its own `id`."""
    station, by = service.station, service.actor(operator)
    reading = results.add_second(station, by, round_id, prick.read, prick.fasting_if_said, prick.strips)
    return with_target(service, reading.as_json())


@router.delete("/rounds/{round_id}/prick")
def withdraw_prick(round_id: str, operator: Operator, service: Service, version: Version = None) -> Json:
    """Withdraw a finger prick that does not belong to the round. Its value is kept."""
    return results.enter_prick(
        service.station, service.actor(operator), round_id, None, fasting=None, version=version
    ).as_json()
