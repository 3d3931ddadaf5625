"""Rounding one layer's weights. Kernels here are matrices: (what an output reads, outputs).

Rounding errors do not average out over inputs that are mostly positive, as they are after ReLU. So each bias takes up
the mean effect of its kernel's rounding on the calibration inputs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats32

_FLOAT16_MAX = float(np.finfo(np.float16).max)


@dataclass(frozen=True)
class Rounded:
    codes: NDArray[np.int8]
    steps: Floats32
    """One for each output."""
    bias: Floats32


def to_int8(kernel: Floats32, bias: Floats32, mean_input: Floats32, finest: Floats32 | float) -> Rounded:
    """`finest` is the smallest step allowed, which keeps an output with next to no weights representable."""
    steps = np.maximum(np.maximum(kernel.max(axis=0), -kernel.min(axis=0)) / 127, finest).astype(np.float32)
    exact = kernel / steps
    codes = np.rint(exact)
    exact -= codes
    return Rounded(codes.astype(np.int8), steps, bias + (mean_input @ exact) * steps)


def to_float16(kernel: Floats32, bias: Floats32, mean_input: Floats32) -> tuple[NDArray[np.float16], Floats32]:
    halves = np.clip(kernel, -_FLOAT16_MAX, _FLOAT16_MAX).astype(np.float16)
    return halves, bias + mean_input @ (kernel - halves)
