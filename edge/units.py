"""Glucose is kept in mg/dL, and converted only where people read or type it."""

from typing import Literal

Unit = Literal["mg/dL", "mmol/L"]

MGDL_PER_MMOL = 18.016
