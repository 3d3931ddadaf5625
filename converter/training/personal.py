"""Deduction Learning for one person: validate by leaving rounds out, then fit the ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from converter.export import Exported
from converter.scoring.metrics import validation_score
from converter.scoring.pulse_free import left_out_truth
from converter.scoring.skill import skill_of
from converter.study.study import Loaded, StudyRound
from converter.training.fitter import Fitter
from converter.training.jobs import Example, FitJob
from converter.training.pairing import Pairing
from converter.training.recipe import Recipe
from edge.arrays import Floats32
from edge.models.bundle import Description
from edge.models.terms import Anchor, History

FEWEST_ROUNDS = 3
_VALIDATING, _FINAL = 0, 1


@dataclass(frozen=True, eq=False)
class PersonalTraining:
    """The fits that make one person's bundle.

    `rounds` are one person's whole rounds, oldest first. The last is the anchor.
    """

    rounds: Sequence[StudyRound]
    replicates: Sequence[Loaded]
    recipe: Recipe

    @property
    def anchor_vectors(self) -> list[Floats32]:
        return [replicate.vectors for replicate in self.replicates[-1]]

    def validation_jobs(self) -> dict[int, FitJob]:
        """The validation fits, by the first round left out.

        A fit sees such a round neither as target nor as partner.
        """
        folds = _folds(len(self.rounds), self.recipe)
        return {left_out[0]: self._job(_VALIDATING, left_out[0], left_out) for left_out in folds}

    def final_jobs(self) -> list[FitJob]:
        return [self._job(_FINAL, number) for number in range(self.recipe.profile.deduction.models)]

    def validate(self, fitter: Fitter) -> Description:
        """Estimate each round with a model that has not seen it. That gives S_V, the skill and the range."""
        jobs, rounds = self.validation_jobs(), self._pairing.rounds
        folds = _folds(len(rounds), self.recipe)
        held_out = [index for left_out in folds for index in left_out]
        asked = fitter.answers([self._with_previous_pulses(jobs[left_out[0]], left_out) for left_out in folds])
        answers, previous = np.concatenate([np.reshape(each, (2, -1, 2)) for each in asked], axis=1)
        references = np.array([rounds[index].references_mgdl for index in held_out])
        pricks = [prick for each in rounds for prick in each.references_mgdl]
        history = History(
            rounds=len(rounds),
            lowest_mgdl=min(pricks),
            highest_mgdl=max(pricks),
            validation_score=validation_score(references.ravel(), np.ravel(answers)),
        )
        truths = [left_out_truth(rounds, index, fmean(both)) for index, both in zip(held_out, previous, strict=True)]
        skill = skill_of(list(zip(truths, map(fmean, answers), strict=True)))
        last = rounds[-1]
        anchor = Anchor.model_validate({"references_mgdl": last.references_mgdl, "day": last.day})
        terms = {"person": last.person, "anchor": anchor, "history": history, "skill": skill}
        return self.recipe.describe("deduction", self.rounds, rounds).model_copy(update=terms)

    def fit(self, fitter: Fitter) -> list[Exported]:
        return fitter.models(self.final_jobs())

    @cached_property
    def _pairing(self) -> Pairing:
        latest = slice(-_used(len(self.rounds), self.recipe), None)
        return Pairing(self.rounds[latest], self.replicates[latest])

    @cached_property
    def _adjacent(self) -> dict[int, list[Example]]:
        """Each round with the one before, by its index. The fits share these arrays."""
        return {index: self._pairing.with_round_before(index) for index in range(1, len(self._pairing.rounds))}

    def _job(self, stage: int, number: int, left_out: Sequence[int] = ()) -> FitJob:
        seed, profile = (self.recipe.seed, stage, number), self.recipe.profile
        if profile.deduction.pair_within:
            examples = self._pairing.with_nearby_rounds(profile.deduction, left_out, seed)
        else:
            kept = (index for index in self._adjacent if index not in left_out and index - 1 not in left_out)
            examples = [example for index in kept for example in self._adjacent[index]]
        questions = [example.inputs for index in left_out for example in self._adjacent[index]]
        return FitJob("deduction", profile, seed, examples, questions)

    def _with_previous_pulses(self, job: FitJob, left_out: Sequence[int]) -> FitJob:
        """Ask every question again, with the previous round's pulse in place of the left-out round's own."""
        again = [inputs for index in left_out for inputs in self._pairing.with_itself(index - 1)]
        return replace(job, questions=[*job.questions, *again])


def _used(rounds: int, recipe: Recipe) -> int:
    """How many of the latest rounds are trained on."""
    return min(rounds, recipe.profile.deduction.most_rounds or rounds)


def _folds(rounds: int, recipe: Recipe) -> list[tuple[int, ...]]:
    """The rounds that each validation fit leaves out. With three, leaving out the second leaves nothing to fit."""
    rounds = _used(rounds, recipe)
    scored = range(2 if rounds == FEWEST_ROUNDS else 1, rounds)
    count = min(len(scored), recipe.profile.deduction.most_folds or len(scored))
    return [tuple(scored[first::count]) for first in range(count)]


def fit_count(rounds: int, recipe: Recipe) -> int:
    return len(_folds(rounds, recipe)) + recipe.profile.deduction.models
