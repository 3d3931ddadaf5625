"""The two rules for a window's partner: how far one changed sample moves an estimate, and how accurate each is.

The first part runs the personal demo bundle's models, on simulated minutes or on those of a folder of real pulses.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

import numpy as np
from scipy import stats

from benchmarks.blocks import add_minutes_options, chosen_minutes, model_estimates
from benchmarks.deduction_causes import LATER_ROUNDS, changed, estimates
from benchmarks.personal_rounds import people_of, steady_and_drifting
from converter.training.jobs import fit
from edge.arrays import Floats
from edge.methods.replicate import prepare
from edge.models.bundle import Bundle, open_bundle
from edge.models.runtime import Ensemble
from edge.models.terms import BY_TIME, DRAWN, Partners
from edge.signal.recording import Recording
from hw_sim.demo import PERSONAL_BUNDLE

SEED = 2600
CHANGES = 3
"""How many samples of each minute are changed, one at a time."""
PULSE_CODES = 2000
"""The standard deviation given to a pulse that is not in codes: a weak one, so that a code counts for much."""


def _in_codes(recording: Recording) -> Recording:
    if recording.full_scale:
        return recording
    return replace(recording, samples=np.rint(recording.samples * PULSE_CODES / recording.samples.std()))


def movements(bundle: Bundle, detector: str, recordings: Iterable[Recording]) -> dict[Partners, Floats]:
    """For each rule, how far each model's estimate of a replicate moves in mg/dL: (changes, models)."""
    random = np.random.default_rng(SEED)
    found: dict[Partners, list[Floats]] = defaultdict(list)
    with Ensemble(bundle) as ensemble:
        for recording in map(_in_codes, recordings):
            if not (original := prepare(recording, detector)).usable:
                continue
            before = {rule: model_estimates(bundle, ensemble, original, rule) for rule in get_args(Partners)}
            for place in random.integers(len(recording.samples), size=CHANGES):
                samples = recording.samples.copy()
                samples[place] += random.choice((-1, 1))
                nudged = prepare(replace(recording, samples=samples), detector)
                for rule, was in before.items():
                    found[rule].append(np.abs(model_estimates(bundle, ensemble, nudged, rule) - was))
    return {rule: np.array(moved) for rule, moved in found.items()}


def _print_accuracy(people: int) -> None:
    """The compact profile fits the same models under either rule, so only the questions differ."""
    for title, cohort in steady_and_drifting(SEED).items():
        errors: dict[Partners, list[float]] = defaultdict(list)
        for person in people_of(cohort, people, LATER_ROUNDS):
            models = list(map(fit, person.training(changed()).final_jobs()))
            references_mgdl = [person.rounds[index].reference_mgdl for index in person.later]
            for rule in get_args(Partners):
                asked = [person.paired(index, partners=rule) for index in person.later]
                errors[rule].append(float(np.abs(estimates(models, asked) - references_mgdl).mean()))
        gaps = np.subtract(errors[BY_TIME], errors[DRAWN])
        print(
            f"Simulation, {people} {title} people, MAE in mg/dL: {np.mean(errors[DRAWN]):.2f} {DRAWN}, "
            f"{np.mean(errors[BY_TIME]):.2f} {BY_TIME}; a difference of {gaps.mean():+.2f} "
            f"± {stats.t.ppf(0.975, people - 1) * stats.sem(gaps):.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_minutes_options(parser)
    parser.add_argument("--people", type=int, default=12, help="in each cohort of the accuracy runs")
    arguments = parser.parse_args()
    bundle, recordings = open_bundle(PERSONAL_BUNDLE), chosen_minutes(arguments)
    assert bundle.description.preprocessing is not None
    whole = bundle.description.preprocessing.detector
    for detector in (whole, f"{whole}-blocks"):
        for rule, moved in movements(bundle, detector, recordings).items():
            print(
                f"{detector}, {rule}, {len(moved)} changes of one code: a model's estimate moves by "
                f"{moved.mean():.3f} mg/dL on average, and {moved.max():.2f} at worst (target: under 1)",
                flush=True,
            )
    _print_accuracy(arguments.people)


if __name__ == "__main__":
    main()
