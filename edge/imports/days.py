"""The dates and times of day in one sheet."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from edge.errors import InputError
from edge.imports.logbook import Logbook
from edge.tables.cells import plain, shown
from edge.tables.dates import DateOrder, date_readings
from edge.tables.values import is_blank

EARLIEST_YEAR = 1980
ORDERS = {"dmy": "day first", "mdy": "month first"}

_CLOCK = re.compile(
    r"(?:^|(?<=[ t]))(\d\d?)(?:[:h](\d\d)(?::\d\d(?:[.,]\d+)?)?|(?= ?[ap]))"
    r" ?(?:([ap])\.? ?m\.?)? ?(z|utc|[-+]\d\d:?\d\d)?$"
)
_FRACTION = re.compile(r"(?:\d{5}|0)[.,](\d+)")


def _clock(text: str) -> tuple[time | None, str]:
    """The time of day that ends the text, with its zone. Raises ValueError for one that no clock shows."""
    if fraction := _FRACTION.fullmatch(text):
        return time(*divmod(min(round(float(f"0.{fraction[1]}") * 1440), 1439), 60)), ""
    if not (found := _CLOCK.search(text)):
        return None, ""
    hour = int(found[1])
    if found[3] and hour <= 12:
        hour = hour % 12 + 12 * (found[3] == "p")
    return time(hour, int(found[2] or 0)), found[4] or ""


def time_of_day(header: str, cell: str) -> time | None:
    if is_blank(cell):
        return None
    try:
        text = re.sub(r"^(\d\d?)\.?([0-5]\d)(?= ?[ap]|$)(?<!^0\.\d\d)", r"\1:\2", plain(cell).lower())
        if at := _clock(text)[0]:
            return at
    except ValueError:
        pass
    raise InputError("bad_time", f"{header} is {shown(cell)}, which is not a time of day; write it like 08:30.")


def _maybe_year_first(cells: Iterable[str]) -> str | None:
    """Find a date that may begin with its year.

    In 25-01-05, 25-01-19 and 25-02-02, the year is the part that changes least.
    """
    short = [found for cell in cells if (found := re.match(r"(\d\d)[-/.]\d\d?[-/.](\d\d)\b", cell))]
    return short[0].string if len({each[1] for each in short}) < len({each[2] for each in short}) else None


class Calendar:
    """Reads a sheet's dates in one order: the operator's, or the one that the dates themselves prove."""

    def __init__(self, cells: Iterable[str], given: DateOrder | None, now: datetime, book: Logbook) -> None:
        self._now = now
        self.read = lru_cache(4096)(self._read)
        self._readings = {cell: date_readings(cell) for cell in dict.fromkeys(cells)}
        proofs = {next(iter(each)): cell for cell, each in self._readings.items() if len(each) == 1}
        doubtful = next((cell for cell, each in self._readings.items() if len(set(each.values())) > 1), None)
        self._order = given or (next(iter(proofs)) if len(proofs) == 1 else None)
        self.detail = ""
        if not given and (cell := _maybe_year_first(self._readings)):
            self._order, self.detail = None, "order unknown"
            book.ask(
                "date_order",
                f"Dates such as {shown(cell)} may begin with the year, in which case they need its four digits",
                "if they do not, give --date-order dmy or --date-order mdy",
            )
        elif not (proofs or doubtful):
            self._order = "dmy"
        elif self._order:
            self.detail = f"{ORDERS[self._order]}, as {'you chose' if given else f'{proofs[self._order]} shows'}"
        else:
            self.detail = "order unknown"
            cause = f"The date {shown(doubtful or '')} could be day-first or month-first"
            if proofs:
                cause = f"{shown(proofs['dmy'])} is day-first but {shown(proofs['mdy'])} is month-first"
            if "date_order" not in book.questions:
                book.ask("date_order", cause, "give --date-order dmy or --date-order mdy")
        full = [each["dmy"] for cell, each in self._readings.items() if len(each) == 2 and cell[:4].isdecimal()]
        if proofs and not doubtful and not given and len(full) > 2 and all(day.day <= 12 for day in full):
            book.notes.append(
                "Only the dates after the 12th of a month are plain text, so the spreadsheet program may have "
                "swapped day and month in the others; check them before you import."
            )

    def _read(self, header: str, cell: str) -> tuple[date, time | None] | None:
        """Read a date and its time.

        None while the order is unknown. Midnight is how a spreadsheet writes a date with no time.
        """
        said, readings = f"{header} is {shown(cell)}", self._readings[cell]
        if readings and not self._order:
            return None
        try:
            day, (at, zone) = readings[self._order or "dmy"], _clock(plain(cell).lower())
            if at and zone and at != time():
                zone = "Z" if zone.isalpha() else zone
                local = datetime.fromisoformat(f"{day}T{at}{zone}").astimezone()
                day, at = local.date(), local.time()
        except (KeyError, ValueError, OverflowError):
            kind = f" with the {ORDERS[self._order]}" if readings and self._order and self.detail else ""
            raise InputError("bad_date", f"{said}, which is not a date{kind}; write it like 2025-01-31.") from None
        if day > self._now.date():
            raise InputError("bad_date", f"{said}, which is after today, {self._now.date()}; correct it.")
        if day.year < EARLIEST_YEAR:
            raise InputError("bad_date", f"{said}, which is before {EARLIEST_YEAR}; correct it.")
        return day, None if at == time() else at

    def check_past(self, day: date, at: time | None) -> None:
        if at and datetime.combine(day, at, self._now.tzinfo) > self._now + timedelta(minutes=1):
            raise InputError("bad_date", f"{at:%H:%M} today has not come yet; correct the time.")
