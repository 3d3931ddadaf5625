"""The first paper's rivals to Deduction Learning, which see no earlier round: IL and two random forests."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from converter.scoring.trials import Target, Trial, Trials
from converter.study.study import Loaded, StudyRound
from converter.training.fitter import Fitter
from converter.training.jobs import Example, FitJob, Learner
from converter.training.recipe import Recipe
from edge.methods import screening
from edge.methods.inputs import Inputs
from edge.methods.replicate import Replicate

LEARNERS: tuple[Learner, ...] = ("induction", "forest_features", "forest_all")


def _inputs(replicate: Replicate) -> Inputs:
    return {"vectors": replicate.vectors[:, :, None]}


def examples_of(each: StudyRound, replicates: Loaded) -> list[Example]:
    return [
        Example(_inputs(replicate), target_mgdl)
        for replicate, target_mgdl in zip(replicates, each.references_mgdl, strict=True)
    ]


def _jobs_of(recipe: Recipe) -> list[tuple[Learner, int]]:
    """List the rivals' fits, each with its seed.

    IL gets as many seeds as DL, so that it has an S_T and the two are compared as equals.
    """
    counts = {learner: recipe.profile.deduction.models if learner == "induction" else 1 for learner in LEARNERS}
    return [(learner, number) for learner, count in counts.items() for number in range(count)]


def fit_count(recipe: Recipe) -> int:
    return len(_jobs_of(recipe))


def trials(
    examples: Sequence[Example], targets: Sequence[Target], recipe: Recipe, fitter: Fitter, before: Loaded = ()
) -> Trials:
    """Fit the rivals, and try them on the targets.

    Each target's previous pulse is that of the target before it, whoever's that is, and `before` for the first.
    """
    pulses = [before, *(replicates for _, replicates, _ in targets)]
    questions = [_inputs(replicate) for replicates in pulses for replicate in replicates]
    jobs = [
        FitJob(name, recipe.profile, (recipe.seed, number), examples, questions) for name, number in _jobs_of(recipe)
    ]
    answers = np.array(fitter.answers(jobs))
    ends = np.cumsum(list(map(len, pulses)))[:-1]
    found: Trials = {}
    for learner in LEARNERS:
        by_replicate = answers[[job.learner == learner for job in jobs]].T
        found[learner] = []
        for (each, _, given), (previous, estimates) in zip(
            targets, pairwise(np.split(by_replicate, ends)), strict=True
        ):
            truth = replace(given, previous_pulse_mgdl=fmean(np.median(previous, axis=1)) if len(previous) else None)
            medians = np.median(estimates, axis=1).tolist()
            spreads = [screening.spread(row, recipe.profile.limits).value for row in estimates if len(row) > 1]
            spread = max((value for value in spreads if value is not None), default=None)
            pairs = tuple(zip(each.references_mgdl, medians, strict=True))
            found[learner].append(Trial(truth, fmean(medians), replicates=pairs, spread=spread))
    return found
