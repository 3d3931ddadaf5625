"""Experiments on several sites' studies, in which each site is held out in turn."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from converter.evaluation import by_person
from converter.evaluation.experiment import Experiment
from converter.evaluation.summary import Figures, site_lines
from converter.scoring.trials import merged, pretest_pairs, unmedicated
from converter.study.study import People, Study
from converter.training import population
from converter.training.fitter import Fitter
from converter.training.recipe import Recipe
from edge.atomic import replacing

Splits = Mapping[str, tuple[People, People]]
"""By the site that is held out: the other sites' people to fit on, and its own to test on."""


def implicit_splits(study: Study, recipe: Recipe) -> tuple[Splits, list[str]]:
    """The sites that can be held out, and why each other one cannot."""
    limits, eligible, everyone = recipe.profile.limits, population.eligible(study), unmedicated(study)
    splits, refusals = {}, []
    for site in study.sites:
        training = {person: own for person, own in eligible.items() if own[0].site != site}
        testing = {
            person: own for person, own in everyone.items() if own[0].site == site and pretest_pairs(own, limits)
        }
        if not testing:
            why = f"no unmedicated person there has two rounds within {limits.valid_days} days"
        elif len(training) < population.FEWEST_PEOPLE:
            why = (
                f"the other sites have {len(training)} of the {population.FEWEST_PEOPLE} unmedicated people with an "
                "HbA1c that are needed"
            )
        else:
            splits[site] = training, testing
            continue
        refusals.append(f"Implicit HbA1c was not tested on {site}: {why}.")
    return splits, refusals


def implicit(study: Study, splits: Splits, recipe: Recipe, fitter: Fitter) -> Experiment:
    """The second paper's experiment, with a bundle that comes from elsewhere."""
    parts = [by_person.implicit(study, training, testing, recipe, fitter) for training, testing in splits.values()]
    design = (
        f"Each of {len(splits)} sites was held out in turn: its unmedicated people were estimated, within "
        f"{recipe.profile.limits.valid_days} days of a pretest, by a bundle made from the other sites alone. The last "
        "finger prick is the pretest's; the person's mean is of all their earlier ones."
    )
    return replace(parts[0], design=design, trials=merged(part.trials for part in parts))


def across_sites(study: Study, recipe: Recipe, fitter: Fitter) -> Experiment:
    """Score models with each site held out in turn, where the studies allow neither paper's method."""
    order = population.shuffled(study.people, recipe.seed)
    groups = [[person for person in order if study.people[person][0].site == site] for site in study.sites]
    return by_person.across_groups(study, groups, "sites", recipe, fitter)


def kept_site_lines(path: Path, study: Study, splits: Splits, recipe: Recipe, fitter: Fitter) -> list[Figures]:
    """The implicit method's result at each site. It is kept in `path`, and made again only when the rounds change."""
    fingerprint = recipe.fingerprint("implicit", population.flatten(unmedicated(study)))
    with suppress(OSError, ValueError, LookupError, TypeError):
        kept = json.loads(path.read_bytes())
        if kept["fingerprint"] == fingerprint:
            return list(kept["sites"])
    lines = site_lines(implicit(study, splits, recipe, fitter)) if splits else []
    with replacing(path) as file:
        file.write(json.dumps({"fingerprint": fingerprint, "sites": lines}, indent=1).encode())
    fitter.forget()
    return lines
