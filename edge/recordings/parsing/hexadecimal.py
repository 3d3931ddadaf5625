"""Hexadecimal values, as firmware prints a sensor's registers."""

import re
from collections import Counter
from dataclasses import dataclass

from edge.recordings.parsing.layout import spread

_PREFIXED = re.compile(r"\b0[xX]([0-9a-fA-F]{1,16})\b")
_FIELD = re.compile(r"([^\s,;=|\"]+)")
_BARE = re.compile(r"(\w*[a-zA-Z]:)?([0-9a-fA-F]{1,16})")
_EXPONENT = re.compile(r"\d+[eE]\d\d?")


@dataclass(frozen=True)
class Hexadecimal:
    width: int
    bare: tuple[int, ...]
    """In a line of `width` fields, those that are hexadecimal with no 0x before them."""

    def decimal(self, lines: list[str]) -> list[str]:
        return [self._line(_PREFIXED.sub(lambda found: str(int(found[1], 16)), line)) for line in lines]

    def _line(self, line: str) -> str:
        parts = _FIELD.split(line)
        if len(parts) // 2 == self.width:
            for index in self.bare:
                if found := _BARE.fullmatch(parts[2 * index + 1]):
                    parts[2 * index + 1] = f"{found[1] or ''}{int(found[2], 16)}"
        return "".join(parts)


def _is_hexadecimal(fields: tuple[str, ...]) -> bool:
    """Whether a column is hexadecimal.

    A column of them has many different values with letters. A word, or a number such as 1e5, does not count.
    """
    digits = [found[2] for field in fields if (found := _BARE.fullmatch(field))]
    lettered = {each for each in digits if not each.isdecimal() and not _EXPONENT.fullmatch(each)}
    return len(digits) > 0.9 * len(fields) and len(lettered) > max(3, len(set(digits)) / 8)


def find_hexadecimal(lines: list[str]) -> Hexadecimal | None:
    sample = [line[:1000] for line in spread(lines) if line.strip()]
    rows = [_FIELD.findall(line) for line in sample]
    width = max(counts := Counter(map(len, rows)), key=counts.__getitem__, default=0)
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    bare = tuple(index for index, fields in enumerate(columns) if _is_hexadecimal(fields))
    prefixed = sum(bool(_PREFIXED.search(line)) for line in sample) > len(sample) / 4
    return Hexadecimal(width, bare) if bare or prefixed else None
