"""A sequential test of whether estimates beat a rival, which stays valid however often one looks.

Each round is a bet that the estimate will be closer to the finger prick than the rival. If the estimates are no better,
the chance that the evidence ever reaches K is at most 1/K. That is Ville's inequality; see testing by betting,
Waudby-Smith and Ramdas, J. R. Stat. Soc. B 86:1, 2024.
"""

import math
from dataclasses import dataclass

STAKES = (0.05, 0.12, 0.25, 0.5, 0.75, 0.95)
DAILY_CAP = 4.0
"""The most by which one day may multiply the evidence, since one hot feast day moves every pulse and every glucose."""


def score(level: float, estimate: float, rival: float, unit: float) -> float:
    """How much closer the estimate came than the rival, from −1 to 1. `unit` is the best guess's mean error so far."""
    return min(max((abs(level - rival) - abs(level - estimate)) / unit, -1.0), 1.0)


@dataclass(frozen=True)
class Evidence:
    """The evidence against one rival, as the logarithm of what a bettor at each of the `STAKES` has made of 1."""

    before_today: tuple[float, ...] = (0.0,) * len(STAKES)
    today: tuple[float, ...] = (0.0,) * len(STAKES)
    """The present day's gains, before the cap."""

    @classmethod
    def of(cls, value: float) -> "Evidence":
        """Evidence that starts again from `value`."""
        return cls((math.log(value),) * len(STAKES))

    def after(self, new_score: float, new_day: bool) -> "Evidence":
        """The evidence with one more score. `new_day` says that the score before it was of another day."""
        opening = Evidence(self._totals()) if new_day else self
        gains = (gain + math.log1p(stake * new_score) for gain, stake in zip(opening.today, STAKES, strict=True))
        return Evidence(opening.before_today, tuple(gains))

    def at_most(self, value: float) -> "Evidence":
        """The evidence cut down to `value`. Each bettor gives up the same share."""
        excess = max(self.log_value - math.log(value), 0)
        return Evidence(tuple(each - excess for each in self.before_today), self.today) if excess else self

    @property
    def log_value(self) -> float:
        """The logarithm of the bettors' mean."""
        totals = self._totals()
        top = max(totals)
        return top + math.log(sum(math.exp(total - top) for total in totals) / len(totals))

    def _totals(self) -> tuple[float, ...]:
        cap = math.log(DAILY_CAP)
        return tuple(before + min(gain, cap) for before, gain in zip(self.before_today, self.today, strict=True))
