"""How a recording's text is laid out: its dialect, where the rows begin, and what each column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edge.recordings.parsing.dialect import BLANK, Dialect, Kind, find_dialect, kind_of
from edge.recordings.parsing.header import HEADER_WITHIN_LINES, WORD, find_header
from edge.tables.cells import Mark, evident_mark, grouping_mark, is_missing, number

_SAMPLE_LINES = 80
_NEIGHBOURS = 2000
_RUN_LINES = 3
_DIGIT = re.compile(r"\d|nan", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    kinds: tuple[Kind, ...]
    marks: tuple[Mark, ...]
    names: tuple[str, ...]
    """Empty text for a column that has none."""
    start: int
    """The index of the first row's line."""
    header: int | None
    sample: Sequence[Sequence[str]]
    """Rows from all over the first part of the file, in order."""

    def values(self, index: int) -> list[float]:
        found = (number(row[index], self.marks[index]) for row in self.sample)
        return [value for value in found if value is not None]

    def named(self, names: Sequence[str]) -> "Layout":
        """Give these names to the first columns."""
        return replace(self, names=(*names, *[""] * (len(self.names) - len(names))))


def spread(lines: Sequence[str]) -> list[str]:
    """Runs of neighbours, so that a file whose kinds of line take turns shows them all."""
    step = max(4, 4 * len(lines) // _SAMPLE_LINES)
    return [line for start in range(0, len(lines), step) for line in lines[start : start + 4]]


def _kinds(rows: Sequence[Sequence[str]]) -> tuple[Kind, ...]:
    kinds: list[Kind] = []
    for column in zip(*rows, strict=True):
        filled = Counter(kind for kind in map(kind_of, column) if kind != "blank")
        kinds.append(filled.most_common(1)[0][0] if filled else "blank")
    return tuple(kinds)


def _is_row(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    if any(map(str.strip, cells[len(kinds) :])) or any(kind != "blank" for kind in kinds[len(cells) :]):
        return False
    found = [kind_of(cell) for cell, kind in zip(cells, kinds, strict=False) if kind in ("number", "clock")]
    return "text" not in found and ("number" in found or "clock" in found)


def _first_row(lines: Sequence[str], dialect: Dialect, kinds: Sequence[Kind]) -> int | None:
    """The start of the first run of rows. A line or two that look like rows above a banner are a fragment."""
    run: list[int] = []
    first = None
    for index, line in enumerate(lines):
        cells = dialect.cells(line)
        if _is_row(cells, kinds):
            run.append(index)
            first = index if first is None else first
        elif not all(map(is_missing, cells)):
            run = []
        if len(run) == _RUN_LINES:
            return run[0]
    return first


def _marks(rows: Sequence[Sequence[str]], dialect: Dialect) -> tuple[Mark, ...]:
    """Find each column's decimal mark. A column's own evidence counts first, then that of the other columns."""
    columns = list(zip(*rows, strict=True))
    marks = [evident_mark(column) or grouping_mark(column) for column in columns]
    usual = next(filter(None, marks), "," if dialect.separator == ";" else ".")
    # Where commas separate the cells, one in a number that nothing else explains is taken to group thousands.
    unsettled = not any(marks) and dialect.separator != ","
    return tuple(
        mark or ("," if unsettled and all("," in cell for cell in column) else usual)
        for mark, column in zip(marks, columns, strict=True)
    )


def find_layout(lines: Sequence[str]) -> Layout | None:
    """Work out the layout from the first part of a file. None if it has no rows of numbers."""
    candidates = lines[next((index for index, line in enumerate(lines) if "#" not in line[:2]), 0) :]
    sample = [line for line in spread(candidates) if _DIGIT.search(line)]
    if not sample:
        return None
    top = [line for line in candidates[:HEADER_WITHIN_LINES] if WORD.search(line) and line[:3] != "```"]
    dialect = find_dialect(sample, candidates[-_NEIGHBOURS:], top)
    rows = list(map(dialect.cells, sample))
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    kinds = _kinds(rows)
    start = _first_row(lines, dialect, kinds)
    if start is None or "number" not in kinds:
        return None
    rows = [row for row in rows if _is_row(row, kinds)] or [dialect.cells(lines[start])]
    if dialect.labels:
        header, names = None, [""] * dialect.stamped + list(dialect.labels)
    else:
        header, names = find_header(lines, start, dialect, kinds)
        kinds += BLANK * (len(names) - width)
        if header is not None and (header >= start or len(kinds) > width):
            start = header + 1 + (_first_row(lines[header + 1 :], dialect, kinds) or 0)
    rows = [(row + [""] * len(kinds))[: len(kinds)] for row in rows]
    return Layout(dialect, kinds, _marks(rows, dialect), tuple(names), start, header, rows)
