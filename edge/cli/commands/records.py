"""`glucoedge history`, `prick` and `recompute`: stored rounds."""

from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import errors, report
from edge.cli.site import PersonId, RoundId, UnitChoice, open_station, operator_name
from edge.errors import InputError, RefusedError
from edge.units import Unit, to_mgdl, written

if TYPE_CHECKING:
    from edge.station.history import Entry


def _line(entry: "Entry", unit: Unit) -> str:
    from edge.cli.results import describe

    stored, facts = entry.round, entry.as_json()
    parts = [f"{stored.uuid[:8]}  {stored.time:%Y-%m-%d %H:%M}{' ' if stored.time_certain else '?'}"]
    if entry.result:
        parts.append(f"{describe(entry.result, unit)[0]}.")
    if stored.prick_mgdl:
        verdict = {True: ", agreed", False: ", missed", None: ""}[entry.agreed] + ", not fasting" * (not stored.fasting)
        parts.append(f"Finger prick {written(stored.prick_mgdl, unit)} {unit}{verdict}.")
    if earlier := [written(each.glucose_mgdl, unit) for each in entry.pricks[:-1] if each.glucose_mgdl]:
        parts.append(f"Entered earlier as {', '.join(earlier)}.")
    if entry.measurement and (pretest := facts["pretest"]):
        parts.append(f"As a pretest: {pretest['status']}{' by ' + pretest['reason'] if pretest['reason'] else ''}.")
    if entry.unlike:
        parts.append("The pulse is unlike their own.")
    return " ".join(parts)


def history(
    person_id: PersonId,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, help="Only the newest this many.")] = None,
    unit: UnitChoice = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """A person's rounds with their results and finger pricks, oldest first. A ? marks an uncertain time."""
    from edge.station.history import history

    with open_station(data) as station:
        entries = history(station, person_id, limit or -1)
    for entry in reversed(entries):
        report(json, entry.as_json(), _line(entry, unit or station.settings.unit))
    if not entries:
        errors.print("This person has no rounds yet.")


def prick(
    round_id: RoundId,
    value: Annotated[float | None, typer.Argument(metavar="[VALUE]", help="What the meter read.")] = None,
    unit: UnitChoice = None,
    not_fasting: Annotated[bool, typer.Option("--not-fasting", help="Keep it, but rest nothing on it.")] = False,
    pretest: Annotated[bool, typer.Option("--pretest", help="Replace a valid pretest with this round.")] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="It does not belong to this round.")] = False,
    own_finger: Annotated[
        bool, typer.Option("--own-finger", help="Vouch that an unusual pulse was this person's.")
    ] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Enter or correct the finger prick of a stored round. Old values are kept."""
    from edge.cli.results import warnings_of
    from edge.station.pricks import enter_prick

    if withdraw == (value is not None):
        raise InputError("usage", "Give either a value or --withdraw; see 'glucoedge prick --help'.")
    with open_station(data) as station:
        unit = unit or station.settings.unit
        glucose_mgdl = None if value is None else to_mgdl(value, unit)
        choices = {"fasting": not not_fasting, "pretest": pretest, "own_finger": own_finger}
        entry = enter_prick(station, round_id, glucose_mgdl, operator_name(), **choices)
    report(json, entry.as_json(), "\n".join([_line(entry, unit), *warnings_of(entry)]))


def recompute(round_id: RoundId, data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Compute a round's results again from its raw samples. Exits 3 if one differs."""
    from edge.cli.results import describe
    from edge.station.recomputing import recompute

    with open_station(data) as station:
        outcomes = recompute(station, round_id)
    for each in outcomes:
        old, new = (describe(result, station.settings.unit)[0] for result in (each.stored.result, each.again))
        text = f"The {each.stored.kind} is the same: {new}" if each.same else f"Stored: {old}\nNow DIFFERENT: {new}"
        report(json, each.again.as_json() | {"kind": each.stored.kind, "same": each.same}, text)
    if not all(each.same for each in outcomes):
        raise typer.Exit(RefusedError.exit_status)


def register(app: typer.Typer) -> None:
    for command in (history, prick, recompute):
        app.command()(command)
