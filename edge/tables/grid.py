"""From a text file or a workbook to a header and the rows under it, whatever stands above."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from edge.errors import InputError
from edge.tables.cells import shown
from edge.tables.summaries import is_statistic
from edge.tables.text import check_size, read_lines, too_many
from edge.tables.workbook import Record, WorkbookLimits, is_workbook, read_workbook
from edge.tables.wrapping import find_wrapping, unwrap

KeyOf = Callable[[str], str | None]
"""The key that a column's name stands for, if any."""

LARGEST_BYTES = 64 * 2**20
HEADER_WITHIN_LINES = 200
SEPARATORS = ",;\t| "
_WORKBOOK_LIMITS = WorkbookLimits()
_MOST_CELLS = LARGEST_BYTES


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

    def cells(self, position: int) -> list[str]:
        return [cells[position] for _, cells in self.rows]


def _score(cells: list[str], key_of: KeyOf, wanted: Collection[str]) -> tuple[int, int]:
    """How many wanted columns a line would name as a header, and how many known ones."""
    keys = {key for cell in cells[: _WORKBOOK_LIMITS.columns] if cell and (key := key_of(cell))}
    return len(keys & set(wanted)), len(keys)


def _from_text(path: Path, key_of: KeyOf, wanted: Collection[str], notes: list[str]) -> list[Record]:
    lines = list(chain.from_iterable(read_lines(path, notes, LARGEST_BYTES)))
    if wrapping := find_wrapping(lines):
        lines = unwrap(wrapping, lines)
    best, start, separator, header = (0, 0, 0), 0, ",", list[str]()
    for index, line in enumerate(islice(lines, HEADER_WITHIN_LINES)):
        for mark in SEPARATORS:
            cells = next(records(path, [line], mark, index + 1))[1]
            # Split at its spaces, a title has words enough to pass for a header.
            score = _score(cells, key_of, wanted) if mark != " " or not re.search(r"[,;\t|]", line) else (0, 0)
            if (ranked := (*score, 0 if mark == " " else len(cells))) > best:
                best, start, separator, header = ranked, index, mark, cells
    if any(map(str.strip, lines[:start])):
        notes.append(f"The header is on line {start + 1}; the text above it was skipped.")
    rows = list(records(path, lines[start + 1 :], separator, start + 2))
    for number, cells in rows if best[0] == len(wanted) else ():
        if any(cells[len(header) :]) and not is_layout(cells, header) and not is_statistic(next(filter(None, cells))):
            raise InputError(
                "bad_table",
                f"Line {number} of {path} has more cells than the header; put quotes around any cell that holds "
                f"{separator!r}, or use a decimal point.",
            )
    return [(start + 1, header), *rows]


def _from_workbook(path: Path, key_of: KeyOf, wanted: Collection[str], notes: list[str]) -> list[Record]:
    check_size(path, LARGEST_BYTES)
    sheets = dict(read_workbook(path, _WORKBOOK_LIMITS, notes))
    if not sheets:
        raise InputError("empty_file", f"{path} is empty; export it again.")
    scores = {
        title: [_score(cells, key_of, wanted) for _, cells in rows[:HEADER_WITHIN_LINES]]
        for title, rows in sheets.items()
    }
    title = max(scores, key=lambda each: max(scores[each]))
    if len(whole := [each for each in scores if max(scores[each])[0] == len(wanted)]) > 1:
        listed = ", ".join(map(shown, whole[:8]))
        raise InputError(
            "several_tables", f"{path} has such a table on several sheets ({listed}); put all the rows on one sheet."
        )
    notes += [
        f"The sheet {shown(other)} was ignored, since it lacks the columns." for other in sheets if other != title
    ]
    (line, header), *rows = sheets[title][(start := scores[title].index(max(scores[title]))) :]
    if start:
        notes.append(f"The header is on line {line}; the text above it was skipped.")
    width = max([len(header), *(len(cells) for _, cells in rows)])
    return [(line, header + [""] * (width - len(header))), *rows]


def read_grid(path: Path, key_of: KeyOf, wanted: Collection[str]) -> Grid:
    """Read a table's header and rows.

    The header is the line, in a text file or on any sheet of a workbook, that names the most `wanted` keys.
    """
    notes: list[str] = []
    (_, header), *found = (_from_workbook if is_workbook(path) else _from_text)(path, key_of, wanted, notes)
    if len(header) * len(found) > _MOST_CELLS:
        raise too_many(path, _MOST_CELLS, "cells")
    rows = []
    for line, cells in found:
        cells = (cells + [""] * len(header))[: len(header)]
        if any(cells) and is_layout(cells, header):
            notes.append(f"Line {line} is not a row of data and was skipped: {shown(' '.join(cells).strip())}.")
        elif any(cells):
            rows.append((line, cells))
    return Grid(path, [" ".join(name.split()) for name in header], rows, notes)
