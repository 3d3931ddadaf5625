"""Reads a study's table into entries, and collects every problem with its row."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal, TypeVar

from converter.study.numbers import with_plain_numbers
from converter.study.units import glucose_mgdl, spellings, unit_of
from edge.errors import InputError
from edge.recordings.study import FORMAT_VERSION
from edge.tables.spreadsheet import from_text
from edge.tables.table import Row, Table, read_table
from edge.tables.terms import HBA1C_PERCENT, NO, NO_MEDICATION, YES, names_insulin
from edge.units import Unit

Medication = Literal["none", "other", "insulin"]
DateOrder = Literal["dmy", "mdy"]
Value = TypeVar("Value")

_WANTED = {
    "person": ("person id", "id", "subject", "subject id", "participant", "patient", "patient id"),
    "file_1": ("file", "file a", "recording", "recording 1", "replicate 1"),
    "glucose_1": spellings("glucose", "glucose 1", "reference", "reference 1", "finger prick", "finger prick 1"),
}
_OPTIONAL = {
    "date": ("day", "visit date"),
    "file_2": ("file b", "recording 2", "replicate 2"),
    "glucose_2": spellings("glucose 2", "reference 2", "finger prick 2"),
    "hba1c": ("hba1c percent", "a1c"),
    "medication": ("medications", "medicated", "treatment"),
    "fasting": ("fasted",),
    "format_version": (),
}


@dataclass(frozen=True)
class Finding:
    line: int
    message: str
    site: str | None = None

    def __str__(self) -> str:
        return f"{f'{self.site}, ' if self.site else ''}line {self.line}: {self.message}"


@dataclass(frozen=True)
class Entry:
    """One row. A row with one file has one reference."""

    line: int
    person: str
    day: date | None
    files: tuple[Path, ...]
    references_mgdl: tuple[float, ...]
    hba1c_percent: float | None
    medication: Medication
    fasting: bool

    @property
    def reference_mgdl(self) -> float:
        return sum(self.references_mgdl) / len(self.references_mgdl)


def find_table(study: Path) -> Path:
    """The file itself, or the folder's `study.csv`, or the one file in it that has a study's columns."""
    if study.is_file():
        return study
    texts = sorted(path for path in study.iterdir() if path.suffix.lower() in (".csv", ".tsv", ".txt"))
    found = [path for path in texts if path.stem.lower() == "study"] or list(filter(_looks_like_table, texts))
    if len(found) == 1:
        return found[0]
    seen = f"several tables ({', '.join(path.name for path in found)})" if found else "no table in CSV form"
    raise InputError("no_study_table", f"{study} holds {seen}; give the table's own path, or name it study.csv.")


def _looks_like_table(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(2048).replace(b"\0", b"").lower()
    return bool(re.search(rb"glucose|reference|prick", start) and re.search(rb"file|recording|replicate", start))


def read_entries(
    path: Path, unit: Unit | None, date_order: DateOrder | None
) -> tuple[list[Entry], list[Finding], list[str]]:
    """Return the rows, their problems, and what was assumed. A row with a problem serves only to check its files."""
    table = with_plain_numbers(read_table(path, _WANTED, _OPTIONAL), ("glucose_1", "glucose_2", "hba1c"), ("hba1c",))
    units = {key: unit_of(table.columns[key], unit) for key in ("glucose_1", "glucose_2") if key in table.columns}
    days = table.dates("date", date_order) if "date" in table.columns else [None] * len(table.rows)
    notes = list(table.notes)
    if "medication" not in table.columns:
        notes.append("There is no medication column, so everyone is taken to be unmedicated.")
    entries, problems = [], []
    for row, day in zip(table.rows, days, strict=True):
        reader = _RowReader(table, row, units)
        entries.append(reader.entry(day))
        problems += [Finding(row.line, message) for message in reader.problems]
    return entries, problems, notes


class _RowReader:
    """Reads on past a bad cell, so that one pass finds everything."""

    def __init__(self, table: Table, row: Row, units: dict[str, Unit]) -> None:
        self._table, self._row, self._units = table, row, units
        self.problems: list[str] = []

    def entry(self, day: date | InputError | None) -> Entry:
        row = self._row
        if row["format_version"] and (self._try(self._number, "format_version") or 0) > FORMAT_VERSION:
            self.problems.append(f"Study format {row['format_version']} is newer than this release; upgrade glucoedge.")
        self.problems += [f"{self._table.columns[key]} has no value; fill it in." for key in _WANTED if not row[key]]
        if "\N{REPLACEMENT CHARACTER}" in row["person"]:
            self.problems.append(f"The ID {row['person']!r} has a damaged letter; type it again and save as UTF-8.")
        if isinstance(day, InputError):
            self.problems.append(day.message)
            day = None
        folder = self._table.path.parent
        files = tuple(folder / row[key].replace("\\", "/") for key in ("file_1", "file_2") if row[key])
        first = self._try(self._glucose, "glucose_1") or 0.0
        second = self._try(self._glucose, "glucose_2") or first
        return Entry(
            row.line,
            from_text(row["person"]),
            day,
            files,
            (first, second) if len(files) == 2 else ((first + second) / 2,),
            self._try(self._hba1c, "hba1c"),
            _medication(from_text(row["medication"])),
            self._try(self._fasting, "fasting") is not False,
        )

    def _try(self, read: Callable[[str], Value], key: str) -> Value | None:
        try:
            return read(key)
        except InputError as error:
            self.problems.append(error.message)
            return None

    def _number(self, key: str) -> float | None:
        return self._table.number(self._row, key)

    def _glucose(self, key: str) -> float | None:
        value = self._number(key)
        return None if value is None else glucose_mgdl(value, self._units[key])

    def _hba1c(self, key: str) -> float | None:
        value = self._number(key)
        if value is not None and not HBA1C_PERCENT[0] <= value <= HBA1C_PERCENT[1]:
            raise InputError(
                "bad_hba1c", f"An HbA1c of {value:g} is not a percentage; from mmol/mol, take 0.09148 × value + 2.152."
            )
        return value

    def _fasting(self, key: str) -> bool:
        word = self._row[key].lower()
        if word and word not in YES | NO:
            raise InputError("bad_fasting", f"Fasting is {self._row[key]!r}; write yes or no.")
        return word not in NO


def _medication(text: str) -> Medication:
    """Any text that is not a plain "none" counts as medication, which is the safe side for the implicit method."""
    text = text.lower()
    if text in ("", "-") or text in NO_MEDICATION:
        return "none"
    return "insulin" if names_insulin(text) else "other"
