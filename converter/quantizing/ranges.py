"""What each tensor holds on the calibration inputs: a robust range per channel, and what weight rounding needs."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from converter.graph import Conv, Input, Node, in_order
from edge.arrays import Floats32
from edge.models.input_arrays import Inputs, row_count, take_rows

MAX_ROWS = 384
_ROWS_AT_ONCE = 64

_IGNORED_ROWS = 0.01
"""At each end of a range, so that one wild window does not widen it."""

_WIDEST_COVARIANCE = 4096
_PATCHES_AT_ONCE = 2048


@dataclass(frozen=True)
class Observed:
    mean: Floats32
    """Over rows, in the node's shape."""
    low: Floats32
    high: Floats32
    covariance: Floats32 | None
    """For a convolution over the signal: of the patches that its kernel multiplies."""

    def widened(self, headroom: float) -> "Observed":
        """Add this share of the range on both sides, for pulses that calibration never saw."""
        room = headroom * (self.high - self.low)
        return replace(self, low=self.low - room, high=self.high + room)


def observe(output: Node, calibration: Inputs) -> dict[Node, Observed]:
    rows = row_count(calibration)
    if rows > MAX_ROWS:
        calibration = take_rows(calibration, np.random.default_rng(0).choice(rows, MAX_ROWS, replace=False))
    nodes = in_order([output])
    seen: dict[Node, list[tuple[Floats32, Floats32, Floats32]]] = defaultdict(list)
    covariances: dict[Node, Floats32] = {}
    for start in range(0, row_count(calibration), _ROWS_AT_ONCE):
        batch = take_rows(calibration, slice(start, start + _ROWS_AT_ONCE))
        readers = Counter(source for node in nodes for source in node.sources)
        values: dict[Node, Floats32] = {}
        for node in nodes:
            arrays = [batch[node.name]] if isinstance(node, Input) else [values[source] for source in node.sources]
            value = values[node] = node.compute(*arrays)
            seen[node].append((value.sum(axis=0), *_extremes(value)))
            if isinstance(node, Conv) and not node.touched and node.kernel[..., 0].size <= _WIDEST_COVARIANCE:
                covariances[node] = covariances.get(node, 0) + _covariance(node.patches(arrays[0]))
            for source in node.sources:
                readers[source] -= 1
                if not readers[source]:
                    del values[source]
    return {
        node: Observed(*_summarise(*zip(*batches, strict=True)), covariances.get(node))
        for node, batches in seen.items()
    }


def _covariance(patches: Floats32) -> Floats32:
    """Up to a factor."""
    rows = patches.reshape(-1, patches.shape[-1])
    if len(rows) > _PATCHES_AT_ONCE:
        rows = rows[np.random.default_rng(0).choice(len(rows), _PATCHES_AT_ONCE, replace=False)]
    centred = rows - rows.mean(axis=0)
    return np.asarray(centred.T @ centred)


def _extremes(value: Floats32) -> tuple[Floats32, Floats32]:
    """Each row's lowest and highest value of each channel."""
    if value.ndim == 2:
        return value, value
    # NumPy reduces a middle axis slowly when the last is short.
    by_position = np.ascontiguousarray(value.transpose(1, 0, 2))
    return by_position.min(axis=0), by_position.max(axis=0)


def _summarise(
    sums: tuple[Floats32, ...], lows: tuple[Floats32, ...], highs: tuple[Floats32, ...]
) -> tuple[Floats32, Floats32, Floats32]:
    low, high = np.sort(np.concatenate(lows), axis=0), np.sort(np.concatenate(highs), axis=0)
    ignored = int(np.ceil(len(low) * _IGNORED_ROWS)) if len(low) > 2 else 0
    return np.asarray(np.sum(sums, axis=0) / len(low), np.float32), low[ignored], high[-1 - ignored]
