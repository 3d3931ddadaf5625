"""The `--replay` option of `demo` and `sim`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.options import PolarityChoice
from edge.cli.output import errors
from edge.errors import InputError

if TYPE_CHECKING:
    from edge.signal.recording import Recording

Replay = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Play this recording as the finger's light, in a loop.")
]


def read_replay(
    path: Path | None, rate: float | None, column: str | None, polarity: PolarityChoice
) -> "Recording | None":
    from edge.recordings.reader import read_recording

    if path is None:
        if (rate, column, polarity) != (None, None, "auto"):
            raise InputError("usage", "--rate, --column and --polarity describe a file; name it with --replay FILE.")
        return None
    recording = read_recording(path, rate_hz=rate, column=column, polarity=polarity)
    for note in recording.notes:
        errors.print(f"Note: {note}")
    return recording
