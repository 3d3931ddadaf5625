"""A compact network in NumPy: its answers and its gradients.

Its own forward pass is the parity check's reference. The quantizer reads `described.py`'s list of layers instead, with
arithmetic of its own, so a mistake in either shows as a difference.
"""

from itertools import chain, pairwise

import numpy as np

from converter.training.layout import TARGET_RANGE_MGDL, NetworkLayout
from converter.training.numpy_layers import BatchNorm, ConvBlock, DenseLayer
from edge.arrays import Floats, Floats32
from edge.models.input_arrays import Inputs, row_count, take_rows

_ROWS_AT_ONCE = 128


class NumpyNetwork:
    def __init__(self, layout: NetworkLayout) -> None:
        self.layout = layout
        self.branches = [[ConvBlock(*block) for block in layout.blocks(taps)] for taps in layout.kernels]
        self.norm = BatchNorm(layout.widths[0])
        self.dense = [
            DenseLayer(width, units, relu=depth < len(layout.dense))
            for depth, (width, units) in enumerate(pairwise(layout.widths))
        ]
        layers: list[ConvBlock | BatchNorm | DenseLayer] = [*chain(*self.branches), self.norm, *self.dense]
        self.parameters = [parameter for layer in layers for parameter in layer.parameters]

    def predict(self, inputs: Inputs) -> Floats:
        """Each row's estimate in mg/dL."""
        starts = range(0, row_count(inputs), _ROWS_AT_ONCE)
        scaled = [self.forward(take_rows(inputs, slice(start, start + _ROWS_AT_ONCE)), False) for start in starts]
        low, high = TARGET_RANGE_MGDL
        return low + (high - low) * np.concatenate(scaled).astype(np.float64)

    def forward(self, inputs: Inputs, training: bool) -> Floats32:
        """The last dense layer's output for each row. `training` uses and records the statistics of these rows."""
        layout = self.layout
        signal = np.ascontiguousarray(inputs[layout.signal].T, np.float32)
        parts = []
        for branch in self.branches:
            values = signal[:, layout.bypass :]
            for block in branch:
                values = block.forward(values, training)
            parts.append(_flattened(values))
        parts.append(_flattened(signal[:, : layout.bypass]))
        if layout.scalars:
            parts.append(inputs[layout.scalars[0]].T)
        values = self.norm.forward(np.concatenate(parts, dtype=np.float32), training)
        for layer in self.dense:
            values = layer.forward(values)
        return values.reshape(-1)

    def find_gradients(self, inputs: Inputs, targets: Floats32) -> None:
        """Leave in each parameter its gradient of the mean squared error on these rows."""
        gradient = ((self.forward(inputs, True) - targets) * (2 / len(targets)))[None]
        for layer in reversed(self.dense):
            gradient = layer.backward(gradient)
        gradient = self.norm.backward(gradient)
        for branch in self.branches:
            positions, filters = branch[-1].pooled_length, self.layout.filters[-1]
            own, gradient = gradient[: positions * filters], gradient[positions * filters :]
            own = own.reshape(positions, filters, -1).transpose(1, 0, 2)
            for block in reversed(branch):
                own = block.backward(own, to_input=block is not branch[0])


def _flattened(sequence: Floats32) -> Floats32:
    """Position by position, as Keras flattens."""
    return sequence.transpose(1, 0, 2).reshape(-1, sequence.shape[2])
