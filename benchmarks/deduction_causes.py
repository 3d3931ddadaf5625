"""What makes Deduction Learning better or worse than its baseline in simulation, by changing one thing at a time.

Each figure is the error of the median of three unquantized models, fitted on 12 rounds and tested on the next six.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np
from scipy import stats

from benchmarks.personal_rounds import TRAINED, PersonalRounds, people_of, steady_and_drifting
from converter.evaluation.rivals import examples_of
from converter.profile import Profile, Schedule, load_profile
from converter.training.jobs import FitJob, Fitted, fit
from converter.training.layout import layout_of
from converter.training.numpy_trainer import fit_network
from edge.arrays import Floats
from edge.methods.inputs import Inputs

SEED = 2020
"""The pairing and the schedule were chosen on seeds 100 and 101."""
MODELS, LATER_ROUNDS = 3, 6
BASELINE = "IL, which sees no other round"


def changed(**sizes: object) -> Profile:
    compact = load_profile("compact")
    return compact.model_copy(update={"deduction": compact.deduction.model_copy(update={"models": MODELS, **sizes})})


def papers_pairing(epochs: int) -> Profile:
    return changed(pair_within=None, schedule=Schedule(epochs=epochs, batch=64, learning_rate=0.01))


def fit_change(job: FitJob) -> Fitted:
    """Learn the change from the partner's finger prick, in place of the level."""
    inputs, targets_mgdl = job.rows()
    changes_mgdl = targets_mgdl - inputs["previous_mgdl"][:, 0]
    network = fit_network(layout_of("deduction", job.profile), inputs, changes_mgdl, job.seed)
    return Fitted(lambda asked: network.predict(asked) + asked["previous_mgdl"][:, 0], NotImplemented)


def estimates(models: Sequence[Fitted], rounds: Sequence[Sequence[Inputs]]) -> Floats:
    medians = [[[np.median(model.predict(inputs)) for model in models] for inputs in both] for both in rounds]
    return np.asarray(np.median(medians, axis=2).mean(axis=1))


def variants(person: PersonalRounds) -> Iterator[tuple[str, Floats]]:
    """Each variant's estimates of the later rounds."""
    anchored = [person.paired(index) for index in person.later]
    rolling = [person.paired(index, index - 1) for index in person.later]
    for name, profile in (("the paper's pairing", papers_pairing(8)), ("the compact profile", changed())):
        jobs = person.training(profile).final_jobs()
        models = list(map(fit, jobs))
        yield name, estimates(models, anchored)
        yield f"{name}, with the latest round as the anchor", estimates(models, rolling)
        yield f"{name}, learning the change", estimates(list(map(fit_change, jobs)), anchored)
    longer = person.training(papers_pairing(24)).final_jobs()
    yield "the paper's pairing, 24 epochs", estimates(list(map(fit, longer)), anchored)
    shorter = person.training(changed(pair_within=None)).final_jobs()
    yield "the paper's pairing, the compact schedule", estimates(list(map(fit, shorter)), anchored)
    alone = list(map(examples_of, person.rounds, person.replicates))
    examples = [example for both in alone[:TRAINED] for example in both]
    models = [fit(replace(job, learner="induction", examples=examples)) for job in jobs]
    yield BASELINE, estimates(models, [[example.inputs for example in both] for both in alone[TRAINED:]])
    mean_mgdl = fmean(each.reference_mgdl for each in person.rounds[:TRAINED])
    yield "the person's mean", np.full(len(person.later), mean_mgdl)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=12, help="in each cohort")
    people = parser.parse_args().people
    print("Simulation. MAE in mg/dL, and its difference from IL's with a 95% interval over people.")
    for title, cohort in steady_and_drifting(SEED).items():
        errors: dict[str, list[float]] = defaultdict(list)
        for person in people_of(cohort, people, LATER_ROUNDS):
            references_mgdl = [person.rounds[index].reference_mgdl for index in person.later]
            for name, estimates_mgdl in variants(person):
                errors[name].append(float(np.abs(estimates_mgdl - references_mgdl).mean()))
        print(f"{title}, {people} people")
        for name, own in errors.items():
            gaps = np.subtract(own, errors[BASELINE])
            doubt = stats.t.ppf(0.975, people - 1) * stats.sem(gaps)
            print(f"  {name:58} {fmean(own):5.1f}  {gaps.mean():+5.1f} ± {doubt:.1f}", flush=True)


if __name__ == "__main__":
    main()
