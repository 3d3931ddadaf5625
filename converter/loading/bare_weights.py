"""The network around weights that were saved without one.

Shapes give the filters, kernels and widths. Strides, padding and pooling leave no weights, but they decide how many
values reach the first dense layer. So each layout of the method's paper is tried, and exactly one must give that width.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from converter.loading.network import Layer, Network, network_ending_at
from converter.profile import Profile
from edge.arrays import Floats32
from edge.errors import InputError
from edge.models.input_arrays import SHAPES
from edge.models.terms import Method

Named = tuple[str, list[Floats32]]

_PULSE_FEATURES = 6
_GIVE_STRUCTURE = "give --profile NAME or --structure JSON, or the whole model's file"


@dataclass(frozen=True)
class _Layout:
    first_stride: int = 1
    padding: str = "valid"
    pool: int = 2
    features_in_signal: bool = True

    def length(self, length: int, convolutions: list[Named]) -> int:
        for depth, (_, (kernel, *_)) in enumerate(convolutions):
            reach = length if self.padding == "same" else length - len(kernel) + 1
            length = max(0, -(-reach // (1 if depth else self.first_stride))) // self.pool
        return length

    def __str__(self) -> str:
        stride = f", a first stride of {self.first_stride}" * (self.first_stride > 1)
        bypass = ", features beside the convolutions" * (not self.features_in_signal)
        return f"{self.padding} padding{stride}, ReLU, max-pooling by {self.pool}{bypass}"


def infer_network(found: list[Named], method: Method, profile: Profile | None) -> Network:
    convolutions, dense, norms = ([each for each in found if each[1][0].ndim == rank] for rank in (3, 2, 1))
    count = 1 if method == "deduction" else 2
    if not convolutions or not dense or len(convolutions) % count or len(norms) != len(convolutions) + 1:
        raise InputError(
            "wrong_shape",
            f"it holds only weights, of {len(convolutions)} convolutions, {len(norms)} batch norms and {len(dense)} "
            f"dense layers; expected the {method} paper's structure, so {_GIVE_STRUCTURE}.",
        )
    if len(found) != len(convolutions + dense + norms):
        name, weights = next(each for each in found if each[1][0].ndim not in (1, 2, 3))
        raise InputError(
            "unsupported_layer", f"layer {name!r} has weights {weights[0].shape}; expected at most 3 axes."
        )
    # Keras lists layers by their distance from the output, so two branches take turns.
    branches = [convolutions[start::count] for start in range(count)]
    if profile:
        _check_profile(branches, dense, method, profile)
    layout = _fitting_layout(branches, dense[0], method, profile)
    signal, scalars = (
        Layer(name, "InputLayer", {"batch_shape": (None, *shape)}) for name, shape in SHAPES[method].items()
    )
    parts = []
    if not layout.features_in_signal:
        features = _then(signal, "Cropping1D", cropping=(0, SHAPES[method][signal.name][0] - _PULSE_FEATURES))
        signal, parts = _then(signal, "Cropping1D", cropping=(_PULSE_FEATURES, 0)), [_then(features, "Flatten")]
    parts = [_branch(signal, branch, norms[start:-1:count], layout) for start, branch in enumerate(branches)] + parts
    parts = [scalars, *parts] if _scalars_lead(norms[-1], SHAPES[method][scalars.name][0]) else [*parts, scalars]
    hidden = _norm(Layer("joined", "Concatenate", {}, tuple(parts)), norms[-1])
    for layer in dense:
        name, weights = layer
        activation = "linear" if layer is dense[-1] else "relu"
        settings = {"units": weights[0].shape[1], "activation": activation, "use_bias": len(weights) > 1}
        hidden = Layer(name, "Dense", settings, (hidden,), weights)
    return network_ending_at(hidden, (f"It holds only weights, so the paper's structure was assumed: {layout}.",))


def _layouts(method: Method, profile: Profile | None) -> list[_Layout]:
    if profile and method == "deduction":
        return [_Layout(profile.deduction.first_stride, features_in_signal=profile.deduction.features_in_signal)]
    if profile:
        return [_Layout(profile.implicit.first_stride)]
    if method == "deduction":
        return [_Layout()]
    return [_Layout(1, padding, pool) for padding, pool in product(("valid", "same"), (2, 3, 4, 5))]


def _fitting_layout(
    branches: list[list[Named]], first_dense: Named, method: Method, profile: Profile | None
) -> _Layout:
    (length, channels), (scalars,) = SHAPES[method].values()

    def width(layout: _Layout) -> int:
        beside = 0 if layout.features_in_signal else _PULSE_FEATURES
        flat = sum(layout.length(length - beside, branch) * branch[-1][1][0].shape[-1] for branch in branches)
        return int(flat + beside * channels + scalars)

    name, (kernel, *_) = first_dense
    layouts = _layouts(method, profile)
    fitting = [layout for layout in layouts if width(layout) == len(kernel)]
    if len(fitting) == 1:
        return fitting[0]
    expected = " or ".join(map(str, sorted(set(map(width, layouts)))))
    cause = "which several layouts give" if fitting else f"where {expected} was expected"
    raise InputError("wrong_shape", f"layer {name!r} (Dense) reads {len(kernel)} values, {cause}; {_GIVE_STRUCTURE}.")


def _check_profile(branches: list[list[Named]], dense: list[Named], method: Method, profile: Profile) -> None:
    sizes = profile.deduction if method == "deduction" else profile.implicit
    for layers, widths in [*((branch, sizes.filters) for branch in branches), (dense, (*sizes.dense, 1))]:
        found = tuple(weights[0].shape[-1] for _, weights in layers)
        if found != widths:
            name = next(
                (each[0] for each, has, wants in zip(layers, found, widths, strict=False) if has != wants), None
            )
            raise InputError(
                "wrong_shape",
                f"layer {name or layers[-1][0]!r} is among the widths {found}; expected the profile's {widths}.",
            )


def _scalars_lead(norm: Named, count: int) -> bool:
    """Unscaled values in the hundreds show in the running means of the batch norm that they join."""
    means = np.abs(norm[1][-2])
    return bool(means[:count].max() > 10 * max(means[-count:].max(), 1))


def _then(source: Layer, kind: str, **settings: Any) -> Layer:
    return Layer(f"{source.name.partition(':')[0]}:{kind}", kind, settings, (source,))


def _norm(source: Layer, norm: Named) -> Layer:
    return Layer(norm[0], "BatchNormalization", {}, (source,), norm[1])


def _branch(signal: Layer, convolutions: list[Named], norms: list[Named], layout: _Layout) -> Layer:
    for depth, ((name, weights), norm) in enumerate(zip(convolutions, norms, strict=True)):
        taps, _, filters = weights[0].shape
        settings = {
            "filters": filters,
            "kernel_size": taps,
            "strides": 1 if depth else layout.first_stride,
            "padding": layout.padding,
            "use_bias": len(weights) > 1,
        }
        signal = _norm(Layer(name, "Conv1D", settings, (signal,), weights), norm)
        signal = _then(_then(signal, "ReLU"), "MaxPooling1D", pool_size=layout.pool)
    return _then(signal, "Flatten")
