"""Medians of small arrays, where the overhead of NumPy's own would be most of the preprocessing time."""

import numpy as np
from scipy.ndimage import median_filter

from edge.arrays import Flags, Floats, Indices


def median(values: Floats | Indices) -> float:
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def running_median(values: Floats, size: int) -> Floats:
    """The median of the `size` values around each, or of all of them when there are no more than that."""
    if len(values) <= size:
        return np.full(len(values), median(values))
    return median_filter(values, size, mode="mirror")


def column_medians(rows: Floats, counted: Flags) -> Floats:
    """Each column's median over its counted cells, or 0 if it has none."""
    ordered = np.sort(np.where(counted, rows, np.inf), axis=0)
    counts = counted.sum(axis=0)
    return np.where(counts > 0, ordered[counts // 2, np.arange(rows.shape[1])], 0)
