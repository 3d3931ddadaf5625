"""Chooses S_T's limit for the compact network on some simulated people, and scores it on others.

The rule is the first paper's: a round is good unless both replicates miss Clarke zone A or one is beyond zone B, and
the limit is the point of the ROC curve that is farthest above chance.
"""

import argparse
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from benchmarks.personal_rounds import PersonalRounds, people_of, steady_and_drifting
from converter.evaluation.roc import is_true, roc
from converter.export import ensemble_of
from converter.profile import Profile, load_profile
from converter.scoring.skill import Truth
from converter.scoring.trials import Trial
from converter.training.jobs import fit_and_export
from edge.methods import screening
from edge.models.terms import Limits

CHOOSING_SEED, SCORING_SEED = 102, 2010
LATER_ROUNDS = 12


def trials_of(person: PersonalRounds, profile: Profile) -> Iterator[Trial]:
    """Each later round, by the ten quantized models and with no screen."""
    with ensemble_of(list(map(fit_and_export, person.training(profile).final_jobs()))) as ensemble:
        for index in person.later:
            each = person.rounds[index]
            by_model = [np.median(ensemble.estimate(inputs), axis=1) for inputs in person.paired(index)]
            medians = np.median(by_model, axis=1).tolist()
            spread = max(screening.spread(estimates, profile.limits).value or 0.0 for estimates in by_model)
            truth = Truth(each.person, each.reference_mgdl, np.nan, np.nan)
            pairs = tuple(zip(each.references_mgdl, medians, strict=True))
            yield Trial(truth, fmean(medians), replicates=pairs, spread=spread)


def trials_from(seed: int, people: int, profile: Profile) -> list[Trial]:
    cohorts = steady_and_drifting(seed).values()
    everyone = (person for cohort in cohorts for person in people_of(cohort, people // 2, LATER_ROUNDS))
    return [trial for person in everyone for trial in trials_of(person, profile)]


def describe(trials: list[Trial]) -> str:
    if not trials:
        return "none"
    error_mgdl = fmean(abs((each.estimate_mgdl or np.nan) - each.truth.reference_mgdl) for each in trials)
    return f"{len(trials)} rounds, {sum(not is_true(each) for each in trials)} bad, MAE {error_mgdl:.1f} mg/dL"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=24, help="for choosing, and as many for scoring")
    people, profile = parser.parse_args().people, load_profile("compact")
    choosing = roc(trials_from(CHOOSING_SEED, people, profile), profile.limits.spread)
    if choosing is None:
        raise SystemExit("The rounds were all good or all bad; give more --people.")
    chosen = round(choosing["best"]["threshold"], 3)
    print(f"Chosen on {people} people: {chosen:g}, with an area under the curve of {choosing['area']:.2f}", flush=True)
    trials = trials_from(SCORING_SEED, people, profile)
    scoring = roc(trials, chosen)
    print(f"Scored on {people} others: {describe(trials)}; area {scoring['area'] if scoring else np.nan:.2f}")
    for name, limit in {
        "chosen": chosen,
        "the profile's": profile.limits.spread,
        "the paper's": Limits().spread,
    }.items():
        passed, withheld = ([each for each in trials if ((each.spread or 0) < limit) is side] for side in (True, False))
        print(f"  {name}, {limit:g}: passed {describe(passed)}; withheld {describe(withheld)}")


if __name__ == "__main__":
    main()
