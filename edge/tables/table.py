"""The forgiving reader for tables with named columns, such as a study or pairs of readings."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

from edge.errors import InputError
from edge.tables.cells import (
    Mark,
    evident_mark,
    is_missing,
    name_key,
    number,
    plain,
    reads_two_ways,
    shown,
)
from edge.tables.dates import DateOrder
from edge.tables.days import Calendar
from edge.tables.grid import Grid, KeyOf, read_grid
from edge.tables.summaries import without_summaries

Names = Mapping[str, Sequence[str]]
"""Each column's key, with its other names. Case, spaces and punctuation do not count."""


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
    ignored: tuple[str, ...] = ()
    """The other columns, as a message would name them."""
    from_1904: bool = False

    def account(self, meanings: Mapping[str, str]) -> list[str]:
        """Sentences that say what each column was taken for, given each key's meaning, and which were ignored."""
        used = "; ".join(
            f"{shown(self.columns[key])} is {said}" for key, said in meanings.items() if key in self.columns
        )
        return [f"Columns: {used}.", *[f"Ignored columns: {', '.join(self.ignored)}."] * bool(self.ignored)]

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
            step = (
                "type the number that belongs there, or delete the row"
                if is_missing(cell)
                else "write the number alone"
            )
            raise InputError("bad_number", f"{said}, which is not a number; {step}.")
        return value

    def dates(self, key: str, order: DateOrder | None = None) -> list[date | InputError | None]:
        """Each row's date, its error, or None if blank. Raises if the order or the calendar is in doubt."""
        name, cells = self.columns.get(key, ""), [row[key] for row in self.rows]
        calendar = Calendar([name], cells, order, from_1904=self.from_1904)
        for topic, (cause, remedy) in calendar.doubts.items():
            step = remedy if topic == "date_order" else "write Gregorian dates, under the header date"
            raise InputError("ambiguous_date", f"In {self.path}: {cause}; {step}.")
        days: list[date | InputError | None] = []
        for cell in cells:
            try:
                days.append(calendar.day(name, cell) if cell else None)
            except InputError as error:
                days.append(error)
        return days


def key_finder(names: Names) -> KeyOf:
    known = {name_key(name): key for key, others in names.items() for name in (key, *others)}
    return lambda name: known.get(name_key(name))


def named_positions(grid: Grid, names: Names) -> dict[str, int]:
    """Find each key's column, by the first of its names that the header has."""
    keys, positions = list(map(name_key, grid.bare_header or grid.header)), {}
    for key, others in names.items():
        if spelling := next((each for each in map(name_key, (key, *others)) if each in keys), None):
            positions[key] = keys.index(spelling)
            if keys.count(spelling) > 1:
                name = shown(grid.header[positions[key]])
                raise InputError("repeated_column", f"{grid.path} has two columns named {name}; rename one.")
    return positions


def table_of(grid: Grid, positions: Mapping[str, int], wanted: Collection[str]) -> Table:
    """Keep the columns at `positions`, and the rows that are data."""
    path, header, found, notes = grid.path, grid.header, grid.rows, list(grid.notes)
    if missing := [key for key in wanted if key not in positions]:
        seen = ", ".join(shown(name) for name in header[:20] if name) or "none"
        raise InputError(
            "missing_column",
            f"{path} has no column for {' or '.join(missing)} (its columns: {seen}); add it, or use --column.",
        )
    columns = {key: header[index] for key, index in positions.items()}
    used = [index for key, index in positions.items() if key in wanted or not key.startswith("person")]
    found = without_summaries(header, found, [positions[key] for key in wanted], used, notes)
    if not found:
        raise InputError("empty_table", f"{path} has a header but no rows; export it again.")
    rows = [Row(line, {key: cells[index] for key, index in positions.items()}) for line, cells in found]
    unused = [index for index in range(len(header)) if index not in positions.values()]
    ignored = [
        shown(header[at]) if header[at] else f"column {at + 1}" for at in unused if header[at] or any(grid.cells(at))
    ]
    return Table(path, columns, rows, tuple(notes), tuple(ignored), grid.from_1904)


def read_table(path: str | os.PathLike[str], wanted: Names, optional: Names | None = None) -> Table:
    """Find the header under any preamble, and return the cells of the known columns as text."""
    names = {**wanted, **(optional or {})}
    grid = read_grid(Path(path), key_finder(names), wanted)
    return table_of(grid, named_positions(grid, names), wanted)
