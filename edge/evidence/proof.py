"""When a candidate's scores prove it, and when that proof is lost, for the site or for one person.

    unproven ── the evidence against both rivals reaches the threshold ──► proven
    proven ──── a change detector finds that it no longer beats the guess ─► unproven, with evidence of 1
    proven ──── 30 days pass with no finger prick that was asked for ──────► unproven, with a third of the threshold

Old evidence would hide a new failure, which is why losing has a test of its own. Every detector here is Page's
cumulative sum of log likelihood ratios: it rests at zero while things go well, and climbs when they do not.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

from edge.evidence.betting import STAKES, Evidence

LAPSE_DAYS = 30
SITE_ALARM = 4.0
PERSON_ALARM = 5.0

_SCORE_VARIANCE = 0.4
_LEADS = (0.1, 0.4)
_LEAD_KEPT = 0.8
_WORST_MISS = 1.6
_Z_90 = 1.645

Setback = Literal["lost", "lapsed"]


@dataclass(frozen=True)
class Score:
    """How one stored estimate did against its finger prick. It holds no glucose value."""

    day: date
    asked: bool
    """The finger prick was decided on before any number was seen. Only such a one adds to the proof."""
    against_guess: float
    against_previous: float
    """Against the same model given the person's previous pulse."""
    error: float
    """The finger prick's level less the estimate's."""
    guess_error: float


@dataclass(frozen=True)
class Proof:
    """A candidate's state after some scores."""

    proven: bool = False
    setback: Setback | None = None
    """How the last proof ended, until there is a new one."""
    guess: Evidence = field(default_factory=Evidence)
    previous: Evidence = field(default_factory=Evidence)
    checked_on: date | None = None
    """The day of the last finger prick that was asked for."""
    scores: int = 0
    checks: int = 0
    lead: float = 0.0
    """The mean score of the latest checks against the guess."""
    alarms: tuple[float, float] = (0.0, 0.0)
    """The change detector on the checks, and on all scores: an unasked finger prick can only count against."""

    @property
    def once_proven(self) -> bool:
        return self.proven or self.setback is not None

    @property
    def log_evidence(self) -> float:
        """Against the rival that is harder to beat."""
        return min(self.guess.log_value, self.previous.log_value)

    def on(self, day: date, threshold: float) -> "Proof":
        """The state on that day. A check from the future is as little use as a stale one."""
        if not self.proven or self.checked_on is None or 0 <= (day - self.checked_on).days <= LAPSE_DAYS:
            return self
        return self._set_back("lapsed", threshold / 3)

    def after(self, score: Score, threshold: float) -> "Proof":
        now = replace(self.on(score.day, threshold), scores=self.scores + 1)
        if now.proven:
            step = _lead_lost(score.against_guess, now.lead)
            asked, every = now.alarms
            now = replace(now, alarms=(max(asked + step * score.asked, 0.0), max(every + step, 0.0)))
        if score.asked:
            new_day = score.day != now.checked_on
            now = replace(
                now,
                guess=now.guess.after(score.against_guess, new_day),
                previous=now.previous.after(score.against_previous, new_day),
                checked_on=score.day,
                checks=now.checks + 1,
                lead=now.lead + (score.against_guess - now.lead) / min(now.checks + 1, 200),
            )
        if max(now.alarms) >= SITE_ALARM:
            return replace(now._set_back("lost", 1), alarms=(0.0, 0.0))
        if score.asked and now.log_evidence >= math.log(threshold):
            return replace(now, proven=True, setback=None)
        return now

    def _set_back(self, setback: Setback, most: float) -> "Proof":
        """Evidence is only ever taken away here, so the bound on false proofs still holds."""
        kept = (min(each.log_value, math.log(most)) for each in (self.guess, self.previous))
        guess, previous = (Evidence((value,) * len(STAKES)) for value in kept)
        return replace(self, proven=False, setback=setback, guess=guess, previous=previous)


@dataclass(frozen=True)
class PersonalRecord:
    """Whether a candidate fails one person, whatever it does for the site."""

    stopped: bool = False
    alarms: tuple[float, float] = (0.0, 0.0)
    """For errors twice as large as the range allows for, and for no lead over the guess."""

    def after(self, score: Score, site: Proof, factor: float | None) -> "PersonalRecord":
        """Add one score to a person's record.

        `site` and the range's `factor` are as they stood before this score. Once stopped, both must come to rest.
        """
        if factor is None:
            return self
        steps = _range_missed(score.error, factor), _lead_lost(score.against_guess, site.lead)
        wide, behind = (min(max(old + step, 0.0), PERSON_ALARM) for old, step in zip(self.alarms, steps, strict=True))
        worst = max(wide, behind)
        return PersonalRecord(worst >= PERSON_ALARM or (self.stopped and worst > 0), (wide, behind))


def _lead_lost(score: float, lead: float) -> float:
    """How much likelier this score is with no lead than with the usual one, which luck has probably flattered."""
    usual = min(max(_LEAD_KEPT * lead, _LEADS[0]), _LEADS[1])
    return usual * (usual / 2 - score) / _SCORE_VARIANCE


def _range_missed(error: float, factor: float) -> float:
    """How much likelier this error is with twice the range's deviation. No single typing mistake can stop anyone."""
    size = min(abs(error) / max(math.log(factor), 0.01), _WORST_MISS)
    return 3 / 8 * (_Z_90 * size) ** 2 - math.log(2)
