"""`glucoedge history`, `prick` and `recompute`: stored rounds."""

from heapq import merge
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import errors, report
from edge.cli.site import Lot, Meter, PersonId, RoundId, UnitChoice, actor, meter_value, open_station
from edge.errors import InputError, RefusedError
from edge.station.terms import Strips
from edge.units import Unit, written

if TYPE_CHECKING:
    from edge.measuring.history import HistoryEntry


def _line(entry: "HistoryEntry", unit: Unit) -> str:
    from edge.cli.results import describe, graded

    stored, facts = entry.round, entry.as_json()
    parts = [f"{stored.uuid[:8]}  {stored.time:%Y-%m-%d %H:%M}{' ' if stored.time_certain else '?'}"]
    if entry.result:
        parts.append(f"{describe(entry.result, unit)[0]}.")
    if grade := entry.estimate_grade:
        parts.append(f"That estimate is {grade.replace('_', ' ').upper()}.")
    if entry.reading and not entry.reading.withdrawn:
        verdict = {True: ", agreed", False: ", missed", None: ""}[entry.agreed] + ", not fasting" * (not stored.fasting)
        parts.append(f"Finger prick {graded(entry.reading.as_json(), unit)}{verdict}.")
        parts += [f"Its own ID is {entry.reading.uuid[:8]}."] * (entry.reading.uuid != stored.uuid)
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
    """A person's rounds with their results and finger pricks, oldest first. A ? marks an uncertain time.

    With --json, finger pricks that have no round are left out; 'readings' has them.
    """
    from edge.cli.results import alert_lines, reading_line
    from edge.measuring.history import history
    from edge.register.register import readings_of
    from edge.station.operations import viewing

    with open_station(data) as station, viewing.one_person(station, actor(), person_id) as person:
        unit, entries = unit or station.settings.unit, history(station, person_id, limit or -1)
        loose = [] if json else [each for each in readings_of(station, person_id, limit or -1) if not each.round]
        warnings = alert_lines(station, person.id, unit)
        rows = [(each.round.time.isoformat(), each.as_json(), _line(each, unit)) for each in reversed(entries)]
        others = [(each.time, each.as_json(), reading_line(each, unit)) for each in reversed(loose)]
        for _, record, line in list(merge(rows, others, key=lambda row: row[0]))[-(limit or 0) :]:
            report(json, record, line)
        for line in warnings:
            errors.print(line)
    if not entries and not loose:
        errors.print("This person has no rounds yet.")


def prick(
    round_id: RoundId,
    value: Annotated[str | None, typer.Argument(metavar="[VALUE]", help="What the meter read, or HI or LO.")] = None,
    unit: UnitChoice = None,
    not_fasting: Annotated[bool, typer.Option("--not-fasting", help="Keep it, but rest nothing on it.")] = False,
    pretest: Annotated[bool, typer.Option("--pretest", help="Replace a valid pretest with this round.")] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="It does not belong to this round.")] = False,
    own_finger: Annotated[
        bool, typer.Option("--own-finger", help="Vouch that an unusual pulse was this person's.")
    ] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    fasting: Annotated[
        bool, typer.Option("--fasting", help="It was fasting. With neither option, that stays as it was stored.")
    ] = False,
    move_to: Annotated[str | None, typer.Option(metavar="PERSON", help="It is this person's.")] = None,
    at: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD[THH:MM]", help="It was taken then.")] = None,
    move_back: Annotated[bool, typer.Option("--move-back", help="Undo its last move.")] = False,
    join: Annotated[str | None, typer.Option(metavar="ROUND", help="It goes with this round of the same hour.")] = None,
    of: Annotated[str | None, typer.Option(metavar="PERSON", help="Whose, where an ID names two things.")] = None,
    second: Annotated[bool, typer.Option("--second", help="It is the round's second finger prick.")] = False,
    meter: Meter = None,
    lot: Lot = None,
) -> None:
    """Enter, correct or move the finger prick of a stored round, or a reading by its ID. Old values are kept."""
    from edge.cli.results import alert_lines, reading_line, warnings_of
    from edge.register.register import parse_time
    from edge.station.operations import results

    moving = move_to is not None or at is not None
    if [value is not None, withdraw, moving, move_back, join is not None].count(True) != 1:
        raise InputError(
            "usage", "Give either a value, --withdraw, or one way to move it; see 'glucoedge prick --help'."
        )
    if fasting and not_fasting:
        raise InputError("usage", "--fasting and --not-fasting contradict each other; give one.")
    if value is None and not withdraw and (fasting or not_fasting or pretest or own_finger):
        raise InputError("usage", "Moving a finger prick changes nothing else; do that with a value, afterwards.")
    if (value is None and (second or meter or lot)) or (second and (pretest or own_finger)):
        raise InputError("usage", "--second, --meter and --lot go with a plain value; see 'glucoedge prick --help'.")
    using = Strips(meter, lot)
    fasted = fasting if fasting or not_fasting else None
    with open_station(data) as station:
        unit = unit or station.settings.unit
        read = None if value is None else meter_value(value, unit)
        if join is not None:
            entry = results.join_prick(station, actor(), round_id, join)
        elif not (moving or move_back or second or results.names_a_reading(station, round_id, of)):
            choices = {"fasting": fasted, "pretest": pretest, "own_finger": own_finger}
            entry = results.enter_prick(station, actor(), round_id, read, using, **choices)
        else:
            if pretest or own_finger:
                raise InputError("no_pretest", "That ID is a reading's; enter a plain value, or give its round's ID.")
            if moving or move_back:
                new = results.move_reading(station, actor(), round_id, move_to, None if at is None else parse_time(at))
            elif second and read:
                new = results.add_second(station, actor(), round_id, read, fasted, using)
            else:
                new = results.correct_reading(station, actor(), round_id, read, using, fasting=fasted)
            lines = [f"{new.person}: " * (moving or move_back) + reading_line(new, unit)]
            report(json, new.as_json(), "\n".join([*lines, *alert_lines(station, new.person, unit)]))
            return
        alerts = alert_lines(station, entry.round.person, unit)
    report(json, entry.as_json(), "\n".join([_line(entry, unit), *warnings_of(entry), *alerts]))


def recompute(round_id: RoundId, data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Compute a round's results again from its raw samples. Exits 3 if one differs."""
    from edge.cli.results import describe
    from edge.measuring.history import find_entry
    from edge.measuring.recomputing import recompute
    from edge.station.operations import viewing

    with (
        open_station(data) as station,
        viewing.one_person(station, actor(), find_entry(station, round_id).round.person),
    ):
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
