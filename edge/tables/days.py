"""The dates and times of day in one table: their order, calendar and zone."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

from edge.errors import InputError
from edge.tables.cells import plain, shown
from edge.tables.dates import DateOrder, date_readings
from edge.tables.headers import CALENDARS, words
from edge.tables.values import is_blank

CalendarName = Literal["gregorian", "ethiopian"]

EARLIEST_YEAR = 1980
ORDERS = {"dmy": "day first", "mdy": "month first"}

_OFFSET = r"[-+]\d\d?(?::?\d\d)?"
_CLOCK = re.compile(
    r"(?:^|(?<=[ T_])|(?<=\d{4}:))(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?|(?= ?[ap]\.?m\b))"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?"
    rf"(?P<zone>(?:utc|gmt)? ?{_OFFSET}(?![-/.\d])|\(?[a-z]+/[\w/-]+\)?|\(?(?-i:[A-Z]{{3,4}})\b\)?|(?:z|utc|gmt)\b)?",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"(\d{5}|0)[.,](\d+)")
_NUMBERS = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})")
_OTHER_ERAS = (range(100, 150), range(1380, 1500), range(2065, 2100), range(2530, 2600))
"""The present years of the Minguo, the Persian and Hijri, the Nepali, and the Buddhist calendars."""
_ETHIOPIAN_EPOCH = 2796
_DAYS_1900_TO_1904 = 1462


def _split(cell: str) -> tuple[str, time | None, str]:
    """A cell's date, time of day and zone. With a time that no clock shows, all of it is left as the date."""
    text = plain(cell)[:100]
    if fraction := _FRACTION.fullmatch(text):
        return fraction[1], time(*divmod(min(round(float(f"0.{fraction[2]}") * 1440), 1439), 60)), ""
    if found := _CLOCK.search(text):
        hour, half = int(found["hour"]), (found["half"] or "").lower()
        rest = re.sub(r" ?[(\[].*", "", f"{text[: found.start()].rstrip('T_,: ')} {text[found.end() :].strip()}")
        with suppress(ValueError):
            at = time(hour % 12 + 12 * (half == "p") if half and hour <= 12 else hour, int(found["minute"] or 0))
            return rest.strip(), at, (found["zone"] or "").strip("() ")
    return text, None, ""


@lru_cache(4096)
def _clock(header: str, cell: str) -> tuple[time | None, str]:
    if is_blank(cell):
        return None, ""
    rest, at, zone = _split(re.sub(r"(?i)^(\d\d?)\.?([0-5]\d)(?= ?[a-z]|$)(?<!^0\.\d\d)", r"\1:\2", plain(cell)))
    if at is None or (rest.strip("0") and not date_readings(rest)):
        raise InputError("bad_time", f"{header} is {shown(cell)}, which is not a time of day; write it like 08:30.")
    return at, zone


def time_of_day(header: str, cell: str) -> time | None:
    return _clock(header, cell)[0]


def hour_of(cell: str) -> float | None:
    """The hour as it is written, from 0 to 24. None at midnight exactly, which is how programs write a bare date."""
    at = _split(cell)[1]
    return (at.hour + at.minute / 60 or None) if at else None


@lru_cache(256)
def zone_in(header: str) -> str:
    found = re.search(rf"(?i)(?<![a-z])((utc|gmt) ?({_OFFSET})?(?![a-z])|[-+]\d\d:\d\d)", header)
    return found[0] if found else ""


@lru_cache(256)
def _zone(text: str) -> tzinfo | None:
    """None for the name of this computer's own zone. Other short names, such as IST, mean several."""
    with suppress(ValueError, LookupError, OSError):
        if found := re.fullmatch(r"(?i)(?:utc|gmt|z)? ?(?:([-+]?)(\d\d?)(?::?(\d\d))?)?", text):
            offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
            return timezone(-offset if found[1] == "-" else offset)
        if text in (datetime(2025, month, 1).astimezone().tzname() for month in (1, 7)):
            return None
        if "/" in text:
            return ZoneInfo(text)
    raise InputError("bad_time", f"The time zone {shown(text)} is not clear; write it like +03:00 or Africa/Nairobi.")


def _numbers(text: str) -> tuple[int, int, int]:
    """The year and the two other parts of a date in figures, with the middle one in the middle. Zeros for any other."""
    found = _NUMBERS.fullmatch(text)
    first, middle, last = map(int, found.groups()) if found else (0, 0, 0)
    return (first, middle, last) if first > 31 else (last, middle, first)


def _ethiopian(text: str) -> dict[DateOrder, date]:
    """Twelve months of 30 days and one of five or six. The year before each fourth is the leap year."""
    year, middle, other = _numbers(text)
    orders: dict[DateOrder, tuple[int, int]] = {"dmy": (middle, other)}
    orders["mdy"] = (middle, other) if text[:4].isdecimal() else (other, middle)
    return {
        order: date.fromordinal(_ETHIOPIAN_EPOCH + 365 * (year - 1) + year // 4 + 30 * (month - 1) + day - 1)
        for order, (month, day) in orders.items()
        if 1900 < year < 2100 and 1 <= month <= 13 and 1 <= day <= (30 if month < 13 else 5 + (year % 4 == 3))
    }


def _other_calendar(headers: Iterable[str], texts: list[str]) -> str | None:
    """The header or the date that suggests another calendar: a far year, a thirteenth month, or a 30 February."""
    if named := next(
        (each for each in headers if re.search(rf"date.* ({CALENDARS})$|ethiop|hijri", words(each))), None
    ):
        return named
    parts = {text: found for text in texts if (found := _numbers(text))[0] > 99}
    far = [text for text, (year, _, _) in parts.items() if any(year in era for era in _OTHER_ERAS)]
    if 2 * len(far) > len(texts):
        return far[0]
    if any(year > date.today().year - 7 or day == 31 or middle > 13 for year, middle, day in parts.values()):
        return None
    day_first = any(day > 12 or text[:4].isdecimal() for text, (_, _, day) in parts.items())
    odd = (text for text in parts if not date_readings(text) or (day_first and parts[text][1] == 13))
    return next(filter(_ethiopian, odd), None)


class Calendar:
    """Reads a table's dates in one order: the one given, or the one that the dates themselves prove."""

    def __init__(
        self,
        headers: Iterable[str],
        cells: Iterable[str],
        given: DateOrder | None,
        name: CalendarName | None = None,
        from_1904: bool = False,
    ) -> None:
        texts = list(dict.fromkeys(_split(cell)[0] for cell in dict.fromkeys(cells) if cell))
        self._days = {text: (_ethiopian if name == "ethiopian" else date_readings)(text) for text in texts}
        for text in (each for each in texts if from_1904 and len(each) == 5 and each.isdecimal()):
            self._days[text] = {order: day + timedelta(_DAYS_1900_TO_1904) for order, day in self._days[text].items()}
        proofs = {next(iter(each)): text for text, each in self._days.items() if len(each) == 1}
        doubtful = next((text for text, each in self._days.items() if len(set(each.values())) > 1), None)
        # In 25-01-05, 25-01-19 and 25-02-02, the year is the part that changes least.
        short = [found for text in texts if (found := re.fullmatch(r"(\d\d)[-/.]\d\d?[-/.](\d\d)", text))]
        self._order = given or (next(iter(proofs)) if len(proofs) == 1 else None if proofs or doubtful else "dmy")
        self.doubts: dict[Literal["calendar", "date_order"], tuple[str, str]] = {}
        """The cause and the remedy of each question. No date is read while there is one."""
        orders = "give --date-order dmy or --date-order mdy"
        if not name and (sign := _other_calendar(headers, texts)):
            remedy = "give --calendar ethiopian or --calendar gregorian, or convert any other in the file"
            self.doubts["calendar"] = f"{shown(sign)} suggests a calendar other than the Gregorian", remedy
        elif not given and len({each[1] for each in short}) < len({each[2] for each in short}):
            cause = (
                f"Dates such as {shown(short[0][0])} may begin with the year, in which case they need its four digits"
            )
            self.doubts["date_order"] = cause, f"if they do not, {orders}"
        elif not self._order and proofs:
            both = f"{shown(proofs['dmy'])} and {shown(proofs['mdy'])}"
            self.doubts["date_order"] = f"There are both day-first and month-first dates, {both}", orders
        elif not self._order:
            self.doubts["date_order"] = f"The date {shown(doubtful or '')} could be day-first or month-first", orders
        self.detail = "order unknown" * ("date_order" in self.doubts)
        if self._order and not self.doubts and (proofs or doubtful):
            self.detail = f"{ORDERS[self._order]}, as {'you chose' if given else f'{proofs[self._order]} shows'}"
        full = [each["dmy"] for text, each in self._days.items() if len(each) == 2 and text[:4].isdecimal()]
        self.swapped = bool(proofs and not (doubtful or given) and len(full) > 2 and all(day.day <= 12 for day in full))
        """Only the dates after the 12th are plain text, so a spreadsheet may have swapped the others' day and month."""

    def day(self, header: str, cell: str) -> date | None:
        """The date as it is written. None while a question is open."""
        readings = self._days.get(_split(cell)[0], {})
        if "calendar" in self.doubts or (readings and self.doubts):
            return None
        if day := readings.get(order := self._order or "dmy"):
            return day
        kind = f" with the {ORDERS[order]}" if readings else ""
        raise InputError("bad_date", f"{header} is {shown(cell)}, which is not a date{kind}; write it like 2025-01-31.")

    def moment(
        self, dated: tuple[str, str], timed: tuple[str, str], zone: str, here: tzinfo | None
    ) -> tuple[date, time | None] | None:
        """The day and time in the zone `here`, or this computer's, from the header and cell of a date and of a time."""
        if (day := self.day(*dated)) is None:
            return None
        (_, own, own_zone), (at, its_zone) = _split(dated[1]), _clock(*timed)
        at = at or (None if own == time() else own)  # Midnight is how a program writes a date with no time.
        named = its_zone or own_zone or zone or zone_in(timed[0]) or zone_in(dated[0])
        if at and named and day.year >= EARLIEST_YEAR and day < date.max and (there := _zone(named)):
            local = datetime.combine(day, at, there).astimezone(here)
            return local.date(), local.time()
        return day, at
