"""Rows that some program has wrapped: in quotes or brackets, as Python prints bytes, or with empty cells after them."""

import re
from collections.abc import Sequence

from edge.tables.cells import is_number

_INNER = r"""([^"'()\[\];\n]*?)"""
_WRAPPINGS = tuple(
    re.compile(rf"{before}{_INNER}{after}")
    for before, after in (('"', '";*'), (r"[(\[]{1,2}", r"[)\]]{1,2},?"), ("b'", r"(?:\\r)?(?:\\n)?'"), ("", ";+"))
)
_LONGEST_ROW = 2000
_LINES_TRIED = 40

Wrapping = re.Pattern[str]


def find_wrapping(lines: Sequence[str]) -> Wrapping | None:
    """Find quotes that wrap whole lines.

    Quotes around a lone number are left, since they show that its comma is a decimal mark.
    """
    sample = [line[:_LONGEST_ROW] for line in lines[:: 1 + len(lines) // _LINES_TRIED] if line.strip()]
    for wrapping in _WRAPPINGS:
        rows = [found[1] for line in sample if (found := wrapping.fullmatch(line.strip()))]
        if len(rows) > 0.8 * len(sample):
            header = wrapping.fullmatch(sample[0])
            several = not all(map(is_number, rows[1:])) or (header and "," in header[1] and not is_number(header[1]))
            return wrapping if several or wrapping is not _WRAPPINGS[0] else None
    return None


def unwrap(wrapping: Wrapping, lines: list[str]) -> list[str]:
    return [
        found[1] if len(line) < _LONGEST_ROW and (found := wrapping.fullmatch(line.strip())) else line for line in lines
    ]
