"""Which column of a study's table holds what: by the documented names first, and then by what a name says."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from converter.study.hours import hour_of
from converter.study.people import counts_rows, person_columns
from converter.study.units import is_beyond, spellings
from edge.errors import InputError
from edge.tables import values
from edge.tables.cells import is_number, shown
from edge.tables.dates import date_readings
from edge.tables.grid import Grid, read_grid
from edge.tables.headers import fasting_named, role_of, words
from edge.tables.table import Names, Row, Table, key_finder, named_positions, table_of
from edge.tables.terms import NO, YES, names_insulin, unit_named, without_unit
from edge.units import Unit

WANTED = {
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
_KEY_OF = key_finder(WANTED | _OPTIONAL)
_FILE = r"\b(file ?(name|path)?|recording|replicate|rec|ppg|path|signal|archivo|fichier|datei)s?\d?\b"
_FED = r"\b(ate|eaten|eat|fed|food|had (breakfast|a meal)|breakfast)\b"
_NOT_A_DRUG = r"\b(serum|plasma|level|resistance|fasting|[mμup]?(i?u|mol) ?m?l|date|since|bp|htn|allerg\w+|notes?)\b"
_ORDINAL = r"\b(\d(st|nd|rd)?|[ab]|i{1,2}|first|second|repeat|left|right|rep)\b|\d$"
_LIKELIEST = {"date": "visit|round|record|measur|test|sampl", "hba1c": "%", "fasting": "^fast(?!.*h)", "unit": "gluc"}
"""What marks the one to take of several columns for one thing."""
_FASTING_HOURS = 8


def _role(name: str) -> str:
    """Wider than the register's import, since here it is the safe side to read a column that bears on a round."""
    text, role = words(name), role_of(name)
    if role in ("date", "hba1c", "hba1c_date", "unit") or (role == "glucose" and not re.search(_FILE, text)):
        return "ignored" if date_readings(name) else role
    if re.search(_FILE, text) and role != "id":
        return "file"
    if re.search(r"a1 ?c", text) and not re.search(r"target|goal|date|estimat", text):
        return "hba1c"
    if names_insulin(text) or re.search(r"medic(at|ine)|\bmeds\b|tablets", text):
        return "ignored" if re.search(_NOT_A_DRUG, text) else "medication"
    if re.search(rf"\b(non ?)?fast(ing|ed)?\b|{_FED}|since (last )?meal", text) and not re.search(r"time of|at$", text):
        return "fasting"
    return "id" if re.fullmatch(r"volunteer|initials|(study|volunteer) (id|no|number|code)", text) else role


def _key_of(name: str) -> str | None:
    keys = {"id": "person", "name": "person", "file": "file_1", "glucose": "glucose_1", "ignored": None}
    return _KEY_OF(name) or keys.get(role := _role(name), role)


def _mostly(grid: Grid, position: int, fits: Callable[[str], object]) -> bool:
    cells = [cell for cell in grid.cells(position)[:200] if not values.is_blank(cell)]
    return sum(bool(fits(cell)) for cell in cells) > len(cells) / 2


def _checked_role(grid: Grid, index: int) -> str:
    """The column's role by its name, put right where its cells say otherwise."""
    name, mostly = grid.header[index], partial(_mostly, grid, index)
    role, text = _role(name), words(name)
    if role in ("ignored", "id") and mostly(lambda cell: _is_file(grid.path.parent, cell)):
        return "file"
    if role == "file" and not mostly(lambda cell: re.search(r"\.[a-zA-Z]|[a-zA-Z_][-\d/\\]", cell)):
        return "ignored"
    if role == "fasting" and not _is_hours(name) and mostly(lambda cell: (values.decimal(cell) or 0) > 2):
        return "glucose" if role_of(name) == "fasting" else "ignored"
    if role == "glucose" and not mostly(lambda cell: is_number(without_unit(cell)) or is_beyond(cell)):
        return "fasting" if fasting_named(name) is not None and mostly(_is_answer) else "ignored"
    if role in ("time", "ignored") and re.search(r"time|visit|when|day|seen", text):
        return "date" if not re.search(r"next|birth|last|first|due", text) and mostly(_is_date) else "ignored"
    return "ignored" if role == "unit" and not mostly(unit_named) else role


def _is_file(folder: Path, cell: str) -> bool:
    with suppress(OSError):
        return "." in cell and (folder / cell.replace("\\", "/")).is_file()
    return False


def _is_date(cell: str) -> bool:
    return not is_number(cell) and bool(date_readings(cell))


def _is_answer(cell: str) -> bool:
    return cell.lower() in YES | NO


def _is_hours(name: str) -> bool:
    return bool(re.search(r"\b(hours?|hrs?|h)\b", words(name)))


def _only(grid: Grid, candidates: list[int], key: str) -> int:
    if len(candidates) > 1:
        names = " and ".join(shown(grid.header[index]) for index in candidates[:4])
        raise InputError("repeated_column", f"In {grid.path}, {names} could each be meant; rename the right one {key}.")
    return candidates[0]


def _place_pair(grid: Grid, positions: dict[str, int], stem: str, free: list[int]) -> None:
    """Assign two columns to the two replicates.

    The second of two columns is named like the first, but for a number or a letter.
    """

    def bare(index: int) -> list[str]:
        return re.sub(rf"{_ORDINAL}|\b(mg ?dl|mmol ?l?)\b", " ", words(grid.header[index])).split()

    def alike(one: int, other: int) -> bool:
        return stem == "file" or (
            bare(one) == bare(other) and _ordinal(grid.header[one]) != _ordinal(grid.header[other])
        )

    first, second = f"{stem}_1", f"{stem}_2"
    if first not in positions and free:
        _only(grid, [free[0], *(index for index in free[1:] if not alike(free[0], index))], first)
        positions[first] = free[0]
    if first in positions and second not in positions:
        twins = [index for index in free if index != positions[first] and alike(positions[first], index)]
        if twins:
            positions[second] = twins[0]


def _ordinal(name: str) -> list[str]:
    return [found[0] for found in re.finditer(_ORDINAL, words(name))]


class _Placing:
    """A table's columns while they are given their keys. Those `taken` already have another use."""

    def __init__(self, grid: Grid, names: Names, taken: Collection[int] = ()) -> None:
        self._grid, self.positions = grid, named_positions(grid, names)
        self._roles = ["ignored" if at in taken else _checked_role(grid, at) for at in range(len(grid.header))]
        dated = self.positions.get("date")
        if dated is not None and self._roles.count("date") > 1 and not _mostly(grid, dated, date_readings):
            self._roles[self.positions.pop("date")] = "ignored"  # A column called Day may count days.

    def free(self, role: str) -> list[int]:
        return [at for at, each in enumerate(self._roles) if each == role and at not in self.positions.values()]

    def place_likeliest(self, key: str) -> None:
        if key not in self.positions and (found := self.free(key)):
            best = [index for index in found if re.search(_LIKELIEST[key], self._grid.header[index].lower())]
            self.positions[key] = _only(self._grid, best or found, key)

    def with_person(self) -> dict[str, int]:
        # A column such as Patient stands alone, and others may be the parts of one name.
        whole = [index for index in self.free("name") if _KEY_OF(self._grid.header[index])]
        parts = [index for index in self.free("name") if index not in whole]
        ids = [self.positions["person"]] if "person" in self.positions else []
        groups = [[index] for index in ids + self.free("id") + whole] + [parts] * bool(parts)
        return self.positions | person_columns(self._grid, groups)


def _positions(grid: Grid) -> dict[str, int]:
    placing = _Placing(grid, WANTED | _OPTIONAL)
    positions, free = placing.positions, placing.free
    _place_pair(grid, positions, "file", free("file"))
    fasted = [index for index in free("glucose") if fasting_named(grid.header[index]) is not False]
    _place_pair(grid, positions, "glucose", fasted or free("glucose"))
    for key in _LIKELIEST:
        placing.place_likeliest(key)
    for count, index in enumerate(free("medication"), 1 + ("medication" in positions)):
        positions["medication" + f"_{count}" * (count > 1)] = index
    return placing.with_person()


def visit_positions(grid: Grid, taken: Collection[int]) -> dict[str, int]:
    """Find the person, the date and the time in a table that is no study, as far as it has them."""
    placing = _Placing(grid, {"person": WANTED["person"], "date": _OPTIONAL["date"]}, taken)
    placing.place_likeliest("date")
    positions = placing.with_person()
    times = [at for at, name in enumerate(grid.header) if role_of(name) == "time" and at not in positions.values()]
    return positions | ({"time": times[0]} if times and _mostly(grid, times[0], hour_of) else {})


def person_of(row: Row) -> str:
    """The person's ID, or the parts of their name."""
    return " ".join(cell for key, cell in row.cells.items() if key.startswith("person") and cell)


def read_study_table(path: Path) -> Table:
    grid = read_grid(path, _key_of, WANTED)
    table = table_of(grid, _positions(grid), WANTED)
    rows = [Row(row.line, {**row.cells, "person": person_of(row)}) for row in table.rows]
    if "fasting" not in table.columns and fasting_named(name := table.columns["glucose_1"]) is False:
        raise InputError(
            "missing_column",
            f"{shown(name)} in {path} is not a fasting glucose, which the methods need; "
            "add a column named fasting that says which rounds were.",
        )
    return replace(table, rows=rows)


def fasting_of(name: str, cell: str) -> bool:
    """Blank is yes. Under a name such as `Non-fasting` or `Ate breakfast`, yes means no."""
    if not cell:
        return True
    if _is_hours(name) and (hours := values.decimal(cell)) is not None:
        return hours >= _FASTING_HOURS
    if (said := values.fasting(cell)) is None:
        raise InputError("bad_fasting", f"{name} is {cell!r}; write yes or no.")
    named = fasting_named(name)
    reverse = named is False or (named is None and re.search(_FED, words(name)))
    return not said if reverse and _is_answer(cell) else said


def meanings(table: Table, units: Mapping[str, Unit]) -> dict[str, str]:
    """What each key's column was taken for."""
    mmol = re.search("mmol|ifcc", table.columns.get("hba1c", "").lower())
    return {
        **{key: "the person" for key in table.columns if key.startswith("person")},
        "date": "the date",
        **{f"file_{count}": f"recording {count}" for count in (1, 2)},
        **{
            key: f"finger prick {key[-1]}" + f", in {unit}" * ("unit" not in table.columns)
            for key, unit in units.items()
        },
        "unit": "the finger pricks' unit",
        "hba1c": "HbA1c, converted from mmol/mol" if mmol else "HbA1c, in %",
        **{key: "medication" for key in table.columns if key.startswith("medication")},
        "fasting": f"hours of fasting, {_FASTING_HOURS} being enough"
        if _is_hours(table.columns.get("fasting", ""))
        else "whether the person was fasting",
        "format_version": "the format's version",
    }


def lacking(table: Table) -> dict[str, str]:
    """What to do about each column that the methods need and the table lacks."""
    ignored = f" (ignored: {', '.join(table.ignored[:8])})" * bool(table.ignored)
    needs = {"date": "the date", "file_2": "the second recording", "hba1c": "HbA1c"}
    steps = {
        key: f"no column was read as {what}{ignored}, so add or rename one as {key}"
        for key, what in needs.items()
        if key not in table.columns
    }
    if counts_rows([row["person"] for row in table.rows]) and words(table.columns["person"]) != "person":
        steps["person"] = f"{shown(table.columns['person'])} counts the rows, so check that it names people, not visits"
    return steps
