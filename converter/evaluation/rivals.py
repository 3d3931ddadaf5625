"""The first paper's rivals to Deduction Learning, which see no earlier round: IL and two random forests."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from converter.evaluation.trials import Target, Trial, Trials
from converter.study.study import Loaded, StudyRound
from converter.training.fitter import Fitter
from converter.training.jobs import Example, Job, Learner
from converter.training.recipe import Recipe
from edge.methods import screening

LEARNERS: tuple[Learner, ...] = ("induction", "forest_features", "forest_all")


def examples_of(each: StudyRound, replicates: Loaded) -> list[Example]:
    return [
        Example({"vectors": replicate.vectors[:, :, None]}, target_mgdl)
        for replicate, target_mgdl in zip(replicates, each.references_mgdl, strict=True)
    ]


def _jobs_of(recipe: Recipe) -> list[tuple[Learner, int]]:
    """IL gets as many seeds as DL, so that it has an S_T and the two are compared as equals."""
    counts = {learner: recipe.profile.deduction.models if learner == "induction" else 1 for learner in LEARNERS}
    return [(learner, number) for learner, count in counts.items() for number in range(count)]


def fit_count(recipe: Recipe) -> int:
    return len(_jobs_of(recipe))


def trials(examples: Sequence[Example], targets: Sequence[Target], recipe: Recipe, fitter: Fitter) -> Trials:
    questions = [example.inputs for each, replicates, _ in targets for example in examples_of(each, replicates)]
    jobs = [Job(name, recipe.profile, (recipe.seed, number), examples, questions) for name, number in _jobs_of(recipe)]
    answers = np.array(fitter.answers(jobs))
    ends = np.cumsum([len(replicates) for _, replicates, _ in targets])[:-1]
    found: Trials = {}
    for learner in LEARNERS:
        by_replicate = answers[[job.learner == learner for job in jobs]].T
        found[learner] = []
        for (each, _, truth), estimates in zip(targets, np.split(by_replicate, ends), strict=True):
            medians = np.median(estimates, axis=1).tolist()
            spreads = [screening.spread(row, recipe.profile.limits).value for row in estimates if len(row) > 1]
            spread = max((value for value in spreads if value is not None), default=None)
            pairs = tuple(zip(each.references_mgdl, medians, strict=True))
            found[learner].append(Trial(truth, fmean(medians), replicates=pairs, spread=spread))
    return found
