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
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV or .xlsx, with a header row.")],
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
) -> None:
    """Import people and their earlier readings from a spreadsheet. Importing it again adds only what is new."""
    from edge.imports.importing import preview
    from edge.imports.logbook import Choices
    from edge.imports.report import as_text
    from edge.settings import read_settings
    from edge.station.operations import transfer
    from edge.station.station import Station

    choices = Choices(unit, date_order, medication, fasting, skip_problems)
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


def register(app: typer.Typer) -> None:
    app.command("import")(import_file)
