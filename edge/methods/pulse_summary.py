"""A replicate as one short row of numbers, for the site model and for the own-pulse screen.

The rows are stored, so a change to them needs a migration that puts every round into the backlog again.
"""

import numpy as np

from edge.arrays import Floats, Floats32

_FEATURES = 6
_HEART_RATE = 5
_SAMPLES_A_MINUTE = 15_000
_BY_TIME = 7.5 * np.arange(1, 21)
_BY_PHASE = np.arange(1, 13) / 13
_BREATHS_HZ = np.linspace(0.12, 0.5, 77)

_SHAPE_END = _FEATURES + len(_BY_TIME) + len(_BY_PHASE)
LENGTH = _SHAPE_END + 3
SHAPE = np.arange(_SHAPE_END)
"""The columns that the site model reads: the six beat features, and the beat by time and by phase."""
IDENTITY = np.r_[0 : _FEATURES + len(_BY_TIME), _SHAPE_END:LENGTH]
"""The columns that the own-pulse screen reads: the six beat features, the beat by time, and the mark of breathing."""


def summarize(vectors: Floats32) -> Floats:
    """The median over a usable replicate's windows, in `LENGTH` numbers.

    The beat is sampled from its own foot: every 30 ms, and at 12 even steps of its length. Counted from the end of the
    window, as the networks see it, a change of heart rate would move every sample.
    """
    features, windows = vectors[:, :_FEATURES].astype(np.float64), vectors[:, _FEATURES:].astype(np.float64)
    last = windows.shape[1] - 1
    lengths = np.clip(np.round(_SAMPLES_A_MINUTE / np.maximum(features[:, [_HEART_RATE]], 1)), 2, last)

    def beat_at(offsets: Floats) -> Floats:
        """The window's last whole beat, above the line from its foot to the next."""
        places = last - lengths + offsets
        below = np.minimum(places.astype(np.intp), last - 1)
        left, right = (np.take_along_axis(windows, index, 1) for index in (below, below + 1))
        foot = np.take_along_axis(windows, (last - lengths).astype(np.intp), 1)
        line = foot + (windows[:, [last]] - foot) * offsets / lengths
        return np.asarray(left + (right - left) * (places - below) - line)

    heights = np.maximum(beat_at(lengths * np.linspace(0, 1, 100)).max(axis=1, keepdims=True), 1e-6)
    beats = np.hstack([beat_at(_BY_TIME % lengths), beat_at(_BY_PHASE * lengths)]) / heights
    shape = np.median(np.hstack([features, beats]), axis=0)
    return np.concatenate([shape, _breathing(heights[:, 0], lengths[:, 0] * 60 / _SAMPLES_A_MINUTE)])


def _breathing(heights: Floats, intervals_s: Floats) -> Floats:
    """The logarithms of the breathing rate, and of how much the beats' heights and intervals vary."""
    series = np.log([heights, intervals_s])
    series -= np.median(series, axis=1, keepdims=True)
    spreads = 1.25 * np.abs(series).mean(axis=1) + 0.005
    waves = np.exp(-2j * np.pi * np.outer(np.cumsum(intervals_s), _BREATHS_HZ))
    power = (np.abs(series / spreads[:, None] @ waves) ** 2).sum(axis=0)
    return np.log([_BREATHS_HZ[power.argmax()], *spreads])
