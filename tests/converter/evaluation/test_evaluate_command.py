import json
import shutil
from statistics import fmean

import pytest

from converter.study.study import ReadOptions, open_study
from edge.cli.main import run
from edge.engine import Engine
from edge.models.bundle import open_bundle
from edge.models.signing import make_keys, read_public_key
from tests.converter.studies import TINY, editing, fitting_here, small_study

GUESSES = ["last_prick", "person_mean", "population_mean"]


@pytest.fixture
def evaluate(cli, tmp_path):
    """Returns the report's experiments, or the error's code, with the jobs that were handed out."""

    def call(study, *options):
        with fitting_here() as jobs:
            outcome = cli("evaluate", study, "--profile", TINY, "--out", tmp_path / "report.html", "--json", *options)
        (record,) = outcome.records
        if outcome.status:
            return record["error"]["code"], jobs
        return json.loads((tmp_path / "report.json").read_bytes())["experiments"], jobs

    return call


def pricks(study):
    people = open_study(study, ReadOptions()).people
    return {name: [each.reference_mgdl for each in rounds] for name, rounds in people.items()}


def mark(study, value_of):
    """Give the rows finger pricks by which a job's examples can be traced."""
    with editing(study) as rows:
        for index, row in enumerate(rows):
            row["glucose_1_mgdl"] = row["glucose_2_mgdl"] = value_of(index)


def fitted_on(job):
    return {example.target_mgdl for example in job.examples}


def train(study, out, *options):
    with fitting_here():
        assert run(list(map(str, ("train", study, "--out", out, "--profile", TINY, *options)))) == 0


def test_deduction_is_fitted_on_earlier_rounds_and_tested_on_later_ones(evaluate, tmp_path):
    study = small_study(tmp_path / "study", [1, 2], 5)
    mark(study, lambda index: 100 + 50 * (index // 5) + 2 * (index % 5))
    with editing(study) as rows:
        for row in rows[5:]:
            row["medication"] = "insulin"
    (held_out, by_round), jobs = evaluate(study, "--method", "deduction", "--train-rounds", 3, "--by-round")

    truths = [[each[f"{name}_mgdl"] for name in ("reference", *GUESSES)] for each in held_out["rounds"]]
    assert truths == [[106, 104, 102, 127], [108, 104, 102, 127], [156, 154, 152, 127], [158, 154, 152, 127]]
    assert set().union(*map(fitted_on, jobs[: 2 * (1 + 4 + 4 + 2)])) == {100, 102, 104, 150, 152, 154}
    assert not {108, 158} & set().union(*map(fitted_on, jobs))
    assert [each["last_prick_mgdl"] for each in by_round["rounds"]] == [104, 106, 154, 156]

    for name in ("deduction", "induction", "forest_features", "forest_all"):
        assert held_out["methods"][name]["score"]["mae_mgdl"] < 15
        assert list(held_out["methods"][name]["guesses"]) == GUESSES
    assert held_out["methods"]["deduction_station"]["withheld_by"] == {"skill": 4}
    assert [(each["first_round"], each["last_round"], each["insulin"]) for each in by_round["groups"]] == [
        (4, 7, insulin) for insulin in (None, True, False)
    ]
    assert [each["insulin"] for each in held_out["groups"]] == [True, False]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "report.json", "study"]


def test_the_implicit_experiment_holds_people_out(evaluate, tmp_path):
    study = small_study(tmp_path / "study", range(1, 9), 2)
    mark(study, lambda index: 100 + index)
    (experiment,), jobs = evaluate(study, "--test-people", 2)
    tested = {each[key] for each in experiment["rounds"] for key in ("reference_mgdl", "last_prick_mgdl")}
    assert (len(jobs), len(tested), len(fitted_on(jobs[0]))) == (3, 4, 10)
    assert not tested & fitted_on(jobs[0])
    assert experiment["rounds"][0]["population_mean_mgdl"] == fmean(set(range(100, 116)) - tested)
    assert {"implicit", "explicit", "implicit_screened"} <= set(experiment["methods"])
    assert experiment["verdict"] == "not_shown"


def test_single_recordings_with_no_date_are_scored_across_people(evaluate, tmp_path):
    study = small_study(tmp_path / "study", range(1, 6), 1)
    with editing(study) as rows:
        rows[:] = [{"person": row["person"], "file": row["file_1"], "glucose": 100 + n} for n, row in enumerate(rows)]
    (experiment,), jobs = evaluate(study)
    assert experiment["name"] == "across_people"
    assert {len(fitted_on(job)) for job in jobs} == {4}
    assert sorted((each["reference_mgdl"], each["population_mean_mgdl"]) for each in experiment["rounds"]) == [
        (100 + n, (510 - 100 - n) / 4) for n in range(5)
    ]
    assert evaluate(study, "--method", "deduction") == evaluate(study, "--by-round") == ("nothing_to_evaluate", [])


@pytest.fixture(scope="module")
def later_rounds(tmp_path_factory):
    """A bundle of one person's first 8 rounds, in a study that has gone on to 20, far past its 90 days."""
    folder = tmp_path_factory.mktemp("later")
    study = small_study(folder / "study", [1], 20, link=2)
    shutil.copytree(study, folder / "first")
    with editing(folder / "first") as rows:
        del rows[8:]
    train(folder / "first", folder, "--method", "deduction", "--min-rounds", 8)
    return folder


@pytest.fixture
def personal(later_rounds, tmp_path):
    shutil.copytree(later_rounds, tmp_path, dirs_exist_ok=True)
    return tmp_path / "study", tmp_path / "person-sim-001.bundle"


def test_a_stamp_writes_the_verdict_and_range_that_the_engine_then_uses(evaluate, personal, tmp_path):
    study, path = personal
    before = path.read_bytes()
    assert open_bundle(path).description.skill.relative_range is None
    (experiment,), jobs = evaluate(study, "--bundle", path)
    assert (jobs, path.read_bytes()) == ([], before)
    assert [each["reference_mgdl"] for each in experiment["rounds"]] == pricks(study)["sim-001"][8:]
    assert "age" not in experiment["methods"]["deduction_screened"]["withheld_by"]

    public, _ = make_keys(tmp_path / "site.key")
    evaluate(study, "--bundle", path, "--stamp", "--key", tmp_path / "site.key")
    stamped, score = open_bundle(path), experiment["methods"]["deduction_screened"]["score"]
    skill = stamped.description.skill
    assert (skill.verdict, skill.rounds, skill.mae_mgdl) == ("better", score["pairs"], pytest.approx(score["mae_mgdl"]))
    assert stamped.signer == read_public_key(public)
    checked = open_study(study, ReadOptions())
    ninth = checked.people["sim-001"][8]
    with Engine(stamped) as engine:
        result = engine.measure("sim-001", checked.load(ninth), ninth.day)
    assert result.glucose_mgdl == experiment["rounds"][0]["estimates_mgdl"]["deduction_screened"]
    assert result.range_mgdl[0] < result.glucose_mgdl < result.range_mgdl[1]
    assert evaluate(study, "--bundle", path, "--stamp")[0] == "usage"


def test_finger_pricks_that_the_pulse_does_not_follow_stamp_not_shown(evaluate, personal):
    study, path = personal
    usual = fmean(pricks(study)["sim-001"][:8])
    with editing(study) as rows:
        for row in rows[8:]:
            row["glucose_1_mgdl"] = row["glucose_2_mgdl"] = round(usual)
    evaluate(study, "--bundle", path, "--stamp")
    skill = open_bundle(path).description.skill
    assert (skill.verdict, skill.mean_mae_mgdl < 1) == ("not_shown", True)


def test_too_few_later_rounds_leave_the_bundle_as_it_was(evaluate, personal, tmp_path):
    study, path = personal
    before = path.read_bytes()
    with editing(study) as rows:
        del rows[12:]
    assert evaluate(study, "--bundle", path, "--stamp")[0] == "too_few_to_stamp"
    assert evaluate(tmp_path / "first", "--bundle", path, "--stamp")[0] == "nothing_to_evaluate"
    assert path.read_bytes() == before


def test_a_training_recording_is_refused_as_a_target_under_a_later_date(evaluate, personal):
    study, path = personal
    with editing(study) as rows:
        rows[2]["date"] = "2027-03-03"
    assert evaluate(study, "--bundle", path)[0] == "trained_on_target"


def test_an_implicit_bundle_is_tested_only_on_people_it_was_not_fitted_on(evaluate, tmp_path):
    study = small_study(tmp_path / "study", range(1, 6), 2)
    train(study, tmp_path, "--method", "implicit")
    path = tmp_path / "implicit.bundle"
    assert open_bundle(path).description.skill.verdict == "not_shown"
    (experiment,), _ = evaluate(study, "--bundle", path)
    (stranger,) = {each["person"] for each in experiment["rounds"]}
    with editing(study) as rows:
        rows[:] = [row | {"person": f"renamed {row['person']}"} for row in rows if row["person"] != stranger]
    assert evaluate(study, "--bundle", path)[0] == "trained_on_target"
