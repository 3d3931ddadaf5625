"""The forgiving reader for tables with named columns, such as a study or pairs of readings."""

import csv
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from edge.errors import InputError
from edge.tables.cells import (
    Mark,
    evident_mark,
    is_missing,
    is_units_row,
    name_key,
    number,
    plain,
    reads_two_ways,
    shown,
)
from edge.tables.dates import DateOrder, date_readings
from edge.tables.text import read_lines
from edge.tables.wrapping import find_wrapping, unwrap

Names = Mapping[str, Sequence[str]]
"""Each column's key, with its other names. Case, spaces and punctuation do not count."""

LARGEST_BYTES = 64 * 2**20
HEADER_WITHIN_LINES = 200
SEPARATORS = ",;\t| "
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum(me)?|mean|average|median|gesamt", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]

    def __getitem__(self, key: str) -> str:
        """The cell's text, which is empty if the table has no such column."""
        return self.cells.get(key, "")


@dataclass(frozen=True)
class Table:
    path: Path
    columns: Mapping[str, str]
    """The file's own name for each key that it has, with the unit if a row of units follows the header."""
    rows: Sequence[Row]
    notes: tuple[str, ...]

    @cached_property
    def _marks(self) -> dict[str, Mark | None]:
        marks = {key: evident_mark({row[key] for row in self.rows}) for key in self.columns}
        seen = set(marks.values()) - {None}
        common = seen.pop() if len(seen) == 1 else None
        return {key: mark or common for key, mark in marks.items()}

    def number(self, row: Row, key: str) -> float | None:
        """The cell's finite value, or None if it is blank. The error for anything else does not name the line."""
        cell = row[key]
        if not cell:
            return None
        said, mark = f"{self.columns[key]} is {shown(cell)}", self._marks[key]
        if reads_two_ways(cell) and mark is None and "," in plain(cell):
            raise InputError(
                "ambiguous_number", f"{said}, which could be decimals or thousands; write it with no comma."
            )
        value = number(cell, mark or ".")
        if value is None:
            value = number(cell, "." if mark == "," else ",")
        if value is None or not math.isfinite(value) or "(" in cell:
            step = "fill it in or leave it blank" if is_missing(cell) else "write the number alone"
            raise InputError("bad_number", f"{said}, which is not a number; {step}.")
        return value

    def dates(self, key: str, order: DateOrder | None = None) -> list[date | InputError | None]:
        """Each row's date, its error, or None if blank. Raises if nothing tells day-first from month-first."""
        readings = [date_readings(row[key]) for row in self.rows]
        order = order or self._date_order(key, readings)
        name, spelling = self.columns.get(key), "day-first" if order == "dmy" else "month-first"
        days: list[date | InputError | None] = []
        for row, each in zip(self.rows, readings, strict=True):
            kind = f"{spelling} date" if each else "date"
            problem = f"{name} is {shown(row[key])}, which is not a {kind}; write it like 2025-01-31."
            days.append(each.get(order) or (InputError("bad_date", problem) if row[key] else None))
        return days

    def _date_order(self, key: str, readings: list[dict[DateOrder, date]]) -> DateOrder:
        proven = {next(iter(each)) for each in readings if len(each) == 1}
        doubtful = [row for row, each in zip(self.rows, readings, strict=True) if len(set(each.values())) > 1]
        if len(proven) == 1:
            return proven.pop()
        if proven:
            raise InputError(
                "ambiguous_date", f"{self.path} has both day-first and month-first dates; write them like 2025-01-31."
            )
        if doubtful:
            raise InputError(
                "ambiguous_date",
                f"The date {shown(doubtful[0][key])} on line {doubtful[0].line} of {self.path} could be day-first "
                "or month-first; give --date-order dmy or --date-order mdy.",
            )
        return "dmy"


def records(path: Path, lines: Sequence[str], separator: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line that it starts on. A quoted cell may hold line breaks."""
    reader = csv.reader((f"{line.strip(' ')}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            # A quote that is never closed takes in the rows after it.
            if any(cell.count("\n") > 1 and cell.endswith("\n") and separator in cell for cell in cells):
                raise csv.Error
            yield line, [cell.strip() for cell in cells]
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(
            "bad_table", f"Line {line} of {path} has an unclosed quote or a huge cell; correct that line."
        ) from None


def _find_header(path: Path, lines: list[str], wanted: Names, names: Names) -> tuple[int, str, list[str]]:
    """The line and separator that show the most wanted columns, and then the most known ones."""
    known = {name_key(name): key for key, others in names.items() for name in (key, *others)}
    best, found = (0, 0, 0), (0, ",", list[str]())
    for index, line in enumerate(islice(lines, HEADER_WITHIN_LINES)):
        for separator in SEPARATORS:
            cells = next(records(path, [line], separator, index + 1))[1]
            keys = {known[key] for cell in cells if (key := name_key(cell)) in known}
            score = (len(keys & set(wanted)), len(keys), 0 if keys or separator == " " else len(cells))
            if score > best:
                best, found = score, (index, separator, cells)
    return found


def _positions(path: Path, header: list[str], wanted: Names, names: Names, notes: list[str]) -> dict[str, int]:
    keys, positions = list(map(name_key, header)), {}
    for key, others in names.items():
        spellings = dict.fromkeys(map(name_key, (key, *others)))
        matches = [index for spelling in spellings for index, own in enumerate(keys) if own == spelling]
        if not matches:
            continue
        positions[key] = first = matches[0]
        if keys.count(keys[first]) > 1:
            raise InputError("repeated_column", f"{path} has two columns named {shown(header[first])}; rename one.")
        notes += [f"Column {shown(header[first])} was used, not {shown(header[other])}." for other in matches[1:]]
    if missing := [key for key in wanted if key not in positions]:
        seen = ", ".join(shown(name) for name in header[:20] if name) or "none"
        raise InputError(
            "missing_column",
            f"{path} has no column for {' or '.join(missing)} (its columns: {seen}); add or rename it.",
        )
    return positions


def is_layout(cells: list[str], header: list[str]) -> bool:
    """A code fence, a comment, a rule, or the header again."""
    filled = [cell for cell in cells if cell]
    return (
        (len(filled) == 1 and cells[0].startswith(("```", "# ")))
        or all(re.fullmatch(r":?[-=]{3,}:?", cell) for cell in filled)
        or cells == header
    )


def read_table(path: str | os.PathLike[str], wanted: Names, optional: Names | None = None) -> Table:
    """Find the header under any preamble, and return the cells of the known columns as text."""
    path, notes, names = Path(path), list[str](), {**wanted, **(optional or {})}
    lines = list(chain.from_iterable(read_lines(path, notes, LARGEST_BYTES)))
    if wrapping := find_wrapping(lines):
        lines = unwrap(wrapping, lines)
    start, separator, header = _find_header(path, lines, wanted, names)
    positions = _positions(path, header, wanted, names, notes)
    columns = {key: header[index] for key, index in positions.items()}
    if any(map(str.strip, lines[:start])):
        notes.append(f"The header is on line {start + 1}; the text above it was skipped.")

    rows: list[Row] = []
    for line, cells in records(path, lines[start + 1 :], separator, start + 2):
        if not any(cells):
            continue
        row = Row(line, {key: cells[index] for key, index in positions.items() if index < len(cells)})
        if is_layout(cells, header) or _SUMMARY.fullmatch(next(filter(None, cells)).rstrip(":")):
            notes.append(f"Line {line} is not a row of data and was skipped: {shown(lines[line - 1])}.")
        elif not rows and is_units_row(list(row.cells.values())):
            columns = {key: f"{name} ({row[key].strip('()[]')})" if row[key] else name for key, name in columns.items()}
            notes.append(f"Line {line} was read as the columns' units.")
        elif any(cells[len(header) :]):
            raise InputError(
                "bad_table",
                f"Line {line} of {path} has more cells than the header; put quotes around any cell that holds "
                f"{separator!r}, or use a decimal point.",
            )
        else:
            rows.append(row)
    if not rows:
        raise InputError("empty_table", f"{path} has a header but no rows; export it again.")
    return Table(path, columns, rows, tuple(notes))
