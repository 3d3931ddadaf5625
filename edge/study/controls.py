"""Whether a meter and its strips had passed their controls when a finger prick was taken.

| state | when |
|---|---|
| `failed` | the last low or high control of this meter failed, with this lot or with any. It stands until one passes |
| `passed` | both levels passed with this meter and lot, fewer than `check_days` calendar days before |
| `overdue` | the study asks for checks, and a level is missing or too old. A new meter or lot starts so |
| `unknown` | the prick names no meter; or the study asks for no checks, and there are none |

Only controls from before the prick count, and no withdrawn one. A prick that names no meter is `failed` while any meter
of its site is, since it may have been that one.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from edge.study.records import Control

ControlState = Literal["passed", "failed", "overdue", "unknown"]

_LEVELS = ("low", "high")
_ANY_LOT = "any"


class MeterChecks:
    """One site's controls, sorted so that many pricks can be judged quickly."""

    def __init__(self, controls: Iterable[Control], check_days: int | None) -> None:
        self._check_days = check_days
        self._series = defaultdict[tuple[str, str | None, str], list[Control]](list)
        for each in sorted(controls, key=lambda each: (each.time, each.number, not each.passed)):
            if not each.withdrawn:
                self._series[each.meter, each.lot, each.level].append(each)
                self._series[each.meter, _ANY_LOT, each.level].append(each)
        self.meters = {meter for meter, _, _ in self._series}

    def state(self, meter: str | None, lot: str | None, time: datetime) -> ControlState:
        if meter is None:
            return "failed" if any(self.has_failed(each, time) for each in self.meters) else "unknown"
        latest = self._latest(meter, lot, time)
        if self.has_failed(meter, time) or not all(each.passed for each in latest):
            return "failed"
        if self._check_days is None:
            return "passed" if len(latest) == len(_LEVELS) else "unknown"
        fresh = [each for each in latest if (time.date() - each.time.date()).days < self._check_days]
        return "passed" if len(fresh) == len(_LEVELS) else "overdue"

    def has_failed(self, meter: str, time: datetime) -> bool:
        """Whether the meter's last control of either level failed, whatever the lot."""
        return not all(each.passed for each in self._latest(meter, _ANY_LOT, time))

    def _latest(self, meter: str, lot: str | None, time: datetime) -> list[Control]:
        both = (self._series.get((meter, lot, level), []) for level in _LEVELS)
        return [series[count - 1] for series in both if (count := bisect_right(series, time, key=lambda c: c.time))]


def control_state(
    controls: Iterable[Control], meter: str | None, lot: str | None, time: datetime, check_days: int | None
) -> ControlState:
    """Judge one finger prick by its site's controls. `meter` and `lot` are hashed, as in the controls."""
    return MeterChecks(controls, check_days).state(meter, lot, time)


def in_main_result(state: ControlState, check_days: int | None) -> bool:
    """Whether a prick in this state counts. Where checks are asked for, leaving the meter blank does not evade them."""
    return state == "passed" or (state == "unknown" and check_days is None)
