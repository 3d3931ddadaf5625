"""Guesses at a person's next finger prick that ignore the pulse. A model must beat the best of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import fmean, median

import numpy as np

from edge.arrays import Floats

WEIGHTS = {"mean": 0.0, "slow_mean": 0.15, "medium_mean": 0.3, "fast_mean": 0.6, "last_prick": 1.0}
"""What each running mean gives to the newest value. None gives it less than 1/n, so 0 is the plain mean."""
NAMES = (*WEIGHTS, "median", "trend", "shrunk_mean", "site_median")
LONGEST_HISTORY = 60
"""Older finger pricks than a person's last this many are left out."""

_MEDIAN_OF = 15
_TREND_OF = 12
_FIRST_ERROR = 0.15
_SMALLEST_ERROR = 0.02


@lru_cache(1000)
def running_weights(count: int, weight: float) -> Floats:
    """The share of each of `count` values, oldest first, in a running mean that gives `weight` to the newest."""
    steps = np.maximum(weight, 1 / np.arange(1, count + 1))
    shares = np.asarray(steps * np.append(np.cumprod(1 - steps[:0:-1])[::-1], 1.0))
    shares.setflags(write=False)
    return shares


def guesses(history: Sequence[float], site_median: float) -> Floats:
    """Each guess at the next level, in the order of `NAMES`.

    `history` holds the person's levels on earlier days, oldest first. With none, every guess is the site's median.
    """
    levels = list(history[-LONGEST_HISTORY:])
    if not levels:
        return np.full(len(NAMES), site_median)
    means = [float(running_weights(len(levels), weight) @ levels) for weight in WEIGHTS.values()]
    shrunk = fmean([*levels, site_median])
    return np.array([*means, median(levels[-_MEDIAN_OF:]), _trend(levels[-_TREND_OF:]), shrunk, site_median])


def _trend(levels: Sequence[float]) -> float:
    """A straight line through the levels, one visit on. Through fewer than four it would mostly follow noise."""
    if len(levels) < 4:
        return fmean(levels)
    visits = np.arange(len(levels)) - (len(levels) - 1) / 2
    return fmean(levels) + float(visits @ levels / (visits @ visits)) * (len(levels) + 1) / 2


@dataclass(frozen=True)
class BestGuess:
    """The guess that has done best so far."""

    index: int
    """Its place in `NAMES`."""
    error: float
    """Its mean absolute error, which is the unit of a score."""


def best_guess(earlier_guesses: Floats, levels: Floats) -> BestGuess:
    """Choose by earlier rounds: a row of `guesses` for each, and the level that its finger prick then showed."""
    errors = np.abs(np.reshape(earlier_guesses, (-1, len(NAMES))) - np.reshape(levels, (-1, 1)))
    # One imagined round keeps the first few errors from setting an absurd unit.
    means = (errors.sum(axis=0) + _FIRST_ERROR) / (len(errors) + 1)
    return BestGuess(int(means.argmin()), max(float(means.min()), _SMALLEST_ERROR))
