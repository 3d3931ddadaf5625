"""Patterns in a site's finger pricks that a meter would hardly give. Each is a reason to ask, and proves nothing."""

import math
from collections import Counter
from dataclasses import dataclass, field

from scipy.special import bdtrc

from converter.office.visits import Reference, StudyVisit
from edge.units import MGDL_PER_MMOL

_FEWEST = 20
_BY_CHANCE = 0.001
_ALIKE = 0.015
"""A difference of levels that is well under a meter's own error."""
_SIGNS = {
    "round": (0.3, "end in 0 or 5"),
    "common": (0.15, "have one and the same value"),
    "last": (0.4, "are within 1.5% of the person's last one"),
    "twin": (0.4, "that were taken second equal the first"),
    "estimate": (0.4, "are within 1.5% of an estimate"),
}
"""The most that honest finger pricks are taken to give, and the words. A sign must exceed it beyond chance."""


@dataclass
class PrickPatterns:
    """Add each person's visits together, oldest first."""

    _tried: Counter[str] = field(default_factory=Counter)
    _found: Counter[str] = field(default_factory=Counter)
    _values: Counter[float] = field(default_factory=Counter)
    _last: tuple[str, float] = ("", 0)

    def add(self, person: str, visit: StudyVisit) -> None:
        if (mgdl := _mgdl(visit.at(1))) is None:
            return
        self._values[mgdl] += 1
        if (digit := _last_digit(mgdl)) is not None:
            self._note("round", digit in (0, 5))
        if self._last[0] == person:
            self._note("last", abs(math.log(mgdl / self._last[1])) < _ALIKE)
        self._last = person, mgdl
        if (second := _mgdl(visit.at(2))) is not None:
            self._note("twin", second == mgdl)
        if estimates := visit.round.estimates:
            self._note("estimate", any(abs(each.level - math.log(mgdl)) < _ALIKE for each in estimates))

    def _note(self, sign: str, found: bool) -> None:
        self._tried[sign] += 1
        self._found[sign] += found

    def signs(self) -> list[str]:
        """Each in words, such as "62% end in 0 or 5"."""
        counts = {sign: (self._found[sign], tried) for sign, tried in self._tried.items()}
        counts["common"] = max(self._values.values(), default=0), self._values.total()
        return [
            f"{found / tried:.0%} {_SIGNS[sign][1]}"
            for sign, (found, tried) in sorted(counts.items())
            if tried >= _FEWEST and found and bdtrc(found - 1, tried, _SIGNS[sign][0]) < _BY_CHANCE
        ]


def _mgdl(reference: Reference | None) -> float | None:
    value = reference and reference.now.value
    return value if isinstance(value, int | float) else None


def _last_digit(mgdl: float) -> int | None:
    """As the meter showed it, in whole mg/dL or in tenths of a mmol/L."""
    tenths = 10 * mgdl / MGDL_PER_MMOL
    return (
        round(mgdl) % 10 if mgdl == round(mgdl) else round(tenths) % 10 if abs(tenths - round(tenths)) < 0.03 else None
    )
