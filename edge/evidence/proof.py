"""Whether a candidate's scores show it to be useful, or not useful, and when an answer ends.

    open ──────── the evidence of a mean score above 0.10, against both rivals, reaches the threshold ──► useful
    useful ────── a change detector finds that it no longer beats the guess ──► open, with evidence of 1
    useful ────── 90 days pass with no check ──► open, with a third of the threshold
    either ────── the evidence of a mean score below 0.20 reaches 20 ──► not useful
    not useful ── later scores bring that evidence back under 1 ──► open

Old evidence would hide a new failure, which is why losing has a test of its own. Every detector here is Page's
cumulative sum of log likelihood ratios: it rests at zero while things go well, and climbs when they do not.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

from edge.evidence.betting import STAKES, Evidence
from edge.evidence.interval import ScoreSums

USEFUL_ABOVE = 0.10
"""A mean score of so much is a gain of about a tenth of the guess's error."""
NOT_USEFUL_BELOW = 0.20
NO_THRESHOLD = 20.0
LEARNING_CHECKS = 150
"""A site's first checks do not count toward "not useful", since its models are still learning."""
LAPSE_DAYS = 90
GAP_DAYS = 15
"""After so long with no check, checks come before numbers: one, and from 45 days on one more for each such span."""
SITE_ALARM = 4.0
PERSON_ALARM = 5.0

_RESERVE = 0.1
"""The share of the first stake that is held back, so that a reopened question starts afresh within the same bound."""
_MOST_AGAINST = NO_THRESHOLD**2
"""More evidence against is thrown away, or years with no link would hide a model that has become good."""
_SCORE_VARIANCE = 0.4
_LEADS = (0.1, 0.4)
_LEAD_KEPT = 0.8
_WORST_MISS = 1.6
_Z_90 = 1.645

Setback = Literal["lost", "lapsed"]
Answer = Literal["useful", "not_useful", "open"]


@dataclass(frozen=True)
class Score:
    """How one stored estimate did against its finger prick. It holds no glucose value."""

    day: date
    asked: bool
    """It is a check: its finger prick was asked for, and entered before any number was seen."""
    against_guess: float
    against_previous: float
    """Against the same model given the person's previous pulse."""
    error: float
    """The finger prick's level less the estimate's."""
    guess_error: float
    at_best: float | None = None
    """Where the finger prick was changed, the highest that `against_guess` ever was. The others are then the worst."""

    def changed_to(self, new: "Score | None") -> "Score":
        """The score once its finger prick has been changed, or with None withdrawn. Neither answer can gain by that."""
        worst = new or replace(self, against_guess=USEFUL_ABOVE, against_previous=USEFUL_ABOVE)
        larger = max(self, worst, key=lambda each: abs(each.error))
        least = min(self.against_guess, worst.against_guess)
        most = max(self.best, new.best if new else NOT_USEFUL_BELOW)
        previous = min(self.against_previous, worst.against_previous)
        return Score(
            self.day, self.asked, least, previous, larger.error, larger.guess_error, most if most > least else None
        )

    @property
    def best(self) -> float:
        return self.against_guess if self.at_best is None else self.at_best


@dataclass(frozen=True)
class Proof:
    """A candidate's state after some scores."""

    proven: bool = False
    setback: Setback | None = None
    """How the last proof ended, until there is a new one."""
    guess: Evidence = field(default_factory=Evidence)
    previous: Evidence = field(default_factory=Evidence)
    checked_on: date | None = None
    """The day of the last check."""
    scores: int = 0
    checks: int = 0
    lead: float = 0.0
    """The mean score of the latest checks against the guess."""
    alarms: tuple[float, float] = (0.0, 0.0)
    """The change detector on the checks, and on all scores: any other finger prick can only count against."""
    against: Evidence = field(default_factory=Evidence)
    """That its lead over the guess is too small."""
    not_useful: bool = False
    reopened: int = 0
    sums: ScoreSums = field(default_factory=ScoreSums)
    """Of the checks since a proof was last lost, or the answer reopened."""
    checks_owed: int = 0
    """Those that are still to come first after a long gap."""

    @property
    def once_proven(self) -> bool:
        return self.proven or self.setback is not None

    @property
    def log_evidence(self) -> float:
        """Of being useful, against the rival that is harder to beat."""
        return min(self.guess.log_value, self.previous.log_value)

    @property
    def answer(self) -> Answer:
        return "not_useful" if self.not_useful else "useful" if self.proven else "open"

    @property
    def gain(self) -> tuple[float, float]:
        """An interval for the mean score. It leaves out what the answer rules out, and spans both margins if open."""
        low, high = self.sums.interval
        if self.not_useful:
            return min(low, NOT_USEFUL_BELOW), min(high, NOT_USEFUL_BELOW)
        return max(low, USEFUL_ABOVE) if self.proven else min(low, USEFUL_ABOVE), max(high, NOT_USEFUL_BELOW)

    def check_due(self, day: date) -> bool:
        return self.checks_owed > 0 or (self.checked_on is not None and (day - self.checked_on).days >= GAP_DAYS)

    def on(self, day: date, threshold: float) -> "Proof":
        """The state on that day. A check from the future is as little use as a stale one."""
        if not self.proven or self.checked_on is None or 0 <= (day - self.checked_on).days <= LAPSE_DAYS:
            return self
        return self._set_back("lapsed", threshold / 3)

    def after(self, score: Score, threshold: float, learning: bool | None = None) -> "Proof":
        """Add a score. Where sites are pooled, `learning` says whether it is among its own site's first checks."""
        now = replace(self.on(score.day, threshold), scores=self.scores + 1)
        if now.proven:
            step = _lead_lost(score.against_guess, now.lead)
            asked, every = now.alarms
            now = replace(now, alarms=(max(asked + step * score.asked, 0.0), max(every + step, 0.0)))
        if score.asked:
            now = now._checked(score, now.checks < LEARNING_CHECKS if learning is None else learning)
        if max(now.alarms) >= SITE_ALARM:
            return replace(now._set_back("lost", 1), alarms=(0.0, 0.0), against=Evidence(), sums=ScoreSums())
        return now._answered(threshold) if score.asked else now

    def _checked(self, score: Score, learning: bool) -> "Proof":
        gap_days = (score.day - self.checked_on).days if self.checked_on else 0
        new_day = score.day != self.checked_on
        start = (self.guess, self.previous) if self.checks else (Evidence.of(1 - _RESERVE),) * 2
        guess, previous = (
            evidence.after((value - USEFUL_ABOVE) / (1 + USEFUL_ABOVE), new_day)
            for evidence, value in zip(start, (score.against_guess, score.against_previous), strict=True)
        )
        shortfall = 0 if learning else (NOT_USEFUL_BELOW - score.best) / (1 - NOT_USEFUL_BELOW)
        return replace(
            self,
            guess=guess,
            previous=previous,
            against=self.against.after(shortfall, new_day).at_most(_MOST_AGAINST),
            sums=self.sums.after(score.against_guess, score.best),
            checked_on=score.day,
            checks=self.checks + 1,
            checks_owed=max(self.checks_owed - 1, gap_days // GAP_DAYS - 2, 0),
            lead=self.lead + (score.against_guess - self.lead) / min(self.checks + 1, 200),
        )

    def _answered(self, threshold: float) -> "Proof":
        """A lead that is real and small can prove both answers. It shows no number."""
        against = self.against.log_value
        if against >= math.log(NO_THRESHOLD) or (self.not_useful and against >= 0):
            return replace(self, not_useful=True, proven=False, setback=None, alarms=(0.0, 0.0))
        if self.not_useful:
            fresh = Evidence.of(_RESERVE / ((self.reopened + 1) * (self.reopened + 2)))
            guess, previous = (max(each, fresh, key=lambda one: one.log_value) for each in (self.guess, self.previous))
            return replace(
                self, not_useful=False, reopened=self.reopened + 1, guess=guess, previous=previous, sums=ScoreSums()
            )
        return replace(self, proven=True, setback=None) if self.log_evidence >= math.log(threshold) else self

    def _set_back(self, setback: Setback, most: float) -> "Proof":
        """Evidence is only ever taken away here, so the bound on false proofs still holds."""
        kept = (min(each.log_value, math.log(most)) for each in (self.guess, self.previous))
        guess, previous = (Evidence((value,) * len(STAKES)) for value in kept)
        return replace(self, proven=False, setback=setback, guess=guess, previous=previous)


@dataclass(frozen=True)
class PersonalRecord:
    """Whether a candidate fails one person, whatever it does for the site."""

    stopped: bool = False
    alarms: tuple[float, ...] = (0.0,) * 4
    """For errors twice as large as the range allows for, and for no lead over the guess: on all, then on checks."""

    def after(self, score: Score, site: Proof, factor: float | None) -> "PersonalRecord":
        """Add one score to a person's record.

        `site` and the range's `factor` are as they stood before this score. Once stopped, all must come to rest.
        """
        if factor is None:
            return self
        steps = _range_missed(score.error, factor), _lead_lost(score.against_guess, site.lead)
        both = (*steps, *(step * score.asked for step in steps))
        alarms = tuple(min(max(old + step, 0.0), PERSON_ALARM) for old, step in zip(self.alarms, both, strict=False))
        return PersonalRecord(max(alarms) >= PERSON_ALARM or (self.stopped and max(alarms) > 0), alarms)


def _lead_lost(score: float, lead: float) -> float:
    """How much likelier this score is with no lead than with the usual one, which luck has probably flattered."""
    usual = min(max(_LEAD_KEPT * lead, _LEADS[0]), _LEADS[1])
    return usual * (usual / 2 - score) / _SCORE_VARIANCE


def _range_missed(error: float, factor: float) -> float:
    """How much likelier this error is with twice the range's deviation. No single typing mistake can stop anyone."""
    size = min(abs(error) / max(math.log(factor), 0.01), _WORST_MISS)
    return 3 / 8 * (_Z_90 * size) ** 2 - math.log(2)
