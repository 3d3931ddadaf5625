"""Which column is the pulse and which is the time."""

from itertools import pairwise
from pathlib import Path

from edge.errors import InputError
from edge.recordings.names import PULSE_ROLES, is_derived, is_infrared, role
from edge.recordings.parsing.layout import Layout
from edge.tables.cells import name_key, number, plain, shown


def describe(names: tuple[str, ...], index: int) -> str:
    return f"column {index + 1}" + (f" ({shown(names[index])})" if names[index] else "")


def _listing(names: tuple[str, ...], indices: list[int]) -> str:
    entries = [f"{index + 1} {shown(names[index]) if names[index] else ''}".strip() for index in indices[:16]]
    return ", ".join(entries + ["..."] * (len(indices) > 16))


def named_column(path: Path, names: tuple[str, ...], column: str | int) -> int:
    """A number counts from 1. A name is matched exactly, then loosely, then without its unit."""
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
        "bad_column", f"{path} has {found} {shown(text)}; give --column with one of: {_listing(names, everything)}."
    )


def best_named(names: tuple[str, ...], indices: list[int]) -> list[int]:
    """Those with the most telling name, if any is named as a pulse signal."""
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
    listing = _listing(names, candidates or list(range(len(names))))
    raise InputError("column_needed", f"{path} has {cause}; give --column with one of: {listing}.")


def _values(layout: Layout, index: int) -> list[float]:
    values = (number(row[index], layout.marks[index]) for row in layout.sample)
    return [value for value in values if value is not None]


def _only_rises(layout: Layout, index: int) -> bool:
    """Rows from all over the file go up, as a time or a count does and a pulse does not."""
    steps = [after - before for before, after in pairwise(_values(layout, index))]
    return (
        len(steps) > 4 and sum(step < 0 for step in steps) <= len(steps) // 40 and sum(step > 0 for step in steps) > 3
    )


def _counts(layout: Layout, index: int) -> bool:
    """It goes up by one from row to row, though it may overflow."""
    steps = [after - before for before, after in pairwise(_values(layout, index))]
    return steps.count(1) > max(20, 0.65 * len(steps))


def signal_column(path: Path, layout: Layout, column: str | int | None) -> int:
    names, kinds = layout.names, layout.kinds
    if column is not None:
        index = named_column(path, names, column)
        if kinds[index] in ("clock", "text"):
            raise InputError(
                "bad_column", f"In {path}, {describe(names, index)} holds no numbers; give another --column."
            )
        return index
    if named := best_named(names, [index for index, kind in enumerate(kinds) if kind in ("number", "blank")]):
        return only_column(path, names, named)
    numeric = [index for index, kind in enumerate(kinds) if kind == "number"]
    if len(numeric) == 1 and (len(kinds) == 1 or role(names[numeric[0]]) == "unknown"):
        return numeric[0]
    unknown = [index for index in numeric if role(names[index]) == "unknown"]
    unknown = [index for index in unknown if not (_only_rises(layout, index) or _counts(layout, index))]
    return only_column(path, names, [index for index in unknown if len(set(_values(layout, index))) > 1] or unknown)


def time_columns(layout: Layout, signal: int) -> list[int]:
    """Columns that may be the time, best first. A device's own count of milliseconds is steadier than a clock."""
    numeric = [index for index, kind in enumerate(layout.kinds) if kind == "number" and index != signal]
    roles = {index: role(layout.names[index]) for index in numeric}
    return [
        *(index for index in numeric if roles[index] == "time"),
        *(index for index, kind in enumerate(layout.kinds) if kind == "clock"),
        *(index for index in numeric[:2] if roles[index] == "unknown" and _only_rises(layout, index)),
    ][:3]


def unread_time(layout: Layout) -> str | None:
    """What is wrong with a column that is named as the time and holds none."""
    for index, (name, kind) in enumerate(zip(layout.names, layout.kinds, strict=True)):
        if kind == "text" and role(name) == "time":
            return f"{describe(layout.names, index)} holds {shown(layout.sample[0][index])}, which is no known time"
    return None


def ambient_column(layout: Layout, signal: int) -> int | None:
    """The ambient sample that was taken from the signal, in the layout of TI's program."""
    if role(layout.names[signal]) != "net infrared":
        return None
    return next(
        (index for index, name in enumerate(layout.names) if role(name) == "ambient" and is_infrared(name)), None
    )
