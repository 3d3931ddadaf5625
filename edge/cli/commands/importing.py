"""`glucoedge import`: a site's people and earlier readings, from its spreadsheet."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import report
from edge.cli.site import operator_name
from edge.errors import InputError
from edge.store.people import Medication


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
    from edge.imports.importing import preview, store
    from edge.imports.logbook import Choices
    from edge.imports.report import as_text
    from edge.settings import read_settings
    from edge.station.station import Station
    from edge.store.database import FILE_NAME

    choices = Choices(unit, date_order, medication, fasting, skip_problems)
    file.stat()  # A mistyped name must not leave a new station behind.
    with ExitStack() as stack:
        # A preview of a site's first import makes no station either.
        folder = data if yes or (data / FILE_NAME).exists() else stack.enter_context(TemporaryDirectory())
        station = stack.enter_context(Station(folder, read_settings(data)))
        outcome = store(station, file, choices, operator_name()) if yes else preview(station, file, choices)
    report(json, outcome, as_text(outcome, station.settings.unit))
    if not outcome["ready"]:
        raise typer.Exit(InputError.exit_status)


def register(app: typer.Typer) -> None:
    app.command("import")(import_file)
