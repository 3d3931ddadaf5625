"""Medians and sums of small arrays, where the libraries' overhead would be most of the preprocessing time."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import median_filter

from edge.arrays import Flags, Floats, Indices

_SORTED_CELLS = 10_000
"""Up to here, sorting every window is quicker than setting up SciPy's filter."""


def median(values: Floats | Indices) -> float:
    ordered = values.copy()
    ordered.sort()
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


@lru_cache(maxsize=128)
def _mirrored_windows(count: int, size: int) -> Indices:
    places = np.abs(np.arange(count)[:, None] + np.arange(-(size // 2), size // 2 + 1))
    return np.asarray(count - 1 - np.abs(count - 1 - places))


def running_median(values: Floats, size: int) -> Floats:
    """The median of the odd number of values around each, or of all of them when there are no more than that."""
    if len(values) <= size:
        return np.full(len(values), median(values))
    if len(values) * size > _SORTED_CELLS:
        return median_filter(values, size, mode="mirror")
    windows = values.take(_mirrored_windows(len(values), size))
    windows.sort()
    return windows[:, size // 2]


def running_sum(values: Floats, size: int) -> Floats:
    """The sum of the `size` rows around each, or of those that there are near an end."""
    half = size // 2
    totals = np.zeros((len(values) + size, *values.shape[1:]))
    totals[half + 1 : -half] = values
    totals = totals.cumsum(axis=0)
    return totals[size:] - totals[:-size]


def column_medians(rows: Floats, counted: Flags) -> Floats:
    """Each column's median over its counted cells, or 0 if it has none."""
    ordered = np.sort(np.where(counted, rows, np.inf), axis=0)
    counts = counted.sum(axis=0)
    return np.where(counts > 0, ordered[counts // 2, np.arange(rows.shape[1])], 0)
