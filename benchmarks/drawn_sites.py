"""Hundreds of simulated sites in minutes: the site model and the proof, on pulse summaries that are drawn directly.

A summary is a linear function of the simulated body plus noise, both fitted to whole recordings. The station's own
functions do the rest, in memory. `benchmarks.evidence` checks the same figures on whole stations.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from edge.arrays import Floats
from edge.evidence.guesses import guesses
from edge.evidence.proof import PersonalRecord, Proof
from edge.evidence.ranges import range_factor
from edge.measuring.ledger import THRESHOLD, Verdict, score_of
from edge.measuring.pulse_history import SiteFit, as_pairs, fit_site
from edge.methods import site
from edge.methods.pulse_summary import summarize
from edge.methods.replicate import prepare
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.store.pulses import Paired, Pulse
from hw_sim.cohort import Cohort, SimulatedVisit
from hw_sim.cohort_links import VARIATION

PEOPLE = 12


@dataclass(frozen=True)
class Moment:
    """The site after one finger prick."""

    visit: int
    showing: bool
    """The next round could be given a number."""
    person_stopped: bool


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


def live(cohort: Cohort, visits: int) -> Iterator[Moment]:
    """Twelve people come on the same days, and each round has a finger prick."""
    random, (slopes, errors) = np.random.default_rng(cohort.seed), _stand_in()
    everyone = [cohort.person(number).visits(visits) for number in range(1, PEOPLE + 1)]
    rows: list[Paired] = []
    own, records = defaultdict[int, list[Paired]](list), defaultdict[int, PersonalRecord](PersonalRecord)
    proof, misses = Proof(), list[float]()
    for number, of_day in enumerate(zip(*everyone, strict=True), 1):
        fit = fit_site(rows)
        for person, visit in enumerate(of_day):
            summary = _body(visit) @ slopes + random.standard_normal(len(errors)) @ errors / math.sqrt(len(errors))
            level = math.log(visit.references_mgdl[0])
            pulse, estimates = _estimate(fit, own[person], summary)
            if estimates:
                score = score_of(visit.day, level, *estimates, pulse)
                records[person] = records[person].after(score, proof, range_factor(misses))
                proof = proof.after(score, THRESHOLD)
                misses.append(score.error)
            own[person].append(Paired(0, str(person), str(visit.day), summary, pulse.likeness, pulse.guesses, level))
            rows.append(own[person][-1])
            showing = Verdict(proof, THRESHOLD, range_factor(misses), False).obstacle is None
            yield Moment(number, showing, records[person].stopped)


def _estimate(fit: SiteFit, earlier: list[Paired], summary: Floats) -> tuple[Pulse, tuple[float, float] | None]:
    """The pulse, with the levels that the site model makes of it and of the one before, unless a screen fails."""
    alike = [each for each in earlier if each.likeness == "own"]
    unlike = bool(fit.screen and alike and not fit.screen.judge(summary, as_pairs(alike).pulses).passed)
    rivals = guesses([each.level for each in earlier], fit.median_level)
    pulse = Pulse(summary, "unlike" if unlike else "own", rivals, float(rivals[fit.best.index]), fit.best.error, True)
    if unlike or fit.model is None or len(alike) < site.FEWEST_PAIRS_TESTED:
        return pulse, None
    baseline = fit.model.baseline(as_pairs(alike))
    if not all(each.passed for each in baseline.screens([baseline.estimate_mgdl(summary)] * 2)):
        return pulse, None
    return pulse, (baseline.level(summary), baseline.level(alike[-1].summary))
