"""The implicit HbA1c models: fitted on unmedicated people, and scored on others of them."""

import hashlib
from collections.abc import Iterable
from itertools import islice, zip_longest

import numpy as np

from converter.export import Exported, bundle_in_memory
from converter.scoring.pulse_free import median_of
from converter.scoring.skill import skill_of
from converter.scoring.trials import accepted, implicit_trials, pretest_pairs
from converter.study.study import People, Study, StudyRound
from converter.training.fitter import Fitter
from converter.training.jobs import Example, FitJob
from converter.training.recipe import Recipe
from edge.methods.inputs import implicit_inputs
from edge.models.bundle import Description
from edge.models.input_arrays import take_rows

FEWEST_PEOPLE = 5
HELD_OUT_SHARE = 0.2

# These two bound the memory and time of a fit, however large the study.
_MOST_ROUNDS = 6000
_MOST_WINDOWS = 48_000


def eligible(study: Study) -> People:
    """The whole rounds that the method is valid for and that have a laboratory HbA1c."""
    kept = {
        person: [each for each in rounds if each.medication == "none" and each.hba1c_percent is not None]
        for person, rounds in study.whole_rounds().items()
    }
    return {person: rounds for person, rounds in kept.items() if rounds}


def hold_out(people: People, count: int | None, recipe: Recipe) -> tuple[People, People]:
    """Split into people to fit on and people to test on. Only those who came back in time can be tested."""
    count = round(HELD_OUT_SHARE * len(people)) if count is None else count
    testable = [person for person, rounds in people.items() if pretest_pairs(rounds, recipe.profile.limits)]
    chosen = set(shuffled(testable, recipe.seed)[:count])
    return (
        {person: rounds for person, rounds in people.items() if person not in chosen},
        {person: rounds for person, rounds in people.items() if person in chosen},
    )


def shuffled(people: Iterable[str], seed: int) -> list[str]:
    """Shuffle people by hash, so that adding one does not reorder the others."""
    return sorted(people, key=lambda person: hashlib.sha256(f"{seed} {person}".encode()).digest())


def flatten(people: People) -> list[StudyRound]:
    return [each for rounds in people.values() for each in rounds]


def spread_over(people: People, most_rounds: int = _MOST_ROUNDS) -> list[StudyRound]:
    """Everyone's first round, then everyone's second, and so on up to the limit."""
    return list(islice((each for turn in zip_longest(*people.values()) for each in turn if each), most_rounds))


def thinned(example: Example, replicates: int) -> Example:
    """Keep this replicate's share of the windows that one fit may hold."""
    rows = np.linspace(0, len(example) - 1, min(len(example), _MOST_WINDOWS // replicates)).astype(int)
    return Example(take_rows(example.inputs, rows), example.target_mgdl)


def train_implicit(study: Study, people: People, recipe: Recipe, fitter: Fitter) -> tuple[Description, list[Exported]]:
    """The models that are kept are the ones that were scored: the held-out people are never fitted on."""
    training, held_out = hold_out(people, None, recipe)
    rounds = spread_over(training)
    examples = [
        thinned(Example(implicit_inputs(replicate, each.hba1c_percent), target_mgdl), 2 * len(rounds))
        for each in rounds
        if each.hba1c_percent is not None
        for replicate, target_mgdl in zip(study.load(each), each.references_mgdl, strict=True)
    ]
    count = recipe.profile.implicit.models
    models = fitter.models([FitJob("implicit", recipe.profile, (recipe.seed, n), examples) for n in range(count)])
    description = recipe.describe("implicit", flatten(people), rounds)
    trials = implicit_trials(study, held_out, bundle_in_memory(description, models), mean_of(rounds), median_of(rounds))
    skill = skill_of(accepted(trials["implicit_screened"]), for_everyone=True)
    return description.model_copy(update={"skill": skill}), models


def mean_of(rounds: Iterable[StudyRound]) -> float:
    return float(np.mean([each.reference_mgdl for each in rounds]))
