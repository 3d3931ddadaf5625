"""Which column is the pulse and which is the time."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Protocol

from edge.errors import InputError
from edge.recordings.names import PULSE_ROLES, is_derived, is_infrared, role
from edge.recordings.opened import OpenedFile
from edge.tables.cells import name_key, plain, shown

_MOST_STATES = 8
"""A column with so few values is a flag or a setting."""


class Columns(Protocol):
    """What is known of a file's columns before all of it is read."""

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def kinds(self) -> Sequence[str]:
        """The kind of each column: `number`, `clock`, `text` or `blank`."""

    def values(self, index: int) -> list[float]:
        """A column's numbers in short runs of neighbours, from all over the file and in order."""


def describe(names: tuple[str, ...], index: int) -> str:
    return f"column {index + 1}" + (f" ({shown(names[index])})" if names[index] else "")


def listing(names: tuple[str, ...], indices: list[int]) -> str:
    entries = [f"{index + 1} {shown(names[index]) if names[index] else ''}".strip() for index in indices[:16]]
    return ", ".join(entries + ["..."] * (len(indices) > 16))


def named_column(path: Path, names: tuple[str, ...], column: str | int) -> int:
    """Find the column that the user named.

    A number counts from 1. A name is matched exactly, then loosely, then without its unit.
    """
    text = plain(str(column))
    everything = list(range(len(names)))
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names):
        return int(text) - 1
    key = name_key(text) or None
    matches = (
        [index for index in everything if text and names[index] == text]
        or [index for index in everything if name_key(names[index]) == key]
        or [index for index in everything if name_key(names[index].replace("[", "(").split("(")[0]) == key]
    )
    if len(matches) == 1:
        return matches[0]
    found = f"{len(matches)} columns named" if matches else "no column"
    raise InputError(
        "bad_column", f"{path} has {found} {shown(text)}; give --column with one of: {listing(names, everything)}."
    )


def best_named(names: tuple[str, ...], indices: list[int]) -> list[int]:
    """Pick the columns with the most telling name, if any is named as a pulse signal."""
    roles = {index: role(names[index]) for index in indices}
    best = next((each for each in PULSE_ROLES if each in roles.values()), None)
    named = [index for index in indices if roles[index] == best]
    return [index for index in named if not is_derived(names[index])] or named


def only_column(path: Path, names: tuple[str, ...], candidates: list[int]) -> int:
    if len(candidates) == 1:
        return candidates[0]
    cause = (
        "several columns that could be the pulse signal" if candidates else "no column that looks like a pulse signal"
    )
    listed = listing(names, candidates or list(range(len(names))))
    raise InputError("column_needed", f"{path} has {cause}; give --column with one of: {listed}.")


def _only_rises(columns: Columns, index: int) -> bool:
    """Rows from all over the file go up, as a time or a count does and a pulse does not."""
    steps = [after - before for before, after in pairwise(columns.values(index))]
    return (
        len(steps) > 4 and sum(step < 0 for step in steps) <= len(steps) // 40 and sum(step > 0 for step in steps) > 3
    )


def _usual_step(columns: Columns, index: int) -> float | None:
    """What it goes up by from row to row, if that is steady, as with a count or a clock that overflows often."""
    steps = [after - before for before, after in pairwise(columns.values(index))]
    usual = median(steps or [0])
    return (
        usual
        if usual > 0 and sum(abs(step / usual - 1) < 0.05 for step in steps) > max(20, 0.55 * len(steps))
        else None
    )


def _ticks(columns: Columns, index: int) -> bool:
    return _only_rises(columns, index) or (_usual_step(columns, index) or 0) > 1


def signal_candidates(columns: Columns) -> list[int]:
    """The columns that could be the pulse signal, of which none is likelier than another."""
    names, kinds = columns.names, columns.kinds
    if named := best_named(names, [index for index, kind in enumerate(kinds) if kind in ("number", "blank")]):
        return named
    numeric = [index for index, kind in enumerate(kinds) if kind == "number"]
    if len(numeric) == 1 and (len(kinds) == 1 or role(names[numeric[0]]) == "unknown"):
        return numeric
    unknown = [index for index in numeric if role(names[index]) == "unknown"]
    unknown = [index for index in unknown if not (_only_rises(columns, index) or _usual_step(columns, index))]
    return [index for index in unknown if len(set(columns.values(index))) > _MOST_STATES] or unknown


def signal_column(file: OpenedFile, columns: Columns, say: bool = True) -> int:
    """The column that the user named, or else the only candidate, which a note then names."""
    if file.column is None:
        index = only_column(file.path, columns.names, signal_candidates(columns))
        if say and len(columns.names) > 1:
            file.notes.append(f"The signal is {describe(columns.names, index)}.")
        return index
    index = named_column(file.path, columns.names, file.column)
    if columns.kinds[index] in ("clock", "text"):
        raise InputError(
            "bad_column", f"In {file.path}, {describe(columns.names, index)} holds no numbers; give another --column."
        )
    return index


def signal_channel(file: OpenedFile, names: tuple[str, ...]) -> int:
    """Choose the signal's channel, in a format whose channels are known only by their names until one is read."""
    if file.column is not None:
        return named_column(file.path, names, file.column)
    every = list(range(len(names)))
    unknown = [index for index in every if role(names[index]) == "unknown"]
    candidates = best_named(names, every) or (unknown if len(every) == 1 or unknown[1:] else [])
    index = only_column(file.path, names, candidates)
    file.notes.append(f"The signal is {describe(names, index)}.")
    return index


def time_columns(columns: Columns, signal: int) -> list[int]:
    """Columns that may be the time, best first. A device's own count of milliseconds is steadier than a clock."""
    numeric = [index for index, kind in enumerate(columns.kinds) if kind == "number" and index != signal]
    roles = {index: role(columns.names[index]) for index in numeric}
    return [
        *(index for index in numeric if roles[index] == "time"),
        *(index for index, kind in enumerate(columns.kinds) if kind == "clock"),
        *(index for index in numeric[:2] if roles[index] == "unknown" and _ticks(columns, index)),
    ][:3]


def ambient_column(columns: Columns, signal: int) -> int | None:
    """The ambient sample that was taken from the signal, in the layout of TI's program."""
    if role(columns.names[signal]) != "net infrared":
        return None
    return next(
        (index for index, name in enumerate(columns.names) if role(name) == "ambient" and is_infrared(name)), None
    )
