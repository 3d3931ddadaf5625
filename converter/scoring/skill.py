"""Whether estimates beat guesses that ignore the pulse, and how far off they tend to be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from edge.arrays import Floats
from edge.evidence import betting
from edge.evidence.guesses import NAMES, best_guess
from edge.models.terms import Skill, Verdict

SIGNIFICANCE = 0.05
FEWEST_FOR_VERDICT = 5
FEWEST_FOR_RANGE = 9
"""Below this, not even the largest error seen would cover nine later rounds in ten."""
_ROUNDING = 1e-6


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
    station_guesses_mgdl: tuple[float, ...] = ()
    """In the order of `edge.evidence.guesses.NAMES`, from all the person's earlier finger pricks."""
    previous_pulse_mgdl: float | None = None
    """What the model under test says when it is given the previous pulse, and all else is the same."""
    trend_line_mgdl: float | None = None
    """Only where the model has seen later rounds too."""
    site: str | None = None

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

    def lead(truth: Truth, estimate: float, guess: str) -> float:
        return abs(truth.guesses_mgdl[guess] - truth.reference_mgdl) - abs(estimate - truth.reference_mgdl)

    return {name: _chance(scored, [lead(*each, name) for each in scored]) for name in scored[0][0].guesses_mgdl}


@dataclass(frozen=True)
class Rival:
    """A pulse-free answer that is scored as a station scores it."""

    answers_mgdl: list[float]
    lead_p: float
    """The chance of so large a mean score against it from estimates that are no better."""
    guess: str | None = None
    """Which of the station's guesses it is."""


def station_rivals(scored: Scored) -> dict[str, Rival]:
    """The best of the station's guesses on these rounds, the previous pulse, and the trend line, where they are known.

    A station picks its guess beforehand. It is picked afterwards here, so that none of them can come out `better`.
    """
    truths = [truth for truth, _ in scored]
    if not all(truth.station_guesses_mgdl for truth in truths):
        return {}
    levels, estimates = _levels([truth.reference_mgdl for truth in truths]), _levels([each for _, each in scored])
    best = best_guess(np.log([truth.station_guesses_mgdl for truth in truths]), levels)

    def rival(answers: list[float], guess: str | None = None) -> Rival:
        scores = [betting.score(*each, best.error) for each in zip(levels, estimates, _levels(answers), strict=True)]
        return Rival(answers, _chance(scored, scores), guess)

    found = {"best_guess": rival([truth.station_guesses_mgdl[best.index] for truth in truths], NAMES[best.index])}
    for name, answers in (
        ("previous_pulse", [truth.previous_pulse_mgdl for truth in truths]),
        ("trend_line", [truth.trend_line_mgdl for truth in truths]),
    ):
        if any(each is not None for each in answers):  # A round where the rival has no answer is a draw.
            found[name] = rival([own if it is None else it for it, (_, own) in zip(answers, scored, strict=True)])
    return found


def _levels(values_mgdl: Sequence[float]) -> Floats:
    return np.asarray(np.log(np.maximum(values_mgdl, 1.0)))


def _chance(scored: Scored, leads: Sequence[float]) -> float:
    if len(scored) < FEWEST_FOR_VERDICT or np.mean(leads) <= _ROUNDING:
        return 1.0
    people = [truth.person for truth, _ in scored]
    unit = np.unique(people, return_inverse=True)[1] if len(set(people)) > 1 else np.arange(len(people))
    by_unit = np.bincount(unit, leads) / np.bincount(unit)
    error = max(float(stats.sem(by_unit)), 1e-12)
    return float(stats.t.sf(by_unit.mean() / error, len(by_unit) - 1))


def _blends_the_guesses(scored: Scored) -> bool:
    """Whether the estimates are a constant or a fixed mix of the guesses. This shows with no previous pulse at hand."""
    rows = np.array([[1.0, *truth.guesses_mgdl.values()] for truth, _ in scored])
    estimates = np.array([estimate for _, estimate in scored])
    return bool(np.abs(rows @ np.linalg.lstsq(rows, estimates)[0] - estimates).max() < _ROUNDING)


def can_judge(scored: Scored, for_everyone: bool) -> bool:
    """Whether there are enough rounds for a verdict.

    Models `for_everyone` need several people: one person's rounds say little of another's.
    """
    return len({truth.person for truth, _ in scored} if for_everyone else scored) >= FEWEST_FOR_VERDICT


def verdict(scored: Scored, for_everyone: bool = False) -> Verdict:
    """Say whether the models beat guessing. `better` takes a lead beyond chance over every guess and every rival."""
    if not can_judge(scored, for_everyone):
        return "not_shown"
    rivals = station_rivals(scored)
    if "previous_pulse" not in rivals and _blends_the_guesses(scored):
        return "not_shown"
    chances = [*lead_p_values(scored).values(), *(each.lead_p for each in rivals.values())]
    return "better" if all(p < SIGNIFICANCE for p in chances) else "not_shown"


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
