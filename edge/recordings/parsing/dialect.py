"""How a line of text splits into cells, and what a cell holds."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from edge.recordings.names import is_known
from edge.tables.cells import is_missing, is_number, plain
from edge.tables.dates import TimestampParser

Kind = Literal["number", "clock", "text", "blank"]
BLANK: tuple[Kind, ...] = ("blank",)

STAMP = re.compile(r"^\s{0,8}(\[(?=[^\]]{0,30}\d[:.]\d)[\w:.,/ +-]{5,40}\](?![,;])|[\d:.,/ TZ+-]{5,40}? -?>)\s*")
"""What a serial monitor puts before each line."""
_LEAD = re.compile(r"^\s{0,8}(\d[\d:.,/ TZ+-]{0,40}(?<![TZ]))\s*")
"""A time or a count with no name, before values that have one."""
_LABELLED = re.compile(
    r"""\b([^\W\d]\w{0,30}(?: [^\W\d]\w{0,30})?)["']? ?[:=\[][ \t]{0,8}([-+]?\d[\d.]*(?:[eE][-+]?\d+)?|nan)(?![\d:])"""
)
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')
_TWO_NUMBERS = re.compile(r"(?:.{0,50}[\]>] ?)?([-+]?\d{1,20}),(\d{1,30})")
NO_SEPARATOR = "\n"


@dataclass(frozen=True)
class Dialect:
    separator: str
    """A space stands for any run of spaces and tabs."""
    stamped: bool = False
    """Each line begins with a serial monitor's time, which becomes the first cell."""
    labels: tuple[str, ...] = ()
    """Each value has its name before it, as in `IR=512, red=480`."""
    interleaved: bool = False
    """Each line has only some of the labels."""

    def cells(self, line: str) -> list[str]:
        if not self.stamped:
            return self._split(line)
        stamp = STAMP.match(line) or (_LEAD.match(line) if self.labels else None)
        return [stamp[1].rstrip("->, "), *self._split(line[stamp.end() :])] if stamp else ["", *self._split(line)]

    def _split(self, line: str) -> list[str]:
        if self.labels:
            values = dict(_LABELLED.findall(line))
            ours = not values.keys().isdisjoint(self.labels)
            return [values.get(label, "") for label in self.labels] if ours else [line]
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


def kind_of(cell: str) -> Kind:
    if is_number(cell):
        return "number"
    if is_missing(cell):
        return "blank"
    return "clock" if TimestampParser().seconds(cell) > -1e18 else "text"


def _readable_share(lines: Sequence[str], separator: str) -> float:
    cells = [cell for line in lines[::5] for cell in Dialect(separator).cells(line)[:40]]
    return sum(len(cell) for cell in cells if kind_of(cell) in ("number", "clock")) / max(sum(map(len, cells)), 1)


def _comma_is_in_the_number(sample: Sequence[str], run: Sequence[str], top: Sequence[str]) -> bool:
    """Whether lines like 512,25 hold one number or two."""
    ones = [line for line in map(plain, sample) if is_number(line)]
    if len(ones) < 0.9 * len(sample):
        return False
    header = next((line for line in reversed(top) if is_known(line)), None)
    if header is not None and header is top[-1]:
        return "," not in header
    if any(re.search(r",0\d|^-0,|\..*,|,.*[.eE]", line) or "," not in line for line in ones[1:]):
        return True
    return _moves_like_decimals(run)


def _moves_like_decimals(run: Sequence[str]) -> bool:
    """Whether the part after a comma is decimals.

    A second channel is smooth as a whole number. Decimals jump about, carry over, or lose their trailing zeros.
    """
    pairs = [found.groups() for line in run if (found := _TWO_NUMBERS.fullmatch(line.strip()))]
    if len({(head, len(tail)) for head, tail in pairs}) == 1:  # Nobody records a constant beside the signal.
        return True
    steps, votes = [], 0
    for (head, tail), (next_head, next_tail) in pairwise(pairs):
        step = abs(float(f"{head}.{tail}") - float(f"{next_head}.{next_tail}"))
        steps.append(abs(float(f"0.{tail}") - float(f"0.{next_tail}")))
        if abs(int(head) - int(next_head)) == 1 or len(tail) != len(next_tail):
            votes += 1 if step < 0.5 else -1
    return votes > 0 or (bool(steps) and sorted(steps)[len(steps) // 4] > 0.08)


def _labelled(sample: Sequence[str], stamped: bool) -> Dialect | None:
    if sum(":" in line or "=" in line or "[" in line for line in sample) <= len(sample) / 2:
        return None
    found = [tuple(dict(_LABELLED.findall(line))) for line in sample]
    common = [labels for labels, count in Counter(found).items() if labels and count > len(sample) / 6]
    if sum(labels in common for labels in found) <= len(sample) / 2:
        return None
    stamped = stamped or sum(bool(_LEAD.match(line)) for line in sample) > len(sample) / 2
    labels = tuple(dict.fromkeys(label for each in common for label in each))
    return Dialect(NO_SEPARATOR, stamped, labels, interleaved=len(common) > 1)


def find_dialect(sample: Sequence[str], run: Sequence[str], top: Sequence[str]) -> Dialect:
    """Find the separator and decimal mark, from lines all over the file, a run of neighbours, and the first words."""
    most = len(sample) / 2
    stamped = sum(bool(STAMP.match(line)) for line in sample) > most
    if stamped:
        sample = [STAMP.sub("", line) for line in sample]
    if labelled := _labelled(sample, stamped):
        return labelled
    for separator in ";\t|":
        if sum(separator in line for line in sample) > most:
            padded = separator == "\t" and all(re.search(r"\d +[-+\d]", line) and ":" not in line for line in sample)
            return Dialect(" " if padded else separator, stamped)
    commas = sum("," in line for line in sample) > 0.9 * len(sample) or any("," in line for line in top[-1:])
    if commas and _comma_is_in_the_number(sample, run, top):
        return Dialect(NO_SEPARATOR, stamped)
    spaces = sum(" " in line.strip() for line in sample) > most
    choices = [*[","] * commas, *[" "] * spaces] or [NO_SEPARATOR]
    return Dialect(max(choices, key=lambda choice: round(_readable_share(sample, choice), 1)), stamped)
