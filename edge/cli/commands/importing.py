"""`glucoedge import`: a site's people and earlier readings, from its spreadsheet."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import report
from edge.cli.site import actor, open_station
from edge.errors import InputError
from edge.station.terms import Medication


def import_file(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="CSV, TSV or .xlsx, with a header row.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Store it. Without this, you get a preview.")] = False,
    unit: Annotated[
        Literal["mg/dL", "mmol/L"] | None, typer.Option(case_sensitive=False, help="Where the file names none.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="For dates such as 03/04/2025.")] = None,
    medication: Annotated[Medication | None, typer.Option(help="Of new people for whom the file gives none.")] = None,
    fasting: Annotated[bool, typer.Option("--fasting", help="Readings are fasting unless the file says no.")] = False,
    skip_problems: Annotated[bool, typer.Option("--skip-problems", help="Leave out rows that cannot be read.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=ROLE", help="What a column is: id, name, date, glucose, ignore..."),
    ] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="HEADER=VALUE", help="Keep only such rows.")] = None,
    person: Annotated[str | None, typer.Option(metavar="ID", help="Whose file it is, if no column says.")] = None,
    calendar: Annotated[Literal["gregorian", "ethiopian"] | None, typer.Option(help="Of the file's dates.")] = None,
    undo: Annotated[str | None, typer.Option(metavar="IMPORT_ID", help="Take that import back.")] = None,
) -> None:
    """Import people and their earlier readings from a spreadsheet. Importing it again adds only what is new."""
    from edge.imports.importing import preview
    from edge.imports.logbook import Choices
    from edge.imports.report import as_text
    from edge.settings import read_settings
    from edge.station.operations import transfer
    from edge.station.station import Station

    if undo is not None and file is None:
        return _undo(data, undo, yes, json)
    if file is None or undo is not None:
        raise InputError("usage", "Give either a FILE or --undo IMPORT_ID; see 'glucoedge import --help'.")
    mapping = tuple(column or ()), tuple(only or ())
    choices = Choices(unit, date_order, medication, fasting, skip_problems, *mapping, person, calendar)
    file.stat()  # A mistyped name must not leave a new station behind.
    with ExitStack() as stack:
        try:
            station = stack.enter_context(open_station(data, create=yes))
        except InputError as error:
            if error.code != "no_station":
                raise
            # A preview of a site's first import makes no station either.
            station = stack.enter_context(Station(stack.enter_context(TemporaryDirectory()), read_settings(data)))
        outcome = transfer.import_file(station, actor(), file, choices) if yes else preview(station, file, choices)
    report(json, outcome, as_text(outcome, station.settings.unit))
    if not outcome["ready"]:
        raise typer.Exit(InputError.exit_status)
    return None


def _undo(data: Path, import_id: str, yes: bool, json: bool) -> None:
    from edge.register import undoing
    from edge.station.operations import transfer

    with open_station(data) as station:
        done = transfer.undo_import(station, actor(), import_id) if yes else undoing.preview(station, import_id)
    counts = f"people: {done['people']:,}, readings: {done['readings']:,}, HbA1c: {done['hba1c']:,}"
    lines = [f"Taken back, {counts}." if yes else f"This would take back {counts}; add --yes to do so."]
    if done["changed"]:
        lines.append(f"Changed or used since, and so kept ({done['changed_count']:,}):")
    lines += [f"  {each['kind']} {each['person']} {each['day'] or ''}".rstrip() for each in done["changed"]]
    if done["waiting"]:
        lines.append("What was uploaded is withdrawn, and leaves with its people once the server has been told.")
    report(json, done, "\n".join(lines))


def register(app: typer.Typer) -> None:
    app.command("import")(import_file)
