"""Dates whose year must be a slip, which would put a round in the wrong place in a person's history."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date, timedelta

from edge.errors import InputError
from edge.tables.cells import shown
from edge.tables.days import EARLIEST_YEAR
from edge.tables.table import Table

_YEAR_DAYS = 365
_NOTED_APART_DAYS = 330
_REFUSED_APART_DAYS = 5 * _YEAR_DAYS - 60

Day = date | InputError | None


def _latest_possible(table: Table, days: list[int]) -> int:
    """Tomorrow, for other time zones. A simulated study that glucoedge wrote may run on from there."""
    latest = (date.today() + timedelta(1)).toordinal()
    for day in days if "format_version" in table.columns else ():
        if latest < day <= latest + _YEAR_DAYS:
            latest = day
    return latest


def _strays(days: list[int], day: int, reach: int) -> bool:
    """Whether it lies that far from all the other rows, bar a few."""
    near = bisect_right(days, day + reach) - bisect_left(days, day - reach)
    return len(days) >= 3 and near <= max(1, len(days) // 20) and _has_company(days, reach)


def _has_company(days: list[int], reach: int) -> bool:
    middle = days[len(days) // 2]
    return bisect_right(days, middle + reach) - bisect_left(days, middle - reach) > len(days) / 2


def doubtful_years(table: Table, read: Sequence[Day], notes: list[str]) -> list[Day]:
    """The dates, with an error in place of each that is impossible."""
    days = sorted(day.toordinal() for day in read if isinstance(day, date))
    latest, checked = _latest_possible(table, days), list(read)
    for index, (row, day) in enumerate(zip(table.rows, read, strict=True)):
        if not isinstance(day, date):
            continue
        said = f"{table.columns['date']} is {shown(row['date'])}"
        if day.toordinal() > latest:
            cause = f"after today, {date.today()} by this computer's clock"
        elif day.year < EARLIEST_YEAR:
            cause = f"before {EARLIEST_YEAR}"
        elif _strays(days, day.toordinal(), _REFUSED_APART_DAYS):
            cause = "years away from the other rows"
        else:
            if _strays(days, day.toordinal(), _NOTED_APART_DAYS):
                notes.append(f"Line {row.line}: {said}, about a year or more from the other rows; check the year.")
            continue
        checked[index] = InputError("bad_date", f"{said}, which is {cause}; correct the year {day.year}.")
    return checked
