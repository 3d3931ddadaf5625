"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

DEFAULT_DATA = Path.home() / ".local/share/glucoedge"

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object per line, and nothing else.")]
Data = Annotated[Path, typer.Option("--data", metavar="DIR", envvar="GLUCOEDGE_DATA", help="The station's folder.")]
Rate = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="Samples a second, for a file that does not say.")
]
Column = Annotated[
    str | None, typer.Option("--column", metavar="NAME_OR_NUMBER", help="The pulse signal's column, counted from 1.")
]
PolarityChoice = Annotated[
    Literal["light", "pulse", "auto"],
    typer.Option("--polarity", help="light: each heartbeat is a dip. pulse: each is a peak."),
]

METHOD_NAMES = "The pages call deduction 'personal models', and implicit 'shared models'."


def decimal(text: str) -> float:
    """Read a number that a person typed, with a decimal point or comma."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not a number such as 6.4 or 6,4") from None
