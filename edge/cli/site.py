"""What the commands that work on a station's folder share."""

import getpass
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from edge.cli.output import errors
from edge.errors import InputError
from edge.units import Unit, to_mgdl

if TYPE_CHECKING:
    from edge.grades import Value
    from edge.station.operations.acting import Actor
    from edge.station.station import Station

PersonId = Annotated[str, typer.Argument(metavar="ID", help="The person.")]
RoundId = Annotated[
    str, typer.Argument(metavar="ROUND", help="A round's ID from 'history', or its first 8 characters.")
]
UnitChoice = Annotated[
    Literal["mg/dL", "mmol/L"] | None, typer.Option("--unit", case_sensitive=False, help="The station's unless given.")
]

Meter = Annotated[str | None, typer.Option(metavar="NAME", help="In a study: the meter, if not the last one.")]
Lot = Annotated[str | None, typer.Option(metavar="NAME", help="In a study: the strips' lot, if not the last one.")]


def open_station(data: Path, create: bool = False, damaged_ok: bool = False) -> "Station":
    from edge.station.station import Station

    return Station(data, create=create, damaged_ok=damaged_ok)


def operator_name() -> str:
    """Whoever can open the folder is an operator. Corrections are recorded under their login."""
    try:
        login = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        login = str(os.getuid())
    return f"{login} (command line)"


def actor() -> "Actor":
    """Whoever runs this command, for the audit trail."""
    from edge.access.audit import COMMAND
    from edge.station.operations.acting import Actor

    return Actor(operator_name(), COMMAND, warn_unrecorded)


def warn_unrecorded(error: Exception) -> None:
    errors.print(f"Warning: this is missing from the audit trail. {error}")


def meter_value(text: str, unit: Unit) -> "Value":
    """A finger prick for a round, in mg/dL. It takes every number, and error code, that release 0.1 did."""
    from edge.register.register import checked, parse_value

    try:
        number = float(text)
    except ValueError:
        try:
            return parse_value(text, unit)
        except InputError as error:
            raise InputError("bad_reference" if "," in text else "usage", error.message) from None
    return checked(to_mgdl(number, unit))
