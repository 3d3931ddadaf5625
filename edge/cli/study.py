"""A station's part of `glucoedge study`: joining, leaving, and the controls of its meters."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json, decimal
from edge.cli.output import report
from edge.cli.site import Lot, Meter, UnitChoice, actor, open_station
from edge.errors import InputError
from edge.plurals import counted
from edge.station.terms import Strips
from edge.units import to_mgdl


def _summary(facts: dict[str, Any]) -> str:
    last, days = facts["last_packet"], facts["check_days"]
    lines = [
        f"{facts['name']}: "
        + (f"left on {facts['left'][:10]}" if facts["left"] else "blinded" if facts["blinded"] else "not blinded"),
        f"The office's fingerprint: {facts['fingerprint']}. This station's key: {facts['station_key']}.",
        f"It asks for {', '.join(facts['fields']) or 'no fields'}, and for "
        + (f"controls every {counted(days, 'day')}." if days else "no controls."),
        f"{counted(facts['people'], 'person')} with consent. Last packet: {last['time'][:10] if last else 'none'}.",
        *(f"Meter {each['meter']}, lot {each['lot'] or 'not named'}: {each['state']}." for each in facts["meters"]),
    ]
    return "\n".join(lines)


def join(
    invitation: Annotated[Path, typer.Argument(metavar="FILE", help="The office's invitation.")],
    fingerprint: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Refuse it unless the office's fingerprint starts so.")
    ] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Let this station join a study, and install the bundles that it tests."""
    from edge.station.operations import study
    from edge.study.invitation import read_invitation

    invitation.stat()
    read_invitation(invitation)  # Before a station is made for it.
    with open_station(data, create=True) as station:
        study.join(station, actor(), invitation, fingerprint)
        facts = study.described(station)
    check = "\nCompare that fingerprint with the one that the office told you, before any packet leaves."
    report(json, facts, f"Joined {_summary(facts)}{check * (fingerprint is None)}")


def show(data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Say which study this station is in, and how its meters stand."""
    from edge.station.operations import study

    with open_station(data) as station:
        facts = study.described(station)
    report(json, facts, _summary(facts))


def leave(
    yes: Annotated[bool, typer.Option("--yes", help="The office will see it.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Let this station leave its study, which ends any blinding."""
    from edge.station.operations import study

    if not yes:
        raise InputError("usage", "Leaving ends the blinding, and the office will see it; add --yes to go ahead.")
    with open_station(data) as station:
        study.leave(station, actor())
        facts = study.described(station)
    report(json, facts, f"Left {facts['name']}. Send the office a last packet: glucoedge export packet --out FILE")


def control(
    level: Annotated[Literal["low", "high"], typer.Argument(metavar="low|high", help="Which solution.")],
    value: Annotated[str, typer.Argument(metavar="VALUE", help="What the meter read, or HI or LO.")],
    allowed: Annotated[
        tuple[float, float], typer.Option("--range", metavar="LOW HIGH", parser=decimal, help="On the strips' vial.")
    ],
    meter: Meter = None,
    lot: Lot = None,
    unit: UnitChoice = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Record a meter's reading of a control solution. It belongs to no person, and raises no alert."""
    from edge.register.register import parse_value
    from edge.station.operations import study

    with open_station(data) as station:
        unit = unit or station.settings.unit
        ends = to_mgdl(allowed[0], unit), to_mgdl(allowed[1], unit)
        facts = study.add_control(station, actor(), Strips(meter, lot), level, parse_value(value, unit), ends)
    verdict = "passed" if facts["passed"] else "FAILED"
    text = f"Control {facts['id'][:8]} {verdict}. Meter {facts['meter']} now stands as: {facts['state']}."
    report(json, facts, text)


def withdraw_control(
    control_id: Annotated[str, typer.Argument(metavar="ID", help="The control's, or its first 8 characters.")],
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Withdraw a control that was mistyped. The office still sees it."""
    from edge.station.operations import study

    with open_station(data) as station:
        study.withdraw_control(station, actor(), control_id)
    report(json, {"id": control_id, "withdrawn": True}, "Withdrew that control.")


def add_to(group: typer.Typer) -> None:
    for command in (join, show, leave, control, withdraw_control):
        group.command()(command)
