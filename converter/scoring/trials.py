"""Puts held-out rounds to a bundle through the device's own engine, and notes what each came to."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from statistics import fmean, median

from converter.scoring.pulse_free import station_guesses_mgdl
from converter.scoring.skill import Scored, Truth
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
    target: StudyRound,
    number: int,
    earlier: Sequence[StudyRound],
    last: StudyRound | None,
    population_mgdl: float,
    median_mgdl: float | None = None,
    since: Sequence[StudyRound] = (),
) -> Truth:
    """Gather a round's finger prick and the guesses of it.

    `last` holds the finger prick that the method was given. With no earlier round, the population's is guessed.

    `population_mgdl` and `median_mgdl` are of everyone's training rounds. `since` are the person's rounds between
    `earlier` and the target, which a station's guesses would know too.
    """
    return Truth(
        target.person,
        target.reference_mgdl,
        last.reference_mgdl if last else population_mgdl,
        fmean(each.reference_mgdl for each in earlier) if earlier else population_mgdl,
        population_mgdl,
        round_number=number,
        insulin=target.medication == "insulin",
        station_guesses_mgdl=station_guesses_mgdl([*earlier, *since], median_mgdl or population_mgdl),
        site=target.site,
    )


def deduction_trials(
    bundle: Bundle, targets: Iterable[Target], *, renewed: bool = False, before: Loaded | None = None
) -> Trials:
    """Run a personal bundle on later rounds.

    `targets` are one person's rounds in order, and `before` is the pulse of the round before the first.

    A bundle that is `renewed` never lapses, as at a station where finger pricks keep agreeing with it.
    """
    parts = []
    with _engine(bundle) as engine:
        for each, replicates, truth in targets:
            measure = partial(engine.measure, each.person, day=_day(each), confirmed_on=each.day if renewed else None)
            parts.append(_three_ways("deduction", *_both_pulses(measure, replicates, before, truth), each))
            before = replicates
    return merged(parts)


def unmedicated(study: Study) -> People:
    """The whole rounds that the implicit method is valid for."""
    kept = {name: [each for each in own if each.medication == "none"] for name, own in study.whole_rounds().items()}
    return {person: rounds for person, rounds in kept.items() if rounds}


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


def implicit_trials(
    study: Study, people: People, bundle: Bundle, population_mgdl: float, median_mgdl: float | None = None
) -> Trials:
    parts: list[Trials] = [{"implicit_screened": []}]
    with _engine(bundle) as engine:
        for person, rounds in people.items():
            for first, later in pretest_pairs(rounds, bundle.description.limits).items():
                pretest, before = rounds[first], study.load(rounds[first])
                calibration = engine.calibrate(person, _both(before), _day(pretest), pretest.reference_mgdl)
                for index in later:
                    each, replicates = rounds[index], study.load(rounds[index])
                    truth = truth_of(each, index + 1, rounds[:index], pretest, population_mgdl, median_mgdl)
                    parts.append(_implicit_test(engine, calibration, (each, replicates, truth), before))
                    before = replicates
    return merged(parts)


def _implicit_test(engine: Engine, calibration: Calibration, target: Target, before: Loaded) -> Trials:
    each, replicates, truth = target

    def measured(given: Calibration) -> tuple[Result, Truth]:
        measure = partial(engine.measure, each.person, day=_day(each), calibration=given)
        return _both_pulses(measure, replicates, before, truth)

    laboratory = measured(replace(calibration, hba1c_percent=each.hba1c_percent))
    return {**_three_ways("implicit", *measured(calibration), each), "explicit": [_unscreened(*laboratory, each)]}


def _both_pulses(
    measure: Callable[[tuple[Replicate, Replicate]], Result], replicates: Loaded, before: Loaded | None, truth: Truth
) -> tuple[Result, Truth]:
    """Measure the round, and add to its truth what the previous pulse gives in its place."""
    medians = _medians(measure(_both(before))) if before else []
    return measure(_both(replicates)), replace(truth, previous_pulse_mgdl=fmean(medians) if medians else None)


def _three_ways(name: str, result: Result, truth: Truth, target: StudyRound) -> Trials:
    screened = Trial(truth, result.glucose_mgdl, result.reason, result.range_mgdl)
    return {
        f"{name}_screened": [screened],
        f"{name}_station": [Trial(truth, None, "skill") if result.unvalidated else screened],
        name: [_unscreened(result, truth, target)],
    }


def _medians(result: Result) -> list[float]:
    """Each replicate's estimate before any screen, or nothing if one has none."""
    estimates = [replicate.estimates_mgdl for replicate in result.replicates]
    return list(map(median, estimates)) if all(estimates) else []


def _unscreened(result: Result, truth: Truth, target: StudyRound) -> Trial:
    if not (medians := _medians(result)):
        return Trial(truth, None, result.reason)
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
