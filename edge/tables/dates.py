"""Dates and times of day in their many spellings."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal

from dateutil import parser

from edge.tables.cells import plain

DateOrder = Literal["dmy", "mdy"]

# English, German, French, Spanish, Italian, Portuguese and Dutch, by how the names begin.
_MONTHS = {
    "jan": "jan|jän|ene|gen",
    "feb": "f[eé][bv]",
    "mar": "mar|mär|mrz|maa|mrt",
    "apr": "a[pbv]r",
    "may": "ma[yig]|mei",
    "jun": "jun|juin|giu",
    "jul": "jul|juil|lug",
    "aug": "aug|ao[uû]|ago",
    "sep": "se[pt]",
    "oct": "o[ckut]t",
    "nov": "nov",
    "dec": "d[eé][cz]|dic",
}
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)$")
_YEAR = r"(?:\d\d|\d{4})"
_SHAPES = (r"\d{4} (?:\d\d?|[a-z]{3}) (\d\d?)", rf"(\d\d?) [a-z]{{3}} {_YEAR}", rf"[a-z]{{3}} (\d\d?) {_YEAR}")
"""Of a date's parts, with the day as the group."""
_REMARK = re.compile(r"(?<=\d{4}) \D+$")
_SHORT_SHAPES: dict[DateOrder, str] = {"dmy": rf"(\d\d?) \d\d? {_YEAR}", "mdy": rf"[01]?\d (\d\d?) {_YEAR}"}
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


def _english(word: str) -> str:
    return next((name for name, starts in _MONTHS.items() if re.match(starts, word)), word)


@lru_cache(4096)
def _reading(text: str, order: DateOrder) -> date | None:
    """dateutil fills in what is missing and swaps what does not fit, so the day must stand where the shape puts it."""
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    parts = " ".join(map(_english, re.findall(r"\d+|[^\W\d]{3,}", _COMPACT.sub(r"\1 \2 \3", text))))
    parts = _REMARK.sub("", parts)
    shapes = [*_SHAPES, _SHORT_SHAPES[order]] if re.fullmatch(r"[\d/. -]+", text) else _SHAPES
    if found := next(filter(None, (re.fullmatch(shape, parts) for shape in shapes)), None):
        with suppress(ValueError):
            day = parser.parse(parts, default=datetime.min, dayfirst=found.start(1) == 0).date()
            return day if day.day == int(found[1]) and day.year > 1 else None
    return None


def date_readings(cell: str) -> dict[DateOrder, date]:
    """The date under each order that gives one. A time of day after it is ignored."""
    text = _WEEKDAY.sub("", plain(cell).lower())
    if len(text) > _LONGEST_STAMP:
        return {}
    if time := _TIME.search(text):
        text = text[: time.start()].rstrip("t_, ")
    return {order: day for order in _SHORT_SHAPES if (day := _reading(text, order))}


class TimestampParser:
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
