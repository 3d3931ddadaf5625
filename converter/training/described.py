"""A NumPy network as the list of Keras layers that the quantizer reads."""

from collections.abc import Sequence
from itertools import count

from converter.loading.network import Layer, Network, network_ending_at
from converter.training.layout import TARGET_RANGE_MGDL
from converter.training.numpy_layers import EPSILON
from converter.training.numpy_network import NumpyNetwork
from edge.arrays import Floats32


def describe(network: NumpyNetwork) -> Network:
    layout, numbers = network.layout, count()

    def layer(kind: str, *sources: Layer, weights: Sequence[Floats32] = (), **settings: object) -> Layer:
        return Layer(f"{kind}_{next(numbers)}", kind, settings, sources, weights)

    signal = _input(layout.signal, layout.length, layout.channels)
    samples = layer("Cropping1D", signal, cropping=(layout.bypass, 0)) if layout.bypass else signal
    parts = []
    for branch in network.branches:
        last = samples
        for block in branch:
            taps, _, filters = block.kernel.value.shape
            sizes = {"filters": filters, "kernel_size": taps, "strides": block.stride}
            last = layer("Conv1D", last, weights=[block.kernel.value], use_bias=False, **sizes)
            last = layer("BatchNormalization", last, weights=block.norm.weights, epsilon=EPSILON)
            last = layer("MaxPooling1D", layer("ReLU", last), pool_size=2)
        parts.append(layer("Flatten", last))
    if layout.bypass:
        parts.append(layer("Flatten", layer("Cropping1D", signal, cropping=(0, layout.length - layout.bypass))))
    if layout.scalars:
        parts.append(_input(*layout.scalars))
    last = layer("Concatenate", *parts) if len(parts) > 1 else parts[0]
    last = layer("BatchNormalization", last, weights=network.norm.weights, epsilon=EPSILON)
    for dense in network.dense:
        weights, activation = [dense.kernel.value, dense.bias.value], "relu" if dense.relu else "linear"
        last = layer("Dense", last, weights=weights, units=len(dense.bias.value), activation=activation)
    low, high = TARGET_RANGE_MGDL
    return network_ending_at(layer("Rescaling", last, scale=high - low, offset=low))


def _input(name: str, *shape: int) -> Layer:
    return Layer(name, "InputLayer", {"batch_shape": (None, *shape)})
