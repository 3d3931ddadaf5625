"""Numbers and names as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

Mark = Literal[".", ","]
"""The decimal mark."""

_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:[ '’]\d{3})+|(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[ '’.]\d{3})+(?:,\d*)?"),
}
_TO_PLAIN = {".": str.maketrans("", "", " '’,"), ",": str.maketrans(",", ".", " '’.")}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(r"|[-–—?.]+|n/?a|n\.a\.|nan|null|none|missing|err(or)?|ovf|#[\w/]+[!?]?|#+", re.IGNORECASE)
_UNIT = re.compile(
    r"[mμun]?s(ec(ond)?s?)?|(milli|micro)seconds?|min|[mμu]?v(olts?)?|[mμnp]a|counts?|codes?|adc|lsb|a\.?u\.?|nu|hz|bpm"
    r"|%|-+|#|°?c|g|mg/dl|mmol(/l|/mol)?|units?|text|(hh:)?mm:ss(\.\w+)?|[ymd]+[-/.][ymd]+[-/.][ymd]+"
)


def plain(cell: str) -> str:
    """Strip a cell, and put full-width digits, no-break spaces and the like into their ordinary forms."""
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")).strip()


def name_key(name: str) -> str:
    """What is left of a column's name without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, plain(name).casefold()))


def shown(text: str) -> str:
    """A file's own text, quoted and cut short for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def is_missing(cell: str) -> bool:
    """Blank, or one of the ways to write "no value"."""
    return bool(_MISSING.fullmatch(plain(cell)))


def is_units_row(cells: Sequence[str]) -> bool:
    units = [plain(cell).strip("()[]'").lower() for cell in cells if cell.strip()]
    return bool(units) and all(map(_UNIT.fullmatch, units))


def number(cell: str, mark: Mark) -> float | None:
    """The cell's value, or None. Thousands may be grouped."""
    if cell.isdecimal():
        return float(cell)
    cell = plain(cell)
    if cell[:1] == "(" and cell[-1] == ")" and cell[1].isdecimal():  # A spreadsheet's accounting format.
        cell = f"-{cell[1:-1]}"
    elif cell[-1:] == "-" and cell[0].isdecimal():  # So is a minus at the end.
        cell = f"-{cell[:-1]}"
    if _GROUPED[mark].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[mark]))
    if "_" in cell or ("." if mark == "," else ",") in cell:
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def reads_two_ways(cell: str) -> bool:
    """Whether a number is ambiguous, like 1,234: a little over one, or over a thousand."""
    return bool(_EITHER.fullmatch(plain(cell)))


def evident_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    votes = sum((number(cell, ".") is None) - (number(cell, ",") is None) for cell in cells if not cell.isdecimal())
    return "," if votes > 0 else "." if votes < 0 else None


def grouping_mark(series: Sequence[str]) -> Mark | None:
    """The decimal mark of a series with no evident one, such as 998 and 1,002.

    A program that drops a fraction's trailing zeros also writes fractions of one or two digits, and one that keeps them
    writes no whole numbers. So where whole numbers stand among groups of three, the groups are thousands.
    """
    grouped = next((cell for cell in series if reads_two_ways(cell)), None)
    if grouped is None or not any(plain(cell).lstrip("+-").isdecimal() for cell in series):
        return None
    return "." if "," in plain(grouped) else ","
