"""The site model: one ridge regression over everyone, from a change of pulse to a change of glucose.

It is this project's own, and from neither paper. A change is counted from the running mean of the person's own rounds
that have a finger prick, so what is particular to the person cancels, and three such rounds are enough to begin.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from edge.arrays import Floats
from edge.evidence.guesses import LONGEST_HISTORY, WEIGHTS, running_weights
from edge.methods import pulse_summary, screening
from edge.methods.screening import Screen
from edge.models.terms import Limits

FEWEST_PAIRS = 3
FEWEST_PAIRS_TESTED = 2
"""Estimates are scored a visit before they may be shown, which proves a new site a visit sooner."""
FEWEST_CHANGES = 8

_PENALTIES = np.logspace(-3, 3, 19)
_COST_OF_FREEDOM = 1.4
"""Plain cross-validation overfits small samples now and then; see Kim and Gu, J. R. Stat. Soc. B 66:337, 2004."""
_OUTLIER = 4.0
_USUAL_CHANGES = 2.5


@dataclass(frozen=True, eq=False)
class Pairs:
    """One person's rounds that have a fasting finger prick, one a day, oldest first."""

    pulses: Floats
    """A pulse summary for each."""
    levels: Floats


@dataclass(frozen=True)
class Baseline:
    """All that is needed to estimate one person on one day. A stored result keeps it, to be computed again."""

    slopes: tuple[float, ...]
    intercept: float
    usual_mgdl: tuple[float, float]
    """Beyond these, neither this person's finger pricks nor the fit's usual changes have been."""

    def level(self, pulse: Floats) -> float:
        return self.intercept + float(pulse[pulse_summary.SHAPE] @ self.slopes)

    def estimate_mgdl(self, pulse: Floats) -> float:
        return math.exp(min(self.level(pulse), 20))

    def screens(self, estimates_mgdl: Sequence[float]) -> list[Screen]:
        """The papers' screens that need no ensemble, on the two replicates' estimates."""
        numbered = list(enumerate(estimates_mgdl, 1))
        return [
            *(screening.plausible(estimate, number) for number, estimate in numbered),
            *(self._history(estimate, number) for number, estimate in numbered),
            screening.agreement(estimates_mgdl, Limits()),
        ]

    def _history(self, estimate_mgdl: float, replicate: int) -> Screen:
        low, high = self.usual_mgdl
        nearer = low if estimate_mgdl < (low + high) / 2 else high
        return Screen("history", estimate_mgdl, nearer, low <= estimate_mgdl <= high, replicate)


@dataclass(frozen=True)
class SiteModel:
    weight: float
    """What the running means give to the newest round."""
    slopes: tuple[float, ...]
    spread: float
    """The deviation of the changes of level that it estimates."""
    explained: float = 0.0
    """The share of a change of level that shows in the pulse."""

    def baseline(self, pairs: Pairs, plain: Sequence[tuple[int, float]] = ()) -> Baseline:
        """`plain` has the person's other days in order: how many of `pairs` came before each, and its level.

        Such a day moves the baseline by the share of its change that the pulse would not have shown.
        """
        dropped = max(len(pairs.levels) - LONGEST_HISTORY, 0)
        levels, pulses = pairs.levels[dropped:], pairs.pulses[dropped:, pulse_summary.SHAPE]
        shares, limits = running_weights(len(levels), self.weight), Limits()
        mean, reach, rests = float(shares @ levels), _USUAL_CHANGES * self.spread, levels - pulses @ self.slopes
        if plain:
            places, others = [max(place - dropped, 0) for place, _ in plain], np.array([level for _, level in plain])
            rests = np.insert(rests, places, shares @ rests + (1 - self.explained) * (others - mean))
            shares = running_weights(len(rests), self.weight)
            mean = float(shares @ np.insert(levels, places, others))
        low = min(limits.history_low * math.exp(levels.min()), math.exp(mean - reach))
        high = max(limits.history_high * math.exp(levels.max()), math.exp(mean + reach))
        return Baseline(self.slopes, float(shares @ rests), (low, high))


def fit(people: Sequence[Pairs]) -> SiteModel | None:
    """Choose the weight and the penalty by generalized cross-validation. None with too few rounds."""
    tables = [
        np.column_stack([each.pulses[:, pulse_summary.SHAPE], each.levels])[-LONGEST_HISTORY:]
        for each in people
        if len(each.levels) > 1
    ]
    if sum(len(table) - 1 for table in tables) < FEWEST_CHANGES:
        return None
    fits = [
        _ridge(np.vstack([changes_from_mean(len(table), weight) @ table for table in tables]), weight)
        for weight in WEIGHTS.values()
    ]
    return min(fits, key=lambda each: each[0])[1]


@cache
def changes_from_mean(count: int, weight: float) -> Floats:
    """The matrix that turns `count` rows into each later row's difference from the running mean of those before."""
    matrix = np.eye(count)[1:]
    for row in range(1, count):
        matrix[row - 1, :row] = -running_weights(row, weight)
    return matrix


def _ridge(changes: Floats, weight: float) -> tuple[float, SiteModel]:
    """The estimated squared error on new rounds, and the model. The last column of `changes` is the level's."""
    scales = 1.25 * np.abs(changes).mean(axis=0) + 1e-6
    # Clipped, so that one mistyped finger prick or one strange pulse cannot turn the fit.
    scaled = np.clip(changes / scales, -_OUTLIER, _OUTLIER)
    inputs, targets, count = scaled[:, :-1], scaled[:, -1], len(scaled)
    powers, axes = np.linalg.eigh(inputs.T @ inputs)
    along, divisors = axes.T @ (inputs.T @ targets), powers + count * _PENALTIES[:, None]
    solutions = along / divisors
    squares = targets @ targets - 2 * solutions @ along + solutions**2 @ powers
    left = np.maximum(1 - _COST_OF_FREEDOM * (powers / divisors).sum(axis=1) / count, 1e-6)
    errors = np.maximum(squares, 1e-9) / count / left**2
    slopes = axes @ solutions[errors.argmin()] * scales[-1]
    spread = float(np.sqrt(np.mean((inputs @ slopes) ** 2)))
    explained = max(1 - float(errors.min() / np.mean(targets**2 + 1e-12)), 0)
    model = SiteModel(weight, tuple((slopes / scales[:-1]).tolist()), spread, explained)
    return float(errors.min() * scales[-1] ** 2), model
