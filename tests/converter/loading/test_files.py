import json

import h5py
import keras
import numpy as np
import pytest
from keras import layers

from benchmarks.untrained import untrained
from converter.graph import evaluate
from converter.loading.files import read_model, read_structure
from converter.loading.keras_models import from_keras, predict, to_keras
from converter.loading.layers import match_inputs
from converter.loading.lowering import lower
from converter.loading.opening import open_source
from converter.profile import load_profile
from converter.training.networks import deduction_network
from edge.errors import InputError
from edge.models.input_arrays import read_inputs
from tests.converter import keras_files as files
from tests.converter import other_networks

SAVERS = {
    "new.keras": lambda model, path: model.save(path),
    "unzipped": lambda model, path: model.save(path, zipped=False),
    "new.h5": lambda model, path: model.save(path),
    "new.weights.h5": lambda model, path: model.save_weights(path),
    "old.hdf5": files.save_old,
    "old-weights.h5": files.save_old_weights,
    "multi-gpu.h5": files.save_multi_gpu,
    "savedmodel": files.save_saved_model,
}


def answers_as_read(network, method, inputs):
    names = {layer.name: name for layer, name in match_inputs(network, method).items()}
    return predict(to_keras(network), names, inputs)


def assert_same(network, method, model):
    inputs = files.inputs(method, "unseen")
    assert answers_as_read(network, method, inputs) == pytest.approx(files.answers(model, inputs), abs=0.01)


@pytest.mark.parametrize("method", ["deduction", "implicit"])
@pytest.mark.parametrize("name", SAVERS)
def test_every_kind_of_file_gives_the_models_answers(tmp_path, name, method):
    SAVERS[name](files.model(method), tmp_path / name)
    source, inputs = open_source(tmp_path / name, method), files.inputs(method, "unseen")
    expected = pytest.approx(files.answers(files.model(method), inputs), abs=0.01)
    assert source.predict(inputs) == expected
    for network in (source.network, read_model(tmp_path / name, method)):
        assert evaluate(lower(network, method, None), inputs)[:, 0] == expected
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_content_decides_and_not_the_name(tmp_path):
    files.save_old(files.model("implicit"), tmp_path / "model.keras")
    assert_same(read_model(tmp_path / "model.keras", "implicit"), "implicit", files.model("implicit"))


def test_bare_weights_say_what_was_assumed(tmp_path):
    files.save_old_weights(files.model("deduction"), tmp_path / "w.h5")
    assert "valid padding, ReLU, max-pooling by 2" in read_model(tmp_path / "w.h5", "deduction").notes[0]
    with pytest.raises(InputError, match=r"layer 'conv1d.*expected the profile's \(256, 256"):
        read_model(tmp_path / "w.h5", "deduction", load_profile("paper"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_bare_weights_of_another_structure_need_its_description(tmp_path, encoding):
    model = files.build("deduction", lambda pairs: [layers.Flatten()(layers.Conv1D(2, 9, strides=8)(pairs))])
    model.save_weights(tmp_path / "m.weights.h5")
    with pytest.raises(InputError, match="--structure JSON"):
        read_model(tmp_path / "m.weights.h5", "deduction")
    (tmp_path / "m.json").write_text(model.to_json(), encoding)
    for read in (read_model, lambda *given: open_source(*given).network):
        assert_same(
            read(tmp_path / "m.weights.h5", "deduction", read_structure(tmp_path / "m.json")), "deduction", model
        )


@pytest.mark.parametrize(("text", "words"), [('{\n"a": 1,\n}', "not JSON .line [23]"), ("[]", "does not describe")])
def test_a_description_that_is_none_says_why(tmp_path, text, words):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=words):
        read_structure(tmp_path / "m.json")


def test_bare_weights_take_a_named_profile(tmp_path):
    inputs = files.inputs("deduction")
    model = untrained("deduction", "compact", 0, inputs)
    model.save_weights(tmp_path / "m.weights.h5")
    network = read_model(tmp_path / "m.weights.h5", "deduction", load_profile("compact"))
    # The last rescaling has no weights: --target-range stands for it.
    assert 40 + 260 * answers_as_read(network, "deduction", inputs) == pytest.approx(model(inputs)[:, 0], abs=0.01)


def test_the_paper_profile_has_the_papers_parameter_count():
    with keras.StatelessScope(initialize_variables=False):
        assert deduction_network(load_profile("paper")).count_params() == 100_845_061


def test_code_in_a_file_is_named_and_never_run(tmp_path):
    model = files.model("implicit")
    description = files.old_description(model)
    layer = next(each for each in description["config"]["layers"] if each["class_name"] == "Activation")
    layer |= {"class_name": "Lambda", "config": files.lambda_config(layer["name"], tmp_path / "ran")}
    files.save_old(model, tmp_path / "m.h5", description)
    with pytest.raises(InputError, match=f"layer '{layer['name']}' .Lambda. holds code, which is never run; expected"):
        open_source(tmp_path / "m.h5", "implicit")
    assert not (tmp_path / "ran").exists()


def test_a_custom_class_with_a_familiar_name_is_not_taken_for_kerass(tmp_path):
    model = files.model("implicit")
    description = json.loads(model.to_json())
    description["config"]["layers"][-1]["module"] = "my_layers"
    files.save_old(model, tmp_path / "m.h5", description)
    with pytest.raises(InputError, match=r"\(my_layers.Dense\) is not supported"):
        open_source(tmp_path / "m.h5", "implicit")


@pytest.mark.parametrize(
    ("shape", "name", "layer", "outputs", "message"),
    [
        ((400, 1), "x", lambda: layers.GRU(2, name="odd"), 1, r"'odd' \(GRU\) is not supported; expected one of Activ"),
        ((400, 1), "x", lambda: layers.Conv1D(2, 3, activation="gelu", name="odd"), 1, "'odd'.*'gelu'; expected one"),
        ((400, 1), "x", lambda: layers.ReLU(6, name="odd"), 1, "'odd'.*max_value=6.*expected max_value=None"),
        ((400, 1), "x", lambda: layers.BatchNormalization(1, name="odd"), 1, "'odd'.*expected the last axis"),
        ((500, 1), "odd", layers.ReLU, 1, r"'odd'.*shape \(500, 1\); expected windows \(400, 1\)"),
        ((400, 1), "features", layers.ReLU, 1, r"'features'.*shape \(400, 1\); expected"),
        ((400, 1), "x", layers.ReLU, 2, r"'last' \(Dense\) gives the shape \(2,\); expected \(1,\)"),
    ],
)
def test_a_wrong_model_is_told_its_layer_and_what_was_expected(shape, name, layer, outputs, message):
    signal, scalars = keras.Input(shape, name=name), keras.Input((11,))
    joined = layers.Concatenate()([layers.Flatten()(layer()(signal)), scalars])
    model = keras.Model([signal, scalars], layers.Dense(outputs, name="last")(joined))
    with pytest.raises(InputError, match=message):
        lower(from_keras(model), "implicit", None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda layer: layer["config"].update(gain=2), "has the setting gain=2"),
        (lambda layer: layer["config"].update(dtype="int32"), "has dtype='int32'"),
        (lambda layer: layer["inbound_nodes"][0][0].append({"scale": 3}), "is called with scale=3"),
        (lambda layer: layer["inbound_nodes"][0].append(["_CONSTANT_VALUE", -1, 2.0]), "is called with .*2.0"),
    ],
)
def test_our_reader_refuses_what_it_would_pass_over(tmp_path, change, message):
    description = files.old_description(files.model("implicit"))
    change(description["config"]["layers"][-1])
    files.save_old(files.model("implicit"), tmp_path / "m.h5", description)
    with pytest.raises(InputError, match=message):
        lower(read_model(tmp_path / "m.h5", "implicit"), "implicit", None)


@pytest.mark.parametrize("name", ["m.keras", "m.h5"])
def test_our_reader_does_not_lose_the_constant_of_a_sum(tmp_path, name):
    other_networks.network("implicit", other_networks.plus_constant).save(tmp_path / name)
    with pytest.raises(InputError, match=r"is called with 0\.75"):
        read_model(tmp_path / name, "implicit")


@pytest.mark.parametrize(
    "named",
    [
        {"class_name": "function", "module": "keras.utils", "config": "get_file"},
        {"class_name": "function", "module": "os", "config": "abs"},
        {"class_name": "TFSMLayer", "module": "keras.layers", "config": {"filepath": "elsewhere"}},
        {"class_name": "__lambda__", "config": {}},
    ],
)
def test_keras_is_not_given_a_file_that_names_other_code(tmp_path, monkeypatch, named):
    description = files.old_description(files.model("implicit"))
    description["config"]["layers"][-1]["config"]["activation"] = named
    files.save_old(files.model("implicit"), tmp_path / "m.h5", description)
    monkeypatch.setattr(keras.saving, "load_model", lambda *_, **__: pytest.fail("Keras was given the file."))
    with pytest.raises(InputError, match="expected one of Keras 3's own layers"):
        open_source(tmp_path / "m.h5", "implicit")


def test_weights_that_diverged_are_named(tmp_path):
    model = files.model("implicit")
    files.save_old(model, tmp_path / "m.h5")
    name = model.layers[-1].name
    with h5py.File(tmp_path / "m.h5", "r+") as file:
        file[f"model_weights/{name}/{name}/kernel:0"][0] = np.nan
    with pytest.raises(InputError, match=f"'{name}'.*not finite"):
        open_source(tmp_path / "m.h5", "implicit")


@pytest.mark.parametrize("name", ["new.keras", "old.hdf5"])
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_an_input_error(tmp_path, name, share):
    SAVERS[name](files.model("implicit"), tmp_path / name)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match="no Keras model"):
        open_source(tmp_path / name, "implicit")


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda file: file.__setitem__("more", h5py.ExternalLink("other.h5", "/")), "links to data elsewhere"),
        (lambda file: file.create_dataset("more", (10**6, 10**6), "f", chunks=True), "expected at most 250,000,000"),
    ],
)
def test_links_and_huge_arrays_are_refused_unread(tmp_path, add, message):
    files.save_old(files.model("implicit"), tmp_path / "m.h5")
    with h5py.File(tmp_path / "m.h5", "r+") as file:
        add(file)
    with pytest.raises(InputError, match=message):
        open_source(tmp_path / "m.h5", "implicit")


@pytest.mark.parametrize(
    "name", ["deduction-0.h5", "deduction-0.multi-gpu.h5", "deduction-0.weights-only.h5", "implicit-0.savedmodel"]
)
def test_files_from_the_papers_own_frameworks(public_data, name):
    method = name.partition("-")[0]
    check = public_data / f"models/{method}-expected.npz"
    outputs = answers_as_read(read_model(public_data / "models" / name, method), method, read_inputs(check, method))
    estimates_mgdl = 40 + 260 * outputs if method == "deduction" else outputs
    assert estimates_mgdl == pytest.approx(np.load(check)["expected_mgdl"][0], abs=0.02)
