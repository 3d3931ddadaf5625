"""Which way up a recording is.

Blood arrives quickly and drains slowly, and spends more of each beat near its least than near its most. So an upright
pulse is skewed upwards both in slope and in height. Either alone fails on some real pulses; their sum does not.
"""

import numpy as np

from edge.arrays import Floats
from edge.signal.filters import RATE_HZ, split
from edge.signal.upstroke import slope_of

_BLOCK = 3 * RATE_HZ
_EXCERPT_S = 30
_MOST_EXCERPTS = 12


def _skews(wave: Floats) -> Floats:
    blocks = wave[: len(wave) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    squares = blocks * blocks
    return np.asarray((squares * blocks).mean(axis=1) / (squares.mean(axis=1) ** 1.5 + 1e-300))


def uprightness(samples: Floats, rate_hz: float) -> float:
    """About 1 to 2.5 for pulses that point up, the negative of that for dips, and near 0 for anything else."""
    length = min(len(samples), round(_EXCERPT_S * rate_hz))
    if length < 4 * rate_hz:
        return 0.0
    scores = []
    for start in np.linspace(0, len(samples) - length, min(-(-len(samples) // length), _MOST_EXCERPTS)).astype(int):
        excerpt = samples[start : start + length]
        if size := np.ptp(excerpt):
            pulsatile = split((excerpt - excerpt[0]) / size, rate_hz).pulsatile
            scores.append(_skews(pulsatile) + _skews(slope_of(pulsatile)))
    return float(np.median(np.concatenate(scores))) if scores else 0.0
