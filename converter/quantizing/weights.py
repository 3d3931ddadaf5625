"""Rounding one layer's weights. Kernels here are matrices: (what an output reads, outputs).

Rounding errors do not average out over inputs that are mostly positive, as they are after ReLU. So each bias takes up
the mean effect of its kernel's rounding on the calibration inputs.

What a convolution reads is also highly correlated, since pulses are smooth and alike. So one weight's rounding error
can be cancelled by nudging the weights that are yet to be rounded. That matters most for a replicate's estimate: its
windows share one shape, so the weights' errors repeat in all of them, where the activations' errors average out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.arrays import Floats32

_FLOAT16_MAX = float(np.finfo(np.float16).max)
_ROWS_AT_ONCE = 64
_DAMPING = 0.02
"""Variance credited to every direction, as a share of the mean, for inputs unlike the calibration's."""


@dataclass(frozen=True)
class Rounded:
    codes: NDArray[np.int8]
    steps: Floats32
    """One for each output."""
    bias: Floats32


def to_int8(
    kernel: Floats32,
    bias: Floats32,
    mean_input: Floats32,
    finest: ArrayLike,
    covariance: Floats32 | None = None,
) -> Rounded:
    """Round a layer's weights to int8.

    `finest` is the smallest step allowed, which keeps an output with next to no weights representable.
    """
    steps = np.maximum(np.maximum(kernel.max(axis=0), -kernel.min(axis=0)) / 127, finest).astype(np.float32)
    exact = kernel / steps
    codes = np.rint(exact) if covariance is None else _round_in_turn(exact, covariance)
    exact -= codes
    return Rounded(codes.astype(np.int8), steps, np.asarray(bias + (mean_input @ exact) * steps))


def _round_in_turn(exact: Floats32, covariance: Floats32) -> Floats32:
    """Round weights so that their errors cancel.

    With covariance = L Lᵀ, errors e move an output by |Lᵀ e|. From the last row up, each row minimises its term.
    """
    damped = covariance.astype(np.float64)
    damped[np.diag_indices_from(damped)] += _DAMPING * np.trace(damped) / len(damped) + 1e-12
    lower = np.linalg.cholesky(damped)
    shares = (lower / np.diag(lower)).T.astype(np.float32, order="C")
    codes, errors = np.empty_like(exact), np.zeros_like(exact)
    for stop in range(len(exact), 0, -_ROWS_AT_ONCE):
        start = max(0, stop - _ROWS_AT_ONCE)
        aims = exact[start:stop] + shares[start:stop, stop:] @ errors[stop:]
        for row in reversed(range(start, stop)):
            aim = aims[row - start] + shares[row, row:stop] @ errors[row:stop]
            codes[row] = np.clip(np.rint(aim), -127, 127)
            errors[row] = exact[row] - codes[row]
    return codes


def to_float16(kernel: Floats32, bias: Floats32, mean_input: Floats32) -> tuple[NDArray[np.float16], Floats32]:
    halves = np.clip(kernel, -_FLOAT16_MAX, _FLOAT16_MAX).astype(np.float16)
    return halves, bias + mean_input @ (kernel - halves)
