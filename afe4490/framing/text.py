"""Lines of decimal numbers, bare or labelled, as sketches print them for a serial plotter."""

import math
import re
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from afe4490.registers import LOST, Sample

_NUMBER = re.compile(rb"(?<![\w.])(-?\d{1,20}(?:\.\d{1,9})?)(?![\d.])")
_PRINTABLE = re.compile(rb"[\t -~]+")
_AFFIXES = rb"(?:raw|led|ppg|data|value|val|counts?)*"
_COLOUR = re.compile(_AFFIXES + rb"(ir|infrared|red)" + _AFFIXES)
_PROSE = re.compile(rb"[A-Za-z]{5}")
_LONGEST_LINE = 200
_LARGEST = 2**22
_LINES_TO_AGREE = 5
_ROWS_KEPT = 15_000

Shape = tuple[bytes, ...]
"""What stands before, between and after a line's numbers, in lower case and with no spaces."""


def split(line: bytes) -> tuple[Shape, list[float]]:
    parts = _NUMBER.split(line)
    return tuple(b"".join(words.lower().split()) for words in parts[::2]), [float(number) for number in parts[1::2]]


class ColourColumns(NamedTuple):
    """Which of a line's numbers is which colour."""

    infrared: int
    red: int | None
    labelled: bool = False
    """The line itself says so."""


def _colour(before: bytes) -> str | None:
    """The colour that a label such as `ms, IR_data =` names."""
    label = re.sub(rb"[^a-z0-9]", b"", re.split(rb"[,;|]", before)[-1])
    named = _COLOUR.fullmatch(label)
    return named and ("red" if named[1] == b"red" else "ir")


class TextFramer:
    """Reads samples from lines of text.

    The shape of a line is learnt once five in a row agree. After that prose is passed over, and the rest is lost.

    `names` gives each number's meaning: `ir`, `red`, or any other word for one to pass over.
    """

    def __init__(self, red_first: bool = False, names: Sequence[str] = ()) -> None:
        self.columns: ColourColumns | None = None
        """None until a shape that can be read has been learnt."""
        self.rows: deque[list[float]] | None = deque(maxlen=_ROWS_KEPT)
        """All the numbers of each good line, for the link to judge the columns by. It sets None when it is done."""
        self._red_first = red_first
        self._names = names
        self._shape: Shape = ()
        self._labels: list[bytes] = []
        self._agreeing = 0
        self._partial = b""
        self._joined = False

    def feed(self, data: bytes) -> list[Sample]:
        *lines, partial = (self._partial + data).split(b"\n")
        self._partial = partial[: _LONGEST_LINE + 1]
        if lines and not self._joined:
            # The first line may be a fragment that still parses.
            self._joined = True
            del lines[0]
        return [sample for line in lines if (sample := self._parse(line[: _LONGEST_LINE + 1].strip()))]

    def rejoin(self) -> None:
        self._partial, self._joined = b"", False

    def _parse(self, line: bytes) -> Sample | None:
        if not line:
            return None
        shape, numbers = split(line)
        if self.columns is None:
            self._learn(shape if _PRINTABLE.fullmatch(line) else ())
            return None
        if shape != self._shape:
            is_prose = _PROSE.search(line) and not any(label in shape for label in self._labels)
            return None if is_prose else LOST
        infrared, red = (
            numbers[self.columns.infrared],
            math.nan if self.columns.red is None else numbers[self.columns.red],
        )
        if abs(infrared) > _LARGEST or abs(red) > _LARGEST:
            return LOST
        if self.rows is not None:
            self.rows.append(numbers)
        return infrared, red, math.nan

    def _learn(self, shape: Shape) -> None:
        self._agreeing = self._agreeing + 1 if shape == self._shape else 1
        self._shape = shape
        if self._agreeing >= _LINES_TO_AGREE and len(shape) > 1:
            self.columns = self._find_columns(shape)
            self._labels = [words for words in shape if re.search(rb"[a-z]", words)]

    def _find_columns(self, shape: Shape) -> ColourColumns | None:
        count = len(shape) - 1
        names: Sequence[str | None] = self._names or [_colour(words) for words in shape[:-1]]
        if len(names) == count and names.count("ir") == 1 and names.count("red") <= 1:
            return ColourColumns(names.index("ir"), names.index("red") if "red" in names else None, not self._names)
        if self._names or count > 2 or shape[0] or not set(shape) <= {b"", b",", b";"}:
            return None
        if count == 1:
            return ColourColumns(0, None)
        return ColourColumns(1, 0) if self._red_first else ColourColumns(0, 1)
