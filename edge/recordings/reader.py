"""The one reader for every recording that users bring. docs/files.md says what it accepts."""

import os
from pathlib import Path

from edge.errors import FaultError, InputError
from edge.recordings.formats.registry import format_of
from edge.recordings.opened import OpenedFile
from edge.recordings.source import PolarityChoice, finish
from edge.recordings.timebase import RATES_HZ
from edge.signal.recording import Recording


def check_options(rate_hz: float | None, polarity: str) -> None:
    if rate_hz is not None and not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise InputError(
            "bad_rate", f"--rate is {rate_hz:g}; give the samples a second, from {RATES_HZ[0]:g} to {RATES_HZ[1]:,.0f}."
        )
    if polarity not in ("light", "pulse", "auto"):
        raise InputError("bad_polarity", f"There is no polarity {polarity!r}; use light, pulse or auto.")


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    column: str | int | None = None,
    polarity: PolarityChoice = "auto",
) -> Recording:
    """Read a recording from a file in any known format. What was assumed or skipped is in its `notes`.

    Args:
        path: The file. docs/files.md lists the formats.
        rate_hz: Samples a second, for a file that does not say.
        column: The signal's column, by its name or by a number counted from 1.
        polarity: `light` if each heartbeat is a dip, `pulse` if it is a peak, or `auto` to work it out.

    Raises:
        InputError: The file cannot be read, or leaves the rate or the column open. The message names what to give.
        FaultError: `no_memory`, if it does not fit in memory.
    """
    check_options(rate_hz, polarity)
    file = OpenedFile(path := Path(path), rate_hz, column)
    try:
        source = format_of(file).read(file)
        if not len(source.samples):
            raise InputError("no_samples", f"{path} holds no samples; export it again.")
        return finish(path, source, polarity, file.notes)
    except OSError as error:
        cause = error.strerror or error
        raise InputError("bad_path", f"{error.filename or path} cannot be read ({cause}); check the path.") from None
    except MemoryError:
        raise FaultError("no_memory", f"{path} does not fit in this computer's memory; split it into parts.") from None
