"""The two papers' networks on Keras. Each takes named inputs and answers in mg/dL."""

from typing import Any

import keras
from keras import layers

from converter.profile import Profile
from converter.training.layout import PULSE_FEATURES, REPLICATE_FEATURES, TARGET_RANGE_MGDL
from converter.training.numpy_layers import MOMENTUM
from edge.methods.inputs import WINDOW


def _normalize(values: Any) -> Any:
    return layers.BatchNormalization(momentum=MOMENTUM)(values)


def _convolve(signal: Any, filters: tuple[int, ...], kernel: int, first_stride: int) -> Any:
    for depth, count in enumerate(filters):
        signal = layers.Conv1D(count, kernel, strides=1 if depth else first_stride)(signal)
        signal = layers.MaxPooling1D(2)(layers.ReLU()(_normalize(signal)))
    return layers.Flatten()(signal)


def _regress(parts: list[Any], dense: tuple[int, ...]) -> Any:
    """Add the dense layers that give the estimate.

    The batch norm is what scales features and scalars, by statistics of the training data alone.
    """
    hidden = _normalize(layers.Concatenate()(parts) if len(parts) > 1 else parts[0])
    for units in dense:
        hidden = layers.Dense(units, activation="relu")(hidden)
    low, high = TARGET_RANGE_MGDL
    return layers.Rescaling(high - low, low, name="mgdl")(layers.Dense(1)(hidden))


def _read_vectors(vectors: Any, profile: Profile) -> list[Any]:
    sizes = profile.deduction
    if sizes.features_in_signal:
        return [_convolve(vectors, sizes.filters, 3, sizes.first_stride)]
    samples = layers.Cropping1D((PULSE_FEATURES, 0))(vectors)
    features = layers.Flatten()(layers.Cropping1D((0, WINDOW))(vectors))
    return [_convolve(samples, sizes.filters, 3, sizes.first_stride), features]


def deduction_network(profile: Profile) -> keras.Model:
    """A window paired with one of an earlier round, and that round's glucose."""
    pairs = keras.Input((PULSE_FEATURES + WINDOW, 2), name="pairs")
    previous = keras.Input((1,), name="previous_mgdl")
    estimate = _regress([*_read_vectors(pairs, profile), previous], profile.deduction.dense)
    return keras.Model({"pairs": pairs, "previous_mgdl": previous}, estimate, name="deduction")


def induction_network(profile: Profile) -> keras.Model:
    """The first paper's baseline: the same network with no earlier round."""
    vectors = keras.Input((PULSE_FEATURES + WINDOW, 1), name="vectors")
    estimate = _regress(_read_vectors(vectors, profile), profile.deduction.dense)
    return keras.Model({"vectors": vectors}, estimate, name="induction")


def implicit_network(profile: Profile) -> keras.Model:
    """Two branches with different filter lengths read the window. HbA1c is the last feature."""
    sizes = profile.implicit
    windows = keras.Input((WINDOW, 1), name="windows")
    features = keras.Input((REPLICATE_FEATURES,), name="features")
    branches = [_convolve(windows, sizes.filters, kernel, sizes.first_stride) for kernel in sizes.kernels]
    estimate = _regress([*branches, features], sizes.dense)
    return keras.Model({"windows": windows, "features": features}, estimate, name="implicit")


BY_NAME = {"deduction": deduction_network, "induction": induction_network, "implicit": implicit_network}
