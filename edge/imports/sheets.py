"""From a file to the sheets that list people, with their columns mapped."""

from collections.abc import Mapping
from pathlib import Path

from edge.errors import InputError
from edge.imports.limits import LARGEST_BYTES, LARGEST_UNPACKED_BYTES, MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from edge.imports.logbook import Choices, Logbook
from edge.tables.cells import name_key, shown
from edge.tables.columns import MappedSheet
from edge.tables.grid import read_grids
from edge.tables.headers import role_of, suspected_role
from edge.tables.mapping import ColumnMap, parse_filters, parse_roles, place, signature
from edge.tables.workbook import WorkbookLimits

ROLES = (
    *("id", "name", "trait", "date", "time", "zone", "glucose", "unit", "test", "fasting", "fed", "medication"),
    *("hba1c", "hba1c_date", "status", "leave_out"),
)
_OF_OUR_EXPORTS = {
    "person": "id",
    "name": "name",
    "time": "date",
    "fasting": "fasting",
    "medication": "medication",
    **dict.fromkeys(("glucose_mgdl", "reference_mgdl", "beyond"), "glucose"),
    "withdrawn": "leave_out",
}
_PERSONAL = ("id", "name", "trait", "date", "time")
"""A filter on one of these is for one file alone, and may hold what an erasure must not leave behind."""


def _of_our_export(header: list[str]) -> ColumnMap:
    ours = header[1:4] == ["person", "time", "time_certain"]
    return ColumnMap({at: _OF_OUR_EXPORTS.get(name, "ignored") for at, name in enumerate(header) if ours})


def read_sheets(path: Path, choices: Choices, kept: Mapping[str, ColumnMap], book: Logbook) -> list[MappedSheet]:
    """`kept` has the mappings of earlier imports by their headers' signature. This one's are added to `book`."""
    said = parse_roles(choices.columns, ROLES)
    named = {name_key(header) for header, _ in said}

    def score(cells: list[str]) -> int:
        roles = {role_of(cell) for cell in cells if cell} - {"ignored"}
        told = len(named & set(map(name_key, cells))) + 10 * (signature(cells) in kept)
        return len(roles) + 2 * bool(roles & {"id", "name"}) + 2 * told

    limits = WorkbookLimits(LARGEST_UNPACKED_BYTES, MOST_ROWS, MOST_COLUMNS, MOST_CELLS)
    grids = read_grids(path, score, limits, LARGEST_BYTES)
    book.notes, sheets = grids[0].notes, []
    for grid, given in zip(grids, place(grids, said, parse_filters(choices.only)), strict=True):
        earlier = kept.get(key := signature(grid.header))
        sheet = MappedSheet(grid, (mapping := given.over(earlier or _of_our_export(grid.header))), ROLES)
        if earlier:
            book.notes.append("The columns are mapped as for the last file with these headers.")
        if given.roles or given.only:
            personal = {each.position for each in sheet.having(*_PERSONAL)}
            personal |= {at for at, name in enumerate(grid.header) if role_of(name) in _PERSONAL}
            only = {at: values for at, values in mapping.only.items() if at not in personal}
            book.mappings[key] = ColumnMap(mapping.roles, only)
        for at, values in mapping.only.items():
            filtered = f"{shown(grid.header[at])} is {' or '.join(map(shown, values))}"
            book.notes.append(f"Only rows where {filtered} are read: {len(sheet.grid.rows):,} of {len(grid.rows):,}.")
        book.filtered_out += len(grid.rows) - len(sheet.grid.rows)
        sheets.append(sheet)
    if not any(grid.rows for grid in grids):
        raise InputError("empty_table", f"{path} has a header but no rows; export it again.")
    wanted = [each for each in sheets if each.having("id", "name")]
    if not any(each.having("glucose") for each in wanted):
        wanted += [each for each in sheets if each not in wanted and "glucose" in map(suspected_role, each.grid.header)]
    for sheet in (each for each in sheets if wanted and each not in wanted):
        book.notes.append(
            f"The sheet {shown(sheet.grid.sheet)} was ignored, since it has no column for an ID or a name."
        )
    return wanted or sheets
