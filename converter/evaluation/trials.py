"""Puts held-out rounds to a bundle through the device's own engine, and notes what each came to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import fmean, median

from converter.evaluation.skill import Scored, Truth
from converter.study.study import Loaded, People, Study, StudyRound
from edge.engine import Calibration, Engine
from edge.methods.replicate import Replicate
from edge.methods.result import Result
from edge.models.bundle import Bundle
from edge.models.terms import Limits


@dataclass(frozen=True)
class Trial:
    truth: Truth
    estimate_mgdl: float | None
    reason: str | None = None
    """Why there is no estimate."""
    range_mgdl: tuple[float, float] | None = None
    replicates: tuple[tuple[float, float], ...] = ()
    """Each replicate's finger prick and estimate."""
    spread: float | None = None
    """The higher of the replicates' S_T."""


Target = tuple[StudyRound, Loaded, Truth]
Trials = dict[str, list[Trial]]
"""By method, over the same rounds in the same order."""


def accepted(trials: Iterable[Trial]) -> Scored:
    return [(trial.truth, trial.estimate_mgdl) for trial in trials if trial.estimate_mgdl is not None]


def merged(parts: Iterable[Trials]) -> Trials:
    whole: Trials = defaultdict(list)
    for part in parts:
        for method, trials in part.items():
            whole[method] += trials
    return dict(whole)


def truth_of(
    target: StudyRound, number: int, earlier: Sequence[StudyRound], last: StudyRound | None, population_mgdl: float
) -> Truth:
    """`last` holds the finger prick that the method was given. With no earlier round, every guess is the same."""
    return Truth(
        target.person,
        target.reference_mgdl,
        last.reference_mgdl if last else population_mgdl,
        fmean(each.reference_mgdl for each in earlier) if earlier else population_mgdl,
        population_mgdl,
        round_number=number,
        insulin=target.medication == "insulin",
    )


def deduction_trials(bundle: Bundle, targets: Iterable[Target], *, renewed: bool = False) -> Trials:
    """A bundle that is `renewed` never lapses, as at a station where finger pricks keep agreeing with it."""
    parts = []
    with _engine(bundle) as engine:
        for each, replicates, truth in targets:
            result = engine.measure(
                each.person, _both(replicates), _day(each), confirmed_on=each.day if renewed else None
            )
            parts.append(_three_ways("deduction", result, each, truth))
    return merged(parts)


def pretest_pairs(rounds: Sequence[StudyRound], limits: Limits) -> dict[int, list[int]]:
    """Each pretest's index with those of its tests. The first round after a pretest runs out is the next pretest."""
    pairs: dict[int, list[int]] = defaultdict(list)
    pretest = 0
    for index in range(1, len(rounds)):
        if (_day(rounds[index]) - _day(rounds[pretest])).days <= limits.valid_days:
            pairs[pretest].append(index)
        else:
            pretest = index
    return dict(pairs)


def implicit_trials(study: Study, people: People, bundle: Bundle, population_mgdl: float) -> Trials:
    parts: list[Trials] = [{"implicit_screened": []}]
    with _engine(bundle) as engine:
        for person, rounds in people.items():
            for first, later in pretest_pairs(rounds, bundle.description.limits).items():
                pretest = rounds[first]
                calibration = engine.calibrate(
                    person, _both(study.load(pretest)), _day(pretest), pretest.reference_mgdl
                )
                for index in later:
                    truth = truth_of(rounds[index], index + 1, rounds[:index], pretest, population_mgdl)
                    parts.append(_implicit_test(engine, calibration, rounds[index], study.load(rounds[index]), truth))
    return merged(parts)


def _implicit_test(
    engine: Engine, calibration: Calibration, target: StudyRound, replicates: Loaded, truth: Truth
) -> Trials:
    def measure(given: Calibration) -> Result:
        return engine.measure(target.person, _both(replicates), _day(target), given)

    laboratory = measure(replace(calibration, hba1c_percent=target.hba1c_percent))
    return {
        **_three_ways("implicit", measure(calibration), target, truth),
        "explicit": [_unscreened(laboratory, target, truth)],
    }


def _three_ways(name: str, result: Result, target: StudyRound, truth: Truth) -> Trials:
    screened = Trial(truth, result.glucose_mgdl, result.reason, result.range_mgdl)
    return {
        f"{name}_screened": [screened],
        f"{name}_station": [Trial(truth, None, "skill") if result.unvalidated else screened],
        name: [_unscreened(result, target, truth)],
    }


def _unscreened(result: Result, target: StudyRound, truth: Truth) -> Trial:
    if not all(replicate.estimates_mgdl for replicate in result.replicates):
        return Trial(truth, None, result.reason)
    medians = [median(replicate.estimates_mgdl) for replicate in result.replicates]
    spreads = [screen.value for screen in result.screens if screen.name == "spread" and screen.value is not None]
    pairs = tuple(zip(target.references_mgdl, medians, strict=True))
    return Trial(truth, fmean(medians), replicates=pairs, spread=max(spreads, default=None))


def _engine(bundle: Bundle) -> Engine:
    """Evaluation is what decides the skill screen, so it looks past it."""
    return Engine(bundle, research=True, allow_demo=True)


def _both(replicates: Loaded) -> tuple[Replicate, Replicate]:
    first, second = replicates
    return first, second


def _day(each: StudyRound) -> date:
    assert each.day is not None
    return each.day
