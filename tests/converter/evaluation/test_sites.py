"""`train` and `evaluate` on several sites' studies, whose people have the same IDs."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from converter.study.sites import name_sites
from edge.models.bundle import open_bundle
from edge.recordings.study import write_study
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE
from tests.converter.studies import TINY, editing, fitting_here, short_rounds

SITES = {"east": 100, "north": 130, "south": 160}
"""Each site's finger pricks start here, so that a fit's examples tell where they came from."""


def write_site(folder, first_mgdl, people=4, rounds=2, name="p{}".format):
    write_study(
        folder,
        (
            replace(each, person=name(row // rounds), references_mgdl=(first_mgdl + row,) * 2)
            for row, each in enumerate(short_rounds(range(first_mgdl, first_mgdl + people), rounds))
        ),
    )
    return folder


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    for site, first_mgdl in SITES.items():
        write_site(folder / site / "study", first_mgdl)
    return folder


@pytest.fixture
def studies(written, tmp_path):
    return [shutil.copytree(written / site, tmp_path / site) / "study" for site in SITES]


@pytest.fixture
def command(cli, tmp_path):
    """Returns the outcome, and for each fit the sites that it was given."""

    def call(name, *arguments):
        with fitting_here() as jobs:
            outcome = cli(name, *arguments, "--profile", TINY, "--out", tmp_path / "out", "--json")
        origin = list(SITES)
        return outcome, [{origin[int(each.target_mgdl - 100) // 30] for each in job.examples} for job in jobs]

    return call


WITHOUT_EACH = [set(SITES) - {site} for site in SITES]


def test_evaluate_holds_each_site_out_and_keeps_namesakes_apart(command, studies, tmp_path):
    with editing(studies[1]) as rows:
        rows.append(rows[0] | {"fasting": "no"})
    outcome, fits = command("evaluate", *reversed(studies), "--method", "implicit")
    assert fits == [sites for sites in WITHOUT_EACH for _ in range(3)]
    report = json.loads((tmp_path / "out/report.json").read_bytes())
    (experiment,) = report["experiments"]
    assert (report["study"]["people"], list(report["study"]["sites"])) == (12, list(SITES))
    assert report["study"]["left_out"] == ["north, line 10: The person was not fasting."]
    assert [(each["person"], each["site"], each["last_prick_mgdl"]) for each in experiment["rounds"]] == [
        (f"{site}/p{number}", site, first + 2 * number) for site, first in SITES.items() for number in range(4)
    ]
    for each in outcome.records[0]["experiments"][0]["sites"]:
        own = [row for row in experiment["rounds"] if row["site"] == each["site"]]
        error = sum(abs(row["estimates_mgdl"]["implicit"] - row["reference_mgdl"]) for row in own) / 4
        assert (each["people"], each["methods"]["implicit"]["score"]["mae_mgdl"]) == (4, pytest.approx(error))
    assert "Every method at north" in (tmp_path / "out/report.html").read_text("utf-8")


def test_across_people_holds_out_sites_too(command, studies):
    outcome, fits = command("evaluate", *studies, "--method", "across-people")
    assert {frozenset(each) for each in fits} == set(map(frozenset, WITHOUT_EACH))
    assert [each["rounds"] for each in outcome.records[0]["experiments"][0]["sites"]] == [8, 8, 8]


def test_a_site_that_cannot_be_tested_is_named_and_still_fitted_on(command, studies):
    with editing(studies[0]) as rows:
        del rows[1::2]
    outcome, fits = command("evaluate", *studies, "--method", "implicit")
    (why,) = outcome.records[0]["not_run"]
    assert "not tested on east: no unmedicated person" in why
    assert fits == [sites for sites in WITHOUT_EACH[1:] for _ in range(3)]
    outcome, _ = command("evaluate", *studies[1:], "--method", "implicit")
    assert "the other sites have 4 of the 5" in outcome.records[0]["error"]["message"]


def test_a_given_bundle_is_scored_by_site_unless_it_is_one_persons(command, studies):
    outcome, _ = command("evaluate", *studies, "--bundle", IMPLICIT_BUNDLE)
    assert [each["site"] for each in outcome.records[0]["experiments"][0]["sites"]] == list(SITES)
    assert command("evaluate", *studies, "--bundle", PERSONAL_BUNDLE)[0].records[0]["error"]["code"] == "usage"


def test_train_fits_on_all_sites_and_reports_each_held_out_once(command, studies, tmp_path):
    outcome, fits = command("train", *studies, "--method", "implicit")
    (record,) = outcome.records
    assert fits == [sites for sites in (set(SITES), *WITHOUT_EACH) for _ in range(3)]
    assert [(each["site"], each["people"]) for each in record["sites"]] == [(site, 4) for site in SITES]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["implicit.bundle", "sites.json"]
    again, fits = command("train", *studies, "--method", "implicit")
    assert (again.records, fits) == ([record | {"status": "unchanged"}], [])
    with editing(studies[0]) as rows:
        del rows[:2]
    assert command("train", *studies, "--method", "implicit")[0].records[0]["sites"][0]["people"] == 3


def test_namesakes_get_a_bundle_each_under_the_id_that_their_station_knows(command, tmp_path):
    studies = [write_site(tmp_path / site, SITES[site], people=1, rounds=4) for site in ("east", "north")]
    options = ("--method", "deduction", "--min-rounds", 4)
    outcome, _ = command("train", *studies, *options, "--person", "p0")
    assert "SITE/ID" in outcome.records[0]["error"]["message"]
    assert set().union(*command("train", *studies, *options, "--person", "north/p0")[1]) == {"north"}
    outcome, _ = command("train", *studies, *options)
    assert [(each["site"], each["status"]) for each in outcome.records] == [("east", "trained"), ("north", "unchanged")]
    for site in ("east", "north"):
        terms = open_bundle(tmp_path / "out" / site / "person-p0.bundle").description
        assert (terms.person, terms.history.lowest_mgdl) == ("p0", SITES[site])


def test_pseudonyms_get_no_personal_bundle_and_betray_a_station_given_twice(command, tmp_path):
    studies = [write_site(tmp_path / site, SITES[site], 1, name="anon-{:016x}".format) for site in ("east", "north")]
    assert [each.get("method") for each in command("train", studies[0])[0].records] == ["implicit", None]
    error = command("train", *studies)[0].records[0]["error"]
    assert (error["code"], "same person" in error["message"]) == ("sites_overlap", True)


def test_a_recording_at_two_sites_is_refused(command, studies):
    shutil.copy(studies[0] / "recordings/00003-1.csv.gz", studies[2] / "recordings/00001-2.csv.gz")
    outcome, fits = command("evaluate", *studies)
    assert (outcome.records[0]["error"]["code"], fits) == ("sites_overlap", [])
    assert "line 2, has the same recording" in outcome.records[0]["error"]["message"]
    assert "twice" in command("train", studies[0], studies[0] / "study.csv")[0].records[0]["error"]["message"]


@pytest.mark.parametrize(
    ("tables", "names"),
    [
        (["north/study/study.csv", "south/study.csv"], ["north", "south"]),
        (["all/north.csv", "all/south.csv"], ["north", "south"]),
        (["a/2025/study.csv", "b/2025/study.csv"], ["a-2025", "b-2025"]),
        (["study/study.csv", "study.csv"], ["site-1", "site-2"]),
    ],
)
def test_a_site_is_named_by_what_sets_its_path_apart(tables, names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = list(map(Path, tables))
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert name_sites(paths) == dict(zip(names, paths, strict=True))
