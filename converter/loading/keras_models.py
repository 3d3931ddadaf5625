"""Between a `Network` and a live Keras model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from converter.loading.layers import input_shape, settings_of
from converter.loading.network import Json, Layer, Network, name_of, read_network
from edge.arrays import Floats, Floats32
from edge.models.input_arrays import Inputs, row_count

KerasModel = Any

_ROWS_AT_ONCE = 256


def from_keras(model: KerasModel) -> Network:
    def weights(models: tuple[Json, ...], layer: Json) -> list[Floats32]:
        found = model
        for described in (*models[1:], layer):
            found = next((each for each in found.layers if each.name == name_of(described)), None)
            if found is None:
                return []
        return list(found.get_weights())

    return read_network({"class_name": type(model).__name__, "config": model.get_config()}, weights)


def to_keras(network: Network) -> KerasModel:
    """Keras's own layers, as the file arranged them: nothing is folded, split or rounded."""
    import keras

    tensors: dict[Layer, Any] = {}
    for layer in network.layers:
        if layer.kind == "InputLayer":
            tensors[layer] = keras.Input(input_shape(layer), name=layer.name)
            continue
        settings = settings_of(layer)
        if layer.kind in ("Conv1D", "Dense"):
            settings["kernel_initializer"] = "zeros"
        built = getattr(keras.layers, layer.kind)(**settings, dtype="float32")
        sources = [tensors[source] for source in layer.sources]
        tensors[layer] = built(sources if layer.kind in ("Add", "Concatenate") else sources[0])
        built.set_weights(layer.weights)
    return keras.Model([tensors[layer] for layer in network.inputs], tensors[network.layers[-1]])


def predict(model: KerasModel, names: Mapping[str, str], inputs: Inputs) -> Floats:
    """Run eagerly, since tracing a graph would take longer. `names` maps the model's input names to the method's."""
    import keras

    outputs = []
    for start in range(0, row_count(inputs), _ROWS_AT_ONCE):
        batch = keras.tree.map_structure(
            lambda tensor, start=start: inputs[names[tensor.name]][start : start + _ROWS_AT_ONCE], model.input
        )
        outputs.append(keras.ops.convert_to_numpy(keras.tree.flatten(model(batch, training=False))[0]))
    return np.concatenate(outputs).astype(np.float64).reshape(-1)
