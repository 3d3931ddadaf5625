"""Grading a glucose value by the international consensus levels (Battelino et al., Diabetes Care 42:1593, 2019)."""

import math
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from edge.errors import InputError
from edge.messages import Message
from edge.units import MGDL_PER_MMOL, Unit, written

Grade = Literal["very_low", "low", "high", "very_high"]
Beyond = Literal["HI", "LO"]
"""What a meter shows for a value outside its range."""
Value = float | Beyond
"""What a meter read: mg/dL, or beyond its range."""

ALERTING = ("very_low", "low", "very_high")
PLAUSIBLE_MGDL = (20.0, 600.0)
RESTING_BPM = (45, 120)
"""Someone whose resting pulse is outside these is sent to the nurse. The limits are ours, and are no diagnosis."""
_BY_UNIT = {None: "", "mg/dL": "_mgdl", "mmol/L": "_mmol"}


class Levels(BaseModel):
    """The levels by which a finger prick is graded.

    In mg/dL. A low is below its level, and a high above. The low ones can only be raised.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    very_low: Annotated[float, Field(ge=54)] = 54
    low: Annotated[float, Field(ge=70)] = 70
    high: float = 180
    very_high: Annotated[float, Field(le=600)] = 250

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.very_low <= self.low < self.high <= self.very_high:
            raise ValueError("the levels are in mg/dL, and must rise from very_low through low and high to very_high")
        return self

    def grade(self, value: Value | None) -> Grade | None:
        if value is None or isinstance(value, str):
            return value and ("very_low" if value == "LO" else "very_high")
        if value < self.low:
            return "very_low" if value < self.very_low else "low"
        # In mmol/L the levels are 10.0 and 13.9, which come to a little over 180 and 250 mg/dL.
        if abs((tenths := 10 * value / MGDL_PER_MMOL) - round(tenths)) < 1e-6:
            value = round(value)
        return "very_high" if value > self.very_high else "high" if value > self.high else None


def check_reference(reference_mgdl: float, unit: Unit | None = None) -> None:
    """Meters read 20 to 600 mg/dL, which those in mmol/L show as 1.1 to 33.3. With no `unit`, the error gives both."""
    low, high = PLAUSIBLE_MGDL
    if not (math.isfinite(reference_mgdl) and low <= round(reference_mgdl) <= high):
        raise InputError(
            "bad_reference",
            Message(
                f"error.bad_reference{_BY_UNIT[unit]}",
                least_mgdl=f"{low:g}",
                most_mgdl=f"{high:g}",
                least_mmol=written(low, "mmol/L"),
                most_mmol=written(high, "mmol/L"),
            ),
        )
