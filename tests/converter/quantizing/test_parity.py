from dataclasses import replace

import numpy as np
import pytest
from keras import layers

from benchmarks.parity import personal_examples, replicate_gaps
from converter.export import ensemble_of, export_model, load_exported, save_exported
from converter.importing.verdicts import changed_screen
from converter.quantizing import choosing, parity
from converter.quantizing.parity import compare
from edge.errors import InputError, RefusedError
from edge.models.manifest import Description
from tests.converter import keras_files as files

ORIGINAL = np.linspace(80, 250, 10_000)
SIGNS = (-1.0) ** np.arange(10_000)
REPLICATES = np.arange(10_000) // 100


@pytest.mark.parametrize(
    ("errors", "failure"),
    [
        (0.7 + 0 * SIGNS, None),
        (0.9 + 0 * SIGNS, "mean signed error is 0.90 mg/dL, too near the limit of 1"),
        (-1.1 + 0 * SIGNS, "mean signed error is 1.10 mg/dL, over the limit of 1"),
        (2.3 * SIGNS, None),
        (3.1 * SIGNS, "mean absolute error is 3.10 mg/dL, over the limit of 3"),
        (3.1 * (REPLICATES == 7), "worst replicate's error is 3.10 mg/dL, over the limit of 3"),
        (1.1 * (-1.0) ** REPLICATES, "replicates' mean error is 1.10 mg/dL, over the limit of 1"),
        (np.where(REPLICATES == 3, np.nan, 0), "mean absolute error is nan mg/dL, over the limit of 3"),
    ],
)
def test_each_limit_and_its_margin(errors, failure):
    assert compare(ORIGINAL + errors, ORIGINAL, REPLICATES).failure == (failure and f"its {failure}")


def test_a_small_check_must_leave_more_margin():
    converted = ORIGINAL + 0.5 + SIGNS
    assert compare(converted, ORIGINAL, None).failure is None
    assert "too near" in compare(converted[:32], ORIGINAL[:32], None).failure


def exported(method):
    return export_model(files.model(method), method, files.inputs(method), files.inputs(method, "check"))


@pytest.mark.parametrize("method", ["deduction", "implicit"])
def test_the_papers_layouts_keep_parity_on_inputs_that_export_never_saw(method):
    model, unseen = exported(method), files.inputs(method, "unseen")
    with ensemble_of([model]) as ensemble:
        errors = ensemble.estimate(unseen)[0] - files.answers(files.model(method), unseen)
    assert model.scheme.startswith("int8")
    assert abs(errors.mean()) <= 1
    assert np.abs(errors).mean() <= 3


def test_a_trained_model_keeps_its_replicate_estimates_on_days_unlike_its_training():
    """This person's later pulses overrun their earlier ranges. With tight ones, a replicate is 7 mg/dL off."""
    _, gaps_mgdl = replicate_gaps(
        "deduction", 1, personal_examples(1, range(1, 12)), personal_examples(1, range(12, 18))
    )
    assert np.mean(gaps_mgdl) <= 1
    assert max(gaps_mgdl) <= 3


@pytest.mark.parametrize(("failures", "scheme"), [(1, "int8"), (2, "int8-late"), (6, "float16")])
def test_the_first_scheme_that_passes_is_kept(monkeypatch, failures, scheme):
    """A small model tries each int8 scheme with roomy ranges, then tight ones."""
    verdicts = iter(["it failed"] * failures + [None])
    monkeypatch.setattr(choosing, "compare", lambda *given: replace(compare(*given), failure=next(verdicts)))
    assert exported("implicit").scheme == scheme


def test_a_model_that_reads_what_int8_rounds_away_gets_a_more_exact_scheme():
    def curvature(windows):
        differences = layers.Conv1D(1, 3)
        signal = differences(windows)
        differences.kernel.assign(np.reshape([200.0, -400, 200], (3, 1, 1)))
        return [files.blocks(signal, (8, 8))]

    model, unseen = files.build("implicit", curvature), files.inputs("implicit", "unseen")
    chosen = export_model(model, "implicit", files.inputs("implicit"), files.inputs("implicit", "check"))
    assert chosen.scheme != "int8"
    with ensemble_of([chosen]) as ensemble:
        assert np.abs(ensemble.estimate(unseen)[0] - files.answers(model, unseen)).mean() <= 3


def test_a_model_that_no_scheme_keeps_is_refused(monkeypatch):
    monkeypatch.setattr(parity, "ERROR_LIMIT_MGDL", 1e-9)
    with pytest.raises(RefusedError, match="even as float32, its mean absolute error"):
        exported("implicit")


def test_a_saved_model_comes_back_whole_or_not_at_all(tmp_path):
    model = exported("implicit")
    save_exported(tmp_path / "m", model)
    again = load_exported(tmp_path / "m")
    assert (again.stages, again.parity, again.scheme) == (model.stages, model.parity, model.scheme)
    (tmp_path / "m").write_bytes((tmp_path / "m").read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        load_exported(tmp_path / "m")


@pytest.mark.parametrize(
    ("original", "converted", "screen"),
    [((100, 120), (100, 123), None), ((100, 129.5), (100, 131), None), ((100, 127), (99, 130), "agreement")],
    ids=["same verdict", "at the edge", "away from the edge"],
)
def test_a_verdict_may_change_only_at_its_edge(original, converted, screen):
    """The replicates may differ by a factor of 1.3."""
    original, converted = (np.tile(np.array(pair, float), (10, 1)) for pair in (original, converted))
    assert changed_screen(original, converted, Description(method="deduction", demo=True)) == screen
