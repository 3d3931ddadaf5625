"""No answer that ignores the pulse is `better`. Each trap here gets past the three plain guesses."""

import csv
import json
from dataclasses import replace
from statistics import fmean, median

import numpy as np
import pytest

from benchmarks.verdict import beats_three_guesses, later, left_out, rounds_of
from converter.profile import load_profile
from converter.scoring import skill
from converter.scoring.pulse_free import left_out_truth, median_of
from converter.scoring.skill import Truth
from converter.scoring.trials import truth_of
from converter.study.study import ReadOptions, StudyRound, open_study
from converter.training.fitter import Fitter
from converter.training.personal import PersonalTraining
from converter.training.population import mean_of
from converter.training.recipe import Recipe
from edge.engine import Engine
from edge.evidence.guesses import NAMES
from edge.models.bundle import open_bundle
from edge.signal.pulses import DEFAULT_DETECTOR
from hw_sim.cohort import Cohort
from hw_sim.demo import IMPLICIT_BUNDLE
from tests.converter.studies import TINY, editing, fitting_here, small_study


def one_visit_each(values_mgdl):
    return [
        StudyRound(0, f"p{n}", None, (), (each,), None, "none", True, (), 60, False)
        for n, each in enumerate(values_mgdl)
    ]


def training_median(values_mgdl):
    """Five folds of people, each answered with the median of the others."""
    everyone, scored = one_visit_each(values_mgdl), []
    for fold in range(5):
        training = [each for number, each in enumerate(everyone) if number % 5 != fold]
        mean, middle = mean_of(training), median_of(training)
        scored += [(truth_of(each, 1, [], None, mean, middle), middle) for each in everyone[fold::5]]
    return scored


def test_the_training_median_of_skewed_values_is_not_better():
    scored = training_median(80 + np.random.default_rng(0).lognormal(2.5, 1.1, 150))
    assert beats_three_guesses(scored)
    assert skill.verdict(scored, for_everyone=True) == "not_shown"


def test_the_training_median_of_real_values_is_not_better(public_data):
    with (public_data / "glucose/hb-ppg/labels.csv").open() as file:
        values = [18.016 * float(row["glucose_mmoll"]) for row in csv.DictReader(file) if row["glucose_mmoll"]]
    assert beats_three_guesses(training_median(values))
    assert skill.verdict(training_median(values), for_everyone=True) == "not_shown"


def half_and_half(seed):
    """Sixty people's second rounds, each answered with half the pretest and half the population's mean."""
    people = [rounds_of(Cohort(seed, kind="none").person(number), count=3)[0] for number in range(60)]
    mean = mean_of(own[-1] for own in people)
    return [(truth_of(own[1], 2, own[:1], own[0], mean), (own[0].reference_mgdl + mean) / 2) for own in people]


def test_half_the_pretest_and_half_the_mean_is_not_better_even_with_a_little_pulse_in_it():
    random, sites = np.random.default_rng(0), list(map(half_and_half, range(30)))
    assert sum(map(beats_three_guesses, sites)) >= 3
    assert {skill.verdict(each, for_everyone=True) for each in sites} == {"not_shown"}
    noisy = [
        [
            (replace(truth, previous_pulse_mgdl=blend + random.normal()), blend + random.normal())
            for truth, blend in site
        ]
        for site in sites
    ]
    assert sum(skill.verdict(each, for_everyone=True) == "better" for each in noisy) <= 1


def test_a_constant_is_not_better_where_only_the_plain_guesses_are_known():
    scored = [(Truth(f"p{number}", 90 + number, 130, 130, 130), 95.0) for number in range(10)]
    assert beats_three_guesses(scored)
    assert skill.verdict(scored) == "not_shown"


@pytest.mark.parametrize("scoring", [later, left_out])
def test_a_trend_under_a_drifting_pulse_is_not_better(scoring):
    people = [scoring(*rounds_of(Cohort(seed, kind="none", trend=1.5).person(1), drift=0.3)) for seed in range(40)]
    assert sum(map(beats_three_guesses, people)) >= 10
    assert sum(skill.verdict(each) == "better" for each in people) <= 2


def test_a_trend_under_a_season_is_not_better():
    people = [later(*rounds_of(Cohort(seed, kind="none", trend=-0.5, season=3).person(1))) for seed in range(100)]
    assert sum(map(beats_three_guesses, people)) >= 3
    assert sum(skill.verdict(each) == "better" for each in people) <= 1


@pytest.mark.parametrize("scoring", [later, left_out])
def test_a_strong_link_is_still_better(scoring):
    people = [scoring(*rounds_of(Cohort(seed, correlation=0.97).person(1))) for seed in range(10)]
    assert sum(skill.verdict(each) == "better" for each in people) >= 9


def test_a_model_that_does_as_well_on_the_previous_pulse_is_not_better():
    scored = later(*rounds_of(Cohort(1, correlation=0.97).person(1)))
    assert skill.verdict(scored) == "better"
    assert skill.verdict([(replace(truth, previous_pulse_mgdl=own), own) for truth, own in scored]) == "not_shown"


def test_the_guesses_of_a_left_out_round_never_see_its_finger_prick():
    rounds, _ = rounds_of(Cohort().person(1))
    doubling = [replace(each, references_mgdl=(50 * 2 ** ((each.day - rounds[0].day).days / 300),)) for each in rounds]
    truth = left_out_truth([*doubling[:6], replace(doubling[6], references_mgdl=(599,)), *doubling[7:]], 6, 100)
    assert truth.trend_line_mgdl == pytest.approx(doubling[6].reference_mgdl)
    assert truth.station_guesses_mgdl == left_out_truth(doubling, 6, 100).station_guesses_mgdl
    assert truth.station_guesses_mgdl[NAMES.index("last_prick")] == pytest.approx(doubling[5].reference_mgdl)


def test_train_gives_the_same_models_the_previous_pulse(tmp_path):
    """These models know every finger prick. The first kind reads it off the pulse, and the second off the anchor."""
    study = open_study(small_study(tmp_path / "study", [1], 9), ReadOptions())
    pricks = [100, 150, 90, 170, 110, 200, 80, 160, 120]
    rounds = [replace(each, references_mgdl=(it, it)) for each, it in zip(study.people["sim-001"], pricks, strict=True)]
    training = PersonalTraining(
        rounds, list(map(study.load, rounds)), Recipe(load_profile(str(TINY)), DEFAULT_DETECTOR)
    )
    known = zip(training.replicates, pricks, strict=True)
    by_pulse = {window.tobytes(): prick for both, prick in known for one in both for window in one.vectors}

    def verdict(answer):
        class Knowing:
            def answers(self, jobs):
                return [[float(answer(question)) for question in job.questions] for job in jobs]

        record = training.validate(Knowing()).skill
        assert record.mae_mgdl == 0
        return record.verdict

    def from_pulse(question):
        found = [by_pulse[side.tobytes()] for side in question["pairs"][0].T]
        return sum(found) - question["previous_mgdl"][0, 0]

    assert verdict(from_pulse) == "better"
    assert verdict(lambda question: pricks[pricks.index(question["previous_mgdl"][0, 0]) + 1]) == "not_shown"


def report_of(cli, folder, *options):
    with fitting_here():
        assert cli("evaluate", folder / "study", "--profile", TINY, "--out", folder / "r.html", *options).status == 0
    return json.loads((folder / "r.json").read_bytes())["experiments"][0]


def test_evaluate_does_not_call_the_training_median_better(cli, tmp_path, monkeypatch):
    with editing(small_study(tmp_path / "study", range(1, 31), 1)) as rows:
        for number, row in enumerate(rows):
            row["glucose_1_mgdl"] = row["glucose_2_mgdl"] = 85 + number + 200 * (number % 6 == 0)

    def answers(_, jobs):
        return [[median(each.target_mgdl for each in job.examples)] * len(job.questions) for job in jobs]

    monkeypatch.setattr(Fitter, "answers", answers)
    method = report_of(cli, tmp_path, "--method", "across-people")["methods"]["induction"]
    assert max(each["lead_p"] for each in method["guesses"].values()) < 0.05
    assert [each["lead_p"] for each in method["rivals"].values()] == [1, 1]
    assert method["verdict"] == "not_shown"


def test_later_rounds_face_the_previous_pulse_and_guesses_that_keep_up(cli, tmp_path):
    small_study(tmp_path / "study", [1], 5)
    first, second = report_of(cli, tmp_path, "--method", "deduction", "--train-rounds", 3)["rounds"]
    assert second["station_guesses_mgdl"]["last_prick"] == pytest.approx(first["reference_mgdl"])
    for method in ("deduction", "induction", "forest_all"):
        assert second["previous_pulse_mgdl"][method] == first["estimates_mgdl"][method]
        assert first["previous_pulse_mgdl"][method] not in (None, first["estimates_mgdl"][method])


def test_an_implicit_bundle_faces_the_pretests_pulse_first(cli, tmp_path):
    study = open_study(small_study(tmp_path / "study", [1], 3), ReadOptions())
    first, second = report_of(cli, tmp_path, "--bundle", IMPLICIT_BUNDLE)["rounds"]
    pretest = study.people["sim-001"][0]
    with Engine(open_bundle(IMPLICIT_BUNDLE)) as engine:
        calibration = engine.calibrate("sim-001", study.load(pretest), pretest.day, pretest.reference_mgdl)
        again = engine.measure("sim-001", study.load(pretest), pretest.day, calibration)
    assert first["previous_pulse_mgdl"]["implicit"] == fmean(median(each.estimates_mgdl) for each in again.replicates)
    assert second["previous_pulse_mgdl"]["implicit"] == first["estimates_mgdl"]["implicit"]
