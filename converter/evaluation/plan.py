"""Chooses the experiments that a study allows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from converter.evaluation import by_person, by_site, by_time, rivals
from converter.evaluation.experiment import Experiment
from converter.study.study import Study
from converter.training import population
from converter.training.fitter import Fitter
from converter.training.recipe import Recipe
from edge.errors import InputError

Wanted = Literal["auto", "deduction", "implicit", "across-people"]


@dataclass(frozen=True)
class Planned:
    fits: int
    run: Callable[[Fitter], Experiment]


def plan(
    study: Study, recipe: Recipe, wanted: Wanted, train_rounds: int, test_people: int | None, by_round: bool
) -> tuple[list[Planned], list[str]]:
    """Return the experiments, and why the others cannot be run. One that is asked for by name must be possible."""
    options: dict[str, Planned | str] = {}
    if wanted in ("auto", "deduction"):
        options["deduction"] = _deduction(study, recipe, train_rounds)
    if by_round:
        options["by_round"] = _by_round(study, recipe)
    untested: list[str] = []
    if wanted in ("auto", "implicit") and study.sites and not test_people:
        options["implicit"], untested = _implicit_by_site(study, recipe)
    elif wanted in ("auto", "implicit"):
        options["implicit"] = _implicit(study, recipe, test_people)
    if wanted == "across-people" or (wanted == "auto" and all(isinstance(each, str) for each in options.values())):
        options["across-people"] = _across_people(study, recipe)
    planned = [each for each in options.values() if isinstance(each, Planned)]
    skipped = [each for each in options.values() if isinstance(each, str)] + untested
    if not planned or isinstance(options.get("by_round"), str):
        raise InputError("nothing_to_evaluate", " ".join(skipped))
    return planned, skipped


def _deduction(study: Study, recipe: Recipe, train_rounds: int) -> Planned | str:
    if splits := by_time.held_out_splits(study.whole_rounds(), train_rounds):
        return Planned(by_time.fits_needed(splits, recipe), partial(by_time.held_out, study, splits, recipe))
    return (
        f"Deduction Learning was not run: nobody has {train_rounds + 1} rounds with a date and two replicates; "
        f"{study.next_step('record more, or lower --train-rounds')}."
    )


def _by_round(study: Study, recipe: Recipe) -> Planned | str:
    if splits := by_time.round_by_round_splits(study.whole_rounds()):
        return Planned(by_time.fits_needed(splits, recipe), partial(by_time.round_by_round, study, splits, recipe))
    step = study.next_step("record more")
    return f"Nobody has the 4 rounds, with a date and two replicates, that --by-round needs; {step}."


def _implicit(study: Study, recipe: Recipe, test_people: int | None) -> Planned | str:
    training, testing = population.hold_out(population.eligible(study), test_people, recipe)
    if testing and len(training) >= population.FEWEST_PEOPLE:
        return Planned(recipe.profile.implicit.models, partial(by_person.implicit, study, training, testing, recipe))
    return (
        f"Implicit HbA1c was not run: it needs {population.FEWEST_PEOPLE} unmedicated people with an HbA1c to fit on "
        f"(there are {len(training)}), and others with two rounds in {recipe.profile.limits.valid_days} days to test "
        f"on (there are {len(testing)}); {study.next_step('record more', hba1c=True)}."
    )


def _implicit_by_site(study: Study, recipe: Recipe) -> tuple[Planned | str, list[str]]:
    splits, untested = by_site.implicit_splits(study, recipe)
    if not splits:
        step = study.next_step("record more, or give --test-people", hba1c=True)
        return f"Implicit HbA1c was not run, since no site can be held out; {step}.", untested
    fits = len(splits) * recipe.profile.implicit.models
    return Planned(fits, partial(by_site.implicit, study, splits, recipe)), untested


def _across_people(study: Study, recipe: Recipe) -> Planned | str:
    if study.sites:
        return Planned(len(study.sites) * rivals.fit_count(recipe), partial(by_site.across_sites, study, recipe))
    if len(study.people) >= by_person.FOLDS:
        return Planned(by_person.FOLDS * rivals.fit_count(recipe), partial(by_person.across_people, study, recipe))
    return f"Holding people out needs at least {by_person.FOLDS} of them, not {len(study.people)}; record more."
