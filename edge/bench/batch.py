"""A batch of tested units in sum: its yield, what fails most, and the units that pass but stand apart."""

from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path
from statistics import median
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from edge.errors import InputError

FEWEST_TO_COMPARE = 5
OUTLIER_DEVIATIONS = 5.0
_LEAST_SPREAD = 0.005
"""Of the limits' width. Units that are all alike would otherwise make an outlier of any difference."""
_LARGEST_BYTES = 1_000_000


class _StoredMeasurement(BaseModel):
    name: str
    value: float | None
    unit: str
    low: float
    high: float
    passed: bool


class _StoredTest(BaseModel):
    format: Literal["glucoedge unit record"]
    version: Literal[1]
    serial: str
    passed: bool
    time: AwareDatetime
    link: str | None
    simulated: bool | None
    measurements: list[_StoredMeasurement]


def summary(folder: Path) -> dict[str, Any]:
    """Sum up the records in a folder. A unit counts once, by its last test, and `first_yield` by its first."""
    tests, unread = [], []
    for path in sorted(folder.glob("*.json"), key=lambda each: (len(each.name), each.name)):
        try:
            with path.open("rb") as file:
                tests.append(_StoredTest.model_validate_json(file.read(_LARGEST_BYTES).removeprefix(b"\xef\xbb\xbf")))
        except (ValidationError, OSError):
            unread.append(path.name)
    if not tests:
        raise InputError(
            "no_records", f"{folder} holds no unit's record; name the --out folder of 'glucoedge qualify'."
        )
    by_serial = defaultdict[str, list[_StoredTest]](list)
    for each in sorted(tests, key=_time):
        by_serial[each.serial].append(each)
    last = [each[-1] for each in by_serial.values()]
    failures = Counter(each.name for test in last for each in test.measurements if not each.passed)
    return {
        "units": len(last),
        "passed": sum(each.passed for each in last),
        "yield": round(sum(each.passed for each in last) / len(last), 4),
        "first_yield": round(sum(each[0].passed for each in by_serial.values()) / len(last), 4),
        "simulated": sum(bool(each.simulated) for each in last),
        "failed": [each.serial for each in last if not each.passed],
        "failures": dict(failures.most_common()),
        "outliers": _outliers([each for each in last if each.passed]),
        "unread": unread,
    }


def _time(test: _StoredTest) -> datetime:
    return test.time


def _outliers(passed: list[_StoredTest]) -> list[dict[str, Any]]:
    """Values far from the median of the same link's units, in deviations that are judged by the median too."""
    alike = defaultdict[tuple[str | None, str], list[tuple[str, float, _StoredMeasurement]]](list)
    for test in passed:
        for each in test.measurements:
            alike[test.link, each.name].append((test.serial, each.value or 0.0, each))
    found = []
    for group in (each for each in alike.values() if len(each) >= FEWEST_TO_COMPARE):
        usual = median(value for _, value, _ in group)
        spread = 1.4826 * median(abs(value - usual) for _, value, _ in group)
        found += [
            {"serial": serial, "name": each.name, "value": value, "usual": usual, "unit": each.unit}
            for serial, value, each in group
            if abs(value - usual) > OUTLIER_DEVIATIONS * max(spread, _LEAST_SPREAD * (each.high - each.low))
        ]
    return found
