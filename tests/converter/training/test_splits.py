"""What each fit is given, and what is kept from it."""

from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from converter.profile import load_profile
from converter.scoring.trials import pretest_pairs
from converter.study.study import ReadOptions, open_study
from converter.training import population
from converter.training.personal import PersonalTraining, fit_count
from converter.training.recipe import Recipe
from edge.models.terms import Limits
from edge.signal.pulses import DEFAULT_DETECTOR
from tests.converter.studies import editing, small_study

RECIPE = Recipe(load_profile("compact"), DEFAULT_DETECTOR)
PAPERS_PAIRING = Recipe(load_profile("paper"), DEFAULT_DETECTOR)
PRICKS = [100, 110, 120, 130, 200]


class Answering:
    """Stands in for the fitter, and answers 118 mg/dL to everything."""

    def answers(self, jobs):
        self.jobs = jobs
        return [[118.0] * len(job.questions) for job in jobs]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = small_study(tmp_path_factory.mktemp("splits") / "study", [1], 5)
    with editing(folder) as rows:
        for row, prick in zip(rows, PRICKS, strict=True):
            row |= {"glucose_1_mgdl": prick, "glucose_2_mgdl": prick + 2}
    return open_study(folder, ReadOptions())


def validate(study, count, recipe=RECIPE):
    rounds, fitter = study.people["sim-001"][:count], Answering()
    return PersonalTraining(rounds, list(map(study.load, rounds)), recipe).validate(fitter), fitter.jobs


def test_with_the_paper_s_pairing_leaving_a_round_out_drops_both_pairs_that_touch_it(study):
    _, jobs = validate(study, 5, PAPERS_PAIRING)
    given = [[(each.inputs["previous_mgdl"][0, 0], each.target_mgdl) for each in job.examples] for job in jobs]
    assert [pairs[::2] for pairs in given] == [
        [(120, 130), (130, 200)],
        [(100, 110), (130, 200)],
        [(100, 110), (110, 120)],
        [(100, 110), (110, 120), (120, 130)],
    ]
    assert given[0][1::2] == [(122, 132), (132, 202)]
    assert [job.questions[0]["previous_mgdl"][0, 0] for job in jobs] == PRICKS[:-1]


def test_validation_gives_the_terms_of_the_bundle(study):
    terms, _ = validate(study, 5)
    assert terms.history.model_dump() == {
        "rounds": 5,
        "lowest_mgdl": 100,
        "highest_mgdl": 202,
        "validation_score": 87.5,
    }
    assert (terms.anchor.references_mgdl, terms.anchor.day) == ((200, 202), study.people["sim-001"][-1].day)
    assert terms.skill.mae_mgdl == (7 + 3 + 13 + 83) / 4
    assert terms.skill.last_prick_mae_mgdl == (10 + 10 + 10 + 70) / 4
    assert terms.skill.mean_mae_mgdl == (27.5 + 15 + 2.5 + 85) / 4
    assert (terms.skill.verdict, terms.skill.relative_range) == ("not_shown", None)


def test_a_long_history_takes_eleven_fits_and_no_round_is_estimated_by_a_model_that_saw_it(study):
    first, pricks = study.people["sim-001"][0], range(100, 130)
    rounds = [replace(first, references_mgdl=(prick, prick)) for prick in pricks]
    training = PersonalTraining(rounds, [study.load(first)] * 30, RECIPE)
    jobs = training.validation_jobs()
    assert (len(jobs), fit_count(30, RECIPE)) == (11, 21)
    asked = {job: [each["previous_mgdl"][0, 0] + 1 for each in job.questions[::2]] for job in jobs.values()}
    assert sorted(prick for own in asked.values() for prick in own) == list(pricks[1:])
    for job, left_out in asked.items():
        seen = {value for each in job.examples for value in (each.target_mgdl, *each.inputs["previous_mgdl"].flat)}
        assert seen.isdisjoint(left_out)

    class Knowing:
        def answers(self, jobs):
            return [[float(each["previous_mgdl"][0, 0]) + 1 for each in job.questions] for job in jobs]

    skill = training.validate(Knowing()).skill
    assert (skill.rounds, skill.mae_mgdl) == (29, 0)


@pytest.mark.parametrize("count", [3, 4, 5])
def test_the_progress_bar_knows_the_number_of_fits(study, count):
    assert fit_count(count, RECIPE) == len(validate(study, count)[1]) + 10


def test_the_implicit_models_see_only_unmedicated_people_with_an_hba1c(study):
    rounds = study.people["sim-001"]
    changes = {"plain": {}, "oral": {"medication": "other"}, "no lab": {"hba1c_percent": None}}
    people = {name: [replace(each, **change) for each in rounds] for name, change in changes.items()}
    assert list(population.eligible(replace(study, people=people))) == ["plain"]


def test_people_are_held_out_whole_and_only_if_they_came_back(study):
    rounds = study.people["sim-001"]
    people = {f"p{number}": rounds[: 1 + number % 2] for number in range(20)}
    training, held_out = population.hold_out(people, None, RECIPE)
    assert (len(training), len(held_out)) == (16, 4)
    assert training | held_out == people
    assert {len(each) for each in held_out.values()} == {2}


def test_a_pretest_holds_for_90_days_and_the_next_round_renews_it():
    rounds = [SimpleNamespace(day=date(2025, 1, 1) + timedelta(days)) for days in (0, 30, 90, 91, 100, 300)]
    assert pretest_pairs(rounds, Limits()) == {0: [1, 2], 3: [4]}
