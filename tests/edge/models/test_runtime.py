import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from edge.errors import FaultError, InputError
from edge.models import interpreter, runtime
from edge.models.bundle import open_bundle
from edge.models.input_arrays import take_rows
from edge.models.runtime import Ensemble, least_budget_mb
from tests.edge.models import made

LEVELS = np.array([[50], [51], [52]])


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return open_bundle(made.bundle(tmp_path_factory.mktemp("runtime") / "a"))


@pytest.mark.parametrize("count", [1, 11, 12, 13, 513])
def test_any_number_of_rows_gives_each_models_answer_in_order(bundle, count):
    inputs = made.rows("implicit", count, seed=count)
    with Ensemble(bundle) as ensemble:
        assert ensemble.estimate(inputs) == pytest.approx(made.answer(inputs, LEVELS), abs=0.3)


def test_a_row_does_not_depend_on_its_neighbours_or_on_earlier_calls(bundle):
    inputs = made.rows("implicit", 30)
    with Ensemble(bundle) as ensemble:
        together = ensemble.estimate(inputs)
        ensemble.estimate({name: 1e30 * array for name, array in inputs.items()})
        assert np.array_equal(ensemble.estimate(take_rows(inputs, slice(17, 18))), together[:, 17:18])


def test_a_sweep_runs_the_convolutions_once_and_equals_81_estimates(bundle, monkeypatch):
    inputs, values, windows = made.rows("implicit", 70), np.arange(40, 121) / 10, []
    run = interpreter.Stage.run

    def counting(stage, arrays):
        if "windows" in stage.input_names:
            windows.append(len(arrays["windows"]))
        return run(stage, arrays)

    with Ensemble(bundle) as ensemble:
        with monkeypatch.context() as patch:
            patch.setattr(interpreter.Stage, "run", counting)
            swept = ensemble.sweep(inputs, values)
        assert windows == [70, 70, 70]
        for position, value in enumerate(values):
            inputs["features"][:, -1] = value
            assert swept[:, position] == pytest.approx(ensemble.estimate(inputs), abs=1e-4)


def test_within_a_budget_the_models_take_turns_and_give_the_same_answers(bundle, monkeypatch):
    alive, most = weakref.WeakSet(), []

    class Counted(interpreter.Stage):
        def __init__(self, *arguments):
            alive.add(self)
            most.append(len(alive))
            super().__init__(*arguments)

    inputs = made.rows("implicit", 20)
    with Ensemble(bundle) as ensemble:
        expected = ensemble.estimate(inputs)
    monkeypatch.setattr(runtime, "Stage", Counted)
    monkeypatch.setattr(type(bundle), "model_sizes", [105_000_000] * 3)
    with Ensemble(bundle, 512) as ensemble:
        ensemble.load()
        assert np.array_equal([ensemble.estimate(inputs), ensemble.estimate(inputs)], [expected, expected])
    assert max(most) == 2  # The two stages of one model.
    assert not alive


@pytest.mark.parametrize(("scheme", "size"), [("int8", 119_465_520), ("int8-dense", 127_784_864)])
def test_512_mb_hold_a_model_of_the_papers_size_with_int8_dense_layers(tmp_path, monkeypatch, scheme, size):
    def relabel(_members, manifest):
        for model in manifest["models"]:
            model["scheme"] = scheme

    made.repack(made.bundle(tmp_path / "a"), relabel)
    monkeypatch.setattr(runtime.Bundle, "model_sizes", [size] * 3)
    assert 474 <= least_budget_mb(open_bundle(tmp_path / "a")) <= 512


@pytest.mark.parametrize("budget_mb", [10, -1, float("nan")])
def test_a_budget_that_holds_no_model_says_what_would(bundle, budget_mb):
    with pytest.raises(InputError, match=f"at least {least_budget_mb(bundle)} MB"):
        Ensemble(bundle, budget_mb)


def test_threads_may_share_an_ensemble(bundle):
    batches = [made.rows("implicit", 40, seed) for seed in range(16)]
    with Ensemble(bundle) as ensemble, ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(ensemble.estimate, batches)), list(map(ensemble.estimate, batches)))


def test_running_out_of_memory_is_a_fault_that_names_the_budget(bundle, monkeypatch):
    def no_room(*_):
        raise MemoryError

    monkeypatch.setattr(runtime, "Stage", no_room)
    with Ensemble(bundle) as ensemble, pytest.raises(FaultError, match="memory budget"):
        ensemble.estimate(made.rows("implicit", 1))


def test_a_process_that_may_use_one_core_gets_the_same_answers(bundle, monkeypatch):
    inputs = made.rows("implicit", 20)
    with Ensemble(bundle) as ensemble:
        expected = ensemble.estimate(inputs)
    monkeypatch.setattr(runtime, "core_count", lambda: 1)
    with Ensemble(bundle) as ensemble:
        assert np.array_equal(ensemble.estimate(inputs), expected)
