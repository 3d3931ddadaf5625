"""Glucose columns in mg/dL or mmol/L. A value that looks like the other unit is queried, never converted."""

from edge.errors import InputError
from edge.tables.terms import HIGHEST_MMOL, METER_MGDL, unit_named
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
    """A study has no rounds as low as 33 mg/dL."""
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
