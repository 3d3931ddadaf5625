"""Whether estimates beat guesses that ignore the pulse, and how far off they tend to be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from edge.models.terms import Skill, Verdict

SIGNIFICANCE = 0.05
FEWEST_FOR_VERDICT = 5
FEWEST_FOR_RANGE = 9
"""Below this, not even the largest error seen would cover nine later rounds in ten."""


@dataclass(frozen=True)
class Truth:
    """A held-out round's finger prick, and what could be guessed without its pulse."""

    person: str
    reference_mgdl: float
    last_prick_mgdl: float
    person_mean_mgdl: float
    population_mean_mgdl: float | None = None
    round_number: int = 0
    insulin: bool = False

    @property
    def guesses_mgdl(self) -> dict[str, float]:
        guesses = {"last_prick": self.last_prick_mgdl, "person_mean": self.person_mean_mgdl}
        if self.population_mean_mgdl is not None:
            guesses["population_mean"] = self.population_mean_mgdl
        return guesses


Scored = Sequence[tuple[Truth, float]]
"""Held-out rounds with their estimates."""


def lead_p_values(scored: Scored) -> dict[str, float]:
    """For each guess, the chance of so large a lead over it from estimates that are no better.

    This is a one-sided paired t-test on absolute errors. Its unit is the person, or the round when there is only one.
    """
    people = [truth.person for truth, _ in scored]
    unit = np.unique(people, return_inverse=True)[1] if len(set(people)) > 1 else np.arange(len(people))
    chances = {}
    for name in scored[0][0].guesses_mgdl:
        leads = [
            abs(truth.guesses_mgdl[name] - truth.reference_mgdl) - abs(estimate - truth.reference_mgdl)
            for truth, estimate in scored
        ]
        by_unit = np.bincount(unit, leads) / np.bincount(unit)
        if len(scored) < FEWEST_FOR_VERDICT or np.mean(leads) <= 0:
            chances[name] = 1.0
        else:
            error = max(float(stats.sem(by_unit)), 1e-12)
            chances[name] = float(stats.t.sf(by_unit.mean() / error, len(by_unit) - 1))
    return chances


def can_judge(scored: Scored, for_everyone: bool) -> bool:
    """Models `for_everyone` need several people: one person's rounds say little of another's."""
    return len({truth.person for truth, _ in scored} if for_everyone else scored) >= FEWEST_FOR_VERDICT


def verdict(scored: Scored, for_everyone: bool = False) -> Verdict:
    if not can_judge(scored, for_everyone):
        return "not_shown"
    return "better" if all(p < SIGNIFICANCE for p in lead_p_values(scored).values()) else "not_shown"


def relative_range(scored: Scored) -> float | None:
    """The ratio between estimate and finger prick that nine later rounds in ten should stay within, less 1.

    The k-th smallest of n errors exceeds a new one with chance k / (n + 1), whatever their distribution.
    """
    if len(scored) < FEWEST_FOR_RANGE:
        return None
    ratios = [abs(np.log(max(estimate, 1) / truth.reference_mgdl)) for truth, estimate in scored]
    return float(np.expm1(np.quantile(ratios, 0.9, method="weibull"))) or None


def skill_of(scored: Scored, for_everyone: bool = False) -> Skill | None:
    """The track record that travels in a bundle."""
    if not scored:
        return None
    errors = np.abs([np.subtract([e, t.last_prick_mgdl, t.person_mean_mgdl], t.reference_mgdl) for t, e in scored])
    own, last_prick, mean = errors.mean(axis=0).tolist()
    return Skill(
        verdict=verdict(scored, for_everyone),
        rounds=len(scored),
        mae_mgdl=own,
        last_prick_mae_mgdl=last_prick,
        mean_mae_mgdl=mean,
        relative_range=relative_range(scored),
    )
