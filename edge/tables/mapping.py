"""What a person has said of a table: the role of each column, and which rows to keep."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from edge.errors import InputError
from edge.tables.cells import name_key, shown
from edge.tables.grid import Grid

Said = tuple[str, str]
"""A header, or `#3` for the third column, with its role or with a value to keep."""


@dataclass(frozen=True)
class ColumnMap:
    """Both go by a column's position."""

    roles: dict[int, str] = field(default_factory=dict)
    only: dict[int, list[str]] = field(default_factory=dict)

    def over(self, kept: "ColumnMap") -> "ColumnMap":
        """Lay this over an earlier one. A column that is named again loses its earlier filter."""
        filters = {at: values for at, values in kept.only.items() if at not in self.roles}
        return ColumnMap(kept.roles | self.roles, filters | self.only)


def signature(header: Sequence[str]) -> str:
    """The same for any two files with these headers."""
    return hashlib.sha256("\n".join(map(name_key, header)).rstrip().encode()).hexdigest()


def parse_roles(options: Iterable[str], roles: Sequence[str]) -> list[Said]:
    """Read each HEADER=ROLE. `person` is another word for `id`."""
    said = []
    for option in options:
        header, equals, role = option.rpartition("=")
        role = {"ignore": "ignored", "person": "id"}.get(role := role.strip().lower(), role)
        if not equals or role not in (*roles, "ignored"):
            listed = ", ".join(roles)
            raise InputError("bad_column", f"{shown(option)} is not HEADER=ROLE; a role is ignore or one of: {listed}.")
        said.append((header.strip(), role))
    return said


def parse_filters(options: Sequence[str]) -> list[Said]:
    if wrong := [option for option in options if "=" not in option]:
        raise InputError("bad_column", f"{shown(wrong[0])} is not HEADER=VALUE; write it like --only Test=Glucose.")
    return [(header.strip(), value.strip()) for header, _, value in (option.partition("=") for option in options)]


def _positions(grid: Grid, header: str) -> list[int]:
    numbered = [at for at in range(len(grid.header)) if header in (f"#{at + 1}", f"{grid.sheet}#{at + 1}")]
    exact = [at for at, name in enumerate(grid.header) if name == header]
    return exact or numbered or [at for at, name in enumerate(grid.header) if name_key(name) == name_key(header) != ""]


def place(grids: Sequence[Grid], roles: Sequence[Said], only: Sequence[Said] = ()) -> list[ColumnMap]:
    """Find the columns that were named, in each sheet that has them."""
    for header, _ in (*roles, *only):
        if not any(_positions(grid, header) for grid in grids):
            seen = ", ".join(shown(name) for grid in grids for name in grid.header[:40] if name)
            raise InputError("bad_column", f"{grids[0].path} has no column {shown(header)}; name one of: {seen}.")
    maps = [ColumnMap({at: role for header, role in roles for at in _positions(grid, header)}) for grid in grids]
    for grid, found in zip(grids, maps, strict=True):
        for at, value in ((at, value) for header, value in only for at in _positions(grid, header)):
            found.only.setdefault(at, []).append(value)
    return maps
