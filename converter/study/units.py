"""Glucose columns in mg/dL or mmol/L. A value that looks like the other unit is queried, never converted."""

import re
from collections.abc import Sequence
from dataclasses import replace

from edge.errors import InputError
from edge.tables.table import Row, Table
from edge.tables.terms import HIGHEST_MMOL, METER_MGDL, beyond_range, unit_named, without_unit
from edge.tables.values import decimal
from edge.units import Unit, to_mgdl


def spellings(*names: str) -> tuple[str, ...]:
    return tuple(f"{name}{unit}" for name in names for unit in ("", " mg/dL", " mmol/L", " mmol"))


def unit_of(header: str, given: Unit | None) -> Unit:
    """The header's own unit, else the one given, else mg/dL."""
    named = unit_named(header)
    if named and given and named != given:
        raise InputError("unit_conflict", f"The column {header!r} says {named} but --unit says {given}; change one.")
    return named or given or "mg/dL"


def glucose_mgdl(value: float, unit: Unit) -> float:
    """Raises for a value that looks like the other unit, or that no meter reads."""
    other = "mmol/L" if value <= HIGHEST_MMOL else "mg/dL"
    if value > 0 and other != unit:
        raise InputError(
            "doubtful_unit",
            f"A glucose of {value:g} {unit} looks like {other}; correct the value, "
            f"or if the whole column is {other}, say so in its header or with --unit {other}.",
        )
    mgdl = to_mgdl(value, unit)
    if not METER_MGDL[0] <= mgdl <= METER_MGDL[1]:
        raise InputError("bad_glucose", f"No meter reads {value:g} {unit}; correct the value.")
    return mgdl


def is_beyond(cell: str) -> bool:
    """HI, LO, or a bound such as >500, since meters' ranges differ."""
    return bool(beyond_range(cell) or re.fullmatch(r"[<>≤≥]=? ?\d+([.,]\d+)?", without_unit(cell)))


class GlucoseColumns:
    """A table's columns of readings. A unit in the cell counts first, then the row's, the header's and the user's."""

    def __init__(self, table: Table, keys: Sequence[str], given: Unit | None) -> None:
        keys = [key for key in keys if key in table.columns]
        self.units = {key: unit_of(table.columns[key], given) for key in keys}
        self.notes: list[str] = []
        self._stated = {key for key in keys if given or unit_named(table.columns[key])}
        rows = [Row(row.line, {**row.cells, **{key: without_unit(row[key]) for key in keys}}) for row in table.rows]
        self._table, self._rows = replace(table, rows=rows), {row.line: row for row in rows}
        bare = [(row, key) for row in table.rows for key in keys if self.units[key] == "mg/dL"]
        values = [(row.line, decimal(row[key]) or 0) for row, key in bare if not unit_named(row["unit"])]
        small = {line for line, value in values if 0 < value <= HIGHEST_MMOL}
        large = {line for line, value in values if value > HIGHEST_MMOL}
        self._lows_are_lone = bool(large - small) and len(small) <= max(1, len(large) / 4)
        self._whole = sum(value % 1 == 0 for _, value in values if value > HIGHEST_MMOL) > len(large) / 2

    def read(self, row: Row, key: str) -> tuple[float, Unit] | None:
        """The number with its unit, or None if blank."""
        value = self._table.number(self._rows[row.line], key)
        if value is None:
            return None
        if row["unit"] and not unit_named(row["unit"]):
            raise InputError("bad_unit", f"The unit is {row['unit']!r}; write mg/dL or mmol/L.")
        if re.search(r"(?i)(?<!m)g ?/ ?l\b", f"{self._table.columns[key]} {row[key]}"):
            raise InputError("bad_unit", f"{row[key]} is in g/L; multiply it by 100, and call the unit mg/dL.")
        return value, unit_named(row[key]) or unit_named(row["unit"]) or self.units[key]

    def mgdl(self, row: Row, key: str) -> float | None:
        """Read a glucose cell in mg/dL.

        From 20 to 33 is a low in mg/dL and a high in mmol/L. A lone one is believed if its unit is stated.
        """
        if not (found := self.read(row, key)):
            return None
        value, unit = found
        lone = key in self._stated and self._lows_are_lone and not (self._whole and value % 1)
        if unit == "mg/dL" and METER_MGDL[0] <= value <= HIGHEST_MMOL and (lone or unit_named(row[key] + row["unit"])):
            self.notes.append(f"Line {row.line}: {value:g} mg/dL is a very low reading, and was kept; check it.")
            return value
        return glucose_mgdl(value, unit)
