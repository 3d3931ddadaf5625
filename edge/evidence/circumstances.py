"""What the hour and a change of medication do to glucose at a site, so that the guess knows them too.

Both also show in the pulse. A model that read only them there would beat a guess that did not know them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from operator import mul
from statistics import fmean
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.evidence.guesses import guesses

_HOURS = np.arange(0, 24, 2)
_MEDICATIONS = ("oral", "insulin")
_TERMS = len(_HOURS) + len(_MEDICATIONS)
_PENALTIES = np.logspace(-1, 4, 11)


class DatedLevel(NamedTuple):
    level: float
    hour: float | None = None
    medication: str = "none"


@lru_cache(5000)
def _terms(hour: float | None, medication: str) -> tuple[float, ...]:
    """Each even hour has a term, and an hour between two has a share of both."""
    near = np.zeros(len(_HOURS)) if hour is None else np.maximum(1 - abs((_HOURS - hour + 12) % 24 - 12) / 2, 0)
    return (*near.tolist(), *(float(medication == each) for each in _MEDICATIONS))


@dataclass(frozen=True)
class Effects:
    """What each term adds to a level."""

    sizes: tuple[float, ...] = (0.0,) * _TERMS

    def guesses(self, history: Sequence[DatedLevel], hour: float | None, medication: str, site_median: float) -> Floats:
        """Each guess at the level now, from a person's finger pricks on earlier days, oldest first.

        Each is first moved to today's hour and medication. All from before the last change of medication count as one.
        """
        now = self._of(hour, medication)
        levels = [
            each.level - self._of(hour if each.hour is None else each.hour, each.medication) + now for each in history
        ]
        before = len(history) - len(list(takewhile(lambda each: each.medication == medication, reversed(history))))
        return guesses([fmean(levels[:before]), *levels[before:]] if 0 < before < len(levels) else levels, site_median)

    def _of(self, hour: float | None, medication: str) -> float:
        return sum(map(mul, self.sizes, _terms(hour, medication))) if any(self.sizes) else 0.0


def fit_effects(people: Sequence[Sequence[DatedLevel]]) -> Effects:
    """Fit by ridge regression within each person, so that who comes when is not taken for an effect of the hour."""
    tables = [
        np.array([[*_terms(each.hour, each.medication), each.level] for each in own]) for own in people if len(own) > 1
    ]
    rows = np.vstack([table - table.mean(axis=0) for table in tables] or [np.zeros((1, _TERMS + 1))])
    inputs, levels, free = rows[:, :-1], rows[:, -1], len(rows) - len(tables)
    if np.abs(inputs).max() < 1e-9:
        return Effects()
    powers, axes = np.linalg.eigh(inputs.T @ inputs)
    along, divisors = axes.T @ (inputs.T @ levels), powers + _PENALTIES[:, None]
    solutions = along / divisors
    squares = levels @ levels - 2 * solutions @ along + solutions**2 @ powers
    errors = squares / np.maximum(free - 1.4 * (powers / divisors).sum(axis=1), 1e-6) ** 2
    return Effects(tuple((axes @ solutions[errors.argmin()]).tolist()))
