"""Dates and times of day in their many spellings."""

import math
import re
from datetime import date, timedelta
from typing import Literal

from edge.tables.cells import plain

DateOrder = Literal["dmy", "mdy"]

# English, German, French, Spanish, Italian, Portuguese and Dutch, by how the names begin.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|f[eé]v", "mar|mär|mrz|maa|mrt", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eé][cz]|dic"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d?)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?$",
    re.IGNORECASE,
)
_RESPELLINGS = tuple(
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"(\d\d:\d\d\S*(?: [AP]M)?) (?![AP]M)[A-Z]{3,5}\b", r"\1"),  # A zone's name.
        (r"^(.*?)(\d\d?:\d\d:\d\d\S*(?: [AP]M)?) (\d[\d./-]{3,})$", r"\1\3 \2"),  # The date, or its year, last.
        (r"^(.{8,10}[T_ ]|)(\d\d)([-.])(\d\d)\3(\d\d)([.,]\d+)$", r"\1\2:\4:\5\6"),
        (r"^(.{8,10}[T_ ])(\d\d)([-.]?)(\d\d)\3(\d\d)(?!\d)", r"\1\2:\4:\5"),
    )
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_LONGEST_STAMP = 64


def _valid(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    try:
        return date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None


def _only_reading(text: str, numbers: list[str]) -> date | None:
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _valid(text[:4], text[4:6], text[6:])
    word = re.search(r"[^\W\d]{3,}", text)
    if word and len(numbers) == 2:
        month = next((count for count, starts in enumerate(_MONTHS, 1) if re.match(starts, word[0])), 0)
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _valid(year, month, day)
    return _valid(*numbers) if not word and len(numbers) == 3 and len(numbers[0]) == 4 else None


def date_readings(cell: str) -> dict[DateOrder, date]:
    """The date under each order that gives one. A time of day after it is ignored."""
    text = _WEEKDAY.sub("", plain(cell).lower())
    if len(text) > _LONGEST_STAMP:
        return {}
    if time := _TIME.search(text):
        text = text[: time.start()].rstrip("t_, ")
    numbers = re.findall(r"\d+", text)
    readings: dict[DateOrder, date | None]
    if re.fullmatch(r"\d\d?[-/. ]+\d\d?[-/. ]+\d+\.?", text):
        first, second, year = numbers
        readings = {"dmy": _valid(year, second, first), "mdy": _valid(year, first, second)}
    else:
        readings = dict.fromkeys(("dmy", "mdy"), _only_reading(text, numbers))
    return {order: day for order, day in readings.items() if day}


class Clock:
    """Turns a column's timestamps, in the order of the file, into seconds.

    Only differences matter, so day-first or month-first need not be known: a new date is read in the way that puts it
    nearest to the one before.
    """

    def __init__(self) -> None:
        self._days: dict[str, float] = {"": 0}
        self._last: dict[DateOrder, date] = {}
        self._last_day = 0
        self._cell, self._seconds = "", math.nan

    def seconds(self, cell: str) -> float:
        """NaN if the cell is no timestamp."""
        if cell != self._cell:
            text = plain(cell).strip("[]'")
            self._cell, self._seconds = cell, self._read(text)
            if math.isnan(self._seconds) and len(text) <= _LONGEST_STAMP:
                for pattern, usual in _RESPELLINGS:
                    text = pattern.sub(usual, text)
                self._seconds = self._read(text)
        return self._seconds

    def _read(self, text: str) -> float:
        colon = text.find(":")
        start = len(text[:colon].rstrip("0123456789"))
        time = _TIME.match(text, start) if 0 < colon < len(text) <= _LONGEST_STAMP else None
        if time is None:
            return math.nan
        hours, minutes, seconds, fraction, half, zone, zone_minutes = time.groups()
        if hours is None and start and fraction is None:
            hours, minutes, seconds = minutes, seconds, "0"
        hour = int(hours or 0) % 12 + 12 * (half in "pP") if half else int(hours or 0)
        offset = 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0")) if zone else 0
        whole = 86400 * self._day(text[:start]) + 3600 * hour + 60 * int(minutes) + int(seconds) - offset
        return whole + (int(fraction) / 10.0 ** len(fraction) if fraction else 0.0)

    def _day(self, text: str) -> float:
        if text not in self._days and (elapsed := re.fullmatch(r"(\d+) days?,? ", text)):
            self._days[text] = int(elapsed[1])
        if text not in self._days:
            readings = date_readings(text.rstrip("Tt_, "))
            if not readings:
                return math.nan
            steps = [(day - self._last[order]).days for order, day in readings.items() if order in self._last]
            self._last, self._last_day = readings, self._last_day + min(steps, key=abs, default=0)
            self._days[text] = self._last_day
        return self._days[text]
