"""Small Keras models of the papers' structures, and the files that each era of Keras would have saved them in."""

import base64
import json
import marshal
from functools import cache

import h5py
import keras
import numpy as np
from keras import layers

from benchmarks.untrained import settle, simulated_inputs
from edge.models.input_arrays import SHAPES

VARIABLES = {"BatchNormalization": ["gamma", "beta", "moving_mean", "moving_variance"]}


@cache
def inputs(method, part="calibration"):
    people = {"calibration": range(12), "check": range(12, 21), "unseen": range(21, 27)}[part]
    return simulated_inputs(method, people, 20 * len(people))


def blocks(signal, filters, kernel=3):
    for count in filters:
        signal = layers.BatchNormalization()(layers.Conv1D(count, kernel)(signal))
        signal = layers.MaxPooling1D(2)(layers.Activation("relu")(signal))
    return layers.Flatten()(signal)


def build(method, read, seed=0, dense=(16, 8), scalars_first=False):
    """`read` turns the signal into flat tensors. The inputs' names say nothing, as in the authors' files."""
    keras.utils.set_random_seed(seed)
    signal, scalars = (keras.Input(shape, name=f"input_{n}") for n, shape in enumerate(SHAPES[method].values(), 1))
    # In so narrow a network, one unit that is all but dead and gains 30-fold would decide the answer.
    norm = layers.BatchNormalization(epsilon=0.25)
    hidden = norm(layers.Concatenate()([*read(signal), scalars]))
    for units in dense:
        hidden = layers.Dense(units, activation="relu")(hidden)
    model = keras.Model([signal, scalars][:: -1 if scalars_first else 1], layers.Dense(1)(hidden))
    settle(model, ordered(model, inputs(method)))
    norm.moving_variance.assign_add(np.full(norm.moving_variance.shape, norm.epsilon - 1e-3))
    norm.epsilon = 1e-3
    return model


@cache
def model(method, seed=0):
    if method == "deduction":
        return build(method, lambda pairs: [blocks(pairs, (8, 8, 8, 16, 16))], seed, scalars_first=True)
    return build(method, lambda windows: [blocks(windows, (8, 8, 8), kernel) for kernel in (5, 11)], seed)


def ordered(model, named):
    return [next(array for array in named.values() if array.shape[1:] == each.shape[1:]) for each in model.inputs]


def answers(model, named):
    return np.asarray(model(ordered(model, named), training=False))[:, 0]


def old_description(model):
    """The JSON dialect of Keras 2."""

    def describe(layer):
        config = {key: value for key, value in layer.get_config().items() if not isinstance(value, dict)}
        if isinstance(layer, layers.InputLayer):
            config["batch_input_shape"] = config.pop("batch_shape")
        calls = [references(layer.input)] * (not isinstance(layer, layers.InputLayer))
        return {"name": layer.name, "class_name": type(layer).__name__, "config": config, "inbound_nodes": calls}

    def references(tensors):
        return [[tensor._keras_history.operation.name, 0, 0] for tensor in keras.tree.flatten(tensors)]

    config = {"input_layers": references(model.inputs), "output_layers": references(model.outputs)}
    return {"class_name": "Model", "config": {"name": "model_1", "layers": [*map(describe, model.layers)], **config}}


def named_weights(layer):
    names = VARIABLES.get(type(layer).__name__, ["kernel", "bias"])
    return dict(zip(names, layer.get_weights(), strict=False))


def _write_weights(root, by_layer):
    root.attrs["layer_names"] = np.array([name.encode() for name in by_layer])
    for name, weights in by_layer.items():
        group = root.create_group(name)
        group.attrs["weight_names"] = np.array([path.encode() for path in weights], "S")
        for path, array in weights.items():
            group[path] = array


def _paths(layer):
    return {f"{layer.name}/{name}:0": array for name, array in named_weights(layer).items()}


def save_old_weights(model, path):
    with h5py.File(path, "w") as file:
        _write_weights(file, {layer.name: _paths(layer) for layer in model.layers})


def save_old(model, path, description=None, by_layer=None):
    with h5py.File(path, "w") as file:
        file.attrs["keras_version"] = b"2.2.4"
        file.attrs["model_config"] = np.bytes_(json.dumps(description or old_description(model)))
        _write_weights(
            file.create_group("model_weights"), by_layer or {layer.name: _paths(layer) for layer in model.layers}
        )


def lambda_config(name, marker, **arguments):
    """A Lambda layer whose code, if anything ran it, would create the file `marker`."""
    code = compile(f"open({str(marker)!r}, 'w').close()", "layer", "exec")
    function = [base64.b64encode(marshal.dumps(code)).decode(), None, None]
    return {"name": name, "function": function, "function_type": "lambda", "arguments": arguments}


def save_multi_gpu(model, path):
    """Two GPUs: each input is sliced twice, the network is called twice, and its trainable weights come first."""
    inner = old_description(model)
    entries = [layer for layer in inner["config"]["layers"] if layer["class_name"] == "InputLayer"]
    slicers = [
        {
            "class_name": "Lambda",
            "config": lambda_config(f"lambda_{gpu}_{entry['name']}", path.with_suffix(".ran"), i=gpu, parts=2),
            "inbound_nodes": [[[entry["name"], 0, 0]]],
        }
        for gpu in (0, 1)
        for entry in entries
    ]
    calls = [[[f"lambda_{gpu}_{each.name}", 0, 0] for each in model.inputs] for gpu in (0, 1)]
    joiner = {"class_name": "Concatenate", "config": {"name": "joined", "axis": 0}}
    joiner["inbound_nodes"] = [[["model_1", 1, 0], ["model_1", 2, 0]]]
    config = {"name": "model_2", "layers": [*entries, *slicers, inner | {"inbound_nodes": calls}, joiner]}
    config |= {"input_layers": inner["config"]["input_layers"], "output_layers": [["joined", 0, 0]]}
    weights = [pair for layer in model.layers for pair in _paths(layer).items()]
    trainable_first = dict(sorted(weights, key=lambda pair: "moving" in pair[0]))
    save_old(model, path, {"class_name": "Model", "config": config}, {"model_1": trainable_first})


def save_saved_model(model, folder):
    """Keras 2's checkpoint and metadata, with no graph at all: the converter must not need one."""
    import tensorflow as tf
    from tensorflow.core.protobuf.trackable_object_graph_pb2 import TrackableObjectGraph
    from tensorflow.python.keras.protobuf.saved_metadata_pb2 import SavedMetadata

    held = {
        layer.name: tf.train.Checkpoint(**{name: tf.Variable(array) for name, array in named_weights(layer).items()})
        for layer in model.layers
    }
    prefix = tf.train.Checkpoint(**held).write(str(folder / "variables/variables"))
    objects = TrackableObjectGraph.FromString(tf.train.load_variable(prefix, "_CHECKPOINTABLE_OBJECT_GRAPH"))
    metadata = SavedMetadata()
    metadata.nodes.add(node_id=0, metadata=json.dumps(old_description(model) | {"class_name": "Functional"}))
    for child in objects.nodes[0].children:
        metadata.nodes.add(node_id=child.node_id, metadata=json.dumps({"name": child.local_name}))
    (folder / "keras_metadata.pb").write_bytes(metadata.SerializeToString())
    (folder / "saved_model.pb").write_bytes(b"")
