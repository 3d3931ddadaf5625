"""Lines of decimal numbers, as sketches print them for a serial plotter."""

import math
import re

from afe4490.registers import LOST, Sample

_NUMBER = rb"(-?\d{1,7}(?:\.\d{1,9})?)"
_SHAPES = {
    "single": re.compile(_NUMBER),
    "pair": re.compile(_NUMBER + rb"(?:[ \t]*[,;][ \t]*|[ \t]+)" + _NUMBER),
    "labelled": re.compile(rb"ir: ?" + _NUMBER + rb"[ \t,]+red: ?" + _NUMBER, re.IGNORECASE),
}
_PROSE = re.compile(rb"[A-Za-z]{5}")
_LONGEST_LINE = 200
_LARGEST = 2**22
_LINES_TO_AGREE = 5


class TextFramer:
    """The shape of a line is learnt once five in a row agree. After that prose is passed over, and the rest is lost."""

    def __init__(self, red_first: bool = False) -> None:
        self.shape: str | None = None
        self._red_first = red_first
        self._candidate: str | None = None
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
        if self.shape is None:
            self._learn(line)
            return None
        if not (match := _SHAPES[self.shape].fullmatch(line)):
            return None if _PROSE.search(line) else LOST
        values = [float(text) for text in match.groups()]
        if max(map(abs, values)) > _LARGEST:
            return LOST
        if self._red_first and self.shape == "pair":
            values.reverse()
        return values[0], values[1] if len(values) > 1 else math.nan, math.nan

    def _learn(self, line: bytes) -> None:
        shape = next((name for name, pattern in _SHAPES.items() if pattern.fullmatch(line)), None)
        self._agreeing = self._agreeing + 1 if shape == self._candidate else 1
        self._candidate = shape
        if self._agreeing >= _LINES_TO_AGREE:
            self.shape = shape
