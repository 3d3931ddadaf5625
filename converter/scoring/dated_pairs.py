"""Scores estimates from elsewhere as a station scores its own: by day, against rivals that know earlier days only."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from statistics import fmean, median

import numpy as np

from edge.arrays import Floats
from edge.evidence.betting import score
from edge.evidence.circumstances import DatedLevel, Effects, fit_effects
from edge.evidence.guesses import LONGEST_HISTORY, best_guess
from edge.evidence.proof import Score

_LATEST = 1000
"""So many earlier rows choose the guess and set its unit, as on a station."""
_REFIT_GROWTH = 1.05
"""The hour's effect is fitted again when the rows have grown by this factor, so long tables take no longer a row."""


@dataclass(frozen=True)
class DatedPair:
    person: str
    day: date
    hour: float | None
    level: float
    """The logarithm of the reference."""
    estimate: float | None
    """The logarithm of the estimate. None if it was withheld."""


def scores_of(pairs: Iterable[DatedPair]) -> Iterator[Score]:
    """One score for each person and day with an estimate, from that person's second such day on. Oldest first."""
    histories, previous = defaultdict[str, list[DatedLevel]](list), dict[str, float]()
    levels: list[float] = []
    guessed: list[tuple[Floats, float]] = []
    effects, fitted_on = Effects(), 0
    for day, of_day in groupby(_one_a_day(pairs), lambda each: each.day):
        if len(levels) > _REFIT_GROWTH * fitted_on:
            effects, fitted_on = fit_effects([own[-LONGEST_HISTORY:] for own in histories.values()]), len(levels)
        latest = guessed[-_LATEST:]
        best = best_guess(np.array([rivals for rivals, _ in latest]), np.array([level for _, level in latest]))
        site_median = median(levels[-_LATEST:] or [0.0])
        for pair in of_day:
            if history := histories[pair.person][-LONGEST_HISTORY:]:
                rivals = effects.guesses(history, pair.hour, "none", site_median)
                guessed.append((rivals, pair.level))
                if pair.estimate is not None and pair.person in previous:
                    guess = float(rivals[best.index])
                    leads = (
                        score(pair.level, pair.estimate, each, best.error) for each in (guess, previous[pair.person])
                    )
                    yield Score(day, True, next(leads), next(leads), pair.level - pair.estimate, pair.level - guess)
            histories[pair.person].append(DatedLevel(pair.level, pair.hour))
            levels.append(pair.level)
            if pair.estimate is not None:
                previous[pair.person] = pair.estimate


def _one_a_day(pairs: Iterable[DatedPair]) -> list[DatedPair]:
    def whose(pair: DatedPair) -> tuple[date, str]:
        return pair.day, pair.person

    return [_first(list(own)) for _, own in groupby(sorted(pairs, key=whose), whose)]


def _first(own: Sequence[DatedPair]) -> DatedPair:
    """The day's earliest pair with an estimate. Several at one time are averaged, so their order does not matter."""
    own = [each for each in own if each.estimate is not None] or own
    first = min(own, key=lambda each: math.inf if each.hour is None else each.hour)
    together = [each for each in own if each.hour == first.hour]
    estimates = [each.estimate for each in together if each.estimate is not None]
    return replace(
        first, level=fmean(each.level for each in together), estimate=fmean(estimates) if estimates else None
    )
