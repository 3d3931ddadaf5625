"""From lines to columns of numbers. Clean stretches go through NumPy's parser, and only the rest line by line."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.plurals import counted
from edge.recordings.parsing.dialect import NO_SEPARATOR
from edge.recordings.parsing.layout import Layout
from edge.recordings.source import MOST_ROWS
from edge.tables.cells import Mark, is_missing, number, shown
from edge.tables.dates import TimestampParser
from edge.tables.text import too_many

_BLOCK_LINES = 2000
_MOSTLY_UNREADABLE_FROM = 1000
_GARBLED_NUMBER = re.compile(r"-?\d[\d.,]*[^\s\d]{1,2}[\d.,]*")
_BEGINS_WITH_WORD = re.compile(r"\n[A-Za-z]")


@dataclass
class _Tally:
    count: int = 0
    first: str = ""

    def add(self, line_number: int, line: str) -> None:
        self.count += 1
        self.first = self.first or f"line {line_number}: {shown(line)}"


def _number(mark: Mark, cell: str) -> float:
    value = number(cell, mark)
    return math.nan if value is None else value


@dataclass
class _Parser:
    layout: Layout
    wanted: Sequence[int]
    """The signal's column comes first."""
    skipped: _Tally = field(default_factory=_Tally)
    blank: _Tally = field(default_factory=_Tally)
    empty_lines: int = 0

    def __post_init__(self) -> None:
        layout = self.layout
        self._readers: dict[int, Callable[[str], float]] = {
            index: TimestampParser().seconds if kind == "clock" else partial(_number, layout.marks[index])
            for index, kind in enumerate(layout.kinds)
            if kind in ("number", "clock") or index in self.wanted
        }
        self._least_cells = max(index for index, kind in enumerate(layout.kinds) if kind != "blank") + 1
        self._clocks: dict[int | str, Callable[[str], float]] = {
            index: self._readers[index] for index in self.wanted if layout.kinds[index] == "clock"
        }
        self._marks = {layout.marks[index] for index in self.wanted if index not in self._clocks}

    def quickly(self, lines: list[str]) -> Floats | None:
        """Parse many lines at once. None unless every line is a plain row."""
        dialect, width = self.layout.dialect, len(self.layout.kinds)
        separator, text = dialect.separator, "\n".join(lines)
        if dialect.stamped or dialect.labels or len(self._marks) > 1 or not text.isascii() or not text.strip():
            return None
        if 0 not in self.wanted and self.layout.kinds[0] == "number" and _BEGINS_WITH_WORD.search(f"\n{text}"):
            return None
        if separator == " ":
            cells = len(text.split())
        else:
            cells = len(lines) + (separator != NO_SEPARATOR) * text.count(separator)
        if cells != width * len(lines) or ("," in self._marks and ("." in text or separator == ",")):
            return None
        if "," in self._marks:
            text = text.replace(",", ".")
            lines = text.split("\n")
        whole = not self._clocks and not any(mark in text for mark in ".eEnN")
        try:
            values = np.loadtxt(
                lines,
                np.int64 if whole else np.float64,  # Whole numbers are parsed in half the time.
                delimiter={" ": None, NO_SEPARATOR: "\0"}.get(separator, separator),
                usecols=self.wanted,
                converters=self._clocks,
                comments=None,
                quotechar='"',
                ndmin=2,
                encoding=None,
            )
        except ValueError:
            return None
        return values.astype(float, copy=False) if len(values) == len(lines) and np.isfinite(values).all() else None

    def _is_aside(self, cells: list[str]) -> bool:
        """A word in place of a row's first number, as in `HR,72` or `Mean,512`, makes it a total or a setting."""
        first = int(self.layout.dialect.stamped)
        cell = cells[first].lstrip()
        if first not in self._readers or not cell[:1].isalpha() or is_missing(cell):
            return False
        return math.isnan(self._readers[first](cell))

    def _row(self, cells: list[str]) -> list[float] | None:
        """A damaged row still took its moment of time, so it is kept without a value. A banner took none."""
        width = len(self.layout.kinds)
        whole = len(cells) >= self._least_cells and not any(map(str.strip, cells[width:]))
        cells += [""] * (width - len(cells))
        values = [self._readers[index](cells[index]) for index in self.wanted]
        if self._is_aside(cells):
            return None
        if whole and all(map(math.isfinite, values)):
            return values
        others = {index: read(cells[index]) for index, read in self._readers.items()}
        words = [index for index, value in others.items() if math.isnan(value) and not is_missing(cells[index])]
        numbers = [index for index, value in others.items() if self.layout.kinds[index] == "number" and value == value]
        if words and not numbers and not _GARBLED_NUMBER.fullmatch(cells[self.wanted[0]].strip()):
            return None
        if not whole:
            return [math.nan] * len(values) if numbers else None
        return values

    def slowly(self, lines: list[str], first_number: int) -> Floats:
        rows, dialect, signal = [], self.layout.dialect, self.wanted[0]
        for line_number, line in enumerate(lines, first_number):
            if not line.strip(" \t,;|\x1a\xa0"):
                self.empty_lines += 1
                continue
            cells = dialect.cells(line)
            if dialect.interleaved and len(cells) == len(self.layout.kinds) and not cells[signal]:
                continue
            if (row := self._row(cells)) is not None:
                rows.append(row)
                if not math.isfinite(row[0]):
                    self.blank.add(line_number, line)
            elif line.strip(' \t,;|"'):
                self.skipped.add(line_number, line)
        return np.array(rows, float).reshape(-1, len(self.wanted))


def read_rows(
    path: Path, batches: Iterable[list[str]], layout: Layout, wanted: Sequence[int], notes: list[str]
) -> list[Floats]:
    """Return the wanted columns, with NaN for a cell that has no value. The batches begin at the first row."""
    parser, parts, line_number, count = _Parser(layout, wanted), [], layout.start + 1, 0
    for batch in batches:
        for start in range(0, len(batch), _BLOCK_LINES):
            lines = batch[start : start + _BLOCK_LINES]
            values = parser.quickly(lines)
            parts.append(parser.slowly(lines, line_number) if values is None else values)
            line_number, count = line_number + len(lines), count + len(parts[-1])
            if parser.skipped.count > max(count, _MOSTLY_UNREADABLE_FROM):
                raise InputError(
                    "unreadable_rows",
                    f"Most lines of {path} do not fit its first rows ({parser.skipped.first}); "
                    "keep one table in the file, with one sample on each line.",
                )
        if line_number > MOST_ROWS:
            raise too_many(path, MOST_ROWS, "lines")
    if parser.skipped.count:
        notes.append(
            f"Skipped {counted(parser.skipped.count, 'line')} with no sample (first at {parser.skipped.first})."
        )
    if parser.blank.count:
        notes.append(
            f"Counted {counted(parser.blank.count, 'row')} with no value as lost (first at {parser.blank.first})."
        )
    if parser.empty_lines:
        notes.append(f"Skipped {counted(parser.empty_lines, 'empty line')}.")
    return [np.concatenate([part[:, index] for part in parts]) for index in range(len(wanted))]
