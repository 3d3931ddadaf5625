"""How a recording's text is laid out: the separator, where the rows begin, and which line names the columns."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from edge.recordings.cells import Mark, evident_mark, is_missing, is_number, is_units_row, plain, smoother_mark
from edge.recordings.dates import Clock
from edge.recordings.names import is_known

Kind = Literal["number", "clock", "text", "blank"]

_SAMPLE_LINES = 80
_RUN_LINES = 3
_HEADER_WITHIN_LINES = 30
_STAMP = re.compile(r"^\s*(\[[\d:.,/ TZ+-]{5,40}\](?=\s)|[\d:.,/ TZ+-]{5,40}? -?>)\s*")
"""What a serial monitor puts before each line."""
_LABELLED = re.compile(r"\b([^\W\d]\w{0,30}(?: [^\W\d]\w{0,30})?) ?[:=\[] {0,8}([-+]?\d[\d.]*(?:[eE][-+]?\d+)?|nan)")
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')
_DIGIT = re.compile(r"\d|nan", re.IGNORECASE)
NO_SEPARATOR = "\n"


@dataclass(frozen=True)
class Dialect:
    separator: str
    """A space stands for any run of spaces and tabs."""
    stamped: bool = False
    """Each line begins with a serial monitor's time, which becomes the first cell."""
    labels: tuple[str, ...] = ()
    """Each value has its name before it, as in `IR=512, red=480`."""

    def cells(self, line: str) -> list[str]:
        if not self.stamped:
            return self._split(line)
        stamp = _STAMP.match(line)
        return [stamp[1].rstrip("-> "), *self._split(line[stamp.end() :])] if stamp else ["", *self._split(line)]

    def _split(self, line: str) -> list[str]:
        if self.labels:
            values = dict(_LABELLED.findall(line))
            return [values.get(label, "") for label in self.labels] if values else [line]
        if self.separator == " ":
            return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        if '"' not in line:
            return line.split(self.separator)
        if self.separator == NO_SEPARATOR:
            return [line.strip(' \t"')]
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [line]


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


def _kind(cell: str) -> Kind:
    if is_number(cell):
        return "number"
    if is_missing(cell):
        return "blank"
    return "clock" if Clock().seconds(cell) > -1e18 else "text"


def _spread(lines: Sequence[str]) -> list[str]:
    """Pairs of neighbours, so that a file that alternates two kinds of line shows both."""
    step = max(2, 2 * len(lines) // _SAMPLE_LINES)
    return [line for start in range(0, len(lines), step) for line in lines[start : start + 2]]


def _readable_share(lines: Sequence[str], separator: str) -> float:
    cells = [cell for line in lines[::5] for cell in Dialect(separator).cells(line)[:40]]
    return sum(len(cell) for cell in cells if _kind(cell) in ("number", "clock")) / max(sum(map(len, cells)), 1)


def _comma_is_in_the_number(sample: Sequence[str], top: Sequence[str]) -> bool:
    """Whether lines like 512,25 hold one number or two."""
    ones = [line for line in map(plain, sample) if is_number(line)]
    if len(ones) < 0.9 * len(sample):
        return False
    header = next((line for line in reversed(top) if is_known(line)), None)
    if header is not None:
        return "," not in header
    if any(re.search(r",0\d|^-0,|\..*,|,.*[.eE]", line) or "," not in line for line in ones[1:]):
        return True
    if any("," in line for line in top):
        return False
    # Two channels or a time each move smoothly. Decimals do not, and they lose their trailing zeros.
    tails = [float(f"0.{line.partition(',')[2]}") for line in ones]
    steps = sorted(abs(one - other) for one, other in pairwise(tails))
    return bool(steps) and steps[len(steps) // 4] > 0.08


def _dialect(sample: Sequence[str], top: Sequence[str]) -> Dialect:
    most = len(sample) / 2
    stamped = sum(bool(_STAMP.match(line)) for line in sample) > most
    if stamped:
        sample = [_STAMP.sub("", line) for line in sample]
    labels, count = Counter(tuple(name for name, _ in _LABELLED.findall(line)) for line in sample).most_common(1)[0]
    if labels and count > most and not any(re.fullmatch(r"T\d+", label) for label in labels):
        return Dialect(NO_SEPARATOR, stamped, labels)
    for separator in ";\t|":
        if sum(separator in line for line in sample) > most:
            padded = separator == "\t" and all(re.search(r"\d +[-+\d]", line) and ":" not in line for line in sample)
            return Dialect(" " if padded else separator, stamped)
    commas = sum("," in line for line in sample) > 0.9 * len(sample) or any("," in line for line in top[-1:])
    if commas and _comma_is_in_the_number(sample, top):
        return Dialect(NO_SEPARATOR, stamped)
    spaces = sum(" " in line.strip() for line in sample) > most
    choices = [*[","] * commas, *[" "] * spaces] or [NO_SEPARATOR]
    return Dialect(max(choices, key=lambda choice: round(_readable_share(sample, choice), 1)), stamped)


def _kinds(rows: Sequence[Sequence[str]]) -> tuple[Kind, ...]:
    kinds: list[Kind] = []
    for column in zip(*rows, strict=True):
        filled = Counter(kind for kind in map(_kind, column) if kind != "blank")
        kinds.append(filled.most_common(1)[0][0] if filled else "blank")
    return tuple(kinds)


def _is_row(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    if any(map(str.strip, cells[len(kinds) :])) or any(kind != "blank" for kind in kinds[len(cells) :]):
        return False
    found = [_kind(cell) for cell, kind in zip(cells, kinds, strict=False) if kind in ("number", "clock")]
    return "text" not in found and ("number" in found or "clock" in found)


def _first_row(lines: Sequence[str], dialect: Dialect, kinds: Sequence[Kind]) -> int | None:
    """The start of the first run of rows. A line or two that look like rows above a banner are a fragment."""
    run: list[int] = []
    for index, line in enumerate(lines):
        cells = dialect.cells(line)
        if _is_row(cells, kinds):
            run.append(index)
        elif not all(map(is_missing, cells)):
            run = []
        if len(run) == _RUN_LINES:
            break
    return run[0] if run else None


def _header_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    """A header may be a comment, and may be spaced or separated unlike the rows."""
    stamp = _STAMP.match(line) if dialect.stamped else None
    text = re.sub(r"^\s*(#+|%|//) ?(?=\w)", "", line[stamp.end() :] if stamp else line)
    splits = [Dialect(separator).cells(text) for separator in (dialect.separator, ",", "\t", ";")]
    splits += [re.split(r"\s{2,}", text.strip()), re.split(r"\s+(?![(\[])", text.strip())]
    for cells in splits[: 1 if width == 1 else None]:
        cells = [""] * dialect.stamped + [plain(cell).strip("'") for cell in cells]
        if len(cells) >= width and not any(cells[width:]):
            return cells[:width]
    # R leaves out the name of its column of row numbers.
    return ["", *splits[0]] if len(splits[0]) == width - 1 > 0 and text.startswith('"') else None


def _header(above: Sequence[str], dialect: Dialect, kinds: Sequence[Kind]) -> tuple[int | None, list[str]]:
    """Of the lines that fit the columns, the one with the most familiar names, and of those the nearest."""
    width = len(kinds)
    found, names, units, best = None, [""] * width, [""] * width, -1
    for index in range(len(above) - 1, max(len(above) - _HEADER_WITHIN_LINES, 0) - 1, -1):
        cells = _header_cells(above[index], dialect, width)
        if not cells or "text" not in map(_kind, cells):
            continue
        if found is None and is_units_row(cells) and not any(units):
            units = [cell.strip("()[]") for cell in cells]
        elif (known := sum(is_known(cell) and len(cell) < 60 for cell in cells)) > best:
            numbers = sum(map(is_number, cells))
            # Over a lone column, any line fits: a banner as well as a header.
            if known > numbers or not (numbers or width - dialect.stamped == 1):
                found, names, best = index, cells, known
    return found, [f"{name} ({unit})".strip() if unit else name for name, unit in zip(names, units, strict=True)]


def _marks(rows: Sequence[Sequence[str]], dialect: Dialect) -> tuple[Mark, ...]:
    """A column's own evidence counts first, then that of the other columns."""
    columns = list(zip(*rows, strict=True))
    marks = [evident_mark(column) or smoother_mark(column) for column in columns]
    usual = next(filter(None, marks), "," if dialect.separator == ";" else ".")
    return tuple(
        mark or ("," if usual == "." and not any(marks) and all("," in cell for cell in column) else usual)
        for mark, column in zip(marks, columns, strict=True)
    )


def find_layout(lines: Sequence[str]) -> Layout | None:
    """Work out the layout from the first part of a file. None if it has no rows of numbers."""
    candidates = lines[next((index for index, line in enumerate(lines) if "#" not in line[:2]), 0) :]
    sample = [line for line in _spread(candidates) if _DIGIT.search(line)]
    if not sample:
        return None
    top = [line for line in candidates[:_HEADER_WITHIN_LINES] if re.search(r"[^\W\d]{2}", line) and line[:3] != "```"]
    dialect = _dialect(sample, top)
    rows = list(map(dialect.cells, sample))
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    kinds = _kinds(rows)
    start = _first_row(lines, dialect, kinds)
    if start is None or "number" not in kinds:
        return None
    rows = [row for row in rows if _is_row(row, kinds)] or [(dialect.cells(lines[start]) + [""] * width)[:width]]
    if dialect.labels:
        header, names = None, [""] * dialect.stamped + list(dialect.labels)
    else:
        header, names = _header(lines[:start], dialect, kinds)
        if header is None and kinds[-1] == "blank":  # Each row ends with a separator, but the header does not.
            header, names = _header(lines[:start], dialect, kinds[:-1])
            names.append("")
    return Layout(dialect, kinds, _marks(rows, dialect), tuple(names), start, header, rows)
