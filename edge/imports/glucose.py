"""A column of glucose readings: its unit, and each cell's value."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from statistics import median
from typing import Literal

from edge.errors import InputError
from edge.grades import Value
from edge.imports.logbook import Logbook
from edge.tables.cells import plain, shown
from edge.tables.headers import Column
from edge.tables.terms import HIGHEST_MMOL, METER_MGDL, beyond_range, unit_named, without_unit
from edge.tables.values import decimal, is_blank
from edge.units import MGDL_PER_MMOL, Unit

Scale = Unit | Literal["g/L"]

_MGDL_PER: dict[Scale, float] = {"mg/dL": 1, "mmol/L": MGDL_PER_MMOL, "g/L": 100}
_LOWEST_USUAL_MMOL = 3.5


def scale_named(text: str) -> Scale | None:
    """The unit that a text names. None if it names none, or both."""
    if "mmol" in text.lower() and "mg" in text.lower():
        return None
    return unit_named(text) or ("g/L" if re.search(r"(?<![a-z])g ?/ ?l\b", text.lower()) else None)


def _evident_unit(values: Sequence[float]) -> Unit | None:
    """The only unit that fits these values, if one does.

    From 20 to 33 is a deep low in one unit and a great high in the other, and under 3.5 may be g/L.
    """
    if min(values) > HIGHEST_MMOL:
        return "mg/dL"
    return "mmol/L" if max(values) <= HIGHEST_MMOL and _LOWEST_USUAL_MMOL <= median(values) < METER_MGDL[0] else None


class GlucoseColumn:
    """Reads one column of glucose values.

    A unit in the cell counts first, then the row's, the header's, the operator's, and the only one that fits.
    """

    def __init__(self, column: Column, bare: Sequence[str], given: Unit | None, book: Logbook) -> None:
        """Work out the column's unit. `bare` are the column's cells whose rows name no unit."""
        self._name = column.name
        self.read = lru_cache(4096)(self._read)
        numbers = {cell: decimal(cell) for cell in set(bare)}
        values = [value for cell in bare if (value := numbers[cell])]
        named = scale_named(column.name)
        if named and given and named != given:
            raise InputError("unit_conflict", f"The column {shown(column.name)} says {named}, not {given}; change one.")
        self._scale = named or given or (_evident_unit(values) if values else None)
        kinds = Counter("small" if value <= HIGHEST_MMOL else "whole" if value % 1 == 0 else "part" for value in values)
        self._mostly_small = kinds["small"] > len(values) / 2 and min(values) < METER_MGDL[0]
        self._whole = kinds["whole"] >= kinds["part"]
        if self._scale:
            why = "as its name says" if named else "as you chose" if given else "the only unit that fits its values"
            column.detail = f"{self._scale}, {why}"
        elif values:
            column.detail = "unit unknown"
            if "unit" not in book.questions:
                span = f"{min(values):g} to {max(values):g}"
                cause = f"{shown(column.name)} names no unit, and its values, {span}, do not settle it"
                book.ask("unit", cause, "give --unit mg/dL or --unit mmol/L")
        else:
            column.detail = "in each row's own unit" if not bare else "no number needs a unit"

    def _read(self, cell: str, row_unit: str) -> Value | None:
        """Read one value. None for a blank, and while the unit is unknown."""
        if is_blank(cell):
            return None
        said, text = f"{self._name} is {shown(cell)}", without_unit(cell)
        if beyond := beyond_range(text):
            return beyond
        if (value := decimal(text)) is None:
            raise InputError("bad_number", f"{said}, which is not a reading; write one number, HI or LO, or nothing.")
        if not is_blank(row_unit) and not scale_named(row_unit):
            raise InputError("bad_unit", f"The unit is {shown(row_unit)}; write mg/dL or mmol/L.")
        own = scale_named(plain(cell)) or scale_named(row_unit)
        if not (scale := own or self._scale):
            return None
        mgdl = value * _MGDL_PER[scale]
        doubtful = mgdl < METER_MGDL[0] or (not own and (self._mostly_small or (self._whole and value % 1)))
        if scale == "mg/dL" and 1 < value <= HIGHEST_MMOL and doubtful:
            raise InputError("doubtful_unit", f"{said}, which looks like mmol/L; correct it, or add its unit to it.")
        if not METER_MGDL[0] <= round(mgdl, 1) <= METER_MGDL[1]:
            raise InputError("bad_glucose", f"{said}, which no meter reads in {scale}; correct it, or write HI or LO.")
        return mgdl

    def is_deep_low(self, value: Value) -> bool:
        """Whether the same figure would be a great high in mmol/L."""
        return self._scale == "mg/dL" and not isinstance(value, str) and value <= HIGHEST_MMOL
