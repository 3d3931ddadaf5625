"""A column of glucose readings: its unit, and each cell's value. One that looks like the other unit is queried."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from statistics import median
from typing import Literal

from edge.errors import InputError
from edge.tables.cells import plain, shown
from edge.tables.terms import HIGHEST_MMOL, METER_MGDL, Beyond, beyond_range, unit_named, without_unit
from edge.tables.values import decimal, is_blank
from edge.units import MGDL_PER_MMOL, Unit, to_mgdl

Scale = Unit | Literal["g/L"]

_MGDL_PER: dict[Scale, float] = {"mg/dL": 1, "mmol/L": MGDL_PER_MMOL, "g/L": 100}
_LOWEST_USUAL_MMOL = 3.5


@lru_cache(4096)
def scale_named(text: str) -> Scale | None:
    """The unit that a text names. None if it names none, both, or that of something else."""
    if ("mmol" in text.lower() and "mg" in text.lower()) or re.search(r"(?i)mmol ?/ ?mol|mg ?/ ?l\b", text):
        return None
    return unit_named(text) or ("g/L" if re.search(r"(?<![a-z])g ?/ ?l\b", text.lower()) else None)


def unit_of(header: str, given: Unit | None) -> Unit:
    """The header's own unit, else the one given, else mg/dL."""
    named = scale_named(header)
    if named and given and named != given:
        raise InputError(
            "unit_conflict", f"The column {shown(header)} says {named} but --unit says {given}; change one."
        )
    return unit_named(header) or given or "mg/dL"


def glucose_mgdl(value: float, unit: Unit) -> float:
    """Raises for a value that looks like the other unit, or that no meter reads."""
    other = "mmol/L" if value <= HIGHEST_MMOL else "mg/dL"
    if value > 0 and other != unit:
        raise InputError(
            "doubtful_unit",
            f"A glucose of {value:g} {unit} looks like {other}; correct the value, "
            f"or if the whole column is {other}, say so in its header or with --unit {other}.",
        )
    if not METER_MGDL[0] <= round(mgdl := to_mgdl(value, unit), 1) <= METER_MGDL[1]:
        raise InputError("bad_glucose", f"No meter reads {value:g} {unit}; correct the value.")
    return mgdl


def _evident_unit(values: Sequence[float]) -> Unit | None:
    """The only unit that fits these values, if one does.

    From 20 to 33 is a deep low in one unit and a great high in the other, and under 3.5 may be g/L.
    """
    if min(values) > HIGHEST_MMOL:
        return "mg/dL"
    return "mmol/L" if max(values) <= HIGHEST_MMOL and _LOWEST_USUAL_MMOL <= median(values) < METER_MGDL[0] else None


class GlucoseColumn:
    """Reads one column of glucose values.

    A unit in the cell counts first, then the row's, the header's, the one `given`, and the only one that fits.
    """

    def __init__(self, name: str, bare: Sequence[str], given: Unit | None, cautious: bool = False) -> None:
        """Work out the column's unit. `bare` are the column's cells whose rows name no unit.

        For a study, be `cautious`: no unit is inferred from values, and only a lone low under a stated one is believed.
        """
        self.name, self.read = name, lru_cache(4096)(self._read)
        numbers = {cell: decimal(cell) for cell in set(bare)}
        values = [value for cell in bare if (value := numbers[cell])]
        named, usual = scale_named(name), unit_of(name, given)
        self.scale = named or (usual if given or cautious else _evident_unit(values) if values else None)
        kinds = Counter("small" if value <= HIGHEST_MMOL else "whole" if value % 1 == 0 else "part" for value in values)
        small, large = kinds["small"], kinds["whole"] + kinds["part"]
        self._whole = kinds["whole"] >= kinds["part"]
        lone = bool((named or given) and large) and small <= max(1, large / 4)
        self._lows_are_real = lone if cautious else small <= large or min(values) >= METER_MGDL[0]
        why = "as its name says" if named else "as you chose" if given else "the only unit that fits its values"
        self.detail, self.doubt = f"{self.scale}, {why}", ""
        if not self.scale and values:
            self.detail = "unit unknown"
            self.doubt = (
                f"{shown(name)} names no unit, and its values, {min(values):g} to {max(values):g}, do not settle it"
            )
        elif not self.scale:
            self.detail = "no number needs a unit" if bare else "in each row's own unit"

    def stated(self, cell: str, row_unit: str) -> tuple[float, Unit] | None:
        """The number with its unit, unchecked. None for a blank, and while the unit is unknown."""
        if is_blank(cell):
            return None
        if (value := decimal(without_unit(cell))) is None:
            step = "type the one that belongs there, or delete the row"
            raise InputError(
                "bad_number", f"{self.name} is {shown(cell)}, which is not a number, so not a reading; {step}."
            )
        if not is_blank(row_unit) and not scale_named(row_unit):
            raise InputError("bad_unit", f"The unit is {shown(row_unit)}; write mg/dL or mmol/L.")
        scale = scale_named(plain(cell)) or scale_named(row_unit) or self.scale
        return (value * _MGDL_PER[scale], "mg/dL") if scale == "g/L" else (value, scale) if scale else None

    def _read(self, cell: str, row_unit: str) -> float | Beyond | None:
        """Read one value in mg/dL. From 20 to 33 is a low in mg/dL and a high in mmol/L."""
        if beyond := beyond_range(cell):
            return beyond
        if not (found := self.stated(cell, row_unit)):
            return None
        (value, unit), own = found, scale_named(plain(cell)) or scale_named(row_unit)
        believed = own or self.scale == "g/L" or (self._lows_are_real and not (self._whole and value % 1))
        return (
            value if unit == "mg/dL" and METER_MGDL[0] <= value <= HIGHEST_MMOL and believed else glucose_mgdl(*found)
        )

    def is_deep_low(self, value: float | Beyond) -> bool:
        """Whether the same figure would be a great high in mmol/L."""
        return self.scale == "mg/dL" and not isinstance(value, str) and value <= HIGHEST_MMOL
