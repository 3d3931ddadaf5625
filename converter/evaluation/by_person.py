"""Experiments in which whole people are held out."""

from collections.abc import Sequence

from converter.evaluation import rivals
from converter.evaluation.experiment import Experiment
from converter.export import bundle_in_memory
from converter.scoring.pulse_free import median_of
from converter.scoring.trials import Trials, implicit_trials, merged, truth_of
from converter.study.study import People, Study
from converter.training import population
from converter.training.fitter import Fitter
from converter.training.recipe import Recipe

FOLDS = 5
IMPLICIT_COMPARED = (("implicit", "explicit"),)


def implicit(study: Study, training: People, testing: People, recipe: Recipe, fitter: Fitter) -> Experiment:
    """The second paper's experiment. The bundle is made just as `train` makes it, from people who are not tested."""
    description, models = population.train_implicit(study, training, recipe, fitter)
    rounds = population.flatten(training)
    bundle = bundle_in_memory(description, models)
    trials = implicit_trials(study, testing, bundle, population.mean_of(rounds), median_of(rounds))
    design = (
        f"Of {len(training)} unmedicated people, {description.provenance['people']} were fitted on, and the rest gave "
        f"the bundle its range and skill. It was tested on another {len(testing)}, each within "
        f"{description.limits.valid_days} days of a pretest. The last finger prick is the pretest's; the person's "
        "mean is of all their earlier ones."
    )
    return Experiment("implicit", "Implicit HbA1c", design, trials, "implicit_screened", IMPLICIT_COMPARED, True)


def across_people(study: Study, recipe: Recipe, fitter: Fitter) -> Experiment:
    """Score models on people they never saw, where a study has no dates, HbA1c or second replicates."""
    order = population.shuffled(study.people, recipe.seed)
    return across_groups(study, [order[fold::FOLDS] for fold in range(FOLDS)], "groups", recipe, fitter)


def across_groups(study: Study, groups: Sequence[list[str]], called: str, recipe: Recipe, fitter: Fitter) -> Experiment:
    """Hold out each group of people in turn. `called` is the report's word for the groups."""
    order = population.shuffled(study.people, recipe.seed)

    def run_fold(tested: list[str]) -> Trials:
        rounds = population.spread_over({name: study.people[name] for name in order if name not in tested})
        count = sum(len(each.digests) for each in rounds)
        examples = [
            population.thinned(example, count)
            for each in rounds
            for example in rivals.examples_of(each, study.load(each))
        ]
        usual_mgdl = population.mean_of(rounds), median_of(rounds)
        targets = [
            (
                each,
                study.load(each),
                truth_of(each, index + 1, own[:index], own[index - 1] if index else None, *usual_mgdl),
            )
            for own in (study.people[name] for name in tested)
            for index, each in enumerate(own)
        ]
        return rivals.trials(examples, targets, recipe, fitter, before=study.load(rounds[0]))

    design = (
        f"The {len(order)} people were split into {len(groups)} {called}, and each was estimated by models fitted "
        "on the others. The guesses use a person's earlier rows, and the population's for their first, whose previous "
        "pulse is another person's."
    )
    trials = merged(fitter.workers.each(run_fold, groups))
    return Experiment("across_people", "Induction Learning across people", design, trials, "induction", (), True)
