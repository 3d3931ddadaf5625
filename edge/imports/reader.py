"""Reads a spreadsheet into a logbook, and collects every problem with its line."""

import re
from collections import Counter
from datetime import date, datetime
from difflib import SequenceMatcher
from functools import lru_cache
from pathlib import Path

from edge.errors import InputError
from edge.imports.days import Calendar, time_of_day
from edge.imports.glucose import GlucoseColumn, scale_named
from edge.imports.layout import Series, check_roles, find_series
from edge.imports.limits import MOST_IN_A_DAY, MOST_PEOPLE, MOST_READINGS
from edge.imports.logbook import Choices, ImportFinding, Listed, Logbook, LogbookReading, SheetRow
from edge.imports.sheets import Sheet, read_sheets
from edge.plain_text import LONGEST_ID, plain_text
from edge.plurals import counted
from edge.register.enrolment import LONGEST_NAME
from edge.spelling import folded
from edge.store.people import Medication
from edge.tables import values
from edge.tables.cells import shown
from edge.tables.dates import date_readings
from edge.tables.grid import is_layout
from edge.tables.headers import Column, fasting_named, words
from edge.tables.spreadsheet import from_text
from edge.tables.summaries import is_statistic
from edge.tables.text import too_many

_FRACTION = re.compile(r"\d+[.,](\d+)")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_LEAST_RATIO = 0.6


@lru_cache(4096)
def same_name(one: str, other: str) -> bool:
    """Allowing for a blank, a slip in spelling, another order, and a part left out."""
    first, second = (sorted(words(name).split()) for name in (one, other))
    if set(first) <= set(second) or set(second) <= set(first):
        return True
    initials = len(first) == len(second) > 1 and set(first) & set(second)
    if initials and all(a.startswith(b) or b.startswith(a) for a, b in zip(first, second, strict=True)):
        return True
    pairs = ((" ".join(first), " ".join(second)), (words(one), words(other)))
    return any(SequenceMatcher(None, *pair).ratio() >= 0.8 for pair in pairs)


@lru_cache(4096)
def _text(cell: str, what: str, longest: int) -> str:
    if "\N{REPLACEMENT CHARACTER}" in cell:
        raise InputError("bad_text", f"{what} {shown(cell)} has a damaged letter; type it again and save as UTF-8.")
    return plain_text(" ".join(from_text(cell).split()), what, longest)


def _cell(cells: list[str], column: Column | None) -> str:
    return cells[column.position] if column else ""


class _SheetReader:
    def __init__(self, sheet: Sheet, choices: Choices, now: datetime, book: Logbook) -> None:
        self._sheet, self._choices, self._book = sheet, choices, book
        check_roles(sheet, book.notes)
        self._series = find_series(sheet)
        self._id = next(iter(sheet.having("id")), None)
        self._names, self._dates = sheet.having("name"), sheet.having("date")
        self._medications, self._hba1cs = sheet.having("medication"), sheet.having("hba1c")
        self._hba1c_dates = sheet.having("hba1c_date")
        self._rows = [(line, cells) for line, cells in sheet.rows if self._is_data(SheetRow(sheet.name, line), cells)]
        # A program that takes IDs for numbers writes 101 as 101.0.
        fractions = {found[1] for _, cells in self._rows if (found := _FRACTION.fullmatch(_cell(cells, self._id)))}
        self._ids_gained_point = fractions == {"0"}
        dated = [cells[each.position] for each in (*self._dates, *self._hba1c_dates) for _, cells in self._rows]
        dated += [each.glucose.name for each in self._series if not each.date]
        self._calendar = Calendar(dated, choices.date_order, now, book)
        self._glucose = [GlucoseColumn(each.glucose, self._bare(each), choices.unit, book) for each in self._series]
        self._named_fasting = [fasting_named(each.glucose.name) for each in self._series]

    def _bare(self, series: Series) -> list[str]:
        """The cells whose rows name no unit."""
        column, unit = series.glucose, series.unit
        return [cells[column.position] for _, cells in self._rows if not (unit and scale_named(cells[unit.position]))]

    def _is_data(self, place: SheetRow, cells: list[str]) -> bool:
        """Someone may be called Mean or Max, but their row has a date, or an ID that is no such word."""
        first, own_id = next(filter(None, cells)), _cell(cells, self._id)
        summary = is_statistic(own_id or first) and not any(date_readings(cells[each.position]) for each in self._dates)
        if summary and own_id and any(cells[each.position][:1].isalpha() for each in self._names):
            summary = False
        header = [each.name for each in self._sheet.columns] if first == self._sheet.columns[0].name else []
        alone = first == "".join(cells) and not own_id and not any(cells[each.position] for each in self._names)
        if summary or is_layout(cells, header) or (alone and values.decimal(first) is None):
            self._book.warnings.append(ImportFinding(place, f"{shown(first)} is not a person's row, and was skipped."))
            return False
        return True

    def read(self, seen: dict[tuple[str, ...], SheetRow]) -> None:
        """Read the sheet's rows. `seen` holds the rows of every sheet so far, so that a pasted copy counts once."""
        for line, cells in self._rows:
            place = SheetRow(self._sheet.name, line)
            first = seen.setdefault(tuple(cells), place)
            if first != place:
                self._book.warnings.append(ImportFinding(place, f"It repeats {first} in every cell, and counts once."))
                continue
            try:
                self._row(place, cells)
            except InputError as error:
                self._book.problems.append(ImportFinding(place, error.message))
        self._describe()

    def _identity(self, cells: list[str]) -> tuple[str, str]:
        parts = [cell for each in self._names if (cell := cells[each.position]).strip("-–—?")]
        name = _text(" ".join(parts), "The name", LONGEST_NAME)
        person_id = _text(cells[self._id.position] if self._id else name, "The ID", LONGEST_ID)
        if self._ids_gained_point:
            person_id = person_id.removesuffix(".0").removesuffix(",0")
        if not person_id or person_id.upper() in ("-", "?", "N/A") or re.fullmatch(r"#+|#[A-Z/]+0?[!?]?", person_id):
            raise InputError("bad_id", f"The row has no {'ID' if self._id else 'name'}; fill it in on every row.")
        if _ROUNDED_ID.fullmatch(person_id):
            raise InputError("bad_id", f"The spreadsheet has rounded the ID to {person_id}; format IDs as text.")
        return person_id, name

    def _row(self, place: SheetRow, cells: list[str]) -> None:
        if place.line in self._sheet.overlong:
            raise InputError("bad_table", "The row has more cells than the header; put quotes around any with a comma.")
        person_id, name = self._identity(cells)
        person = self._book.people.get(folded(person_id)) or Listed(place, person_id)
        if name != person.name and not same_name(name, person.name):
            raise InputError(
                "bad_id",
                f"The ID {shown(person_id)} is {shown(name)} here but {shown(person.name)} above; "
                "give each person one ID and one name.",
            )
        readings = [each for index in range(len(self._series)) if (each := self._reading(index, place, cells))]
        medication = self._medication(cells)
        results = [values.hba1c_percent(each.name, cells[each.position]) for each in self._hba1cs]
        stated = medication or not all(values.is_blank(cells[each.position]) for each in self._medications)
        day = self._day(cells, self._dates) if stated or any(results) else None
        for index, percent in enumerate(results):
            if percent is not None:
                own = self._hba1c_dates[index : index + 1]
                person.hba1c.append((self._day(cells, own) if own else day, percent))
        if stated:
            person.medications.append((day, medication))
        self._compare_pair(place, readings)
        person.name = person.name or name
        person.readings += readings
        self._book.people[folded(person_id)] = person

    def _compare_pair(self, place: SheetRow, readings: list[LogbookReading]) -> None:
        """Two fasting pricks of one sitting that are far apart hold a typing mistake."""
        if len(readings) == 2 and len({(each.day, each.at) for each in readings}) == 1:
            pair = [each.value for each in readings if each.fasting and not isinstance(each.value, str)]
            if len(pair) == 2 and min(pair) < _LEAST_RATIO * max(pair):
                self._book.warnings.append(ImportFinding(place, "Its two fasting readings are far apart; check both."))

    def _day(self, cells: list[str], columns: list[Column]) -> date | None:
        filled = [(each.name, cell) for each in columns if not values.is_blank(cell := cells[each.position])]
        return max((found[0] for each in filled if (found := self._calendar.read(*each))), default=None)

    def _reading(self, index: int, place: SheetRow, cells: list[str]) -> LogbookReading | None:
        series, column = self._series[index], self._glucose[index]
        value = column.read(cells[series.glucose.position], _cell(cells, series.unit))
        if value is None:
            return None
        if series.date and not cells[series.date.position]:
            raise InputError("bad_date", f"{series.date.name} is empty; give every reading its date.")
        header = series.date.name if series.date else "The column's name"
        if not (found := self._calendar.read(header, _cell(cells, series.date) or series.glucose.name)):
            return None
        day, at = found
        if series.time:
            at = time_of_day(series.time.name, cells[series.time.position]) or at
        self._calendar.check_past(day, at)
        # "Fasting glucose" beside a "no" under "Fasting" records an exception.
        fasting = self._named_fasting[index]
        if fasting is not False and (said := values.fasting(_cell(cells, series.fasting))) is not None:
            fasting = said
        if fasting is None:
            self._book.fasting_unstated += 1
        if column.is_deep_low(value):
            self._book.warnings.append(ImportFinding(place, f"{value:g} is read as mg/dL, a very low; check the unit."))
        return LogbookReading(place, day, at, value, self._choices.fasting if fasting is None else fasting)

    def _medication(self, cells: list[str]) -> Medication | None:
        found = set()
        filled = [(each.name, cell) for each in self._medications if (cell := cells[each.position])]
        for header, cell in filled:
            found.add(kind := values.medication(header, cell))
            self._book.medication_words[cell if len(self._medications) == 1 else f"{header}: {cell}"] = kind
        if "insulin" in found:
            return "insulin"
        if "oral" in found:
            return "oral"
        denials = len(filled) > 1 and all(values.denies(cell) for _, cell in filled)
        return "none" if found == {"none"} or denials else None

    def _describe(self) -> None:
        for column in (*self._dates, *self._hba1c_dates):
            column.detail = self._calendar.detail
        for column in self._hba1cs:
            column.detail = "kept in percent; a value carried down the rows counts once"
        for column in () if self._id else self._names:
            column.detail = "also the ID, since no column gives one"
        for index, series in enumerate(self._series):
            details = [series.glucose.detail]
            if len(self._dates) > 1 or not series.date:
                details.append(f"dated by {series.date.name if series.date else 'its name'}")
            if not series.date and self._calendar.detail:
                details.append(self._calendar.detail)
            if (named := self._named_fasting[index]) is not None:
                details.append("fasting" if named else "not fasting")
            series.glucose.detail = "; ".join(details)
        for column in self._sheet.columns:
            if column.name or any(self._sheet.cells(column)):
                self._book.columns.append((self._sheet.name, column))


def read_logbook(path: Path, choices: Choices, now: datetime) -> Logbook:
    book, seen = Logbook(), dict[tuple[str, ...], SheetRow]()
    for sheet in read_sheets(path, book.notes):
        _SheetReader(sheet, choices, now, book).read(seen)
    if len(book.people) > MOST_PEOPLE:
        raise too_many(path, MOST_PEOPLE, "people")
    if sum(len(person.readings) for person in book.people.values()) > MOST_READINGS:
        raise too_many(path, MOST_READINGS, "readings")
    for person in book.people.values():
        if max(Counter(each.day for each in person.readings).values(), default=0) > MOST_IN_A_DAY:
            raise InputError(
                "too_large",
                f"{person.id} has more than {MOST_IN_A_DAY} readings on one day, the limit; check the IDs and dates.",
            )
    if book.fasting_unstated:
        taken = "fasting, as you chose" if choices.fasting else "not fasting"
        book.notes.append(f"Fasting is not stated for {counted(book.fasting_unstated, 'reading')}: taken as {taken}.")
    if not any(column.role == "glucose" for _, column in book.columns):
        book.notes.append("No column was read as glucose; for readings, name columns Date and Glucose (mg/dL).")
    return book
