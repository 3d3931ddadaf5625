"""The time of day in a table's cell."""

import re

_CLOCK = re.compile(r"(?<![\d:])([01]?\d|2[0-3]):([0-5]\d)(?::\d\d(?:[.,]\d+)?)? ?(?:([ap])\.?m\b)?", re.IGNORECASE)
_SPREADSHEET = re.compile(r"(?:0|[2-7]\d{4})[.,](\d+)")


def hour_of(cell: str) -> float | None:
    """The hour on the local clock, from 0 to 24. None at midnight exactly, which is how programs write a bare date."""
    if found := _SPREADSHEET.fullmatch(cell):
        return round(1440 * float(f"0.{found[1]}")) % 1440 / 60 or None
    if not (found := _CLOCK.search(cell)):
        return None
    hour = int(found[1]) % 12 + 12 * (found[3] in "pP") if found[3] else int(found[1])
    return hour + int(found[2]) / 60 or None
