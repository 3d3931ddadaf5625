"""Fits the own-pulse screen of personal demo bundles: python -m hw_sim.fit_own_pulse"""

import json
from collections.abc import Iterable
from dataclasses import replace
from itertools import permutations

import numpy as np

from edge.arrays import Floats
from edge.methods import own_pulse
from edge.methods.pulse_summary import summarize
from edge.methods.replicate import prepare
from edge.signal.pulses import DEFAULT_DETECTOR
from hw_sim.cohort import Cohort, SimulatedVisit

_COHORT = Cohort(seed=2)
_PEOPLE = 150
_VISITS = 4
_STRANGERS_PASSED = 0.1
_EXTREMES_MGDL = (45, 400)
_EXTREMES_PASSED = 0.02


def _summaries(visits: Iterable[SimulatedVisit]) -> Floats:
    prepared = ([prepare(each, DEFAULT_DETECTOR) for each in visit.round()] for visit in visits)
    usable = (both for both in prepared if all(each.usable for each in both))
    return np.array([np.mean([summarize(each.vectors) for each in both], axis=0) for both in usable])


def main() -> None:
    cohort = [_COHORT.person(number) for number in range(1, _PEOPLE + 1)]
    people = [_summaries(person.visits(_VISITS)) for person in cohort]
    screen = own_pulse.fit(people)
    assert screen is not None
    # A bundle brings one round of its person, against which the usual limit would pass three strangers in ten.
    by_ratio = replace(screen, farthest=np.inf)
    strangers = [by_ratio.judge(other[0], own[:1]).value for own, other in permutations(people, 2)]
    limit = round(float(np.quantile(np.array(strangers, dtype=float), _STRANGERS_PASSED)), 4)
    extremes = [
        (pulse, own[:1])
        for person, own in zip(cohort, people, strict=True)
        for pulse in _summaries(person.visit_at(mgdl, _VISITS + 1) for mgdl in _EXTREMES_MGDL)
    ]
    screen = replace(screen, limit=limit, farthest=round(screen.farthest))
    while np.mean([screen.judge(*each).passed for each in extremes]) > _EXTREMES_PASSED:
        screen = replace(screen, farthest=screen.farthest - 1)
    own_pulse.SIMULATED.write_text(json.dumps(screen.as_json()) + "\n")


if __name__ == "__main__":
    main()
