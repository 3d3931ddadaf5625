"""A network that a profile names, made ready for the trainer."""

import json
import threading
from typing import Any

import keras
from keras import layers

from converter.loading.keras_load import build_described
from converter.loading.sources import input_names
from converter.profile import OwnNetwork
from converter.training.layout import TARGET_RANGE_MGDL
from converter.training.numpy_layers import MOMENTUM
from edge.errors import InputError
from edge.models.input_arrays import SHAPES
from edge.models.terms import Method

_seeding = threading.Lock()
"""Keras draws its layers' seeds from one generator for the whole process."""


def own_network(network: OwnNetwork, method: Method, seed: int) -> keras.Model:
    """Build the user's network.

    With its own initializers' weights for this seed. It takes the method's named inputs, and answers in mg/dL.
    """
    try:
        with _seeding:
            keras.utils.set_random_seed(seed)
            own = build_described(json.loads(network.description))
        names = input_names(own, method)
    except InputError as error:
        raise InputError("bad_profile", f"The profile's network {network.name}: {error.message}") from None
    except (ValueError, TypeError, LookupError) as error:
        cause = " ".join(str(error).rpartition("Exception encountered: ")[2].split())[:160].rstrip(".")
        raise InputError(
            "bad_profile", f"Keras cannot build the profile's network {network.name} ({cause}); save it with Keras 3."
        ) from None
    for layer in own._flatten_layers():
        if isinstance(layer, layers.BatchNormalization):
            # At Keras's default of 0.99, the running statistics would still be wrong at the end of a short fit.
            layer.momentum = min(layer.momentum, MOMENTUM)
    inputs: dict[str, Any] = {name: keras.Input(shape, name=name) for name, shape in SHAPES[method].items()}
    (output,) = keras.tree.flatten(own(keras.tree.pack_sequence_as(own.input, [inputs[name] for name in names])))
    # The trainer puts the targets' scale into the last dense layer, so that one is ours and does not learn.
    scaled = layers.Dense(1, kernel_initializer="ones", trainable=False)(
        output if output.shape[1:] == (1,) else layers.Reshape((1,))(output)
    )
    low, high = TARGET_RANGE_MGDL
    return keras.Model(inputs, layers.Rescaling(high - low, low)(scaled))
