"""From Keras layers to the graph's operations, checking every shape on the way."""

from collections.abc import Callable
from functools import reduce
from typing import Any, Literal

import numpy as np

from converter import graph
from converter.graph import Node, Shape
from converter.loading.layers import match_inputs, settings_of
from converter.loading.network import Layer, Network
from edge.arrays import Floats32
from edge.models.input_arrays import SHAPES
from edge.models.terms import Method

Settings = dict[str, Any]

# How many leading values of each input are features or scalars, and not samples of the signal.
_FEATURES = {"pairs": 6, "previous_mgdl": 1, "windows": 0, "features": 11}


def lower(network: Network, method: Method, target_range: tuple[float, float] | None) -> Node:
    """The node that gives the estimate in mg/dL."""
    nodes: dict[Layer, Node] = {}
    settings = {layer: settings_of(layer) for layer in network.layers if layer.kind != "InputLayer"}
    for layer, name in match_inputs(network, method).items():
        nodes[layer] = graph.Input((), name, SHAPES[method][name], _FEATURES[name])
    for layer, chosen in settings.items():
        try:
            node = _LOWER[layer.kind](layer, chosen, *(nodes[source] for source in layer.sources))
        except (TypeError, ValueError, ZeroDivisionError):
            raise layer.problem("has settings that make no sense", "those that Keras writes", "bad_model") from None
        if min(node.shape) < 1:
            raise layer.problem(f"leaves nothing of its input {node.source.shape}", "a longer input")
        activation = chosen.get("activation", "linear")
        nodes[layer] = node if activation == "linear" else graph.Activation((node,), activation)
    last = network.layers[-1]
    if nodes[last].shape != (1,):
        raise last.problem(f"gives the shape {nodes[last].shape}", "(1,), one glucose value for each row")
    if target_range is None:
        return nodes[last]
    low, high = target_range
    return graph.Affine((nodes[last],), np.array([high - low], np.float32), np.array([low], np.float32))


def _weights(layer: Layer, *shapes: Shape) -> list[Floats32]:
    found = [array.shape for array in layer.weights]
    if found != list(shapes):
        raise layer.problem(f"has weights of the shapes {found}", str(list(shapes)))
    if not all(np.isfinite(array).all() for array in layer.weights):
        raise layer.problem("has weights that are not finite", "a model whose training did not diverge", "bad_model")
    return [np.asarray(array, np.float32) for array in layer.weights]


def _kernel_and_bias(layer: Layer, settings: Settings, shape: Shape) -> list[Floats32]:
    if settings["use_bias"]:
        return _weights(layer, shape, shape[-1:])
    return [*_weights(layer, shape), np.zeros(shape[-1], np.float32)]


def _sequence(layer: Layer, source: Node) -> Shape:
    if len(source.shape) != 2:
        raise layer.problem(f"is given the shape {source.shape}", "(positions, channels)")
    return source.shape


def _padding(layer: Layer, mode: str, length: int, span: int, stride: int) -> tuple[int, int]:
    if not all(isinstance(number, int) and 0 < number <= 10_000 for number in (span, stride)):
        raise ValueError
    total = max(0, (-(-length // stride) - 1) * stride + span - length)
    modes = {"valid": (0, 0), "same": (total // 2, total - total // 2), "causal": (span - 1, 0)}
    if mode not in modes:
        raise layer.problem(f"has padding={mode!r}", "valid, same or causal", "unsupported_layer")
    return modes[mode]


def _conv(layer: Layer, settings: Settings, source: Node) -> Node:
    length, channels = _sequence(layer, source)
    taps, stride, dilation = settings["kernel_size"], settings["strides"], settings["dilation_rate"]
    kernel, bias = _kernel_and_bias(layer, settings, (taps, channels, settings["filters"]))
    span = (taps - 1) * dilation + 1
    padding = _padding(layer, settings["padding"], length, span, stride)
    return graph.Conv((source,), span, stride, padding, kernel, bias, dilation)


def _pool(layer: Layer, settings: Settings, source: Node) -> Node:
    length, _ = _sequence(layer, source)
    kind: Literal["max", "average"] = "max" if "Max" in layer.kind else "average"
    if layer.kind.startswith("Global"):
        return graph.Flatten((graph.Pool((source,), length, 1, (0, 0), kind),))
    span = settings["pool_size"]
    stride = settings["strides"] or span
    return graph.Pool((source,), span, stride, _padding(layer, settings["padding"], length, span, stride), kind)


def _dense(layer: Layer, settings: Settings, source: Node) -> Node:
    kernel, bias = _kernel_and_bias(layer, settings, (source.shape[-1], settings["units"]))
    if len(source.shape) == 2:
        return graph.Conv((source,), 1, 1, (0, 0), kernel[None], bias, 1)
    return graph.Dense((source,), kernel, bias)


def _batch_norm(layer: Layer, settings: Settings, source: Node) -> Node:
    if settings["axis"] not in (-1, len(source.shape)):
        raise layer.problem(f"has axis={settings['axis']}", "the last axis", "unsupported_layer")
    count = 2 + bool(settings["scale"]) + bool(settings["center"])
    *learned, mean, variance = _weights(layer, *[source.shape[-1:]] * count)
    if (variance + settings["epsilon"] <= 0).any():
        raise layer.problem("has a variance that is not positive", "the weights that Keras saved", "bad_model")
    scale = (learned[0] if settings["scale"] else 1) / np.sqrt(variance.astype(np.float64) + settings["epsilon"])
    shift = (learned[-1] if settings["center"] else 0) - mean * scale
    return graph.Affine((source,), scale.astype(np.float32), shift.astype(np.float32))


def _rescaling(layer: Layer, settings: Settings, source: Node) -> Node:
    scale, shift = (np.asarray(settings[name], np.float32) for name in ("scale", "offset"))
    if not {scale.shape, shift.shape} <= {(), source.shape[-1:]}:
        raise layer.problem(f"scales by the shape {scale.shape}", "one number, or one for each channel")
    ones = np.ones(source.shape[-1], np.float32)
    return graph.Affine((source,), scale * ones, shift * ones)


def _cropping(layer: Layer, settings: Settings, source: Node) -> Node:
    cropping = settings["cropping"]
    left, right = (cropping, cropping) if isinstance(cropping, int) else map(int, cropping)
    if min(left, right) < 0:
        raise ValueError
    return graph.Slice((source,), left, _sequence(layer, source)[0] - right)


def _concatenate(layer: Layer, settings: Settings, *sources: Node) -> Node:
    shapes = [source.shape for source in sources]
    rank = max(map(len, shapes))
    axis = settings["axis"] + rank if settings["axis"] < 0 else settings["axis"] - 1
    if not 0 <= axis < rank or len({(len(shape), shape[:axis], shape[axis + 1 :]) for shape in shapes}) > 1:
        raise layer.problem(f"joins {shapes} along axis {settings['axis']}", "shapes that differ only along it")
    return graph.Concat(sources, axis) if len(sources) > 1 else sources[0]


def _add(layer: Layer, _: Settings, *sources: Node) -> Node:
    if len({source.shape for source in sources}) > 1:
        raise layer.problem(f"adds the shapes {[source.shape for source in sources]}", "equal shapes")
    return reduce(lambda total, term: graph.Add((total, term)), sources)


def _unchanged(_layer: Layer, _settings: Settings, source: Node) -> Node:
    return source


_LOWER: dict[str, Callable[..., Node]] = {
    "Activation": _unchanged,
    "Add": _add,
    "AveragePooling1D": _pool,
    "BatchNormalization": _batch_norm,
    "Concatenate": _concatenate,
    "Conv1D": _conv,
    "Cropping1D": _cropping,
    "Dense": _dense,
    "Dropout": _unchanged,
    "Flatten": lambda _layer, _settings, source: graph.Flatten((source,)) if len(source.shape) == 2 else source,
    "GaussianNoise": _unchanged,
    "GlobalAveragePooling1D": _pool,
    "GlobalMaxPooling1D": _pool,
    "MaxPooling1D": _pool,
    "ReLU": lambda _layer, _settings, source: graph.Activation((source,), "relu"),
    "Rescaling": _rescaling,
    "SpatialDropout1D": _unchanged,
}
