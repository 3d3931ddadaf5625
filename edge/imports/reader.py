"""Reads a spreadsheet into a logbook, and collects every problem with its line."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path

from edge.errors import InputError
from edge.imports.identity import disagreement, same_name
from edge.imports.layout import Series, find_series
from edge.imports.limits import MOST_IN_A_DAY, MOST_PEOPLE, MOST_READINGS
from edge.imports.logbook import Choices, ImportFinding, Listed, Logbook, LogbookReading, SheetRow
from edge.imports.sheets import ROLES, read_sheets
from edge.plain_text import LONGEST_ID, plain_text
from edge.plurals import counted
from edge.register.enrolment import LONGEST_NAME
from edge.spelling import folded
from edge.tables import values
from edge.tables.cells import shown
from edge.tables.columns import MappedSheet, question
from edge.tables.dates import date_readings
from edge.tables.days import EARLIEST_YEAR, Calendar
from edge.tables.glucose import GlucoseColumn, scale_named
from edge.tables.headers import IDENTIFYING, Column, core, fasting_named, role_of
from edge.tables.mapping import ColumnMap
from edge.tables.spreadsheet import from_text
from edge.tables.summaries import is_statistic
from edge.tables.text import too_many

_FRACTION = re.compile(r"\d+[.,](\d+)")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_LEAST_RATIO = 0.6


@lru_cache(4096)
def _text(cell: str, what: str, longest: int) -> str:
    if "\N{REPLACEMENT CHARACTER}" in cell:
        raise InputError("bad_text", f"{what} {shown(cell)} has a damaged letter; type it again and save as UTF-8.")
    return plain_text(" ".join(from_text(cell).split()), what, longest)


def _cell(cells: list[str], column: Column | None) -> str:
    return cells[column.position] if column else ""


def _named(cells: list[str], column: Column | None) -> tuple[str, str]:
    return (column.name, cells[column.position]) if column else ("", "")


class _SheetReader:
    def __init__(
        self, sheet: MappedSheet, series: list[Series], choices: Choices, now: datetime, book: Logbook
    ) -> None:
        self._sheet, self._series, self._choices, self._now, self._book = sheet, series, choices, now, book
        self._id, self._zone = (next(iter(sheet.having(role)), None) for role in ("id", "zone"))
        self._names = sheet.having("name") or [
            each for each in sheet.having("id") if each.given and role_of(each.name) == "name" and each.name != "person"
        ]
        self._dates, self._medications = sheet.having("date"), sheet.having("medication")
        self._hba1cs, self._hba1c_dates = sheet.having("hba1c"), sheet.having("hba1c_date")
        unread = [each for each in sheet.having("ignored") if not each.given and IDENTIFYING.search(core(each.name))]
        self._traits = [] if self._id or choices.person else sheet.having("trait") + unread
        self._statuses = sheet.having("status")
        # The computer's own zone knows its summer time, which the station's present offset does not.
        self._here = None if now.utcoffset() == now.astimezone().utcoffset() else now.tzinfo
        for line, text in sheet.grid.skipped:
            self._skip(line, f"{shown(text)} is not a person's row")
        self._rows = [(line, cells) for line, cells in sheet.grid.rows if self._is_data(line, cells)]
        # A program that takes IDs for numbers writes 101 as 101.0.
        fractions = {found[1] for _, cells in self._rows if (found := _FRACTION.fullmatch(_cell(cells, self._id)))}
        self._ids_gained_point = fractions == {"0"}
        dates = [*self._dates, *self._hba1c_dates]
        dated = [cells[each.position] for each in dates for _, cells in self._rows]
        dated += [each.glucose.name for each in series if not each.date]
        headers = [each.name for each in dates]
        self._calendar = Calendar(headers, dated, choices.date_order, choices.calendar, sheet.grid.from_1904)
        for topic, (cause, remedy) in self._calendar.doubts.items():
            book.ask(topic, cause, remedy)
        if self._calendar.swapped:
            book.notes.append(
                "Only the dates after the 12th of a month are plain text, so the spreadsheet program may have "
                "swapped day and month in the others; check them before you import."
            )
        self._glucose = [GlucoseColumn(each.glucose.name, self._bare(each), choices.unit) for each in series]
        for column in (each for each in self._glucose if each.doubt):
            book.ask("unit", column.doubt, "give --unit mg/dL or --unit mmol/L")
        self._named_fasting = [fasting_named(each.glucose.name) for each in series]

    def _bare(self, series: Series) -> list[str]:
        """The readings whose rows name no unit."""
        rows = (cells for _, cells in self._rows if not (series.test and self._is_hba1c(series, cells)))
        return [_cell(cells, series.glucose) for cells in rows if not scale_named(_cell(cells, series.unit))]

    def _is_hba1c(self, series: Series, cells: list[str]) -> bool:
        return values.kind_of_test(_cell(cells, series.test)) == "hba1c"

    def _skip(self, line: int, why: str) -> None:
        self._book.warnings.append(ImportFinding(SheetRow(self._sheet.grid.sheet, line), f"{why}, and was skipped."))

    def _is_data(self, line: int, cells: list[str]) -> bool:
        """Someone may be called Mean or Max, but their row has a date, or an ID that is no such word."""
        first, own_id = next(filter(None, cells)), _cell(cells, self._id)
        summary = is_statistic(own_id or first) and not any(date_readings(cells[each.position]) for each in self._dates)
        if summary and own_id and any(cells[each.position][:1].isalpha() for each in self._names):
            summary = False
        alone = first == "".join(cells) and not own_id and not any(cells[each.position] for each in self._names)
        if summary or (alone and values.decimal(first) is None) or (self._id and own_id == self._id.name != ""):
            self._skip(line, f"{shown(first)} is not a person's row")
            return False
        try:
            if not (why := self._sheet.set_aside(cells)):
                return True
            self._skip(line, f"{why}, so the row is no reading")
            self._book.filtered_out += 1
        except InputError as error:
            self._book.problems.append(ImportFinding(SheetRow(self._sheet.grid.sheet, line), error.message))
        return False

    def read(self, seen: dict[tuple[str, ...], SheetRow]) -> None:
        """Read the sheet's rows. `seen` holds the rows of every sheet so far, so that a pasted copy counts once."""
        for line, cells in self._rows:
            place = SheetRow(self._sheet.grid.sheet, line)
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
        person_id = _text(cells[self._id.position] if self._id else self._choices.person or name, "The ID", LONGEST_ID)
        if self._ids_gained_point:
            person_id = person_id.removesuffix(".0").removesuffix(",0")
        if not person_id or person_id.upper() in ("-", "?", "N/A") or re.fullmatch(r"#+|#[A-Z/]+0?[!?]?", person_id):
            raise InputError("bad_id", f"The row has no {'ID' if self._id else 'name'}; fill it in on every row.")
        if _ROUNDED_ID.fullmatch(person_id):
            raise InputError("bad_id", f"The spreadsheet has rounded the ID to {person_id}; format IDs as text.")
        return person_id, name

    def _check_person(self, person: Listed, name: str, traits: dict[str, str], day: date | None) -> None:
        if other := next((each for each in person.names if not same_name(name, each)), None):
            said = f"The ID {shown(person.id)} is {shown(name)} here but {shown(other)} above"
            raise InputError("bad_id", f"{said}; give each person one ID and one name.")
        if cause := disagreement(person.traits, traits, day):
            raise InputError("bad_id", f"{shown(person.id)} may be two people, since {cause}; give each their own ID.")

    def _row(self, place: SheetRow, cells: list[str]) -> None:
        if place.line in self._sheet.grid.overlong:
            raise InputError("bad_table", "The row has more cells than the header; put quotes around any with a comma.")
        self._book.has_readings |= not all(values.is_blank(cells[each.glucose.position]) for each in self._series)
        person_id, name = self._identity(cells)
        person = self._book.people.get(folded(person_id)) or Listed(place, person_id)
        traits = {each.name: cell for each in self._traits if not values.is_blank(cell := cells[each.position])}
        drugs = [(each.name, cell) for each in self._medications if (cell := cells[each.position])]
        stated = (medication := values.medication_of_row(drugs)) or not all(values.is_blank(cell) for _, cell in drugs)
        results = self._results(cells)
        day = self._day(cells, self._dates) if stated or traits else None
        self._check_person(person, name, traits, day)
        readings = [each for index in range(len(self._series)) if (each := self._reading(index, place, cells))]
        for header, cell in drugs:
            text = cell if len(self._medications) == 1 else f"{header}: {cell}"
            self._book.medication_words[text] = values.medication(header, cell)
        if stated:
            person.medications.append((day, medication))
        for column in self._statuses:
            if (status := values.status(cells[column.position])) and status != "valid" and status != "void":
                person.status = status
        self._compare_pair(place, readings)
        person.name = person.name or name
        person.names.add(name)
        person.traits = {header: (cell, day) for header, cell in traits.items()} | person.traits
        person.hba1c += results
        person.readings += readings
        self._book.people[folded(person_id)] = person

    def _results(self, cells: list[str]) -> list[tuple[date | None, float]]:
        """The row's HbA1c values: in columns of their own, or as the result of a test of that name."""
        found = [
            (*_named(cells, each), self._hba1c_dates[n : n + 1] or self._dates) for n, each in enumerate(self._hba1cs)
        ]
        for each in (each for each in self._series if each.test and self._is_hba1c(each, cells)):
            header = f"{_cell(cells, each.test)} {_cell(cells, each.unit)}".strip()
            found.append((header, _cell(cells, each.glucose), [each.date] if each.date else []))
        percents = [(dates, values.hba1c_percent(header, cell)) for header, cell, dates in found]
        return [(self._day(cells, dates), percent) for dates, percent in percents if percent is not None]

    def _compare_pair(self, place: SheetRow, readings: list[LogbookReading]) -> None:
        """Two fasting pricks of one sitting that are far apart hold a typing mistake."""
        if len(readings) == 2 and len({(each.day, each.at) for each in readings}) == 1:
            pair = [each.value for each in readings if each.fasting and not isinstance(each.value, str)]
            if len(pair) == 2 and min(pair) < _LEAST_RATIO * max(pair):
                self._book.warnings.append(ImportFinding(place, "Its two fasting readings are far apart; check both."))

    def _moment(
        self, dated: tuple[str, str], timed: tuple[str, str] = ("", ""), zone: str = ""
    ) -> tuple[date, time | None] | None:
        if not (found := self._calendar.moment(dated, timed, zone, self._here)):
            return None
        (day, at), now = found, self._now
        if not (day.year >= EARLIEST_YEAR and day <= now.date()):
            cause = f"after today, {now.date()}" if day > now.date() else f"before {EARLIEST_YEAR}"
            raise InputError("bad_date", f"{dated[0]} is {shown(dated[1])}, which is {cause}; correct it.")
        if at and day == now.date() and datetime.combine(day, at, now.tzinfo) > now + timedelta(minutes=1):
            raise InputError("bad_date", f"{at:%H:%M} today has not come yet; correct the time.")
        return found

    def _day(self, cells: list[str], columns: list[Column]) -> date | None:
        filled = [(each.name, cell) for each in columns if not values.is_blank(cell := cells[each.position])]
        return max((found[0] for each in filled if (found := self._moment(each))), default=None)

    def _reading(self, index: int, place: SheetRow, cells: list[str]) -> LogbookReading | None:
        series, column = self._series[index], self._glucose[index]
        if series.test and self._is_hba1c(series, cells):
            return None
        if (value := column.read(cells[series.glucose.position], _cell(cells, series.unit))) is None:
            return None
        if series.date and not cells[series.date.position]:
            raise InputError("bad_date", f"{series.date.name} is empty; give every reading its date.")
        dated = _named(cells, series.date) if series.date else ("The column's name", series.glucose.name)
        if not (found := self._moment(dated, _named(cells, series.time), _cell(cells, self._zone))):
            return None
        # Where columns disagree, as "Fasting glucose" and a "no" under "Fasting" do, the reading was not fasting.
        said = {values.fasting(cells[each.position], each.name, each.role == "fed") for each in series.fasting}
        said |= {self._named_fasting[index], fasting_named(_cell(cells, series.test)) if series.test else None}
        if said == {None}:
            self._book.fasting_unstated += 1
        if column.is_deep_low(value):
            self._book.warnings.append(ImportFinding(place, f"{value:g} is read as mg/dL, a very low; check the unit."))
        return LogbookReading(place, *found, value, self._choices.fasting if said == {None} else False not in said)

    def _describe(self) -> None:
        for column in (*self._dates, *self._hba1c_dates):
            column.detail = self._calendar.detail
        for column in self._hba1cs:
            column.detail = "kept in percent; a value carried down the rows counts once"
        for column in () if self._id or self._choices.person else self._names:
            column.detail = "also the ID, since no column gives one"
        for index, series in enumerate(self._series):
            details = [self._glucose[index].detail]
            if len(self._dates) > 1 or not series.date:
                details.append(f"dated by {series.date.name if series.date else 'its name'}")
            if not series.date and self._calendar.detail:
                details.append(self._calendar.detail)
            if (named := self._named_fasting[index]) is not None:
                details.append("fasting" if named else "not fasting")
            series.glucose.detail = "; ".join(details)


def _ask_about_columns(sheets: list[MappedSheet], choices: Choices, book: Logbook) -> None:
    for sheet in sheets:
        book.columns += [(sheet.grid.sheet, each) for each in sheet.columns if each.name or each.values]
        if choices.person and (ids := sheet.having("id")):
            cause = f"{shown(ids[0].name)} says whose each row is, and so does --person"
            book.ask("person", cause, "drop --person, or ignore that column")
        elif not (choices.person or sheet.having("id", "name")):
            cause = f"No column gives an ID or a name (they are {', '.join(map(shown, sheet.grid.header[:12]))})"
            book.ask("person", cause, "give --column HEADER=id, or --person ID for one person's own file")
    if doubts := [column for _, column in book.columns if column.doubt]:
        remedy = f"give --column HEADER=ROLE (ignore, {', '.join(ROLES)}), or keep some rows with --only HEADER=VALUE"
        book.ask("column", question(doubts), remedy)


def read_logbook(path: Path, choices: Choices, now: datetime, kept: Mapping[str, ColumnMap] | None = None) -> Logbook:
    """No row is read while a column is in doubt. `kept` has the mappings of earlier imports."""
    book, seen = Logbook(), dict[tuple[str, ...], SheetRow]()
    sheets = read_sheets(path, choices, kept or {}, book)
    series = list(map(find_series, sheets))
    _ask_about_columns(sheets, choices, book)
    if book.questions:
        return book
    for sheet, own in zip(sheets, series, strict=True):
        _SheetReader(sheet, own, choices, now, book).read(seen)
    book.problems.sort()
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
    if not (book.people or book.problems):
        book.ask("readings", "No row is left to import", "check the filters and each column's role")
    if not any(column.role == "glucose" for _, column in book.columns):
        book.notes.append("No column was read as glucose; for readings, name columns Date and Glucose (mg/dL).")
    return book
