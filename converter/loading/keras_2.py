"""Rewrites a Keras 2 description of layers, so that Keras 3 builds a model with the same answers."""

import json
from typing import Any

from converter.loading.network import Json
from edge.errors import InputError

_NO_KERNEL = ("groups", "kernel_initializer", "kernel_regularizer", "kernel_constraint")
_UNUSED = {
    **dict.fromkeys(("SeparableConv1D", "SeparableConv2D", "DepthwiseConv1D", "DepthwiseConv2D"), _NO_KERNEL),
    **dict.fromkeys(("Conv1DTranspose", "Conv2DTranspose"), ("groups",)),
    **dict.fromkeys(("LSTM", "GRU", "RNN"), ("time_major",)),
    "SimpleRNN": ("time_major", "implementation"),
}
"""Settings that Keras 2 saved and that change no answer. Keras 3 refuses them."""


def keras_2_hard_sigmoid(values: Any) -> Any:
    """Keras 3 gave the name `hard_sigmoid` to a line with another slope. Recurrent layers once had it by default."""
    from keras import ops

    return ops.clip(0.2 * values + 0.5, 0.0, 1.0)


OWN_OBJECTS = {keras_2_hard_sigmoid.__name__: keras_2_hard_sigmoid}


def for_keras_3(description: Json) -> Json:
    """A description by Keras 3 is returned as it is. Only Keras 2 writes `batch_input_shape`."""
    text = json.dumps(description)
    return json.loads(text, object_hook=_rewritten) if '"batch_input_shape":' in text else description


def _rewritten(found: dict[str, Any]) -> dict[str, Any]:
    kind, config = str(found.get("class_name")), found.get("config")
    if not isinstance(config, dict):
        return found
    if config.get("time_major"):
        raise InputError(
            "unsupported_layer",
            f"layer {config.get('name')!r} has time_major=True; save the model as a SavedModel, and give that folder.",
        )
    for name in _UNUSED.get(kind, ()):
        config.pop(name, None)
    if kind in ("GRU", "GRUCell"):
        config.setdefault("reset_after", False)
    for name in ("activation", "recurrent_activation"):
        if config.get(name) == "hard_sigmoid":
            config[name] = keras_2_hard_sigmoid.__name__
    return found
