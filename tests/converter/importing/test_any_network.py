"""Bundles against Keras itself, for networks and inputs that our own writer was not made for."""

import os

import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import layers
from tensorflow.core.protobuf.saved_model_pb2 import SavedModel

from benchmarks.untrained import simulated_inputs, simulated_round
from converter.importing import samples
from converter.loading import sources
from converter.loading.keras_models import from_keras
from converter.quantizing import choosing
from converter.quantizing.parity import compare
from edge.methods.inputs import implicit_inputs, join
from edge.models.bundle import open_bundle
from edge.models.runtime import Ensemble
from tests.converter import keras_files as files
from tests.converter import other_networks as others

pytestmark = pytest.mark.usefixtures("converted")

RANDOM_NETWORKS = int(os.environ.get("GLUCOEDGE_NETWORKS", "6"))


@pytest.fixture
def convert(cli, tmp_path):
    def call(file, *options, method="implicit", rows=None):
        np.savez(tmp_path / "rows.npz", **(rows or files.inputs(method)))
        given = ("--method", method, "--calibration", tmp_path / "rows.npz", "--out", tmp_path / "out", "--json")
        return cli("convert", tmp_path / file, *given, *options)

    return call


def scheme_of(outcome):
    assert outcome.status == 0, outcome.out
    return outcome.records[0]["models"][0]["scheme"]


def errors_of(folder, model, method="implicit"):
    unseen = files.inputs(method, "unseen")
    expected = files.answers(model, unseen)
    assert expected.std() > 5
    with Ensemble(open_bundle(folder / "out")) as ensemble:
        return ensemble.estimate(unseen)[0] - expected


@pytest.mark.parametrize("seed", range(RANDOM_NETWORKS))
def test_a_random_network_gives_the_answers_of_keras(convert, tmp_path, seed):
    method, model = others.random_network(seed)
    model.save(tmp_path / "m.keras")
    outcome = convert("m.keras", method=method)
    assert scheme_of(outcome)
    assert ("TensorFlow's own converter" in outcome.err) == bool(seed % 2)
    errors = errors_of(tmp_path, model, method)
    assert abs(errors.mean()) <= 1
    assert np.abs(errors).mean() <= 3


@pytest.mark.parametrize(
    ("read", "file"),
    [
        (others.plus_constant, "m.keras"),
        (others.plus_position, "m.keras"),
        (others.convolutional, "m.keras"),
        (others.recurrent, "m.keras"),
        (others.recurrent, "exported"),
    ],
)
def test_other_layers_go_through_the_stock_converter(convert, tmp_path, read, file):
    model = others.network("implicit", read)
    model.export(tmp_path / file, verbose=False) if file == "exported" else model.save(tmp_path / file)
    assert scheme_of(convert(file)) == "float16"
    assert np.abs(errors_of(tmp_path, model)).max() < 0.5
    unseen = files.inputs("implicit", "unseen")
    with Ensemble(open_bundle(tmp_path / "out")) as ensemble:
        swept = ensemble.sweep(unseen, [5.0, 9.0])[0, 1]
    at_nine = unseen | {"features": np.where(np.arange(11) == 10, np.float32(9), unseen["features"])}
    assert swept == pytest.approx(files.answers(model, at_nine), abs=0.5)


def test_mixed_precision_gives_the_answers_of_keras(convert, tmp_path):
    def mixed(signal):
        signal = layers.Conv1D(4, 5, strides=8, activation="gelu", dtype="mixed_float16")(signal)
        return layers.GlobalAveragePooling1D()(signal)

    (model := others.network("implicit", mixed)).save(tmp_path / "m.keras")
    assert scheme_of(convert("m.keras"))
    assert np.abs(errors_of(tmp_path, model)).max() < 1


def test_keras_2_with_recurrent_and_separable_layers(convert, tmp_path):
    """Keras 2 saved settings that Keras 3 refuses, and its `hard_sigmoid` is 0.2 x + 0.5."""

    def read(signal):
        gate = {"recurrent_activation": lambda x: keras.ops.clip(0.2 * x + 0.5, 0, 1), "reset_after": False}
        return layers.GRU(4, **gate)(layers.SeparableConv1D(4, 25, strides=25)(signal))

    model = others.network("implicit", read)
    description = files.old_description(model)
    for layer in description["config"]["layers"]:
        if layer["class_name"] == "GRU":
            layer["config"] |= {"time_major": False, "implementation": 1, "recurrent_activation": "hard_sigmoid"}
            del layer["config"]["reset_after"]
        elif layer["class_name"] == "SeparableConv1D":
            layer["config"] |= {"groups": 1, "kernel_initializer": "glorot_uniform", "kernel_constraint": None}
    weights = {each.name: {f"{each.name}/{one.name}:0": one.numpy() for one in each.weights} for each in model.layers}
    files.save_old(model, tmp_path / "m.h5", description, weights)
    assert scheme_of(convert("m.h5", "--scheme", "float32"))
    assert np.abs(errors_of(tmp_path, model)).max() < 0.01


def test_a_saved_model_with_an_old_optimizer(convert, tmp_path):
    """The graph is given what Keras 2 wrote of an optimizer: an object with a slot for one of the weights."""
    model = others.network("implicit", others.plus_constant)
    model.export(tmp_path / "exported", verbose=False)
    saved = SavedModel.FromString((graph := tmp_path / "exported/saved_model.pb").read_bytes())
    nodes = saved.meta_graphs[0].object_graph_def.nodes
    weight = next(number for number, each in enumerate(nodes) if each.HasField("variable"))
    nodes.add().variable.CopyFrom(nodes[weight].variable)
    optimizer = nodes.add(user_object={"identifier": "optimizer", "version": {"producer": 2, "min_consumer": 1}})
    optimizer.slot_variables.add(original_variable_node_id=weight, slot_name="m", slot_variable_node_id=len(nodes) - 2)
    nodes[0].children.add(node_id=len(nodes) - 1, local_name="optimizer")
    graph.write_bytes(saved.SerializeToString())
    with pytest.raises(AttributeError, match="add_slot"):
        tf.saved_model.load(tmp_path / "exported")
    assert scheme_of(convert("exported"))
    assert np.abs(errors_of(tmp_path, model)).max() < 0.5


def test_a_misreading_of_ours_cannot_reach_the_bundle(convert, tmp_path, monkeypatch):
    files.model("implicit").save(tmp_path / "m.keras")
    monkeypatch.setattr(sources, "from_keras", lambda _: from_keras(files.model("implicit", 1)))
    assert scheme_of(convert("m.keras")) == "float16"
    assert np.abs(errors_of(tmp_path, files.model("implicit"))).max() < 0.5


def test_a_scheme_can_be_chosen_but_not_forced(convert, tmp_path):
    files.model("implicit").save(tmp_path / "m.keras")
    assert scheme_of(convert("m.keras", "--scheme", "float32")) == "float32"
    assert np.abs(errors_of(tmp_path, files.model("implicit"))).max() < 0.01
    others.network("implicit", others.plus_constant).save(tmp_path / "m.keras")
    assert "converted only as float" in convert("m.keras", "--scheme", "int8").out


def test_a_network_that_mixes_its_rows_is_refused(convert, tmp_path):
    def centred(signal):
        return layers.Flatten()(signal - 0.02 * keras.ops.mean(signal, axis=0, keepdims=True))

    others.network("implicit", centred).save(tmp_path / "m.keras")
    assert "changes with the other rows" in convert("m.keras").out


def test_an_export_that_does_more_than_arithmetic_is_not_run(convert, tmp_path):
    module = tf.Module()
    module.weight = tf.Variable(100.0)

    @tf.function(input_signature=[tf.TensorSpec((None, 400, 1)), tf.TensorSpec((None, 11))], autograph=False)
    def serve(windows, features):
        tf.io.write_file(str(tmp_path / "ran"), "")
        return module.weight + windows[:, 0] + features[:, :1]

    tf.saved_model.save(module, tmp_path / "exported", signatures=serve)
    assert "holds the operation WriteFile, which is never run" in convert("exported").out
    assert not (tmp_path / "ran").exists()


def test_a_ready_tflite_file_is_held_to_its_expected_outputs(cli, convert, tmp_path):
    model, rows = others.network("implicit", others.plus_constant), files.inputs("implicit", "check")
    scaled = keras.Model(model.inputs[::-1], (model.output - 40) / 260)
    (tmp_path / "m.tflite").write_bytes(tf.lite.TFLiteConverter.from_keras_model(scaled).convert())
    assert "has no expected_mgdl" in convert("m.tflite").out
    given = ("convert", tmp_path / "m.tflite", "--method", "implicit", "--check", tmp_path / "check.npz")
    given += ("--out", tmp_path / "out", "--json")
    np.savez(tmp_path / "check.npz", **rows, expected_mgdl=files.answers(model, rows))
    assert cli(*given).records[0]["error"]["code"] == "no_target_range"
    assert cli(*given, "--target-range", 42, 302).records[0]["error"]["code"] == "parity"
    assert scheme_of(cli(*given, "--target-range", 40, 300)) == "as-given"
    assert np.abs(errors_of(tmp_path, model)).max() < 0.01
    (tmp_path / "m.tflite").write_bytes((tmp_path / "m.tflite").read_bytes()[:900])
    assert cli(*given).records[0]["error"]["code"] == "bad_model"


def test_one_persons_minute_cannot_show_that_int8_is_safe(convert, tmp_path):
    files.model("implicit").save(tmp_path / "m.keras")
    rows = join([implicit_inputs(simulated_round(0, 0)[0], hba1c) for hba1c in (5, 6, 7, 8)])
    outcome = convert("m.keras", rows=rows)
    assert (scheme_of(outcome), "The models stay in float" in outcome.err) == ("float16", True)
    assert np.abs(errors_of(tmp_path, files.model("implicit"))).max() < 0.5
    assert convert("m.keras", "--scheme", "int8", rows=rows).records[0]["error"]["code"] == "too_few_inputs"


def test_int8_that_is_right_only_within_the_calibrations_range_is_not_kept(convert, tmp_path, monkeypatch):
    """One person's three visits hold groups enough, and all of them are alike."""
    files.model("implicit", 1).save(tmp_path / "m.keras")
    rows = join([implicit_inputs(each, 6) for visit in range(3) for each in simulated_round(3, visit)])
    assert scheme_of(convert("m.keras", rows=rows)) == "float16"
    monkeypatch.setattr(choosing, "beyond_failure", lambda *_: None)
    assert scheme_of(convert("m.keras", rows=rows)).startswith("int8")


@pytest.mark.parametrize("labelled", [True, False])
def test_the_check_takes_whole_groups(tmp_path, labelled):
    people = [simulated_inputs("implicit", range(person, person + 1), 40) for person in range(6)]
    names = {"groups": np.repeat(list("abcdef"), 40)} if labelled else {}
    np.savez(tmp_path / "rows.npz", **join(people), **names)
    split = samples.from_arrays([tmp_path / "rows.npz"], None, "implicit")
    # Rows of one replicate share their features, and here each person has two.
    person_of = {row.tobytes(): number for number, each in enumerate(people) for row in each["features"]}
    sides = [{row.tobytes() for row in part["features"]} for part in (split.calibration, split.check)]
    assert not sides[0] & sides[1]
    assert not labelled or not set(map(person_of.get, sides[0])) & set(map(person_of.get, sides[1]))
    assert split.too_narrow is None


def test_one_group_that_is_off_fails_the_check_though_the_mean_is_not():
    original, groups = np.linspace(80, 250, 400), np.arange(400) // 20
    converted = original + 4 * (groups == 3)
    assert compare(converted, original, None).failure is None
    assert "worst replicate's error is 4.00" in compare(converted, original, None, groups).failure
