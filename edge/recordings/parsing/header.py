"""Which line names a recording's columns."""

import re
from collections.abc import Sequence

from edge.recordings.names import PULSE_ROLES, is_known, role
from edge.recordings.parsing.dialect import BLANK, STAMP, Dialect, Kind, kind_of
from edge.tables.cells import is_number, is_units_row, plain

HEADER_WITHIN_LINES = 30
WORD = re.compile(r"[^\W\d]{2}")
_OTHER_TABLE_LINES = 300
_MOST_SPARSE_COLUMNS = 3

Header = tuple[int | None, list[str]]
"""The line's index, and a name for each column, which is empty where there is none."""


def _header_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    """Split a line into column names. A header may be a comment, and may be spaced or separated unlike the rows."""
    stamp = STAMP.match(line) if dialect.stamped else None
    text = re.sub(r"^\s*(#+|%|//) ?(?=\w)", "", line[stamp.end() :] if stamp else line)
    splits = [Dialect(separator).cells(text) for separator in (dialect.separator, ",", "\t", ";")]
    splits += [re.split(r"\s{2,}", text.strip()), re.split(r"\s+(?![(\[])", text.strip())]
    for cells in splits[: 1 if width == 1 else None]:
        cells = [""] * dialect.stamped + [plain(cell).strip("'") for cell in cells]
        if len(cells) >= width and not any(cells[width:]):
            return cells[:width]
    # R leaves out the name of its column of row numbers.
    return ["", *splits[0]] if len(splits[0]) == width - 1 > 0 and text.startswith('"') else None


def _above(above: Sequence[str], dialect: Dialect, kinds: Sequence[Kind]) -> Header:
    """Find the header above the rows: of the lines that fit, the nearest with the most familiar names."""
    width = len(kinds)
    found, names, units, best = None, [""] * width, [""] * width, -1
    for index in range(len(above) - 1, max(len(above) - HEADER_WITHIN_LINES, 0) - 1, -1):
        cells = _header_cells(above[index], dialect, width)
        if not cells or "text" not in map(kind_of, cells):
            continue
        if found is None and is_units_row(cells) and not any(units):
            units = [cell.strip("()[]") for cell in cells]
        elif (known := sum(is_known(cell) and len(cell) < 60 for cell in cells)) > best:
            numbers = sum(map(is_number, cells))
            # Over a lone column, any line fits: a banner as well as a header.
            if known > numbers or not (numbers or width - dialect.stamped == 1):
                found, names, best = index, cells, known
    return found, [f"{name} ({unit})".strip() if unit else name for name, unit in zip(names, units, strict=True)]


def _names_a_pulse(names: Sequence[str]) -> bool:
    return any(role(name) in PULSE_ROLES and len(name) < 60 for name in names)


def _below(lines: Sequence[str], start: int, dialect: Dialect, kinds: Sequence[Kind]) -> Header | None:
    """Find a header below the first rows.

    The first rows may be another table, such as the chip's registers, or be left over from before a reset.
    """
    for index, line in enumerate(lines[start : start + _OTHER_TABLE_LINES], start):
        if len(kinds) - dialect.stamped > 1 and WORD.search(line) and 2 * index < len(lines):
            cells = _header_cells(line, dialect, len(kinds))
            if cells and all(kind_of(cell) == "text" for cell in cells[dialect.stamped :]) and _names_a_pulse(cells):
                return (index, cells) if dialect.separator != " " or all(map(is_known, cells)) else None
    return None


def find_header(lines: Sequence[str], start: int, dialect: Dialect, kinds: Sequence[Kind]) -> Header:
    """Find the columns' names. `start` is the first line that fits the rows. There may be more names than `kinds`."""
    if not dialect.stamped and dialect.cells(lines[start]) == ["", *map(str, range(len(kinds) - 1))]:
        return start, [""] * len(kinds)  # This is how pandas heads unnamed columns.
    above = lines[:start]
    index, names = _above(above, dialect, kinds)
    if index is None and kinds[-1] == "blank":  # Each row ends with a separator, but the header does not.
        index, names = _above(above, dialect, kinds[:-1])
        names.append("")
    if index is None and dialect.separator in ",;\t|":
        # The last columns may be filled only now and then, with an event or a heart rate.
        for extra in range(1, _MOST_SPARSE_COLUMNS + 1):
            wider = _above(above, dialect, [*kinds, *BLANK * extra])
            if sum(map(is_known, wider[1][: len(kinds)])) >= min(2, len(kinds)):
                return wider
    return (index, names) if _names_a_pulse(names) else _below(lines, start, dialect, kinds) or (index, names)
