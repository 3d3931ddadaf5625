"""Checks what the columns' names suggest against their cells, and finds each reading's date, time and unit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from edge.errors import InputError
from edge.imports.days import time_of_day
from edge.imports.glucose import scale_named
from edge.imports.sheets import Sheet
from edge.tables import values
from edge.tables.cells import shown
from edge.tables.dates import date_readings
from edge.tables.headers import Column, Role, fasting_named, words

_SAMPLE = 200


@dataclass(frozen=True)
class Series:
    """A column of readings, with the columns that describe them."""

    glucose: Column
    date: Column | None
    """None where the column's own name is the date."""
    time: Column | None
    unit: Column | None
    fasting: Column | None


def _share(sheet: Sheet, column: Column, fits: Callable[[str], object]) -> float | None:
    """The share of the column's different values that fit. None if it has none."""
    cells = [cell for cell in list(dict.fromkeys(sheet.cells(column)))[:_SAMPLE] if not values.is_blank(cell)]
    count = 0
    for cell in cells:
        with suppress(InputError):
            count += bool(fits(cell))
    return count / len(cells) if cells else None


def _ignore(column: Column, why: str) -> None:
    column.role, column.detail = "ignored", why


def _check_times(sheet: Sheet) -> None:
    for column in sheet.having("time"):
        if not sheet.having("date") and _share(sheet, column, date_readings):
            column.role = "date"
        elif _share(sheet, column, lambda cell: time_of_day("", cell)) == 0:
            if not sheet.having("fasting") and _share(sheet, column, lambda cell: fasting_named(cell) is not None):
                column.role = "fasting"
            else:
                _ignore(column, "it holds no times of day")
    dateless = [column for column in sheet.having("date") if not _share(sheet, column, date_readings)]
    if len(dateless) < len(sheet.having("date")):
        for column in dateless:
            if _share(sheet, column, bool):
                _ignore(column, "it holds no dates")


def _check_row_numbers(sheet: Sheet, notes: list[str]) -> None:
    """An ID that counts the rows while the names repeat would make a new person of every visit."""
    for column in sheet.having("id"):
        rows = [cells for _, cells in sheet.rows if cells[column.position].isdecimal()]
        numbers = [int(cells[column.position][:18]) for cells in rows]
        if len(numbers) < 3 or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
            continue
        names = {words(" ".join(cells[each.position] for each in sheet.having("name"))) for cells in rows}
        if "" not in names and len(names) <= 0.75 * len(rows):
            _ignore(column, "it only numbers the rows, since the names repeat")
        elif names == {""} and sheet.having("date"):
            notes.append(f"{shown(column.name)} counts up from row to row; check that it numbers people, not visits.")


def check_roles(sheet: Sheet, notes: list[str]) -> None:
    for column in sheet.having("fasting"):
        if (_share(sheet, column, lambda cell: (values.decimal(cell) or 0) > 2) or 0) > 0.5:
            column.role = "glucose"
    for column in sheet.having("unit"):
        if not _share(sheet, column, scale_named):
            _ignore(column, "it holds no glucose units")
    _check_times(sheet)
    _check_row_numbers(sheet, notes)


def _companion(sheet: Sheet, role: Role, column: Column, peers: list[Column]) -> Column | None:
    """Find the column that goes with this one.

    As in Date 1, Glucose 1, Date 2, Glucose 2: the one of the same rank, or else the nearest on the left.
    """
    found = sheet.having(role)
    if len(peers) == 1 and (plain := [each for each in found if words(each.name) == role]):
        return plain[0]
    if len(found) == len(peers):
        return found[peers.index(column)]
    left = [each for each in found if each.position < column.position]
    return left[-1] if left else next(iter(found), None)


def find_series(sheet: Sheet) -> list[Series]:
    series = []
    peers = sheet.having("glucose")
    for column in peers:
        day, at, unit, fasting = (
            _companion(sheet, role, column, peers) for role in ("date", "time", "unit", "fasting")
        )
        if date_readings(column.name):
            day = at = None
        elif day is None:
            _ignore(column, "no column gives its dates; add one named Date")
            continue
        series.append(Series(column, day, at, unit, fasting))
    used = {id(column) for each in series for column in (each.date, each.time, each.unit, each.fasting)}
    if not series:
        used |= {id(column) for column in sheet.having("date")[:1]}
    for column in sheet.columns:
        if column.role in ("date", "time", "unit", "fasting") and id(column) not in used:
            _ignore(column, "it belongs to no column of readings")
    return series
