"""Reads a study's table into entries, and collects every problem with its row."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import ParamSpec, TypeVar

from converter.study.columns import glucose_columns, lacking, meal_keys, meanings, read_study_table
from converter.study.medication import Medication, medications
from converter.study.years import doubtful_years
from edge.errors import InputError
from edge.recordings.study import FORMAT_VERSION
from edge.tables import values
from edge.tables.cells import shown
from edge.tables.dates import DateOrder
from edge.tables.days import hour_of
from edge.tables.glucose import GlucoseColumn
from edge.tables.spreadsheet import from_text
from edge.tables.table import Row, Table
from edge.tables.terms import is_beyond
from edge.tables.workbook import first_text
from edge.units import Unit

Value = TypeVar("Value")
_Given = ParamSpec("_Given")

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_PRICKS = ("glucose_1", "glucose_2")
_LEAST_RATIO = 0.7
_LEAST_DIFFERENCE_MGDL = 30
"""Two readings that are each within ISO 15197's 15%, or 15 mg/dL, of the truth are closer than these."""


@dataclass(frozen=True)
class Finding:
    line: int
    message: str
    site: str | None = None

    def __str__(self) -> str:
        return f"{f'{self.site}, ' if self.site else ''}line {self.line}: {self.message}"


@dataclass(frozen=True)
class StudyRow:
    """One row. A row with one file has one reference."""

    line: int
    person: str
    day: date | None
    files: tuple[Path, ...]
    references_mgdl: tuple[float, ...]
    hba1c_percent: float | None
    medication: Medication
    fasting: bool
    unscored: str | None = field(default=None, kw_only=True)
    """Why the row has no reference, if the meter showed HI or LO."""
    hour: float | None = field(default=None, kw_only=True)
    """The time of day, if the date has one."""
    pricks_mgdl: tuple[float, ...] = field(default=(), kw_only=True)
    """One for each replicate, for when a long file serves as both."""

    @property
    def reference_mgdl(self) -> float:
        return sum(self.references_mgdl) / len(self.references_mgdl)


@dataclass(frozen=True)
class Entries:
    entries: list[StudyRow]
    """A row with a problem serves only to check its files."""
    problems: list[Finding]
    notes: list[str]
    lacking: dict[str, str]
    """What to do about each column that the methods need and the table lacks, by its key."""


def find_table(study: Path) -> Path:
    """The file itself, or the folder's `study.csv` or `study.xlsx`, or its one file that has a study's columns."""
    if study.is_file():
        return study
    files = sorted(path for path in study.iterdir() if path.is_file() and not path.name.startswith(("~$", ".")))
    texts = [path for path in files if path.suffix.lower() in _TEXT_SUFFIXES]
    books = [path for path in files if path.suffix.lower() == ".xlsx"]
    found = (
        [path for path in texts if path.stem.lower() == "study"]
        or [path for path in books if path.stem.lower() == "study"]
        or list(filter(_looks_like_table, texts))
        or list(filter(_looks_like_table, books))
    )
    if len(found) == 1:
        return found[0]
    seen = f"several tables ({', '.join(path.name for path in found)})" if found else "no table in CSV or .xlsx form"
    raise InputError("no_study_table", f"{study} holds {seen}; give the table's own path, or name it study.csv.")


def _looks_like_table(path: Path) -> bool:
    with path.open("rb") as file:
        start = (first_text(path) if path.suffix.lower() == ".xlsx" else file.read(2048)).replace(b"\0", b"").lower()
    return bool(re.search(rb"gluc|sugar|reference|prick", start) and re.search(rb"file|recording|replicate", start))


def read_entries(
    path: Path, unit: Unit | None, date_order: DateOrder | None
) -> tuple[list[StudyRow], list[Finding], list[str]]:
    """Return the rows, their problems, and what was assumed."""
    found = read_study(path, unit, date_order)
    return found.entries, found.problems, found.notes


def read_study(path: Path, unit: Unit | None, date_order: DateOrder | None, columns: Sequence[str] = ()) -> Entries:
    table = read_study_table(path, columns)
    glucose = glucose_columns(table, _PRICKS, unit)
    notes = [*table.notes, *table.account(meanings(table, {key: each.scale for key, each in glucose.items()}))]
    if (twin := path.with_suffix(".xlsx")) != path and twin.exists():
        notes.append(f"{path.name} was read, not {twin.name}; give the workbook's path to read that.")
    days = doubtful_years(table, table.dates("date", date_order), notes)
    taken = medications(table, [day if isinstance(day, date) else None for day in days], notes)
    if not (meals := meal_keys(table)):
        notes.append("There is no fasting column, so every round is taken to be fasting.")
    elif blank := sum(not any(row[key] for key in meals) for row in table.rows):
        notes.append(f"{shown(table.columns[meals[0]])} is blank in {blank} of the rows, which are taken as fasting.")
    entries, problems = [], []
    for row, day, medication in zip(table.rows, days, taken, strict=True):
        reader = _RowReader(table, row, glucose, notes)
        entries.append(reader.entry(day, medication))
        problems += [Finding(row.line, message) for message in reader.problems]
    return Entries(entries, problems, notes, lacking(table))


class _RowReader:
    """Reads on past a bad cell, so that one pass finds everything."""

    def __init__(self, table: Table, row: Row, glucose: Mapping[str, GlucoseColumn], notes: list[str]) -> None:
        self._table, self._row, self._glucose, self._notes = table, row, glucose, notes
        self.problems: list[str] = []

    def entry(self, day: date | InputError | None, medication: Medication) -> StudyRow:
        row, columns = self._row, self._table.columns
        if (self._try(self._table.number, row, "format_version") or 0) > FORMAT_VERSION:
            self.problems.append(f"Study format {row['format_version']} is newer than this release; upgrade glucoedge.")
        blank = [key for key in ("person", "file_1") if not row[key]]
        blank += ["glucose_1"] * all(values.is_blank(row[key]) for key in _PRICKS)
        self.problems += [f"{columns[key]} has no value; fill it in, or delete the row." for key in blank]
        if "\N{REPLACEMENT CHARACTER}" in row["person"]:
            self.problems.append(f"The ID {row['person']!r} has a damaged letter; type it again and save as UTF-8.")
        if isinstance(day, InputError):
            self.problems.append(day.message)
            day = None
        folder = self._table.path.parent
        files = tuple(folder / row[key].replace("\\", "/") for key in ("file_1", "file_2") if row[key])
        beyond = [key for key in _PRICKS if is_beyond(row[key])]
        first, second = (0.0, 0.0) if beyond else self._references()
        return StudyRow(
            row.line,
            from_text(row["person"]),
            day,
            files,
            (first, second) if len(files) == 2 else ((first + second) / 2,),
            self._try(values.hba1c_percent, columns.get("hba1c", ""), row["hba1c"], cautious=True),
            medication,
            False not in [self._try(self._fasting, key) for key in meal_keys(self._table)],
            unscored=next((f"{columns[key]} is {row[key]}, which is past the meter's range." for key in beyond), None),
            hour=hour_of(row["date"]),
            pricks_mgdl=(first, second),
        )

    def _references(self) -> tuple[float, float]:
        first, second = (self._try(self._prick, key) for key in _PRICKS)
        if first and second:
            low, high = sorted((first, second))
            if low < _LEAST_RATIO * high and high - low > _LEAST_DIFFERENCE_MGDL:
                self.problems.append(
                    f"The finger pricks {self._row['glucose_1']} and {self._row['glucose_2']} are too far apart for "
                    "one sitting; correct the wrong one, or keep only one."
                )
        return first or second or 0.0, second or first or 0.0

    def _prick(self, key: str) -> float | None:
        value = self._glucose[key].read(self._row[key], self._row["unit"]) if key in self._glucose else None
        if value and self._glucose[key].is_deep_low(value):
            self._notes.append(f"Line {self._row.line}: {value:g} mg/dL is a very low reading, and was kept; check it.")
        return None if isinstance(value, str) else value

    def _fasting(self, key: str) -> bool | None:
        """Blank is yes, and a cell that says neither is a mistake."""
        name, cell = self._table.columns[key], self._row[key]
        if cell and values.is_blank(cell):
            raise InputError("bad_fasting", f"{name} is {cell!r}; write yes or no.")
        return values.fasting(cell, name, key.startswith("fed"))

    def _try(self, read: Callable[_Given, Value], *args: _Given.args, **named: _Given.kwargs) -> Value | None:
        try:
            return read(*args, **named)
        except InputError as error:
            self.problems.append(error.message)
            return None
