"""Networks as other researchers write them, with layers that the converter's own writer does not have."""

import keras
import numpy as np
from keras import layers, ops

from benchmarks.untrained import settle
from edge.models.input_arrays import SHAPES
from tests.converter import keras_files as files


def convolutional(signal):
    """Separable and transposed convolutions, LeakyReLU, GELU, layer normalization, slices and arithmetic."""
    signal = layers.SeparableConv1D(4, 5, strides=8)(signal[:, 6:, :] * 0.5 + 1.5)
    signal = layers.Conv1DTranspose(3, 3, strides=2, activation="gelu")(layers.LeakyReLU(0.2)(signal))
    return layers.Flatten()(layers.LayerNormalization()(signal) - ops.mean(signal, axis=1, keepdims=True))


def recurrent(signal):
    """LSTM, GRU and attention, in an encoder that is called twice."""
    half = keras.Input((200, signal.shape[-1]))
    steps = layers.LSTM(4, return_sequences=True)(layers.Conv1D(4, 25, strides=25)(half))
    encoder = keras.Model(half, layers.GRU(4)(layers.MultiHeadAttention(2, 2)(steps, steps)))
    return encoder(signal[:, -200:]) - encoder(signal[:, -400:-200])


def plus_constant(signal):
    """Keras calls this operation `Add`, like the layer, and keeps its constant among the arguments."""
    return layers.Flatten()(layers.ReLU()(layers.Conv1D(4, 5, strides=8)(signal) + 0.75))


def network(method, read, seed=0):
    keras.utils.set_random_seed(seed)
    signal, scalars = (keras.Input(shape) for shape in SHAPES[method].values())
    hidden = layers.Concatenate()([read(signal), layers.BatchNormalization()(scalars)])
    model = keras.Model([signal, scalars], layers.Dense(1)(layers.Dense(8, activation="tanh")(hidden)))
    return settle(model, files.ordered(model, files.inputs(method)))


def random_network(seed):
    """A method and a network for it. Even seeds keep to the layers of our own writer, with any of their settings."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def convolve(x):
        padding, activation = pick("valid", "same", "causal"), pick(None, "relu", "elu", "tanh")
        step = pick({"strides": 2}, {"dilation_rate": 2}, {})
        return layers.Conv1D(pick(4, 6), pick(1, 3, 4), padding=padding, activation=activation, **step)(x)

    own = [
        convolve,
        lambda x: pick(layers.MaxPooling1D, layers.AveragePooling1D)(pick(2, 3), pick(1, 2), pick("valid", "same"))(x),
        lambda x: layers.BatchNormalization(center=pick(True, False), scale=pick(True, False), epsilon=0.1)(x),
        lambda x: layers.Add()([x, layers.Conv1D(x.shape[-1], 3, padding="same", use_bias=False)(x)]),
        lambda x: layers.Concatenate(axis=pick(1, -1))([x, layers.Activation("sigmoid")(x)]),
        lambda x: layers.Rescaling(pick(-0.5, 2.0), 0.3)(layers.Cropping1D((pick(0, 2), 1))(x)),
        lambda x: keras.Sequential([layers.Dense(4), layers.ReLU()])(x),
    ]
    others = [
        lambda x: pick(ops.add, ops.subtract, ops.multiply, ops.maximum)(x, 0.4),
        lambda x: 1.0 - x[:, :: pick(1, 2)],
        lambda x: layers.ReLU(**pick({"max_value": 0.5}, {"negative_slope": 0.3}, {"threshold": 0.2}))(x),
        lambda x: layers.MaxPooling1D(2, data_format="channels_first")(x),
        lambda x: layers.Conv1D(4, 3, activation=pick("gelu", "swish", "softplus"))(x),
        lambda x: layers.Multiply()([x, layers.GlobalAveragePooling1D(keepdims=True)(x)]),
        lambda x: layers.BatchNormalization(axis=1)(x),
    ]

    def read(signal):
        signal = layers.Conv1D(4, 9, strides=6)(signal[:, 6:] if seed % 2 else signal)
        for step in [pick(*own), pick(*(others if seed % 2 else own)), pick(*own), convolve]:
            signal = step(signal)
        return pick(layers.Flatten, layers.GlobalMaxPooling1D, layers.GlobalAveragePooling1D)()(signal)

    method = pick("deduction", "implicit")
    return method, network(method, read, seed)


def plus_position(signal):
    """A sine of the position, as an array with an axis for the batch, before a convolution."""
    wave = np.sin(np.arange(signal.shape[1], dtype=np.float32) / 9)[None, :, None]
    return layers.Flatten()(layers.Conv1D(4, 5, strides=8)(signal + wave))
