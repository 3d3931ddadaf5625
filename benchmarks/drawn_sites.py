"""Hundreds of simulated sites in minutes: the site model and the proof, on pulse summaries that are drawn directly.

A summary is a linear function of the simulated body plus noise, both fitted to whole recordings. The station's own
functions do the rest, in memory. `benchmarks.evidence` checks the same figures on whole stations.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache
from typing import Literal

import numpy as np

from edge.arrays import Floats
from edge.evidence.circumstances import DatedLevel
from edge.evidence.proof import PersonalRecord, Proof, Score
from edge.evidence.ranges import WIDEST_FACTOR, widest_range_factor
from edge.measuring.estimating import ASK_ONE_IN, SELDOM_DAYS
from edge.measuring.ledger import THRESHOLD, score_of
from edge.measuring.pulse_history import MOST_ROUNDS_FITTED, SiteFit, as_pairs, baseline_of, fit_site
from edge.methods import site
from edge.methods.pulse_summary import summarize
from edge.methods.replicate import prepare
from edge.models.terms import Limits
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.store.pulses import Paired, Pulse
from hw_sim.cohort import FIRST_DAY, Cohort, SimulatedVisit
from hw_sim.cohort_links import VARIATION

PEOPLE = 12

_GROWTH = 1.3
"""To save time, a clinic is fitted again only when its rounds have grown by this factor. A station fits every day."""
_NOON_LEVEL, _NOON_BPM = math.log(0.8), 12


@dataclass(frozen=True)
class Clinic:
    people: int = PEOPLE
    every_days: int | None = None
    """Between one person's visits. Left out, it is the cohort's one to three weeks."""
    a_day: int | None = None
    """How many come on one day. Left out, everyone does."""
    noon_share: float = 0
    """Of the visits. At noon glucose is a fifth lower, and the heart 12 beats a minute faster."""
    staff: Literal["study", "honest", "copying", "withdrawing"] = "study"
    """In a study every round has a finger prick that counts. The others prick whenever there is no number. Copying
    staff also type in each number that is shown, and withdrawing staff take back each check outside the range."""


@dataclass(frozen=True)
class Moment:
    """The site after one round."""

    visit: int
    showing: bool
    """The next round could be given a number."""
    person_stopped: bool
    shown: bool
    proof: Proof
    score: Score | None


@dataclass
class _Person:
    rows: list[Paired] = field(default_factory=list)
    last_day: date | None = None
    last_summary: Floats | None = None
    record: PersonalRecord = field(default_factory=PersonalRecord)


def _body(visit: SimulatedVisit) -> Floats:
    return np.array([getattr(visit.body, name) for name in VARIATION])


@cache
def _stand_in() -> tuple[Floats, Floats]:
    """The map from a change of body to a change of summary, and the errors that it leaves within a person."""
    bodies, summaries = [], []
    for number in range(1, 31):
        visits = Cohort(seed=99).person(number).visits(8)
        rounds = [[prepare(each, DEFAULT_DETECTOR) for each in visit.round()] for visit in visits]
        usable = [(visit, both) for visit, both in zip(visits, rounds, strict=True) if all(r.usable for r in both)]
        own = np.array([[*_body(visit), *np.mean([summarize(r.vectors) for r in both], 0)] for visit, both in usable])
        own -= own.mean(axis=0)
        bodies.append(own[:, : len(VARIATION)])
        summaries.append(own[:, len(VARIATION) :])
    inputs, outputs = np.vstack(bodies), np.vstack(summaries)
    slopes = np.linalg.lstsq(inputs, outputs, rcond=None)[0]
    return slopes, outputs - inputs @ slopes


def live(cohort: Cohort, visits: int, clinic: Clinic = Clinic()) -> Iterator[Moment]:
    random, (slopes, errors), drawn = np.random.default_rng(cohort.seed), _stand_in(), _Site(clinic, cohort.seed)
    everyone = [cohort.person(number).visits(visits) for number in range(1, clinic.people + 1)]
    for number, of_turn in enumerate(zip(*everyone, strict=True), 1):
        noise = random.standard_normal((clinic.people, len(errors))) @ errors / math.sqrt(len(errors))
        for person, visit in enumerate(of_turn):
            day, body, level = visit.day, _body(visit), math.log(visit.references_mgdl[0])
            if clinic.every_days:
                day = FIRST_DAY + timedelta(number * clinic.every_days + person // (clinic.a_day or clinic.people))
            if noon := bool(clinic.noon_share) and random.random() < clinic.noon_share:
                body[0], level = body[0] + _NOON_BPM, level + _NOON_LEVEL
            yield drawn.round(number, person, day, 12 if noon else 8, body @ slopes + noise[person], level)


class _Site:
    def __init__(self, clinic: Clinic, seed: int) -> None:
        self._clinic, self._random, self._people = (
            clinic,
            np.random.default_rng([seed, 1]),
            defaultdict[int, _Person](_Person),
        )
        self._rows, self._proof, self._errors = list[Paired](), Proof(), (list[float](), list[float]())
        self._fit, self._fitted, self._day = fit_site([]), 0, date.min
        self._factor: float | None = None

    def round(self, number: int, name: int, day: date, hour: float, summary: Floats, level: float) -> Moment:
        if day != self._day and (not self._clinic.a_day or len(self._rows) >= _GROWTH * self._fitted):
            self._fit, self._fitted = fit_site(self._rows[-MOST_ROUNDS_FITTED:]), len(self._rows)
        self._day, person, staff = day, self._people[name], self._clinic.staff
        pulse, estimates = _estimate(self._fit, person, summary, hour)
        shown, score = bool(estimates) and self._shows(person), None
        if estimates and shown and staff == "copying":
            level = estimates[0]
        pricked = not shown or staff in ("study", "copying")
        if estimates and pricked:
            score = score_of(day, level, *estimates, replace(pulse, asked=not shown or staff == "study"))
            if staff == "withdrawing" and self._showing and abs(score.error) > math.log(self._factor or 1):
                score, pricked = score.changed_to(None), False
            self._add(person, score)
        if pricked:
            person.rows.append(Paired(0, str(name), str(day), summary, pulse.likeness, pulse.guesses, level, hour))
            self._rows.append(person.rows[-1])
        person.last_day, person.last_summary = day, summary if pulse.likeness == "own" else person.last_summary
        return Moment(number, self._showing, person.record.stopped, shown, self._proof, score)

    @property
    def _showing(self) -> bool:
        return self._proof.on(self._day, THRESHOLD).proven and (self._factor or math.inf) <= WIDEST_FACTOR

    def _shows(self, person: _Person) -> bool:
        """Whether the person is given their estimate, and not withheld it or drawn for a check."""
        if not (self._showing and person.last_day) or person.record.stopped:
            return False
        if (self._day - date.fromisoformat(person.rows[-1].day)).days > Limits().valid_days:
            return False
        drawn = (self._day - person.last_day).days <= SELDOM_DAYS and self._random.integers(ASK_ONE_IN) == 0
        return self._clinic.staff == "study" or not (drawn or self._proof.check_due(self._day))

    def _add(self, person: _Person, score: Score) -> None:
        person.record = person.record.after(score, self._proof, self._factor)
        self._proof = self._proof.after(score, THRESHOLD)
        for errors in self._errors[not score.asked :]:
            errors.append(score.error)
        self._factor = widest_range_factor(*self._errors)


def _estimate(fit: SiteFit, person: _Person, summary: Floats, hour: float) -> tuple[Pulse, tuple[float, float] | None]:
    """The pulse, with the levels that the site model makes of it and of the one before, unless a screen fails."""
    alike = [each for each in person.rows if each.likeness == "own"]
    unlike = bool(fit.screen and alike and not fit.screen.judge(summary, as_pairs(alike).pulses).passed)
    history = [DatedLevel(each.level, each.hour) for each in person.rows]
    rivals = fit.effects.guesses(history, hour, "none", fit.median_level)
    pulse = Pulse(summary, "unlike" if unlike else "own", rivals, float(rivals[fit.best.index]), fit.best.error, True)
    if unlike or fit.model is None or person.last_summary is None or len(alike) < site.FEWEST_PAIRS_TESTED:
        return pulse, None
    baseline = baseline_of(fit.model, alike, {each.day: each.level for each in person.rows})
    if not all(each.passed for each in baseline.screens([baseline.estimate_mgdl(summary)] * 2)):
        return pulse, None
    return pulse, (baseline.level(summary), baseline.level(person.last_summary))
