"""Finds the date, time, unit and meal of each column of readings. Where two could be meant, they are doubts."""

from dataclasses import dataclass

from edge.tables.cells import shown
from edge.tables.columns import MappedSheet
from edge.tables.dates import date_readings
from edge.tables.glucose import scale_named
from edge.tables.headers import Column, is_vague, number_in

_COMPANIONS = ("date", "time", "unit", "test")


@dataclass(frozen=True)
class Series:
    """A column of readings, with the columns that describe them."""

    glucose: Column
    date: Column | None
    """None where the column's own name is the date."""
    time: Column | None
    unit: Column | None
    fasting: list[Column]
    test: Column | None = None


def _own(found: list[Column], column: Column, peers: list[Column]) -> list[Column]:
    """Those that go with one column of readings: by their number, as in Date 2 and Glucose 2, or by taking turns."""
    number, numbers = number_in(column.name), {number_in(each.name) for each in peers}
    if peers[1:] and any(number_in(each.name) in numbers - {""} for each in found):
        same = [each for each in found if number_in(each.name) == number]
        return same or [each for each in found if not number_in(each.name)]
    if len(found) == len(peers) > 1:
        ordered = sorted([*found, *peers], key=lambda each: each.position)
        if ordered[::2] in (found, peers):
            return [found[peers.index(column)]]
    if len(found) > 1 and peers[1:] and all(each.given and each.role in _COMPANIONS for each in found):
        return [each for each in found if each.position < column.position][-1:] or found[:1]
    return found


def find_series(sheet: MappedSheet) -> list[Series]:
    series, peers = [], sheet.having("glucose")
    for column in peers:
        found = {role: _own(sheet.having(role), column, peers) for role in _COMPANIONS}
        day, at, unit, test = (next(iter(sheet.settle_rivals(found[role])), None) for role in _COMPANIONS)
        name = shown(column.name)
        if date_readings(column.name):
            day = at = None
        elif day is None:
            column.doubt = f"No column gives the dates of {name}"
        vague = not column.given and is_vague(column.name)
        if vague and (peers[1:] or not (unit or test or scale_named(column.name))):
            column.doubt = f"{name} does not say what was measured"
        series.append(Series(column, day, at, unit, _own(sheet.having("fasting", "fed"), column, peers), test))
    if not peers:
        sheet.settle_rivals(sheet.having("date"))
    return series
