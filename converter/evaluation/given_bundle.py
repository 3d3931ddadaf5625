"""Scores a finished bundle on rounds that it was not trained on."""

from collections.abc import Sequence
from pathlib import Path

from converter.evaluation.by_person import IMPLICIT_COMPARED
from converter.evaluation.experiment import Experiment
from converter.scoring.pulse_free import median_of
from converter.scoring.skill import FEWEST_FOR_VERDICT, can_judge, skill_of
from converter.scoring.trials import (
    accepted,
    deduction_trials,
    implicit_trials,
    pretest_pairs,
    truth_of,
    unmedicated,
)
from converter.study.study import Study, StudyRound
from converter.training.population import flatten, mean_of
from converter.training.recipe import trained_on
from edge.errors import InputError
from edge.models.bundle import Bundle, Description
from edge.models.packing import redescribe_bundle
from edge.plurals import counted


def evaluate_bundle(study: Study, bundle: Bundle) -> Experiment:
    return _personal(study, bundle) if bundle.method == "deduction" else _implicit(study, bundle)


def stamp_bundle(path: Path, terms: Description, experiment: Experiment, simulated: bool, key: Path | None) -> None:
    """Replace the bundle's track record. One earned on simulated people makes it a demo bundle."""
    scored = accepted(experiment.trials[experiment.headline])
    if not can_judge(scored, experiment.for_everyone):
        raise InputError(
            "too_few_to_stamp",
            f"A verdict needs estimates for {FEWEST_FOR_VERDICT} {'people' if experiment.for_everyone else 'rounds'}, "
            f"so {path} keeps the one it had; record more, and see the report for what was withheld.",
        )
    skill = skill_of(scored, experiment.for_everyone)
    redescribe_bundle(path, terms.model_copy(update={"skill": skill, "demo": terms.demo or simulated}), key)


def _personal(study: Study, bundle: Bundle) -> Experiment:
    terms, people = bundle.description, study.whole_rounds()
    assert terms.anchor is not None
    anchor = terms.anchor
    rounds = people.get(terms.person or "", [])
    earlier = [each for each in rounds if each.day and each.day <= anchor.day]
    later = rounds[len(earlier) :]
    _refuse_leak(trained_on(terms, later))
    if not later:
        raise InputError(
            "nothing_to_evaluate",
            f"The study has no round of {terms.person!r} after {anchor.day}, the bundle's last training day; "
            "record later rounds with finger pricks.",
        )
    if not earlier or earlier[-1].day != anchor.day:
        raise InputError(
            "no_history",
            f"The guesses to beat need the training rounds of {terms.person!r}, up to {anchor.day}; "
            "add them to the study.",
        )
    everyone = [each for each in flatten(people) if each.day and each.day <= anchor.day]
    usual_mgdl = mean_of(everyone), median_of(everyone)
    targets = (
        (
            each,
            study.load(each),
            truth_of(each, len(earlier) + index + 1, earlier, earlier[-1], *usual_mgdl, later[:index]),
        )
        for index, each in enumerate(later)
    )
    design = (
        f"The bundle was tested on the {counted(len(later), 'round')} of its person after {anchor.day}, "
        f"however long after. The last finger prick is that day's.{_unchecked(bundle)}"
    )
    trials = deduction_trials(bundle, targets, renewed=True, before=study.load(earlier[-1]))
    return Experiment("bundle", "The Deduction Learning bundle", design, trials, "deduction_screened")


def _implicit(study: Study, bundle: Bundle) -> Experiment:
    terms = bundle.description
    seen = trained_on(terms, flatten(study.people))
    known = {each.person for each in seen}
    strangers = {person: rounds for person, rounds in unmedicated(study).items() if person not in known}
    testing = {person: rounds for person, rounds in strangers.items() if pretest_pairs(rounds, terms.limits)}
    if not testing:
        _refuse_leak(seen)
        raise InputError(
            "nothing_to_evaluate",
            f"No unmedicated person in the study has two rounds within {terms.limits.valid_days} days; record some.",
        )
    everyone = seen or flatten(testing)
    trials = implicit_trials(study, testing, bundle, mean_of(everyone), median_of(everyone))
    design = (
        f"The bundle was tested on {counted(len(testing), 'person')}, and {len(known)} refused as targets, since "
        "it was trained on their recordings. The population mean is of the "
        f"{'refused' if seen else 'tested'} people.{_unchecked(bundle)}"
    )
    return Experiment(
        "bundle", "The implicit HbA1c bundle", design, trials, "implicit_screened", IMPLICIT_COMPARED, True
    )


def _refuse_leak(seen: Sequence[StudyRound]) -> None:
    if seen:
        raise InputError(
            "trained_on_target",
            f"The bundle was trained on a recording of {seen[0].place}, so that round cannot test it; "
            "give rounds that it has not seen.",
        )


def _unchecked(bundle: Bundle) -> str:
    listed = "recordings" in bundle.description.provenance
    return "" if listed else " It does not list its training recordings, so only its owner can rule out an overlap."
