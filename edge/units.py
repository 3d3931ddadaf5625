"""Glucose is kept in mg/dL, and converted only where people read or type it."""

from typing import Literal

Unit = Literal["mg/dL", "mmol/L"]

MGDL_PER_MMOL = 18.016


def in_unit(glucose_mgdl: float, unit: Unit) -> float:
    """Rounded as meters show it, from the one decimal that JSON carries, so that every page shows the same."""
    glucose_mgdl = round(glucose_mgdl, 1)
    return round(glucose_mgdl / MGDL_PER_MMOL, 1) if unit == "mmol/L" else round(glucose_mgdl)


def written(glucose_mgdl: float, unit: Unit) -> str:
    return f"{in_unit(glucose_mgdl, unit):.{int(unit == 'mmol/L')}f}"


def to_mgdl(value: float, unit: Unit) -> float:
    return value * MGDL_PER_MMOL if unit == "mmol/L" else value
