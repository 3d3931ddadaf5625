"""The layers of the compact networks in NumPy, each with its forward and its backward pass.

Rows come last: a sequence is (channels, positions, rows) and a flat tensor is (width, rows). With 8 to 16 channels,
that is what gives NumPy long runs of memory to work on. Weights have the shapes that Keras gives them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edge.arrays import Floats32

EPSILON = 1e-3
MOMENTUM = 0.9
"""With Keras's usual 0.99, a fit of a few hundred steps ends before the running statistics have arrived."""


@dataclass(eq=False)
class Parameter:
    """Weights and their latest gradient. Layers write into both in place, since the optimizer may own their memory."""

    value: Floats32
    gradient: Floats32
    is_kernel: bool


def _parameter(*shape: int, fill: float = 0.0) -> Parameter:
    return Parameter(np.full(shape, fill, np.float32), np.zeros(shape, np.float32), len(shape) > 1)


@lru_cache(maxsize=64)
def _ones(count: int) -> Floats32:
    return np.ones(count, np.float32)


def _row_sums(matrix: Floats32) -> Floats32:
    """Sum a matrix's rows. BLAS does this several times faster than `sum`."""
    return matrix @ _ones(matrix.shape[1])


def _row_dots(first: Floats32, second: Floats32) -> Floats32:
    return (first[:, None, :] @ second[:, :, None]).reshape(-1)


class BatchNorm:
    """Batch normalization of a (channels, values) matrix."""

    def __init__(self, channels: int) -> None:
        self.gamma, self.beta = _parameter(channels, fill=1.0), _parameter(channels)
        self.mean, self.variance = np.zeros(channels, np.float32), np.ones(channels, np.float32)
        self.parameters = [self.gamma, self.beta]

    @property
    def weights(self) -> list[Floats32]:
        return [self.gamma.value, self.beta.value, self.mean, self.variance]

    def forward(self, values: Floats32, training: bool) -> Floats32:
        """Overwrites `values`."""
        if training:
            mean = _row_sums(values) / values.shape[1]
            values -= mean[:, None]
            variance = _row_dots(values, values) / values.shape[1]
            self.mean += (1 - MOMENTUM) * (mean - self.mean)
            self.variance += (1 - MOMENTUM) * (variance - self.variance)
        else:
            values -= self.mean[:, None]
            variance = self.variance
        self._centred, self._inverse = values, 1 / np.sqrt(variance + EPSILON)
        result: Floats32 = values * (self.gamma.value * self._inverse)[:, None]
        result += self.beta.value[:, None]
        return result

    def backward(self, gradient: Floats32) -> Floats32:
        """Overwrites `gradient`."""
        centred, inverse, count = self._centred, self._inverse, gradient.shape[1]
        self.beta.gradient[:] = _row_sums(gradient)
        self.gamma.gradient[:] = _row_dots(gradient, centred) * inverse
        centred *= (self.gamma.gradient * inverse / count)[:, None]
        gradient -= centred
        gradient -= (self.beta.gradient / count)[:, None]
        gradient *= (self.gamma.value * inverse)[:, None]
        return gradient


class ConvBlock:
    """Convolution, batch norm, ReLU and max-pooling by 2. The convolution has no bias: the batch norm would cancel it.

    Within the block, even positions come before odd ones, so that pooling compares two unbroken halves.
    """

    def __init__(self, length: int, channels: int, filters: int, taps: int, stride: int) -> None:
        self.kernel, self.norm, self.stride = _parameter(taps, channels, filters), BatchNorm(filters), stride
        self.parameters = [self.kernel, *self.norm.parameters]
        self._length, self._positions = length, (length - taps) // stride + 1
        self.pooled_length = self._positions // 2
        self._taps = list(self._find_taps())

    def _find_taps(self) -> Iterator[tuple[int, slice, slice]]:
        """Each tap, with positions of the convolution and the positions of the input that it reads for them."""
        evens, step = self._positions - self.pooled_length, 2 * self.stride
        for tap in range(len(self.kernel.value)):
            yield tap, slice(evens), slice(tap, tap + step * evens, step)
            first = tap + self.stride
            yield tap, slice(evens, None), slice(first, first + step * self.pooled_length, step)

    def forward(self, signal: Floats32, training: bool) -> Floats32:
        taps, channels, filters = self.kernel.value.shape
        rows = signal.shape[2]
        patches = np.empty((taps, channels, self._positions, rows), np.float32)
        for tap, positions, read in self._taps:
            patches[tap, :, positions] = signal[:, read]
        self._patches = patches.reshape(taps * channels, -1)
        normal = self.norm.forward(self.kernel.value.reshape(-1, filters).T @ self._patches, training)
        even, odd = normal[:, : self.pooled_length * rows], normal[:, -self.pooled_length * rows :]
        pooled = np.maximum(even, odd)
        if training:
            self._even_won, self._awake = even >= odd, pooled > 0
        return np.maximum(pooled, 0, out=pooled).reshape(filters, -1, rows)

    def backward(self, gradient: Floats32, to_input: bool) -> Floats32:
        """Returns the gradient of the input if `to_input`. The first block has no use for it."""
        taps, channels, filters = self.kernel.value.shape
        pooled = gradient.reshape(filters, -1) * self._awake
        half = pooled.shape[1]
        spread = np.empty((filters, self._patches.shape[1]), np.float32)
        np.multiply(pooled, self._even_won, out=spread[:, :half])
        spread[:, half:-half] = 0
        np.subtract(pooled, spread[:, :half], out=spread[:, -half:])
        spread = self.norm.backward(spread)
        self.kernel.gradient[:] = (self._patches @ spread.T).reshape(taps, channels, filters)
        if not to_input:
            return gradient
        patches = (self.kernel.value.reshape(-1, filters) @ spread).reshape(taps, channels, self._positions, -1)
        result = np.zeros((channels, self._length, gradient.shape[2]), np.float32)
        for tap, positions, read in self._taps:
            result[:, read] += patches[tap, :, positions]
        return result


class DenseLayer:
    def __init__(self, width: int, units: int, relu: bool) -> None:
        self.kernel, self.bias, self.relu = _parameter(width, units), _parameter(units), relu
        self.parameters = [self.kernel, self.bias]

    def forward(self, values: Floats32) -> Floats32:
        self._input = values
        self._output = self.kernel.value.T @ values + self.bias.value[:, None]
        return np.maximum(self._output, 0) if self.relu else self._output

    def backward(self, gradient: Floats32) -> Floats32:
        if self.relu:
            gradient = gradient * (self._output > 0)
        self.kernel.gradient[:] = self._input @ gradient.T
        self.bias.gradient[:] = _row_sums(gradient)
        return self.kernel.value @ gradient
