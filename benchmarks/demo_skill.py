"""Whether the shipped demo bundles read the pulse, on simulated rounds that played no part in making them.

The control gives each round another round's windows and features. Models that read the pulse then lose their lead.
"""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from edge.engine import Calibration, Engine
from edge.methods.replicate import Replicate, prepare
from edge.models.bundle import open_bundle
from edge.signal.pulses import DEFAULT_DETECTOR
from hw_sim.cohort import Cohort, SimulatedVisit
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE, REGULAR, TRAINED_ROUNDS

STAMPED_ROUNDS = 52
"""`make bundles` scores the personal bundle up to this round."""


@dataclass(frozen=True)
class Case:
    person: str
    visit: SimulatedVisit
    last_prick_mgdl: float
    mean_mgdl: float
    calibration: Calibration | None = None


@dataclass(frozen=True)
class Errors:
    """Mean absolute errors on the rounds that passed the screens."""

    accepted: int
    own_mgdl: float
    last_prick_mgdl: float
    mean_mgdl: float


def prepared(visit: SimulatedVisit) -> tuple[Replicate, Replicate]:
    first, second = (prepare(recording, DEFAULT_DETECTOR) for recording in visit.round())
    return first, second


def personal_cases(count: int) -> list[Case]:
    visits = REGULAR.visits(STAMPED_ROUNDS + count)
    pricks = [fmean(visit.references_mgdl) for visit in visits[:TRAINED_ROUNDS]]
    return [Case(REGULAR.id, visit, pricks[-1], fmean(pricks)) for visit in visits[STAMPED_ROUNDS:]]


def implicit_cases(engine: Engine, people: int) -> list[Case]:
    """A pretest and three later rounds each. The mean is of all the person's earlier finger pricks."""
    cases = []
    for person in map(Cohort(seed=2).person, range(people)):
        visits = person.visits(4)
        pricks = [fmean(visit.references_mgdl) for visit in visits]
        calibration = engine.calibrate(person.id, prepared(visits[0]), visits[0].day, pricks[0])
        cases += [Case(person.id, visits[n], pricks[n - 1], fmean(pricks[:n]), calibration) for n in (1, 2, 3)]
    return cases


def score(engine: Engine, cases: list[Case]) -> tuple[Errors, Errors]:
    """With each round's own pulse, and with that of the same person's next round."""
    pulses = {case.visit.seed: prepared(case.visit) for case in cases}
    theirs = {case.person: [each for each in cases if each.person == case.person] for case in cases}
    outcomes = []
    for shift in (0, 1):
        rows = []
        for rounds in theirs.values():
            for case, donor in zip(rounds, rounds[shift:] + rounds[:shift], strict=True):
                day = case.visit.day
                result = engine.measure(case.person, pulses[donor.visit.seed], day, case.calibration, confirmed_on=day)
                if result.glucose_mgdl is not None:
                    guesses = [result.glucose_mgdl, case.last_prick_mgdl, case.mean_mgdl]
                    rows.append(np.abs(np.subtract(guesses, fmean(case.visit.references_mgdl))))
        outcomes.append(Errors(len(rows), *np.mean(rows, axis=0).tolist()))
    return outcomes[0], outcomes[1]


def main() -> None:
    with Engine(open_bundle(PERSONAL_BUNDLE)) as personal, Engine(open_bundle(IMPLICIT_BUNDLE)) as implicit:
        for method, engine, cases in (
            ("deduction", personal, personal_cases(100)),
            ("implicit", implicit, implicit_cases(implicit, 60)),
        ):
            for pulse, errors in zip(("own", "shuffled"), score(engine, cases), strict=True):
                print(
                    f"{method}, {pulse} pulses: {errors.accepted} of {len(cases)} accepted; off by "
                    f"{errors.own_mgdl:.1f} mg/dL, the last finger prick by {errors.last_prick_mgdl:.1f}, "
                    f"the person's mean by {errors.mean_mgdl:.1f}."
                )


if __name__ == "__main__":
    main()
