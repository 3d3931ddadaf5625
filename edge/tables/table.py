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
    is_units_row,
    name_key,
    number,
    plain,
    reads_two_ways,
    shown,
)
from edge.tables.dates import DateOrder, date_readings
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


def key_finder(names: Names) -> KeyOf:
    known = {name_key(name): key for key, others in names.items() for name in (key, *others)}
    return lambda name: known.get(name_key(name))


def named_positions(grid: Grid, names: Names) -> dict[str, int]:
    """Find each key's column, by the first of its names that the header has."""
    keys, positions = list(map(name_key, grid.header)), {}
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
            f"{path} has no column for {' or '.join(missing)} (its columns: {seen}); add or rename it.",
        )
    columns = {key: header[index] for key, index in positions.items()}
    if found and is_units_row([found[0][1][index] for index in positions.values()]):
        (line, cells), *found = found
        units = {key: cells[index].strip("()[]") for key, index in positions.items()}
        columns = {key: f"{name} ({units[key]})" if units[key] else name for key, name in columns.items()}
        notes.append(f"Line {line} was read as the columns' units.")
    found = without_summaries(header, found, [positions[key] for key in wanted], list(positions.values()), notes)
    if not found:
        raise InputError("empty_table", f"{path} has a header but no rows; export it again.")
    rows = [Row(line, {key: cells[index] for key, index in positions.items()}) for line, cells in found]
    unused = [index for index in range(len(header)) if index not in positions.values()]
    ignored = [
        shown(header[at]) if header[at] else f"column {at + 1}" for at in unused if header[at] or any(grid.cells(at))
    ]
    return Table(path, columns, rows, tuple(notes), tuple(ignored))


def read_table(path: str | os.PathLike[str], wanted: Names, optional: Names | None = None) -> Table:
    """Find the header under any preamble, and return the cells of the known columns as text."""
    names = {**wanted, **(optional or {})}
    grid = read_grid(Path(path), key_finder(names), wanted)
    return table_of(grid, named_positions(grid, names), wanted)
