"""An interval for the mean of the scores so far, which stays valid however often one looks.

It is an empirical Bernstein bound, from the same bets as the evidence but with no list of scores: see Howard et al.,
Ann. Statist. 49:1055, 2021. It holds the true mean at all times with a chance of at least 95%, if people on one day are
independent.
"""

import math
from dataclasses import dataclass

from edge.evidence.betting import STAKES

_LOG_ODDS = math.log(len(STAKES) / 0.025)
"""Each end may be wrong one time in forty, shared among the stakes."""


@dataclass(frozen=True)
class ScoreSums:
    count: int = 0
    least: float = 0.0
    most: float = 0.0
    """The sum of the scores. The two differ where a finger prick was changed, which leaves its score in doubt."""
    squares: float = 0.0
    """Of each score's distance from the mean before it, halved so that it is at most 1."""

    def after(self, least: float, most: float) -> "ScoreSums":
        distance = max(abs(each - self.least / (self.count + 1)) for each in (least, most)) / 2
        return ScoreSums(self.count + 1, self.least + least, self.most + most, self.squares + distance**2)

    @property
    def interval(self) -> tuple[float, float]:
        if not self.count:
            return -1.0, 1.0
        reach = 2 * min((_LOG_ODDS - (math.log1p(-stake) + stake) * self.squares) / stake for stake in STAKES)
        return max((self.least - reach) / self.count, -1.0), min((self.most + reach) / self.count, 1.0)
