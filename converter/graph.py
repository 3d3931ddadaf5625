"""The few operations that every supported layer comes down to, each with its shape and its NumPy arithmetic.

Shapes leave out the rows: (positions, channels) for a sequence, (width,) for a flat tensor. Every node also knows
how far the features and scalars reach into it. They lead a deduction vector, so they always reach a prefix.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from edge.arrays import Floats32

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Node(ABC):
    sources: tuple["Node", ...]

    @property
    def source(self) -> "Node":
        return self.sources[0]

    @cached_property
    def shape(self) -> Shape:
        return self.source.shape

    @cached_property
    def touched(self) -> int:
        """How many leading positions depend on a feature or scalar. A flat tensor is touched whole or not at all."""
        reach = max(source.touched for source in self.sources)
        return self.shape[0] if reach and len(self.shape) == 1 else reach

    @abstractmethod
    def compute(self, *arrays: Floats32) -> Floats32: ...


@dataclass(frozen=True, eq=False, repr=False)
class Input(Node):
    name: str
    row_shape: Shape
    features: int

    @cached_property
    def shape(self) -> Shape:
        return self.row_shape

    @cached_property
    def touched(self) -> int:
        return self.features

    def compute(self, *arrays: Floats32) -> Floats32:
        return arrays[0]


@dataclass(frozen=True, eq=False, repr=False)
class Sliding(Node):
    """Output position i reads `span` positions of the padded source, from i × stride on."""

    span: int
    stride: int
    padding: tuple[int, int]

    @property
    def length(self) -> int:
        return (self.source.shape[0] + sum(self.padding) - self.span) // self.stride + 1

    @cached_property
    def touched(self) -> int:
        reach = self.source.touched
        return min(self.length, -(-(reach + self.padding[0]) // self.stride)) if reach else 0

    def taps(self, array: Floats32, fill: float, step: int = 1) -> list[Floats32]:
        if any(self.padding):
            array = np.pad(array, ((0, 0), self.padding, (0, 0)), constant_values=fill)
        return [array[:, offset :: self.stride][:, : self.length] for offset in range(0, self.span, step)]


@dataclass(frozen=True, eq=False, repr=False)
class Conv(Sliding):
    kernel: Floats32
    """(taps, channels in, channels out)"""
    bias: Floats32
    dilation: int

    @cached_property
    def shape(self) -> Shape:
        return self.length, len(self.bias)

    def patches(self, array: Floats32) -> Floats32:
        """(rows, positions, taps × channels): what each output position multiplies by the kernel."""
        return np.concatenate(self.taps(array, 0, self.dilation), axis=2)

    def compute(self, *arrays: Floats32) -> Floats32:
        kernel = self.kernel.reshape(-1, len(self.bias))
        return (self.patches(arrays[0]).reshape(-1, len(kernel)) @ kernel + self.bias).reshape(-1, *self.shape)


@dataclass(frozen=True, eq=False, repr=False)
class Pool(Sliding):
    kind: Literal["max", "average"]

    @cached_property
    def shape(self) -> Shape:
        return self.length, self.source.shape[1]

    def compute(self, *arrays: Floats32) -> Floats32:
        pooled = (
            np.max(self.taps(arrays[0], -np.inf), axis=0)
            if self.kind == "max"
            else np.sum(self.taps(arrays[0], 0), axis=0) / np.sum(self.taps(np.ones_like(arrays[0][:1]), 0), axis=0)
        )
        return np.asarray(pooled)


@dataclass(frozen=True, eq=False, repr=False)
class Dense(Node):
    kernel: Floats32
    """(width in, width out)"""
    bias: Floats32

    @cached_property
    def shape(self) -> Shape:
        return (len(self.bias),)

    def compute(self, *arrays: Floats32) -> Floats32:
        return arrays[0] @ self.kernel + self.bias


@dataclass(frozen=True, eq=False, repr=False)
class Affine(Node):
    """A scale and a shift for each index of the last axis."""

    scale: Floats32
    shift: Floats32

    def compute(self, *arrays: Floats32) -> Floats32:
        return arrays[0] * self.scale + self.shift


ACTIVATIONS: dict[str, Callable[[Floats32], Floats32]] = {
    "relu": lambda x: np.maximum(x, 0),
    "elu": lambda x: np.where(x > 0, x, np.expm1(np.minimum(x, 0))),
    "sigmoid": lambda x: (np.tanh(x / 2) + 1) / 2,
    "tanh": np.tanh,
}


@dataclass(frozen=True, eq=False, repr=False)
class Activation(Node):
    kind: str

    def compute(self, *arrays: Floats32) -> Floats32:
        return ACTIVATIONS[self.kind](arrays[0])


@dataclass(frozen=True, eq=False, repr=False)
class Add(Node):
    def compute(self, *arrays: Floats32) -> Floats32:
        return arrays[0] + arrays[1]


@dataclass(frozen=True, eq=False, repr=False)
class Slice(Node):
    start: int
    stop: int

    @cached_property
    def shape(self) -> Shape:
        return self.stop - self.start, self.source.shape[1]

    @cached_property
    def touched(self) -> int:
        return max(0, min(self.source.touched, self.stop) - self.start)

    def compute(self, *arrays: Floats32) -> Floats32:
        return arrays[0][:, self.start : self.stop]


@dataclass(frozen=True, eq=False, repr=False)
class Flatten(Node):
    @cached_property
    def shape(self) -> Shape:
        return (self.source.shape[0] * self.source.shape[1],)

    def compute(self, *arrays: Floats32) -> Floats32:
        return arrays[0].reshape(len(arrays[0]), -1)


@dataclass(frozen=True, eq=False, repr=False)
class Concat(Node):
    axis: int
    """An index into `shape`."""

    @cached_property
    def shape(self) -> Shape:
        shape = list(self.source.shape)
        shape[self.axis] = sum(source.shape[self.axis] for source in self.sources)
        return tuple(shape)

    @cached_property
    def touched(self) -> int:
        if len(self.shape) == 1:
            return self.shape[0] * any(source.touched for source in self.sources)
        reach = offset = 0
        for source in self.sources:
            reach = max(reach, offset + source.touched) if source.touched else reach
            offset += source.shape[0] if self.axis == 0 else 0
        return reach

    def compute(self, *arrays: Floats32) -> Floats32:
        return np.concatenate(arrays, axis=self.axis + 1)


def evaluate(output: Node, inputs: Mapping[str, Floats32]) -> Floats32:
    values: dict[Node, Floats32] = {}
    for node in in_order([output]):
        arrays = [inputs[node.name]] if isinstance(node, Input) else [values[source] for source in node.sources]
        values[node] = node.compute(*arrays)
    return values[output]


def in_order(outputs: Iterable[Node]) -> list[Node]:
    """Every node that the outputs need, each after its sources."""
    seen: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in seen:
            for source in node.sources:
                visit(source)
            seen[node] = None

    for output in outputs:
        visit(output)
    return list(seen)
