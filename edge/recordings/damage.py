"""Samples that were spoiled on their way into a file: lone zeros, all-ones words, and numbers that lost digits."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from edge.arrays import Flags, Floats, Indices
from edge.signal.faults import runs

_BLOCK_S = 2
_POINTS = 32
_NEIGHBOURS = np.arange(-4, 5)
_LONGEST_DROPOUT_S = 1.5
"""For longer than this, zeros mean that the finger is gone."""
_NO_READING = np.array([0, -1, *(2.0**bits - 1 for bits in (8, 10, 12, *range(14, 25), 31, 32))])
_MARKED_SWINGS = 0.7
_UNMARKED_SWINGS = 4
_WORD_BITS = (16, 22, 24, 32)
_AT_ONCE = 100_000


def _swings(samples: Floats, block: int) -> Floats:
    """How far the signal ordinarily moves in each block. A few wild samples do not count."""
    places = np.arange(0, len(samples), block)[:, None] + np.linspace(0, block - 1, _POINTS).astype(np.intp)
    before, own, after = (samples.take(places + step, mode="wrap") for step in (-1, 0, 1))
    points = np.sort(np.clip(own, np.fmin(before, after), np.fmax(before, after)), axis=1)  # The middle of three.
    return np.asarray(np.nan_to_num(points[:, -4] - points[:, 3]))


def _no_readings(samples: Floats, swing: float) -> tuple[Flags, Flags]:
    """Which samples are 0 or all ones, and which of those are so far from the signal that it never gets there."""
    words = np.isin(samples, _NO_READING)
    some = samples[~words][:: 1 + len(samples) // 20_000]
    foreign = [word for word in np.unique(samples[words]) if np.count_nonzero(np.abs(some - word) < swing / 2) < 3]
    return words, np.isin(samples, foreign)


def _lone(samples: Floats, at: Indices, swings: Floats, foreign: Flags) -> Flags:
    """Whether each stands apart from its neighbours: far, or less far if it has the marks of damage."""
    around = np.sort(samples.take(at[:, None] + _NEIGHBOURS, mode="clip"), axis=1)
    value, middle = samples[at], around[:, 4]
    spread = np.fmin.reduce(around[:, 4:] - around[:, :5], axis=1)  # Of the five that lie closest.
    shortened = (np.abs(value) < 0.2 * np.abs(middle)) & (np.abs(middle) > np.maximum(swings, 99))
    shortened &= ~np.isin(value, _NO_READING)
    distance = np.abs(value - middle)
    far = distance > np.where(foreign[at] | shortened, _MARKED_SWINGS, _UNMARKED_SWINGS) * swings
    return np.asarray(far & (distance > 5 * spread) & (swings > 0))


def damaged(samples: Floats, rate_hz: float) -> Flags:
    """Which samples no sensor measured. The ends are left, since a start-up jump or a cut line is levelled later."""
    found = np.zeros(len(samples), bool)
    block = max(_POINTS, round(_BLOCK_S * rate_hz))
    swings = _swings(samples, block)
    widest, usual = maximum_filter1d(swings, 3), median_filter(swings, 5, mode="mirror")
    steps = np.diff(samples)
    np.abs(steps, out=steps)
    jumps = np.flatnonzero(steps > np.repeat(_MARKED_SWINGS * usual, block)[: len(steps)])
    if not len(jumps):
        return found
    words, foreign = _no_readings(samples, float(np.median(swings)))
    suspects = np.union1d(jumps, jumps + 1)
    for start in range(0, len(suspects), _AT_ONCE):
        at = suspects[start : start + _AT_ONCE]
        found[at] = _lone(samples, at, np.minimum(widest, 5 * usual)[at // block], foreign)
    starts, ends = runs(words)
    inner = (starts > 0) & (ends < len(samples)) & (ends - starts <= _LONGEST_DROPOUT_S * rate_hz)
    starts, ends = starts[inner], ends[inner]
    least = np.where(foreign[starts], _MARKED_SWINGS, _UNMARKED_SWINGS) * usual[starts // block]
    sudden = (np.fmin(steps[starts - 1], steps[ends - 1]) > least) & (least > 0)
    sudden &= (samples[starts - 1] > samples[starts]) == (samples[ends] > samples[ends - 1])  # Not passing through.
    for first, end in zip(starts[sudden], ends[sudden], strict=True):
        found[first:end] = True
    found[[0, -1]] = False
    return found


def signed_bits(samples: Floats) -> int | None:
    """The word size, if negative values were printed as unsigned, so that all lie near 0 or near its top."""
    some = np.unique(samples[:: 1 + len(samples) // 5000])
    some = some[np.isfinite(some)]
    for bits in _WORD_BITS:
        low, high = np.count_nonzero(some < 2**bits / 8), np.count_nonzero(some > 2**bits * 7 / 8)
        if min(low, high) > max(10, len(some) / 10) and low + high == len(some) and 0 <= some[0] < some[-1] < 2**bits:
            return bits
    return None
