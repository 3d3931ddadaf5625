"""From a text file or a workbook to a header and the rows under it, whatever stands above."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from edge.errors import InputError
from edge.tables.cells import is_number, is_units_row, shown
from edge.tables.dates import date_readings
from edge.tables.summaries import is_statistic
from edge.tables.text import check_size, read_lines, too_many
from edge.tables.workbook import Record, WorkbookLimits, counts_from_1904, is_workbook, read_workbook
from edge.tables.wrapping import find_wrapping, unwrap

KeyOf = Callable[[str], str | None]
"""The key that a column's name stands for, if any."""
HeaderScore = Callable[[list[str]], int]
"""How much a line's cells look like the header."""

LARGEST_BYTES = 64 * 2**20
HEADER_WITHIN_LINES = 200
SEPARATORS = ",;\t| "
_TEXT_LIMITS = WorkbookLimits(rows=LARGEST_BYTES, columns=LARGEST_BYTES, cells=LARGEST_BYTES)


def is_layout(cells: list[str], header: list[str]) -> bool:
    """A code fence, a comment, a rule, or the header again."""
    filled = [cell for cell in cells if cell]
    return (
        (len(filled) == 1 and cells[0].startswith(("```", "# ")))
        or all(re.fullmatch(r":?[-=]{3,}:?", cell) for cell in filled)
        or cells == header
    )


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


@dataclass(frozen=True)
class Grid:
    """A header and the rows under it, before the columns are told apart."""

    path: Path
    header: list[str]
    rows: list[Record]
    """Each has a cell for every column."""
    notes: list[str]
    sheet: str = ""
    """Empty for a text file."""
    overlong: set[int] = field(default_factory=set)
    """The lines of a text file that have too many cells, so that their values may stand in the wrong columns."""
    skipped: list[tuple[int, str]] = field(default_factory=list)
    """The line and text of each rule, comment and repeated header."""
    from_1904: bool = False
    bare_header: Sequence[str] = ()
    """Without the units that a row under it gave."""

    def cells(self, position: int) -> list[str]:
        return [cells[position] for _, cells in self.rows]


def _find_header(top: list[list[str]], score: HeaderScore) -> tuple[int, int]:
    """The best score and its row. A title is too narrow for a header, and numbers and dates count against one."""
    filled = [[cell for cell in cells if cell] for cells in top]
    usual = Counter(len(cells) for cells in filled if cells).most_common(1) or [(0, 0)]
    ranks = []
    for cells, texts in zip(top, filled, strict=True):
        data = 2 * any(map(is_number, texts[:50])) or any(map(date_readings, texts[:50]))
        points = score(cells[:1000]) if 2 * len(texts) > usual[0][0] or len(texts) > 2 else -1
        ranks.append((points - data, len(texts) >= usual[0][0]))
    return max(ranks)[0], ranks.index(max(ranks))


def _text_records(path: Path, score: HeaderScore, limits: WorkbookLimits, size: int, notes: list[str]) -> list[Record]:
    lines: list[str] = []
    for batch in read_lines(path, notes, size):
        lines += batch
        if len(lines) > max(limits.rows, 2**20 + 1):  # A spreadsheet may save all of its empty rows.
            raise too_many(path, limits.rows, "rows")
    if sum(bool(line.strip(SEPARATORS)) for line in lines) > limits.rows:
        raise too_many(path, limits.rows, "rows")
    if wrapping := find_wrapping(lines):
        lines = unwrap(wrapping, lines)
    top = [line[:20_000] for line in lines[:HEADER_WITHIN_LINES]]

    def rank(separator: str) -> tuple[int, int]:
        split = [next(records(path, [line], separator, 1))[1] for line in top]
        points, start = _find_header(split, score)
        if separator == " ":  # Split at its spaces, a title has words enough to pass for a header.
            return -1 if re.search(r"[,;\t|]", top[start]) or len({*map(len, split[start:])} - {0}) > 1 else points, -1
        return points + 2 * (len(split[start]) > 1), len(split[start])

    found, cell_count = [], 0
    for line, cells in records(path, lines, max(SEPARATORS, key=rank), 1):
        if any(cells[limits.columns :]):
            raise too_many(path, limits.columns, "columns")
        if any(cells):
            found.append((line, cells[: limits.columns]))
            if (cell_count := cell_count + len(cells)) > limits.cells:
                raise too_many(path, limits.cells, "cells")
    return found


def _grid(path: Path, sheet: str, found: list[Record], score: HeaderScore, most_cells: int, notes: list[str]) -> Grid:
    start = _find_header([cells for _, cells in found[:HEADER_WITHIN_LINES]], score)[1]
    (line, names), rows, where = found[start], found[start + 1 :], f"{sheet}: " * bool(sheet)
    if start:
        notes.append(f"{where}The header is on line {line}; the text above it was skipped.")
    header = [" ".join(each.split()) for each in names]
    if rows and is_units_row(below := [unit * (unit not in names) for unit in rows[0][1]]):
        notes.append(f"{where}Line {rows.pop(0)[0]} was read as the columns' units.")
        units = zip_longest(header, (unit.strip("()[]-") for unit in below), fillvalue="")
        header = [f"{each} ({unit})" if unit else each for each, unit in units]
    width = max([len(header), *(len(cells) for _, cells in rows)])
    if width * len(rows) > most_cells:
        raise too_many(path, most_cells, "cells")
    grid = Grid(
        path,
        header + [""] * (width - len(header)),
        [],
        notes,
        sheet,
        from_1904=bool(sheet) and counts_from_1904(path),
        bare_header=names,
    )
    longest = max([len(header), *(count for count, _ in Counter(len(cells) for _, cells in rows).most_common(1))])
    for line, cells in rows:
        if (cells[0][:1] in "`#-=:" or cells[0] == names[0]) and is_layout(cells, names):
            grid.skipped.append((line, " ".join(cells).strip()))
            continue
        if not sheet and (any(cells[len(header) :]) or len(cells) > longest):
            grid.overlong.add(line)
        cells += [""] * (width - len(cells))
        grid.rows.append((line, cells))
    return grid


def read_grids(
    path: Path, score: HeaderScore, limits: WorkbookLimits | None = None, size: int = LARGEST_BYTES
) -> list[Grid]:
    """Read a text file's one table, or that of each visible sheet. They share one list of notes."""
    notes: list[str] = []
    if is_workbook(path):
        check_size(path, size)
        tables = read_workbook(path, limits or WorkbookLimits(), notes)
    else:
        tables = [("", _text_records(path, score, limits or _TEXT_LIMITS, size, notes))]
    if not any(found for _, found in tables):
        raise InputError("empty_file", f"{path} is empty; export it again.")
    return [_grid(path, sheet, found, score, (limits or _TEXT_LIMITS).cells, notes) for sheet, found in tables]


def read_grid(path: Path, key_of: KeyOf, wanted: Collection[str]) -> Grid:
    """Read the one table, in a text file or on any sheet of a workbook, whose header names the most `wanted` keys."""

    def keys(cells: Sequence[str]) -> set[str]:
        return {key for cell in cells if cell and (key := key_of(cell))}

    grids = read_grids(path, lambda cells: len(found := keys(cells)) + 2 * len(found & set(wanted)))
    grid = max(grids, key=lambda each: (len(keys(each.bare_header) & set(wanted)), len(keys(each.bare_header))))
    if len(whole := [shown(each.sheet) for each in grids if keys(each.bare_header) >= set(wanted)]) > 1:
        raise InputError(
            "several_tables",
            f"{path} has such a table on several sheets ({', '.join(whole[:8])}); put all the rows on one sheet.",
        )
    for line, cells in grid.rows if whole else ():
        beyond = line in grid.overlong and any(cell and not name for name, cell in zip(grid.header, cells, strict=True))
        if beyond and not is_statistic(next(filter(None, cells))):
            raise InputError(
                "bad_table",
                f"Line {line} of {path} has more cells than the header; put quotes around any cell that holds "
                "the separator, or use a decimal point.",
            )
    grid.notes.extend(
        f"The sheet {shown(each.sheet)} was ignored, since it lacks the columns." for each in grids if each is not grid
    )
    grid.notes.extend(
        f"Line {line} is not a row of data and was skipped: {shown(text)}." for line, text in grid.skipped
    )
    return grid
