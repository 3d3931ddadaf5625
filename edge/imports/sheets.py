"""From a CSV, TSV or .xlsx file to its sheets: a header, and the rows under it as text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from edge.errors import InputError
from edge.imports.limits import LARGEST_BYTES, LARGEST_UNPACKED_BYTES, MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from edge.tables.cells import is_units_row, shown
from edge.tables.grid import HEADER_WITHIN_LINES, SEPARATORS, records
from edge.tables.headers import Column, role_of, understand
from edge.tables.text import check_size, read_lines, too_many
from edge.tables.workbook import Record, WorkbookLimits, is_workbook, read_workbook
from edge.tables.wrapping import find_wrapping, unwrap


@dataclass(frozen=True)
class Sheet:
    name: str
    """Empty for a text file."""
    columns: list[Column]
    rows: list[Record]
    """Each has a cell for every column."""
    overlong: set[int]
    """The lines of a text file that have too many cells, so that their values may stand in the wrong columns."""

    def having(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.role == role]

    def cells(self, column: Column) -> list[str]:
        return [cells[column.position] for _, cells in self.rows]


def _header_score(cells: Sequence[str]) -> int:
    roles = {role_of(cell) for cell in cells[:MOST_COLUMNS] if cell} - {"ignored"}
    return len(roles) if roles & {"id", "name"} else 0


def _text_records(path: Path, notes: list[str]) -> list[Record]:
    lines: list[str] = []
    for batch in read_lines(path, notes, LARGEST_BYTES):
        lines += batch
        if len(lines) > 2**20 + 1:  # A spreadsheet may save all of its empty rows.
            raise too_many(path, MOST_ROWS, "rows")
    if sum(bool(line.strip(SEPARATORS)) for line in lines) > MOST_ROWS:
        raise too_many(path, MOST_ROWS, "rows")
    if wrapping := find_wrapping(lines):
        lines = unwrap(wrapping, lines)
    top = [line[:4000] for line in lines[:HEADER_WITHIN_LINES]]

    def score(separator: str) -> tuple[int, int]:
        split = [next(records(path, [line], separator, 1))[1] for line in top]
        return max(map(_header_score, split)), sum(len(cells) > 1 for cells in split)

    found, cell_count = [], 0
    for line, cells in records(path, lines, max(SEPARATORS.strip(" "), key=score), 1):
        if any(cells[MOST_COLUMNS:]):
            raise too_many(path, MOST_COLUMNS, "columns")
        if any(cells):
            found.append((line, cells[:MOST_COLUMNS]))
            if (cell_count := cell_count + len(cells)) > MOST_CELLS:
                raise too_many(path, MOST_CELLS, "cells")
    return found


def _sheet(path: Path, name: str, found: list[Record], notes: list[str]) -> Sheet | None:
    scores = [_header_score(cells) for _, cells in islice(found, HEADER_WITHIN_LINES)]
    if not any(scores):
        return None
    start = scores.index(max(scores))
    (line, header), rows = found[start], found[start + 1 :]
    if start:
        notes.append(f"{f'{name}: t' if name else 'T'}he header is on line {line}; the text above it was skipped.")
    if rows and is_units_row(rows[0][1]) and any(map(str.isalpha, "".join(rows[0][1]))):
        units = [unit.strip("()[]") for unit in rows.pop(0)[1]]
        header = [f"{each} ({unit})" if unit else each for each, unit in zip_longest(header, units, fillvalue="")]
    usual = Counter(len(cells) for _, cells in rows).most_common(1)
    named, width = len(header), max([len(header), *(len(cells) for _, cells in rows)])
    if width * len(rows) > MOST_CELLS:
        raise too_many(path, MOST_CELLS, "cells")
    overlong = {line for line, cells in rows if any(cells[named:]) or len(cells) > max(named, usual[0][0])}
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    columns = understand([" ".join(each.split()) for each in header] + [""] * (width - named))
    return Sheet(name, columns, rows, set() if name else overlong)


def read_sheets(path: Path, notes: list[str]) -> list[Sheet]:
    """The sheets that list people. What was assumed or skipped is added to `notes`."""
    check_size(path, LARGEST_BYTES)
    limits = WorkbookLimits(LARGEST_UNPACKED_BYTES, MOST_ROWS, MOST_COLUMNS, MOST_CELLS)
    tables = read_workbook(path, limits, notes) if is_workbook(path) else [("", _text_records(path, notes))]
    sheets = []
    for name, found in tables:
        if sheet := _sheet(path, name, found, notes):
            sheets.append(sheet)
        else:
            notes.append(f"The sheet {shown(name)} was ignored, since it has no column for an ID or a name.")
    if not sheets:
        first = next((found[0][1] for _, found in tables if found), [])
        raise InputError(
            "missing_column",
            f"{path} has no column for an ID or a name (it begins: {', '.join(map(shown, first[:12])) or 'empty'}); "
            "give it a header row such as ID, Name, Date, Glucose (mg/dL), Fasting, Medication.",
        )
    if not any(sheet.rows for sheet in sheets):
        raise InputError("empty_table", f"{path} has a header but no rows; export it again.")
    return sheets
