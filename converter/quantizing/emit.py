"""Turning a restructured graph into TFLite operators, with a precision for each.

TFLite gives an int8 tensor one scale, but channels differ widely, and in the papers' layout a channel is often a large
constant plus a small wiggle. So each channel is stretched to fill the 256 codes by itself. The scale and shift that
undo this are not computed: they stay pending beside the tensor, as batch norm's do, until the next weights absorb them.
ReLU costs nothing either, because a range that starts at zero or above saturates there.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from converter import graph
from converter.graph import Conv, Dense, Node
from converter.quantizing.flatbuffer import RELU, SAME, VALID, Int8Scale, Tensor, Writer
from converter.quantizing.ranges import Observed
from converter.quantizing.weights import to_float16, to_int8
from edge.arrays import Floats32

LARGE_KERNEL = 1_000_000
"""Weights in a kernel that is too large to keep as float32. A smaller dense layer gains nothing from int8."""

_SCALED_TOGETHER = 2048
"""Inputs of a large dense layer that share one int8 step. One that an unusual pulse makes huge coarsens only these."""

_ACTIVATIONS = {"relu": "RELU", "elu": "ELU", "sigmoid": "LOGISTIC", "tanh": "TANH"}
_TINY = 1e-20


@dataclass(frozen=True)
class Scheme:
    name: str
    int8_dense: bool
    """Whether the large dense layers have int8 weights."""
    int8_from_depth: int | None
    """Convolutions over the signal are int8 from this one on, counted from 0; None for none."""
    float16: bool = True
    """Whether float weights that are many, or that read only the signal, are stored in 16 bits."""


@dataclass(frozen=True)
class _Value:
    """A node's value in the file being written.

    A node's value is tensor × scale + shift, along the last axis. Sequences are (1, rows, positions, channels).
    """

    tensor: Tensor
    scale: Floats32
    shift: Floats32

    @staticmethod
    def plain(tensor: Tensor) -> "_Value":
        return _Value(tensor, np.ones(tensor.shape[-1], np.float32), np.zeros(tensor.shape[-1], np.float32))


class Emitter:
    """Writes one TFLite file, whose inputs are the nodes in `given`."""

    def __init__(
        self, scheme: Scheme, observed: Mapping[Node, Observed], given: Mapping[Node, str], batch: int
    ) -> None:
        self.writer = Writer()
        self._scheme, self._observed, self._given, self._batch = scheme, observed, given, batch
        self._values: dict[Node, _Value] = {}
        self._floats: dict[Node, Tensor] = {}
        self._depths: dict[Node, int] = {}
        for node in observed:
            self._depths[node] = max((self._depths[s] + isinstance(s, Conv) for s in node.sources), default=0)
        # Padding adds real zeros, which a shifted channel cannot hold.
        self._keep_zero = any(isinstance(node, Conv) and any(node.padding) for node in observed)

    def output(self, name: str, node: Node, offset: Floats32 | None = None) -> None:
        tensor = self._reshaped(self._float(node), (self._batch, *node.shape))
        if offset is not None:
            tensor = self._arithmetic("ADD", tensor, self.writer.constant(offset))
        self.writer.output(name, tensor)

    def _shape(self, node: Node) -> tuple[int, ...]:
        # As one image with a line for each row. XNNPACK would read all the weights again for each image of a batch.
        return (1, self._batch, *node.shape) if len(node.shape) == 2 else (self._batch, *node.shape)

    def _value(self, node: Node) -> _Value:
        if node not in self._values:
            self._values[node] = self._input(node) if node in self._given else self._emit(node)
        return self._values[node]

    def _float(self, node: Node) -> Tensor:
        """The node's own value, with nothing pending."""
        if node not in self._floats:
            self._floats[node] = self._settle(self._value(node))
        return self._floats[node]

    def _settle(self, value: _Value) -> Tensor:
        tensor = self._dequantized(value).tensor
        if (value.scale != 1).any():
            tensor = self._arithmetic("MUL", tensor, self.writer.constant(value.scale.astype(np.float32)))
        if value.shift.any():
            tensor = self._arithmetic("ADD", tensor, self.writer.constant(value.shift.astype(np.float32)))
        return tensor

    def _dequantized(self, value: _Value) -> _Value:
        if value.tensor.grid is None:
            return value
        return replace(value, tensor=self.writer.operator("DEQUANTIZE", [value.tensor], value.tensor.shape))

    def _arithmetic(self, name: str, first: Tensor, second: Tensor) -> Tensor:
        return self.writer.operator(name, [first, second], first.shape, None, f"{name.title()}Options")

    def _reshaped(self, tensor: Tensor, shape: tuple[int, ...]) -> Tensor:
        if tensor.shape == shape:
            return tensor
        return self.writer.operator("RESHAPE", [tensor, self.writer.integers(shape)], shape, tensor.grid)

    def _input(self, node: Node) -> _Value:
        tensor = self.writer.input(self._given[node], (self._batch, *node.shape))
        return _Value.plain(self._reshaped(tensor, self._shape(node)))

    def _emit(self, node: Node) -> _Value:
        writer, shape = self.writer, self._shape(node)
        match node:
            case Conv() | Dense():
                return self._weighted(node, relu=False)
            case graph.Activation(kind="relu", source=Conv() | Dense() as source) if source not in self._given:
                return self._weighted(source, relu=True)
            case graph.Activation():
                return _Value.plain(writer.operator(_ACTIVATIONS[node.kind], [self._float(node.source)], shape))
            case graph.Affine():
                value = self._value(node.source)
                return _Value(value.tensor, value.scale * node.scale, value.shift * node.scale + node.shift)
            case graph.Pool():
                return self._pool(node)
            case graph.Slice():
                value = self._value(node.source)
                operands = [value.tensor, writer.integers([0, 0, node.start, 0]), writer.integers(shape)]
                return replace(value, tensor=writer.operator("SLICE", operands, shape, value.tensor.grid))
            case graph.Flatten():
                value, positions = self._value(node.source), node.source.shape[0]
                scale, shift = np.tile(value.scale, positions), np.tile(value.shift, positions)
                return _Value(self._reshaped(value.tensor, shape), scale, shift)
            case graph.Concat():
                operands, axis = list(map(self._float, node.sources)), node.axis - len(node.shape) + len(shape)
                return _Value.plain(
                    writer.operator("CONCATENATION", operands, shape, None, "ConcatenationOptions", axis=axis)
                )
        return _Value.plain(self._arithmetic("ADD", *map(self._float, node.sources)))

    def _pool(self, node: graph.Pool) -> _Value:
        value = self._value(node.source)
        if node.kind == "average":
            value = self._dequantized(value)
        elif (value.scale < 0).any():
            value = _Value.plain(self._float(node.source))
        tensor = self.writer.operator(
            f"{node.kind.upper()}_POOL_2D",
            [value.tensor],
            self._shape(node),
            value.tensor.grid,
            "Pool2DOptions",
            padding=SAME if any(node.padding) else VALID,
            strideW=node.stride,
            strideH=1,
            filterWidth=node.span,
            filterHeight=1,
        )
        return replace(value, tensor=tensor)

    def _weighted(self, node: Conv | Dense, relu: bool) -> _Value:
        value, scheme = self._value(node.source), self._scheme
        if isinstance(node, Conv) and any(node.padding) and value.shift.any():
            value = _Value.plain(self._float(node.source))
        if isinstance(node, Conv):
            first = scheme.int8_from_depth
            if first is not None and self._depths[node] >= first and not node.source.touched:
                return self._int8(node, value if value.tensor.grid else self._quantized(node.source), relu)
        elif scheme.int8_dense and node.kernel.size >= LARGE_KERNEL:
            return self._dynamic(node, relu)
        kernel, bias, mean_input = self._absorb(node, value)
        halved = kernel.size >= LARGE_KERNEL or (scheme.int8_from_depth is None and not node.source.touched)
        if halved and scheme.float16:
            halves, bias = to_float16(kernel, bias, mean_input)
            stored = self.writer.constant(_laid_out(node, halves))
            weights = self.writer.operator("DEQUANTIZE", [stored], stored.shape)
        else:
            weights = self.writer.constant(_laid_out(node, kernel))
        operands = [self._dequantized(value).tensor, weights, self.writer.constant(bias)]
        return _Value.plain(self._apply(node, operands, None, relu))

    def _absorb(self, node: Conv | Dense, value: _Value) -> tuple[Floats32, Floats32, Floats32]:
        """The kernel matrix and bias that read the value's tensor directly, and the mean of what they read."""
        mean = (self._observed[node.source].mean - value.shift) / np.where(value.scale == 0, 1, value.scale)
        if isinstance(node, Conv):
            mean = node.patches(mean[None])[0].mean(axis=0)
        kernel = node.kernel.reshape(-1, len(node.bias))
        taps = len(kernel) // len(value.scale)
        return kernel * np.tile(value.scale, taps)[:, None], node.bias + np.tile(value.shift, taps) @ kernel, mean

    def _rescaled(self, node: Node, scale: Floats32, shift: Floats32) -> _Value:
        """The node as a float tensor that has this scale and shift pending."""
        value = self._value(node)
        return _Value(
            self._settle(_Value(value.tensor, value.scale / scale, (value.shift - shift) / scale)), scale, shift
        )

    def _quantized(self, node: Node) -> _Value:
        seen = self._observed[node]
        if self._depths[node]:
            # The input's channels are alike. Those of a layer are not.
            shift = np.zeros_like(seen.low) if self._keep_zero else seen.low
            reach = np.maximum(seen.high - shift, shift - seen.low)
            value = self._rescaled(node, np.maximum(reach, reach.mean() / 8 + _TINY), shift)
        else:
            value = _Value.plain(self._float(node))
        lows, highs = (np.array([seen.low, seen.high]) - value.shift) / value.scale
        low, high = min(float(lows.min()), 0), max(float(highs.max()), _TINY)
        step = (high - low) / 255
        grid = Int8Scale(step, round(-low / step) - 128)
        return replace(value, tensor=self.writer.operator("QUANTIZE", [value.tensor], value.tensor.shape, grid))

    def _int8(self, node: Conv, value: _Value, relu: bool) -> _Value:
        assert value.tensor.grid
        seen, step_in = self._observed[node], value.tensor.grid.step
        if relu:
            zero, shift = -128, np.zeros_like(seen.low) if self._keep_zero else np.maximum(seen.low, 0)
            # A channel that calibration hardly woke keeps some room.
            scale = np.maximum(seen.high - shift, (seen.high - seen.low) / 8) / 255
        else:
            zero, shift = 0, np.zeros_like(seen.low) if self._keep_zero else (seen.low + seen.high) / 2
            scale = np.maximum(seen.high - shift, shift - seen.low) / 127
        kernel, bias, mean_input = self._absorb(node, value)
        bias = bias - shift
        # These floors keep the bias within int32, and the rescaling of the sum within what the runtimes accept.
        finest = np.maximum(np.abs(bias) / 2**29, scale / 2**24 + _TINY) / step_in
        covariance = seen.covariance
        if covariance is not None:
            units = np.tile(np.where(value.scale == 0, np.inf, value.scale), len(node.kernel))
            covariance = covariance / units / units[:, None]
        rounded = to_int8(kernel, bias, mean_input, finest, covariance)
        sum_steps = rounded.steps * step_in
        scale = np.maximum(scale, sum_steps * 1.001)
        operands = [
            value.tensor,
            self.writer.constant(_laid_out(node, rounded.codes), rounded.steps / scale),
            self.writer.constant(np.rint(rounded.bias / sum_steps).astype(np.int32), sum_steps / scale),
        ]
        return _Value(self._apply(node, operands, Int8Scale(1.0, zero), relu=False), scale.astype(np.float32), shift)

    def _dynamic(self, node: Dense, relu: bool) -> _Value:
        """int8 weights between float tensors: the runtime scales each row as it comes, so nothing is clipped.

        Batch norm gives a rarely active input a huge gain, which would coarsen the other weights if the kernel took it
        all, and the other inputs if the tensor did. Each takes the square root.
        tflite-runtime 2.14 takes only one step for such a kernel, so each output's own step is left pending.
        """
        seen = self._observed[node.source]
        weight = np.maximum(node.kernel.max(axis=1), -node.kernel.min(axis=1))
        weight = np.maximum(weight, weight.mean() / 1000 + _TINY)
        effect = weight * (seen.high - seen.low)
        effect = np.maximum(effect, effect.mean() / 4 + _TINY)
        value = self._rescaled(node.source, np.sqrt(effect) / weight, seen.mean)
        kernel, bias, mean_input = self._absorb(node, value)
        rounded = to_int8(kernel, bias, mean_input, np.abs(bias) / 2**29 + _TINY)
        bias, total = rounded.bias / rounded.steps, None
        for start in range(0, len(kernel), _SCALED_TOGETHER):
            codes = rounded.codes[start : start + _SCALED_TOGETHER]
            operands = [
                self._columns(value.tensor, start, len(codes)),
                self.writer.constant(_laid_out(node, codes), 1.0),
                self.writer.constant(np.zeros_like(bias) if start else bias),
            ]
            term = self._apply(node, operands, None, relu=False)
            total = term if total is None else self._arithmetic("ADD", total, term)
        assert total is not None
        tensor = self.writer.operator("RELU", [total], total.shape) if relu else total
        return _Value(tensor, rounded.steps, np.zeros_like(bias))

    def _columns(self, tensor: Tensor, start: int, count: int) -> Tensor:
        if count == tensor.shape[-1]:
            return tensor
        shape, first = (*tensor.shape[:-1], count), [0] * (len(tensor.shape) - 1) + [start]
        return self.writer.operator("SLICE", [tensor, self.writer.integers(first), self.writer.integers(shape)], shape)

    def _apply(self, node: Conv | Dense, operands: list[Tensor], grid: Int8Scale | None, relu: bool) -> Tensor:
        writer, shape, activation = self.writer, self._shape(node), RELU if relu else 0
        if isinstance(node, Dense):
            return writer.operator(
                "FULLY_CONNECTED",
                operands,
                shape,
                grid,
                "FullyConnectedOptions",
                fusedActivationFunction=activation,
                asymmetricQuantizeInputs=grid is None,
            )
        source, weights, bias = operands
        if any(node.padding):
            padded = (*source.shape[:2], source.shape[2] + sum(node.padding), source.shape[3])
            amounts = writer.integers([(0, 0), (0, 0), node.padding, (0, 0)])
            source = writer.operator("PAD", [source, amounts], padded, source.grid)
        return writer.operator(
            "CONV_2D",
            [source, weights, bias],
            shape,
            grid,
            "Conv2DOptions",
            padding=VALID,
            strideW=node.stride,
            strideH=1,
            dilationWFactor=node.dilation,
            fusedActivationFunction=activation,
        )


def _laid_out(node: Conv | Dense, matrix: np.ndarray) -> np.ndarray:
    """A kernel matrix as TFLite wants it, outputs first."""
    by_output = np.ascontiguousarray(matrix.T)
    return by_output.reshape(-1, 1, *node.kernel.shape[:2]) if isinstance(node, Conv) else by_output
