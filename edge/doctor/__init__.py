"""The checks of `glucoedge doctor`."""

import math
from typing import Any, NamedTuple


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str
    """What was found, and after a failure how to mend it."""


def verdict(name: str, passed: bool, found: str, fix: str) -> Check:
    return Check(name, bool(passed), f"{found}." if passed else f"{found}; {fix}.")


class MeasuredCheck(Check):
    """A check whose JSON also has its `figures`, as numbers. It unpacks as any other does."""

    figures: dict[str, float]

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | {"figures": self.figures}


def measured(check: Check, **figures: float) -> Check:
    found = MeasuredCheck(*check)
    found.figures = {name: round(float(value), 4) for name, value in figures.items() if math.isfinite(value)}
    return found
