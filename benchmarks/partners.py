"""The two rules for a window's partner: how far one changed sample moves an estimate, and how accurate each is.

The first part runs the personal demo bundle's models, on simulated minutes or on those of a folder of real pulses.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np
from scipy import stats

from benchmarks.blocks import add_minutes_options, chosen_minutes, model_estimates
from benchmarks.deduction_causes import LATER_ROUNDS, changed, estimates
from benchmarks.personal_rounds import people_of, steady_and_drifting
from converter.training.jobs import fit
from edge.arrays import Floats
from edge.capture.round import RoundAbandonedError, record
from edge.methods.replicate import prepare
from edge.models.bundle import Bundle, open_bundle
from edge.models.runtime import Ensemble
from edge.models.terms import BY_TIME, DRAWN, Partners
from edge.signal.recording import Recording
from hw_sim.demo import PERSONAL_BUNDLE
from hw_sim.finger import Finger
from hw_sim.sensor import open_simulated

SEED = 2600
CHANGES = 3
"""How many samples of each minute are changed, one at a time."""
PULSE_CODES = 2000
"""The standard deviation given to a file's pulse: a weak one, so that a code counts for much."""


def _rescaled(recording: Recording) -> Recording:
    return replace(recording, samples=np.rint(recording.samples * PULSE_CODES / recording.samples.std()))


def _through_the_sensor(recordings: Iterable[Recording]) -> Iterator[Recording]:
    """The codes that a station would get from such fingers."""
    for recording in recordings:
        with open_simulated(Finger.from_recording(recording)) as source, suppress(RoundAbandonedError):
            yield record(source, 60)


def _print_movements(title: str, bundle: Bundle, detector: str, recordings: Iterable[Recording]) -> None:
    """How far each model's estimate of a replicate moves under each rule."""
    random = np.random.default_rng(SEED)
    found: dict[Partners, list[Floats]] = defaultdict(list)
    same_count = []
    with Ensemble(bundle) as ensemble:
        for recording in recordings:
            if not (original := prepare(recording, detector)).usable:
                continue
            before = {rule: model_estimates(bundle, ensemble, original, rule) for rule in get_args(Partners)}
            for place in random.integers(len(recording.samples), size=CHANGES):
                samples = recording.samples.copy()
                samples[place] += random.choice((-1, 1))
                nudged = prepare(replace(recording, samples=samples), detector)
                same_count.append(len(nudged.vectors) == len(original.vectors))
                for rule, was in before.items():
                    found[rule].append(np.abs(model_estimates(bundle, ensemble, nudged, rule) - was))
    print(f"{title}, {detector}: {len(same_count)} changes, of which {same_count.count(False)} add or drop windows")
    for rule, each in found.items():
        moved = np.array(each)
        print(
            f"  {rule}: {moved.mean():.3f} mg/dL on average, {moved.max():.2f} at worst (target: under 1), and "
            f"{moved[same_count].max():.2f} with as many windows; {np.sum(moved.max(axis=1) >= 1)} changes reach 1",
            flush=True,
        )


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
    parser.add_argument("--people", type=int, default=40, help="in each cohort of the accuracy runs")
    arguments = parser.parse_args()
    bundle, recordings = open_bundle(PERSONAL_BUNDLE), chosen_minutes(arguments)
    assert bundle.description.preprocessing is not None
    whole = bundle.description.preprocessing.detector
    kinds = {"Simulated pulses": recordings}
    if arguments.beats:
        kinds = {
            "Through the simulated sensor": list(_through_the_sensor(recordings)),
            "As files": list(map(_rescaled, recordings)),
        }
    for title, minutes in kinds.items():
        for detector in (whole, f"{whole}-blocks"):
            _print_movements(title, bundle, detector, minutes)
    _print_accuracy(arguments.people)


if __name__ == "__main__":
    main()
