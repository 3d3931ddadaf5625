"""`glucoedge support`: one file to send to whoever helps with a station."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import report
from edge.errors import InputError


def support(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A new text file.")] = Path("glucoedge-support.txt"),
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Gather the versions, settings, health and log in one text file that holds no personal data."""
    from edge.atomic import replacing
    from edge.system.support import support_text

    if path.exists():
        raise InputError("file_exists", f"{path} is already there; name a new file.")
    with replacing(path) as file:
        file.write(support_text(data).encode(errors="replace"))
    report(json, {"out": str(path)}, f"Wrote {path}. It is plain text, so you can read it before you send it.")


def register(app: typer.Typer) -> None:
    app.command()(support)
