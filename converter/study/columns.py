"""The columns of a study's table, under the keys that the manual gives them."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from edge.errors import InputError
from edge.tables import values
from edge.tables.cells import name_key, shown
from edge.tables.columns import MappedSheet, counts_rows, question
from edge.tables.glucose import GlucoseColumn, scale_named
from edge.tables.grid import read_grid
from edge.tables.headers import Column, Role, core, fasting_named, number_in, role_of, words
from edge.tables.mapping import ColumnMap, parse_roles, place
from edge.tables.table import Row, Table, named_positions, table_of
from edge.units import Unit

WANTED = ("person", "file_1", "glucose_1")
_ROLES = ("id", "name", "date", "file", "glucose", "unit", "fasting", "fed", "test", "medication", "hba1c", "leave_out")
_NUMBERED = ("file_1", "file_2", "glucose_1", "glucose_2")
_KEY_OF = {"id": "person", "name": "person", "file": "file_1", "glucose": "glucose_1"}


def spellings(*names: str) -> tuple[str, ...]:
    return tuple(f"{name}{unit}" for name in names for unit in ("", " mg/dL", " mmol/L", " mmol"))


def mapped_table(
    path: Path,
    columns: Sequence[str],
    roles: Sequence[str],
    known: Callable[[str], Role],
    wanted: Collection[str],
    always: Collection[str],
) -> MappedSheet:
    """Read a study or pairs. `columns` are the user's HEADER=ROLE, and a header in `always` is as good as one."""
    said = parse_roles(columns, [*roles, *_NUMBERED * ("file" in roles)])
    told = {name_key(header): role.removesuffix("_1").removesuffix("_2") for header, role in said}

    def key_of(name: str) -> str | None:
        role = told.get(name_key(name)) or known(name)
        return _KEY_OF.get(role, role) if role in roles else None

    grid = read_grid(path, key_of, wanted)
    given, exact = place([grid], said)[0].roles, set(map(name_key, always))
    named: dict[int, str] = {at: known(name) for at, name in enumerate(grid.header) if name_key(name) in exact}
    bare = {at: role.removesuffix("_1").removesuffix("_2") for at, role in given.items()}
    named = {
        at: role for at, role in named.items() if role not in bare.values() or role in ("file", "glucose", "medication")
    }
    sheet = MappedSheet(grid, ColumnMap(named | bare), roles, known, wary=False)
    for at, role in given.items():
        sheet.columns[at].detail = role
    return sheet


def known_role(name: str) -> Role:
    if name_key(name) == "person":
        return "id"
    if re.fullmatch(r"reference( [ab])?", core(name)):
        return "glucose"
    return "file" if core(name) == "ppg" else "ignored" if not core(name) else role_of(name)


def person_positions(sheet: MappedSheet) -> dict[str, int]:
    """The ID, or else the parts of the name."""
    found = sheet.having("id") or sheet.having("name")
    return {"person" + f"_{count}" * (count > 1): each.position for count, each in enumerate(found, 1)}


def person_of(row: Row) -> str:
    return " ".join(cell for key, cell in row.cells.items() if key.startswith("person") and cell)


def _pair(sheet: MappedSheet, role: str) -> dict[str, int]:
    """The two replicates' columns. Those of glucose must be given, or be named alike but for a number or a letter."""

    def stem(column: Column) -> str:
        return re.sub(r"\b(first|second|repeat|[ab])\b| ", "", core(column.name))

    found = sheet.having(role)
    found = [each for each in found if each.given or fasting_named(each.name) is not False] or found
    told = [each for each in found if each.detail]
    stems = {stem(each) for each in found if each.given}
    found = [each for each in found if each.given or not stems or role == "file" or stem(each) in stems]
    found = told if told[1:] else found
    names = {number_in(each.name) + core(each.name) for each in found}
    alike = len(set(map(stem, found))) == 1 and len(names) == len(found)
    if role == "glucose" and not (alike or told[1:]):
        found = sheet.settle_rivals(told or found)
    found.sort(key=lambda each: each.detail.partition("_")[2] or number_in(each.name) or "1")
    return {f"{role}_{count}": each.position for count, each in enumerate(found[:2], 1)}


def refuse_doubts(sheet: MappedSheet, doubts: Sequence[Column]) -> None:
    if doubts:
        code = "doubtful_person" if doubts[0].role == "id" else "repeated_column"
        raise InputError(code, f"In {sheet.grid.path}, {question(doubts)}; say what each is with --column HEADER=ROLE.")


def read_study_table(path: Path, columns: Sequence[str] = ()) -> Table:
    always = ("person", "date", "unit", "hba1c", "hba1c_percent", "medication", "fasting", *spellings(*_NUMBERED))
    sheet = mapped_table(path, columns, _ROLES, known_role, WANTED, always)
    positions = person_positions(sheet) | _pair(sheet, "file") | _pair(sheet, "glucose")
    for role in ("date", "unit", "hba1c"):
        positions.update((role, each.position) for each in sheet.settle_rivals(sheet.having(role)))
    for stem, roles in {"medication": ["medication"], "fasting": ["fasting", "test"], "fed": ["fed"]}.items():
        positions |= {stem + f"_{n}" * (n > 1): each.position for n, each in enumerate(sheet.having(*roles), 1)}
    positions |= named_positions(sheet.grid, {"format_version": ()})
    refuse_doubts(sheet, [each for each in sheet.columns if each.doubt])
    aside = {line: why for line, cells in sheet.grid.rows if (why := sheet.set_aside(cells))}
    sheet.grid.notes.extend(f"Line {line} was skipped, since {why}." for line, why in aside.items())
    table = table_of(
        replace(sheet.grid, rows=[row for row in sheet.grid.rows if row[0] not in aside]), positions, WANTED
    )
    if not meal_keys(table) and fasting_named(name := table.columns["glucose_1"]) is False:
        raise InputError(
            "missing_column",
            f"{shown(name)} in {path} is not a fasting glucose, which the methods need; "
            "add a column named fasting that says which rounds were.",
        )
    return replace(table, rows=[Row(row.line, {**row.cells, "person": person_of(row)}) for row in table.rows])


def meal_keys(table: Table) -> list[str]:
    return [key for key in table.columns if key.startswith(("fasting", "fed"))]


def glucose_columns(table: Table, keys: Sequence[str], given: Unit | None) -> dict[str, GlucoseColumn]:
    bare = [row for row in table.rows if not scale_named(row["unit"])]
    named = {key: table.columns[key] for key in keys if key in table.columns}
    return {key: GlucoseColumn(name, [row[key] for row in bare], given, cautious=True) for key, name in named.items()}


def meanings(table: Table, units: Mapping[str, str | None]) -> dict[str, str]:
    """What each key's column was taken for."""
    mmol = re.search("mmol|ifcc", table.columns.get("hba1c", "").lower())
    hours = f"hours of fasting, {values.FASTING_HOURS} being enough"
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
        **{
            key: hours if values.counts_hours(table.columns[key]) else "whether the person was fasting"
            for key in meal_keys(table)
        },
        "format_version": "the format's version",
    }


def lacking(table: Table) -> dict[str, str]:
    """What to do about each column that the methods need and the table lacks."""
    ignored = f" (ignored: {', '.join(table.ignored[:8])})" * bool(table.ignored)
    needs = {"date": "the date", "file_2": "the second recording", "hba1c": "HbA1c"}
    steps = {
        key: f"no column was read as {what}{ignored}, so add one, or give --column HEADER={key}"
        for key, what in needs.items()
        if key not in table.columns
    }
    if counts_rows([row["person"] for row in table.rows]) and words(table.columns["person"]) != "person":
        steps["person"] = f"{shown(table.columns['person'])} counts the rows, so check that it names people, not visits"
    return steps
