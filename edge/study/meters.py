"""The controls that a station records for its meters. They belong to no person, and raise no alert."""

from datetime import datetime
from typing import Any, Literal
from uuid import UUID, uuid4

from edge.errors import InputError
from edge.grades import Value
from edge.messages import Message
from edge.records import Records
from edge.register import register, strips
from edge.store import facts, study
from edge.store.database import Connection
from edge.store.readings import Strips
from edge.study import membership
from edge.study.controls import ControlState, MeterChecks
from edge.study.invitation import Terms
from edge.study.records import Control

ControlLevel = Literal["low", "high"]
_LATEST_LISTED = 20


def add_control(
    station: Records, given: Strips, level: ControlLevel, result: Value, allowed: tuple[float, float], operator: str
) -> str:
    """Record what a meter made of a control solution, and return its ID. `allowed` is the vial's range, in mg/dL."""
    given = strips.checked(station, given)
    if not 0 < allowed[0] < allowed[1] <= min(1000, 2.5 * allowed[0]):
        raise InputError("bad_range", Message("error.bad_control_range")).about("low")
    with station.database.writing() as connection:
        member, time, uuid = membership.required(connection), station.clock.now(connection).time, str(uuid4())
        last = strips.in_use(connection)
        meter = last.meter if given.meter is None else given.meter
        lot = last.lot if given.lot is None and meter == last.meter else given.lot
        if not membership.terms_of(member).hashed("meter", meter):
            raise InputError("no_meter", Message("error.no_meter")).about("meter")
        content = {"study": member.study, "station": member.station, "meter": meter, "lot": lot or None, "level": level}
        facts.add(
            connection,
            "control",
            uuid,
            None,
            content | {"result": register.checked(result), "allowed": allowed, "withdrawn": False},
            operator,
            time.isoformat(),
        )
    return uuid


def withdraw_control(station: Records, control_id: str) -> None:
    """Withdraw a control that was mistyped, by its ID or eight characters of it. The office still sees it."""
    with station.database.writing() as connection:
        found = [each for each in _stored(connection) if each.subject.startswith(control_id.strip().lower())]
        if len(found) != 1 or len(control_id.strip()) < 8:
            raise InputError("no_such_control", Message("error.no_such_control"))
        if not (old := found[0]).content["withdrawn"]:
            facts.add(
                connection, "control", old.subject, None, old.content | {"withdrawn": True}, old.operator, old.time
            )


def _stored(connection: Connection) -> list[facts.Fact]:
    """This site's controls. A restore may have brought in another's, whose meters can have the same names."""
    ours, member = {each.station for each in study.memberships(connection)}, membership.required(connection, True)
    return [each for each in study.of_kind(connection, "control", member.study) if each.content["station"] in ours]


def controls(connection: Connection, terms: Terms) -> list[Control]:
    """This site's controls, as a packet has them."""
    return [_hashed(each, number, terms) for number, each in enumerate(_stored(connection))]


def _hashed(stored: facts.Fact, number: int, terms: Terms) -> Control:
    content = stored.content
    return Control(
        uuid=UUID(stored.subject),
        revision=int(content["withdrawn"]),
        time=datetime.fromisoformat(str(stored.time)),
        number=number,
        meter=str(terms.hashed("meter", content["meter"])),
        lot=terms.hashed("lot", content["lot"]),
        operator=terms.hashed("operator", stored.operator),
        **{name: content[name] for name in ("level", "result", "allowed", "withdrawn")},
    )


def overview(station: Records) -> dict[str, Any]:
    """The strips `in_use` and all known `meters`, each with its `state` now, and the latest `controls`.

    `checked` is whether the study asks for any.
    """
    with station.database.reading() as connection:
        terms, now = membership.terms_of(membership.required(connection, True)), station.clock.now(connection).time
        stored, in_use = _stored(connection), strips.in_use(connection)
    hashed = [_hashed(each, number, terms) for number, each in enumerate(stored)]
    checks = MeterChecks(hashed, terms.check_days)

    def judged(each: Strips) -> dict[str, Any]:
        state: ControlState = checks.state(terms.hashed("meter", each.meter), terms.hashed("lot", each.lot), now)
        return each._asdict() | {"state": "overdue" if state == "unknown" and terms.check_days else state}

    # Each meter with the lot of its last control, however its name was spelled.
    known = {
        one.meter: Strips(each.content["meter"], each.content["lot"])
        for each, one in zip(stored, hashed, strict=True)
        if not one.withdrawn
    }
    listed = [
        {name: each.content[name] for name in ("meter", "lot", "level", "result", "allowed", "withdrawn")}
        | {"id": each.subject, "time": each.time, "operator": each.operator, "passed": one.passed}
        for each, one in zip(stored, hashed, strict=True)
    ]
    return {
        "checked": terms.check_days is not None,
        "in_use": judged(in_use),
        "meters": list(map(judged, known.values())),
        "controls": listed[::-1][:_LATEST_LISTED],
    }
