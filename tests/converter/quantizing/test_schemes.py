"""Every scheme on every supported layer, against Keras, under both runtimes."""

import json
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter, OpResolverType
from keras import initializers, layers

from converter import graph
from converter.export import Exported, ensemble_of, write_bundle
from converter.loading.keras_models import from_keras
from converter.loading.lowering import lower
from converter.quantizing import emit
from converter.quantizing.parity import Parity
from converter.quantizing.restructure import restructure
from converter.quantizing.schemes import candidates
from converter.quantizing.weights import to_int8
from edge.models import interpreter
from edge.models.input_arrays import take_rows
from edge.models.manifest import Description
from tests.converter import keras_files as files

OLD_RUNTIME = Path(__file__).parents[3] / ".venv-tflite"


def padded(pairs):
    signal = layers.Conv1D(8, 4, strides=2, padding="same", activation="relu")(pairs)
    signal = layers.AveragePooling1D(3, padding="same")(layers.BatchNormalization()(signal))
    signal = layers.Conv1D(8, 3, dilation_rate=2, padding="causal", activation="elu")(signal)
    return [layers.Flatten()(layers.MaxPooling1D(5, strides=4, padding="same")(layers.Dropout(0.0)(signal)))]


def residual(windows):
    signal = layers.Conv1D(8, 7, strides=4, activation="tanh")(layers.Rescaling(0.5, 0.1)(windows))
    signal = layers.Add()([signal, layers.Conv1D(8, 3, padding="same", use_bias=False)(signal)])
    signal = layers.Concatenate()([layers.Dense(4, activation="sigmoid")(signal), layers.ReLU()(signal)])
    signal = layers.SpatialDropout1D(0.0)(layers.GaussianNoise(0.0)(layers.Cropping1D((3, 20))(signal)))
    return [layers.GlobalAveragePooling1D()(signal), layers.GlobalMaxPooling1D()(signal)]


def flipped(windows):
    """Batch norm after ReLU with negative gains, which max-pooling does not commute with, and a dead channel."""
    gains = layers.Rescaling([-1.0, 1, 0, -2], [0.0, 3, 1, 0])
    smoothing = layers.Conv1D(4, 5, activation="relu", kernel_initializer=initializers.RandomUniform(0, 0.4))
    signal = layers.MaxPooling1D(4)(gains(smoothing(windows)))
    return [files.blocks(signal, (8,))]


MODELS = {
    "deduction": lambda: ("deduction", files.model("deduction")),
    "implicit": lambda: ("implicit", files.model("implicit")),
    "padded": lambda: ("deduction", files.build("deduction", padded)),
    "residual": lambda: ("implicit", files.build("implicit", residual)),
    "flipped": lambda: ("implicit", files.build("implicit", flipped)),
    "wide": lambda: ("deduction", files.build("deduction", lambda x: [files.blocks(x, (32,))], dense=(192,))),
    "large": lambda: ("deduction", files.build("deduction", lambda x: [files.blocks(x, (16,) * 3)], dense=(1600, 640))),
}


@cache
def case(name):
    method, model = MODELS[name]()
    inputs, output = files.inputs(method, "check"), lower(from_keras(model), method, None)
    original = files.answers(model, inputs)
    parity, test_inputs = Parity(0, 0, 0, None, None, None), take_rows(inputs, slice(12))
    converted = [
        Exported(method, each.scheme, each.stages(), parity, test_inputs, original, original)
        for each in candidates(output, files.inputs(method))
    ]
    return output, inputs, original, converted


def assert_close(estimates, original):
    """No scheme is chosen here, so int8 has only to be within the parity limit, and float within a tenth of it."""
    errors = np.abs(np.array(estimates) - original).mean(axis=1)
    assert original.std() > 15
    assert len(errors) >= 4
    assert errors.max() < 3
    assert errors[-2] < 0.3
    assert errors[-1] < 0.01


@pytest.mark.parametrize("name", MODELS)
def test_restructuring_keeps_the_function(name):
    output, inputs, original, _ = case(name)
    assert graph.evaluate(restructure(output), inputs)[:, 0] == pytest.approx(original, abs=0.02)


def test_the_deduction_network_is_split_where_the_features_end():
    """Six features reach 6 outputs of a kernel of 3, and pooling halves that. No position is computed twice."""
    found = [node for node in graph.in_order([restructure(case("deduction")[0])]) if isinstance(node, graph.Conv)]
    assert [node.length for node in found if node.touched] == [6, 3, 2, 1, 1]
    assert [node.length for node in found if not node.touched] == [380 - 6, 188 - 3, 92 - 2, 44 - 1, 20 - 1]


@pytest.mark.parametrize("name", MODELS)
def test_every_scheme_keeps_the_answers(name):
    _, inputs, original, converted = case(name)
    with ensemble_of(converted) as ensemble:
        assert_close(ensemble.estimate(inputs), original)


@pytest.mark.parametrize("name", MODELS)
def test_the_answers_hold_if_the_runtime_falls_back_from_xnnpack(name, monkeypatch):
    """LiteRT does that without a word for any operator that XNNPACK declines."""
    plain = OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
    monkeypatch.setattr(interpreter, "Interpreter", lambda **o: Interpreter(**o, experimental_op_resolver_type=plain))
    _, inputs, original, converted = case(name)
    with ensemble_of(converted) as ensemble:
        assert_close(ensemble.estimate(inputs), original)


@pytest.mark.parametrize("name", ["deduction", "implicit", "large", "wide"])
def test_xnnpack_takes_the_whole_of_the_papers_networks(name):
    for content in case(name)[3][0].stages:
        loaded = Interpreter(model_content=content)
        loaded.allocate_tensors()
        (delegated,) = [node for node in loaded._get_ops_details() if node["op_name"] == "DELEGATE"]
        assert {tensor["index"] for tensor in loaded.get_input_details()} <= set(delegated["inputs"])
        assert {tensor["index"] for tensor in loaded.get_output_details()} <= set(delegated["outputs"])


def test_a_scheme_is_not_called_int8_when_it_has_none():
    assert {model.scheme for model in case("padded")[3]} == {"int8", "int8-late", "float16", "float32"}


def test_int8_takes_a_byte_a_weight_and_float16_two():
    output, _, _, converted = case("large")
    weights = sum(node.kernel.size for node in graph.in_order([output]) if hasattr(node, "kernel"))
    assert converted[0].size_bytes < 1.15 * weights
    assert 2 * weights < converted[-2].size_bytes < 2.15 * weights


def test_a_large_network_can_keep_float_convolutions_at_a_byte_a_weight():
    output, _, _, converted = case("large")
    weights = sum(node.kernel.size for node in graph.in_order([output]) if hasattr(node, "kernel"))
    (model,) = [each for each in converted if each.scheme == "int8-dense"]
    convolutions = Interpreter(model_content=model.stages[0]).get_tensor_details()
    assert np.int8 not in {tensor["dtype"] for tensor in convolutions}
    assert model.size_bytes < 1.15 * weights


def test_one_huge_input_does_not_coarsen_all_of_a_wide_dense_layer(monkeypatch):
    """Of four parts, the spike is in the last and smallest, so under a tenth of the inputs should feel it."""
    output, inputs, _, converted = case("wide")
    spiked = inputs | {"pairs": inputs["pairs"].copy()}
    spiked["pairs"][:, -10] += 100

    def error():
        stages = next(candidates(output, files.inputs("deduction"), names=["int8-dense"])).stages()
        with ensemble_of([Exported(**vars(converted[0]) | {"stages": stages})]) as ensemble:
            return (ensemble.estimate(spiked)[0] - graph.evaluate(output, spiked)[:, 0]).std()

    in_parts = error()
    monkeypatch.setattr(emit, "_SCALED_TOGETHER", 10**6)
    assert in_parts < error() / 2


@pytest.mark.parametrize(("skip", "first"), [(0, "int8"), (1, "int8-late"), (2, "int8-late-conv"), (3, "float16")])
def test_skipping_schemes_counts_them_as_release_0_1_did(skip, first):
    assert next(candidates(case("large")[0], files.inputs("deduction"), skip)).scheme == first


def test_one_wild_calibration_window_does_not_widen_the_ranges():
    output, inputs, original, converted = case("implicit")
    calibration = {name: array.copy() for name, array in files.inputs("implicit").items()}
    calibration["windows"][0] *= 100
    wild = next(candidates(output, calibration)).stages()
    with ensemble_of([converted[0], Exported(**vars(converted[0]) | {"stages": wild})]) as ensemble:
        clean_error, wild_error = np.abs(ensemble.estimate(inputs) - original).mean(axis=1)
    assert wild_error < 1.5 * clean_error


@pytest.mark.parametrize("name", ["deduction", "implicit"])
def test_an_offset_moves_every_estimate_by_itself(name):
    output, inputs, _, converted = case(name)
    candidate = next(candidates(output, files.inputs(name)))
    models = [Exported(**vars(converted[0]) | {"stages": candidate.stages(mgdl)}) for mgdl in (0.0, 2.5, -7.0)]
    with ensemble_of(models) as ensemble:
        plain, raised, lowered = ensemble.estimate(inputs)
    assert (raised, lowered) == (pytest.approx(plain + 2.5, abs=1e-3), pytest.approx(plain - 7, abs=1e-3))


def test_weights_that_read_correlated_inputs_cancel_each_others_rounding():
    random = np.random.default_rng(0)
    smooth = np.cumsum(random.normal(size=(4000, 150)), axis=1).astype("f")
    kernel, zeros = random.normal(size=(150, 20)).astype("f"), np.zeros(150, "f")

    def error(covariance):
        rounded = to_int8(kernel, zeros[:20], zeros, 0, covariance)
        return (smooth[2000:] @ (rounded.codes * rounded.steps - kernel)).std()

    assert error(np.cov(smooth[:2000].T)) < error(None) / 3


OLD_SCRIPT = """
import importlib.util, sys
import numpy
from edge.cli.main import run
from edge.models.interpreter import runtime_name

assert (runtime_name(), numpy.__version__[:2]) == ("tflite-runtime 2.14.0", "1.")
assert not importlib.util.find_spec("tensorflow")
for stem in sys.argv[1:]:
    assert run(["models", "run", f"{stem}.bundle", f"{stem}.npz", "--json"]) == 0
    assert run(["models", "install", f"{stem}.bundle", "--data", "data", "--json"]) == 0
"""


@pytest.mark.skipif(not (OLD_RUNTIME / "installed").exists(), reason="run make test-slow with Python 3.11")
def test_every_scheme_installs_and_runs_under_tflite_runtime(tmp_path):
    for name in MODELS:
        _, inputs, _, converted = case(name)
        write_bundle(tmp_path / f"{name}.bundle", Description(method=converted[0].method, demo=True), converted)
        np.savez(tmp_path / f"{name}.npz", **inputs)
    command = [OLD_RUNTIME / "bin/python", "-c", OLD_SCRIPT, *MODELS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout[-500:]
    for name, line in zip(MODELS, done.stdout.splitlines()[::2], strict=True):
        assert_close(json.loads(line)["estimates_mgdl"], case(name)[2])
