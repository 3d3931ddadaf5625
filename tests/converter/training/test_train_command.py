import shutil
from types import SimpleNamespace

import pytest

from converter.study.study import ReadOptions, open_study
from converter.training.bundles import file_stem
from edge.cli.main import run
from edge.engine import Engine
from edge.models.bundle import open_bundle
from edge.models.signing import make_keys, read_public_key
from tests.converter.studies import TINY, editing, fitting_here, small_study

OPTIONS = ("--profile", TINY, "--min-rounds", 4)
FITS_EACH = 3 + 4


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    study = small_study(folder / "study", [1, 2], 4)
    with fitting_here():
        assert run(list(map(str, ("train", study, "--out", folder / "out", *OPTIONS)))) == 0
    return folder


@pytest.fixture
def site(first_run, tmp_path, cli):
    """A study of two people, both already trained."""
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)
    study, out = tmp_path / "study", tmp_path / "out"

    def train(*options):
        with fitting_here() as jobs:
            outcome = cli("train", study, "--out", out, *OPTIONS, "--method", "deduction", "--json", *options)
        return outcome.status, outcome.records, len(jobs)

    return SimpleNamespace(study=study, out=out, train=train, first=out / "person-sim-001.bundle")


def statuses(records):
    return [record["status"] for record in records]


def test_a_bundle_carries_its_verdict_and_the_engine_enforces_it(site):
    assert sorted(path.name for path in site.out.iterdir()) == ["person-sim-001.bundle", "person-sim-002.bundle"]
    bundle, study = open_bundle(site.first), open_study(site.study, ReadOptions())
    last = study.people["sim-001"][-1]
    terms = bundle.description
    assert (terms.person, terms.demo, terms.skill.verdict, bundle.model_count) == ("sim-001", True, "not_shown", 4)
    assert (bundle.anchor_vectors[1] == study.load(last)[1].vectors).all()
    with Engine(bundle) as strict, Engine(bundle, research=True) as lifted:
        assert strict.measure("sim-001", study.load(last), last.day).reason == "skill"
        result = lifted.measure("sim-001", study.load(last), last.day)
    assert result.unvalidated
    assert result.glucose_mgdl == pytest.approx(last.reference_mgdl, rel=0.2)


def test_only_the_person_whose_data_changed_is_trained_again(site):
    before = site.first.read_bytes()
    with editing(site.study) as rows:
        rows.reverse()
        rows[0]["glucose_1_mgdl"] = float(rows[0]["glucose_1_mgdl"]) + 1
    status, records, fits = site.train()
    assert (status, statuses(records), fits) == (0, ["unchanged", "trained"], FITS_EACH)
    assert site.first.read_bytes() == before


def test_a_damaged_bundle_is_made_again_to_the_byte_and_another_seed_differs(site):
    before = site.first.read_bytes()
    site.first.write_bytes(before.replace(b"TFL3", b"TFL4", 1))
    assert statuses(site.train()[1]) == ["trained", "unchanged"]
    assert site.first.read_bytes() == before
    model = open_bundle(site.first).read_model(0)
    site.train("--seed", 1, "--person", "sim-001")
    assert open_bundle(site.first).read_model(0) != model


def test_a_person_who_fails_s_v_is_left_with_no_bundle(site):
    with editing(site.study) as rows:
        for row, prick in zip(rows, (45, 500, 50, 40), strict=False):
            row["glucose_1_mgdl"] = row["glucose_2_mgdl"] = prick
    status, records, fits = site.train()
    assert (status, statuses(records), fits) == (3, ["refused", "unchanged"], 3)
    assert "record more rounds" in records[0]["message"]
    assert [path.name for path in site.out.glob("*.bundle")] == ["person-sim-002.bundle"]
    assert site.train() == (3, records, 0)


def test_new_and_unchanged_bundles_are_signed_and_can_be_installed(site, tmp_path, cli):
    public, _ = make_keys(tmp_path / "site.key")
    site.first.unlink()
    assert statuses(site.train("--key", tmp_path / "site.key")[1]) == ["trained", "unchanged"]
    assert [open_bundle(path).signer for path in site.out.iterdir()] == [read_public_key(public)] * 2
    assert cli("models", "trust", public, "--data", tmp_path / "station").status == 0
    assert cli("models", "install", site.first, "--data", tmp_path / "station").status == 0


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (("--min-rounds", 5), "too_little_data"),
        (("--method", "implicit"), "too_little_data"),
        (("--person", "nobody"), "unknown_person"),
        (("--key", TINY), "bad_key"),
        (("--scheduler", "unused://"), "bad_scheduler"),
        (("--workers", 2, "--scheduler", "unused://"), "usage"),
    ],
)
def test_what_cannot_work_is_refused_before_any_fit(site, options, code):
    status, records, fits = site.train("--seed", 1, *options)
    assert (status, records[-1]["error"]["code"], fits) == (2, code, 0)


def test_every_id_gets_a_plain_file_name_of_its_own():
    stems = [file_stem(name) for name in ("a/b", "a_b", "a b", "../..", "李", "明", "x" * 300, "x" * 301)]
    assert len(set(stems)) == len(stems)
    assert all(stem.isascii() and "/" not in stem and len(stem) < 80 for stem in stems)
