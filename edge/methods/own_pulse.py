"""The screen that asks whether a pulse is like this person's own: not another finger, sensor or an extreme day.

Models pull toward the mean, so their estimates cannot tell. The screen learns from the site's rounds how a pulse varies
from day to day and from person to person. A pulse's unlikeness is its distance from the person's own mean, over its
distance from everyone's: a stranger is far from the first and no further than anyone from the second. An extreme day
is far from both, so the first distance has a limit of its own.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from edge.arrays import Floats
from edge.evidence.guesses import LONGEST_HISTORY, running_weights
from edge.methods.pulse_summary import IDENTITY
from edge.methods.screening import Screen
from edge.methods.site import changes_from_mean

NAME = "unlike_pulse"
FEWEST_CHANGES = 18
OWN_SHARE_PASSED = 0.83
"""The limit is set to pass this share of people's own rounds. Passing more lets in too many strangers."""
SIMULATED = Path(__file__).with_name("own_pulse_simulated.json")

_OWN_SHARE_NEAR = 0.95
_WEIGHT = 0.15
_FOLDS = 5
_SHRINKAGE = 0.4
_FLOOR = 4.5
_SMALLEST_LIMIT = 0.05


@dataclass(frozen=True, eq=False)
class OwnPulseScreen:
    within: Floats
    """The inverse covariance of one person's pulses."""
    centre: Floats
    across: Floats
    """The inverse covariance of anyone's pulse."""
    limit: float
    farthest: float
    """The distance from the person's own mean at which a pulse is at the limit, however unusual it is."""

    def judge(self, pulse: Floats, own: Floats) -> Screen:
        """Screen a pulse against the person's own.

        `own` has a row for each of the person's earlier pulses, oldest first.
        """
        own = own[-LONGEST_HISTORY:, IDENTITY]
        shares = running_weights(len(own), _WEIGHT)
        change = (pulse[IDENTITY] - shares @ own) / np.sqrt(1 + shares @ shares)
        far = self.limit * _distances(change[None], self.within)[0] / self.farthest
        value = float(max(far, self.unlikeness(change[None], pulse[None, IDENTITY])[0]))
        return Screen(NAME, value, self.limit, value <= self.limit)

    def unlikeness(self, changes: Floats, pulses: Floats) -> Floats:
        return _distances(changes, self.within) / (_distances(pulses - self.centre, self.across) + _FLOOR)

    def as_json(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_json(cls, facts: dict[str, Any]) -> Self:
        within, centre, across = (np.array(facts[name]) for name in ("within", "centre", "across"))
        return cls(within, centre, across, facts["limit"], facts["farthest"])


def fit(people: Sequence[Floats]) -> OwnPulseScreen | None:
    """Learn from each person's pulse summaries, one a day and oldest first. None with too few."""
    tables = [each[-LONGEST_HISTORY:, IDENTITY] for each in people]
    if sum(len(table) - 1 for table in tables) < FEWEST_CHANGES:
        return None
    changes = np.vstack([_evened_changes(len(table)) @ table for table in tables])
    pulses = np.vstack([table[1:] for table in tables])
    means = np.array([table.mean(axis=0) for table in tables])
    # The limit comes from rounds that the covariance has not seen, as tomorrow's will be.
    fold = np.arange(len(changes)) % _FOLDS
    folds = [(_unlimited(changes[fold != each], means), fold == each) for each in range(_FOLDS)]
    unlikeness = np.concatenate([screen.unlikeness(changes[unseen], pulses[unseen]) for screen, unseen in folds])
    distances = np.concatenate([_distances(changes[unseen], screen.within) for screen, unseen in folds])
    limit = max(float(np.quantile(unlikeness, OWN_SHARE_PASSED)), _SMALLEST_LIMIT)
    farthest = max(float(np.quantile(distances, _OWN_SHARE_NEAR)), limit * _FLOOR)
    return replace(_unlimited(changes, means), limit=limit, farthest=farthest)


@cache
def for_simulated_people() -> OwnPulseScreen:
    """The screen for personal demo bundles on simulated fingers. `make bundles` fits it."""
    return OwnPulseScreen.from_json(json.loads(SIMULATED.read_bytes()))


@cache
def _evened_changes(count: int) -> Floats:
    """Weights that give each round's change from the mean.

    As `changes_from_mean`, but each with the variance of one round: a mean of few rounds is uncertain too.
    """
    matrix = changes_from_mean(count, _WEIGHT)
    return np.asarray(matrix / np.linalg.norm(matrix, axis=1, keepdims=True))


def _unlimited(changes: Floats, means: Floats) -> OwnPulseScreen:
    scales = 1.48 * np.median(np.abs(changes), axis=0) + 1e-3
    scaled = changes / scales
    # Large changes are weighed down, since the strangers and the extreme days are among them.
    sizes = np.linalg.norm(scaled, axis=1, keepdims=True) + 1e-9
    scaled *= np.minimum(1, 1.5 * np.median(sizes) / sizes)
    within = (scaled.T @ scaled / len(scaled) + _SHRINKAGE * np.eye(len(scales))) * np.outer(scales, scales)
    centre = means.mean(axis=0)
    between = (means - centre).T @ (means - centre) / len(means)
    return OwnPulseScreen(np.linalg.inv(within), centre, np.linalg.inv(2 * within + between), np.inf, np.inf)


def _distances(rows: Floats, inverse_covariance: Floats) -> Floats:
    return np.asarray(((rows @ inverse_covariance) * rows).sum(axis=1))
