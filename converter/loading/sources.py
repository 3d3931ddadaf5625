"""A model to convert: what gives its true answers, and what each of the two converters can read of it."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from converter.loading.keras_2 import OWN_OBJECTS
from converter.loading.keras_models import KerasModel, from_keras
from converter.loading.layers import match_shapes
from converter.loading.lowering import lower
from converter.loading.network import Network
from edge.arrays import Floats
from edge.errors import InputError
from edge.models.input_arrays import Inputs, row_count, take_rows
from edge.models.terms import Method

_ROWS_AT_ONCE = 256
_PROBED_ROWS = 4

Function = Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True)
class OriginalModel:
    function: Function
    """The model's own output for the method's named inputs, as TensorFlow computes it. It can be traced."""
    network: Network | None
    """Its layers, if they are all among those of our own writer."""
    notes: tuple[str, ...] = ()
    low_precision: bool = False
    """Keras computes some of it in 16 bits."""
    in_float32: "OriginalModel | None" = None
    """The same weights with all arithmetic in 32 bits, as TFLite needs it, where that is not so already."""

    def predict(self, inputs: Inputs) -> Floats:
        """Run eagerly, since tracing a graph would take longer."""
        import tensorflow as tf

        starts = range(0, row_count(inputs), _ROWS_AT_ONCE)
        batches = (take_rows(inputs, slice(start, start + _ROWS_AT_ONCE)) for start in starts)
        outputs = [self.function(tf.nest.map_structure(tf.constant, batch)).numpy() for batch in batches]
        return np.concatenate(outputs).astype(np.float64).reshape(-1)


def check_rows_apart(predict: Callable[[Inputs], Floats], inputs: Inputs, tolerance: float) -> None:
    """Refuse a model whose rows affect each other.

    A station runs windows in batches of its own choosing, so a row's answer must depend on that row alone.
    """
    rows = take_rows(inputs, slice(_PROBED_ROWS))
    together = predict(rows)
    alone = [predict(take_rows(rows, slice(row, row + 1))) for row in reversed(range(row_count(rows)))]
    if together.shape != (row_count(rows),) or np.abs(np.concatenate(alone[::-1]) - together).max() > tolerance:
        raise InputError(
            "unsupported_layer",
            "Its answer for a row changes with the other rows, or from call to call; "
            "expected a model with no state, no training=True and no arithmetic across the batch.",
        )


def input_names(model: KerasModel, method: Method) -> list[str]:
    """The method's name for each of the model's inputs. Refuses a model with other inputs or outputs."""
    import keras

    if not isinstance(model, keras.Function):
        raise InputError("wrong_shape", "the model is Sequential, with one input; expected two inputs.")
    tensors = keras.tree.flatten(model.input)
    names = match_shapes([(tensor.name, tuple(tensor.shape[1:])) for tensor in tensors], method)
    check_outputs([(each._keras_history.operation.name, each.shape) for each in keras.tree.flatten(model.output)])
    return names


def _function_of(model: KerasModel, names: list[str]) -> Function:
    import keras

    def function(inputs: Mapping[str, Any]) -> Any:
        arguments = keras.tree.pack_sequence_as(model.input, [inputs[name] for name in names])
        return keras.ops.cast(keras.tree.flatten(model(arguments, training=False))[0], "float32")

    return function


def _in_float32(model: KerasModel) -> KerasModel:
    import keras

    described = json.loads(re.sub(r'"(mixed_)?b?float16"', '"float32"', model.to_json()))
    described.pop("compile_config", None)
    twin = keras.saving.deserialize_keras_object(described, OWN_OBJECTS, safe_mode=True)
    twin.set_weights(model.get_weights())
    return twin


def source_of(model: KerasModel, method: Method) -> OriginalModel:
    """A live Keras model."""
    names = input_names(model, method)
    try:
        network = from_keras(model)
        lower(network, method, None)
    except InputError as error:
        if error.code == "bad_model":
            raise
        network = None
    low_precision = any(layer.compute_dtype in ("float16", "bfloat16") for layer in model._flatten_layers())
    twin = OriginalModel(_function_of(_in_float32(model), names), None) if low_precision else None
    return OriginalModel(_function_of(model, names), network, low_precision=low_precision, in_float32=twin)


def check_outputs(outputs: list[tuple[str, Any]]) -> None:
    if len(outputs) != 1:
        names = ", ".join(repr(name) for name, _ in outputs)
        raise InputError("wrong_shape", f"the model has the outputs {names}; expected one, the glucose.")
    name, shape = outputs[0]
    if any(size not in (1, None) for size in shape[1:]):
        raise InputError(
            "wrong_shape",
            f"layer {name!r} gives the shape {tuple(shape[1:])}; expected (1,), one glucose value for each row.",
        )
