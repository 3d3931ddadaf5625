import json
from datetime import date

import numpy as np
import pytest

from converter.importing import conversion, samples
from converter.importing.conversion import Conversion
from converter.quantizing import parity
from edge.engine import Engine
from edge.errors import RefusedError
from edge.models.bundle import open_bundle
from edge.models.input_arrays import take_rows
from edge.recordings.writer import write_recording
from hw_sim.cohort import Cohort
from tests.converter import keras_files as files


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("convert")
    for method, count in (("deduction", 4), ("implicit", 3)):
        np.savez(folder / f"{method}.npz", **files.inputs(method))
        for seed in range(count):
            files.save_old(files.model(method, seed), folder / f"{method}-{seed}.h5")
    (folder / "rounds").mkdir()
    for number, visit in enumerate(Cohort().person(0).visits(6)):
        for name, recording in zip("ab", visit.round(), strict=True):
            write_recording(folder / f"rounds/{number}{name}.csv", recording)
    return folder


@pytest.fixture
def convert(cli, folder, tmp_path):
    def call(method, count, *options, calibration=None):
        models = [folder / f"{method}-{seed}.h5" for seed in range(count)]
        given = ("--method", method, "--calibration", calibration or folder / f"{method}.npz")
        return cli("convert", *models, *given, "--out", tmp_path / "out.bundle", "--json", *options)

    return call


def test_from_keras_files_to_estimates_through_a_child_process(cli, convert, tmp_path):
    outcome = convert("implicit", 2)
    assert outcome.status == 0
    assert outcome.err.splitlines()[1].startswith("2/2 ")
    assert [path.name for path in tmp_path.iterdir()] == ["out.bundle"]
    (record,) = outcome.records
    assert [set(model) for model in record["models"]] == [{"scheme", "bytes", "error_mgdl"}] * 2
    assert "--preprocessing" in record["lacks"][0]
    unseen = files.inputs("implicit", "unseen")
    np.savez(tmp_path / "unseen.npz", **unseen)
    (run,) = cli("models", "run", tmp_path / "out.bundle", tmp_path / "unseen.npz", "--json").records
    errors = np.array(run["estimates_mgdl"]) - [files.answers(files.model("implicit", n), unseen) for n in (0, 1)]
    assert np.abs(errors.mean(axis=1)).max() <= 1
    assert np.abs(errors).mean(axis=1).max() <= 3
    with pytest.raises(RefusedError, match="lacks its preprocessing"):
        Engine(open_bundle(tmp_path / "out.bundle"))


def test_a_childs_complaint_names_the_file_and_the_layer(cli, folder, tmp_path):
    given = ("--method", "deduction", "--calibration", folder / "deduction.npz", "--out", tmp_path / "out")
    outcome = cli("convert", folder / "implicit-0.h5", *given)
    assert outcome.status == 2
    assert "implicit-0.h5: layer 'input_1' (InputLayer) has the shape (400, 1); expected pairs (406, 2)" in outcome.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.usefixtures("converted")
def test_recordings_and_claims_make_a_bundle_that_measures_its_person_alone(convert, folder, tmp_path):
    claims = "--person ana --anchor-reference 120 --anchor-date 2025-03-01 --validation-score 80 --rounds 12"
    anchor = ("--anchor", folder / "rounds/5a.csv", folder / "rounds/5b.csv", "--reference-range", 70, 250)
    (record,) = convert("deduction", 4, *claims.split(), *anchor, calibration=folder / "rounds").records
    assert (record["lacks"], record["demo"]) == ([], True)
    assert all(model["replicate_worst_mgdl"] <= 3 for model in record["provenance"]["models"])
    bundle, recordings = open_bundle(tmp_path / "out.bundle"), Cohort().person(0).visits(7)[6].round()
    assert bundle.description.preprocessing.detector == "bigger-fall-side"
    assert bundle.description.preprocessing.partners == "by_time"
    with Engine(bundle) as engine:
        result = engine.measure("ana", recordings, date(2025, 3, 2))
        with pytest.raises(RefusedError, match="another person"):
            engine.measure("bo", recordings, date(2025, 3, 2))
    assert [len(replicate.estimates_mgdl) for replicate in result.replicates] == [4, 4]
    assert "skill" in [screen.name for screen in result.screens if not screen.passed]


def test_a_changed_verdict_moves_a_model_to_a_more_exact_scheme(convert, converted, folder, monkeypatch):
    real, verdicts = conversion.changed_screen, iter(["consistency"])
    monkeypatch.setattr(conversion, "changed_screen", lambda *given: next(verdicts, None) or real(*given))
    outcome = convert("implicit", 3, "--preprocessing", "bigger-fall-side", calibration=folder / "rounds")
    assert outcome.records[0]["lacks"] == []
    first, again = (line for line in outcome.err.splitlines() if converted[3] in line)
    assert first != again


def test_an_interrupted_conversion_resumes(convert, converted, monkeypatch, tmp_path):
    here = Conversion._in_child

    def interrupted(self, work, path):
        if converted:
            raise KeyboardInterrupt
        here(self, work, path)

    with monkeypatch.context() as patch:
        patch.setattr(Conversion, "_in_child", interrupted)
        assert convert("implicit", 2).status == 130
    assert not (tmp_path / "out.bundle").exists()
    assert "from an earlier run" in convert("implicit", 2).err.splitlines()[0]
    assert converted == ["implicit-0.h5", "implicit-1.h5"]


@pytest.mark.usefixtures("converted")
def test_when_nothing_passes_it_exits_3_and_keeps_the_old_bundle(convert, monkeypatch, tmp_path):
    (tmp_path / "out.bundle").write_text("the old one")
    monkeypatch.setattr(parity, "ERROR_LIMIT_MGDL", 1e-9)
    outcome = convert("implicit", 1)
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (3, "parity")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["the old one"]


@pytest.mark.usefixtures("converted")
def test_scaled_outputs_need_their_range_and_others_refuse_one(cli, convert, folder, tmp_path):
    model = files.build("implicit", lambda windows: [files.blocks(windows, (4, 4))])
    expected = files.answers(model, files.inputs("implicit", "check"))
    kernel, bias = model.layers[-1].get_weights()
    model.layers[-1].set_weights([kernel / 260, (bias - 40) / 260])
    files.save_old(model, tmp_path / "m.h5")
    np.savez(tmp_path / "check.npz", **files.inputs("implicit", "check"), expected_mgdl=expected)
    given = ("convert", tmp_path / "m.h5", "--method", "implicit", "--calibration", folder / "implicit.npz")
    given += ("--check", tmp_path / "check.npz", "--out", tmp_path / "out", "--json")
    assert cli(*given).records[0]["error"]["code"] == "no_target_range"
    assert "from the nearest model" in cli(*given, "--target-range", 40, 400).records[0]["error"]["message"]
    assert cli(*given, "--target-range", 40, 300).status == 0
    assert convert("implicit", 1, "--target-range", 40, 300).records[0]["error"]["code"] == "wrong_target_range"


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("implicit", "--person ana", "serve everyone"),
        ("implicit", "--preprocessing guess", "bigger-fall-side"),
        ("implicit", "--target-range 300 40", "a higher one"),
        ("deduction", "--rounds 12", "needs --validation-score and --reference-range"),
        ("deduction", "--rounds 12 --validation-score 80 --reference-range 4 12", "check its unit"),
        ("deduction", "--rounds 12 --validation-score nan --reference-range 70 200", "from 0 to 100"),
        ("deduction", "--profile huge", "compact, paper"),
    ],
)
def test_bad_options_are_refused_before_any_work(convert, converted, tmp_path, method, options, words):
    outcome = convert(method, 1, *options.split())
    assert (outcome.status, converted, list(tmp_path.iterdir())) == (2, [], [])
    assert words in outcome.records[0]["error"]["message"]


def test_the_check_never_shares_a_row_with_calibration(cli, convert, folder, tmp_path):
    twice = samples.from_arrays([folder / "implicit.npz"] * 2, None, "implicit")
    calibration, check = ({row.tobytes() for row in part["windows"]} for part in (twice.calibration, twice.check))
    assert (len(calibration | check), calibration & check) == (240, set())
    assert abs(len(calibration) - len(check)) <= 10
    assert "0 rows that calibration does not use" in convert("implicit", 1, "--check", folder / "implicit.npz").out
    np.savez(tmp_path / "few.npz", **take_rows(files.inputs("implicit"), np.arange(500) % 20))
    assert "20 distinct rows" in convert("implicit", 1, calibration=tmp_path / "few.npz").out


@pytest.mark.usefixtures("converted")
@pytest.mark.parametrize(("method", "options"), [("deduction", ("--target-range", 40, 300)), ("implicit", ())])
def test_the_models_from_the_papers_own_frameworks(cli, public_data, tmp_path, method, options):
    given = public_data / "models"
    options += ("--method", method, "--calibration", given / f"{method}-calibration.npz", "--out", tmp_path / "out")
    (record,) = cli("convert", *sorted(given.glob(f"{method}-?.h5")), *options, "--json").records
    run = cli("models", "run", tmp_path / "out", given / f"{method}-expected.npz", "--json")
    errors = json.loads(run.out)["estimates_mgdl"] - np.load(given / f"{method}-expected.npz")["expected_mgdl"]
    assert np.abs(errors.mean(axis=1)).max() <= 1
    assert np.abs(errors).mean(axis=1).max() <= 3
    assert sum(model["scheme"].startswith("int8") for model in record["models"]) >= min(7, len(errors))
