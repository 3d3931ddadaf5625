"""The first paper's experiments: each person's models are fitted on their earlier rounds and tested on later ones."""

from collections.abc import Sequence
from dataclasses import dataclass

from converter.evaluation import rivals
from converter.evaluation.experiment import Experiment
from converter.export import bundle_in_memory
from converter.scoring.pulse_free import median_of
from converter.scoring.trials import Trials, deduction_trials, merged, truth_of
from converter.study.study import People, Study
from converter.training.fitter import Fitter
from converter.training.personal import FEWEST_ROUNDS, PersonalTraining, fit_count
from converter.training.population import mean_of
from converter.training.recipe import Recipe
from edge.plurals import counted

TEST_ROUNDS = 3
_COMPARED = tuple(("deduction", rival) for rival in rivals.LEARNERS)


@dataclass(frozen=True)
class Split:
    person: str
    trained: int
    """How many rounds to fit on. Those tested come next."""
    tested: int


def held_out_splits(people: People, train_rounds: int) -> list[Split]:
    return [
        Split(person, train_rounds, min(TEST_ROUNDS, len(rounds) - train_rounds))
        for person, rounds in people.items()
        if len(rounds) > train_rounds
    ]


def round_by_round_splits(people: People) -> list[Split]:
    return [Split(person, count, 1) for person, rounds in people.items() for count in range(FEWEST_ROUNDS, len(rounds))]


def fits_needed(splits: Sequence[Split], recipe: Recipe) -> int:
    return sum(fit_count(split.trained, recipe) + rivals.fit_count(recipe) for split in splits)


def held_out(study: Study, splits: Sequence[Split], recipe: Recipe, fitter: Fitter) -> Experiment:
    trained = splits[0].trained
    design = (
        f"For {counted(len(splits), 'person')}, personal models were fitted on rounds 1–{trained} and tested on "
        f"rounds {trained + 1}–{trained + TEST_ROUNDS}. The last finger prick is that of round {trained}."
    )
    trials = _run(study, splits, recipe, fitter)
    return Experiment("deduction", "Deduction Learning", design, trials, "deduction_screened", _COMPARED)


def round_by_round(study: Study, splits: Sequence[Split], recipe: Recipe, fitter: Fitter) -> Experiment:
    design = "Every round from the 4th on was estimated by models fitted on all of that person's rounds before it."
    trials = _run(study, splits, recipe, fitter)
    return Experiment("by_round", "Deduction Learning, round by round", design, trials, "deduction_screened", _COMPARED)


def _run(study: Study, splits: Sequence[Split], recipe: Recipe, fitter: Fitter) -> Trials:
    people = study.whole_rounds()
    usual_mgdl = {}
    for count in {split.trained for split in splits}:
        everyone = [each for rounds in people.values() for each in rounds[:count]]
        usual_mgdl[count] = mean_of(everyone), median_of(everyone)

    def run_one(split: Split) -> Trials:
        own, usual = people[split.person][: split.trained + split.tested], usual_mgdl[split.trained]
        rounds = [(each, study.load(each)) for each in own]
        earlier, before = own[: split.trained], rounds[split.trained - 1][1]
        targets = [
            (each, replicates, truth_of(each, index + 1, earlier, earlier[-1], *usual, own[split.trained : index]))
            for index, (each, replicates) in enumerate(rounds[split.trained :], split.trained)
        ]
        training = PersonalTraining(earlier, [replicates for _, replicates in rounds[: split.trained]], recipe)
        # The ensemble is fitted even when S_V fails, since the unscreened method needs it.
        bundle = bundle_in_memory(
            training.validate(fitter), training.fit(fitter), anchor_vectors=training.anchor_vectors
        )
        examples = [example for pair in rounds[: split.trained] for example in rivals.examples_of(*pair)]
        return deduction_trials(bundle, targets, before=before) | rivals.trials(
            examples, targets, recipe, fitter, before
        )

    return merged(fitter.workers.each(run_one, splits))
