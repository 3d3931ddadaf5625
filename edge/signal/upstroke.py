"""The default beat detector, which looks for the steep rise that starts each pulse.

Heights mislead: breathing moves the baseline, and a pulse's second peak can be as tall as its first. So every local
maximum of the *slope* is a candidate, and is measured against the steepest rises on both sides of it, which follows a
fading pulse and recovers at once from a jolt. No heart rate is assumed. Then:

1. Strong rises are beats, except those that look like the second peak of the beat before.
2. Those beats show what usually follows a beat in this person: its *wake*. A weaker rise is a beat when it stands out
   from the wake, by less where the rhythm has room for one, and by less in an irregular rhythm, where a heart that had
   little time to fill makes a small pulse.
3. A beat that cuts one ordinary interval in two is dropped.

Bundles name this detector, so a change that moves its valleys on a clean pulse needs a new name.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from edge.arrays import Flags, Floats, Indices
from edge.signal.beats import Beats
from edge.signal.filters import RATE_HZ
from edge.signal.robust import column_medians, median, running_median


def _samples(seconds: float) -> int:
    return round(seconds * RATE_HZ)


_HALF_RISE = _samples(0.032)
_LONGEST_RISE = _samples(0.3)
_SAME_RISE = _samples(0.18)
_SHORTEST_INTERVAL = _samples(0.23)
_BLOCK = _samples(0.1)
_REACH_BLOCKS = 25
"""Longer than the interval at 35 beats a minute, so that it always holds a beat."""
_STRONG = 0.5
_RHYTHM_BEATS = 15
_HABIT_BEATS = 91
_WAKE_AGES = np.arange(0, _samples(0.8), 4)


@dataclass(frozen=True, eq=False)
class _Rises:
    at: Indices
    steepness: Floats
    usual: Floats
    """The steepness of the beats around each."""


def slope_of(wave: Floats) -> Floats:
    """The change across 64 ms, which is about the steep part of an upstroke."""
    slope = np.zeros(len(wave))
    slope[_HALF_RISE:-_HALF_RISE] = wave[2 * _HALF_RISE :] - wave[: -2 * _HALF_RISE]
    return slope


def _candidates(slope: Floats) -> _Rises:
    at, _ = find_peaks(np.maximum(slope, 0), distance=_SAME_RISE)
    tops = np.maximum.reduceat(slope, np.arange(0, len(slope), _BLOCK))
    before = maximum_filter1d(tops, _REACH_BLOCKS, origin=_REACH_BLOCKS // 2)
    after = maximum_filter1d(tops, _REACH_BLOCKS, origin=-(_REACH_BLOCKS // 2))
    # Near an end, a reach that is cut short may hold only a second peak.
    before[:_REACH_BLOCKS], after[-_REACH_BLOCKS:] = tops[:_REACH_BLOCKS].max(), tops[-_REACH_BLOCKS:].max()
    usual = np.minimum(before, after)
    usual = np.maximum(usual[at // _BLOCK], 0.1 * median(usual))
    visible = slope[at] > 0.05 * usual
    return _Rises(at[visible], slope[at[visible]], usual[visible])


def _second_peaks(at: Indices, steepness: Floats, smooth: Floats) -> Flags:
    """Which strong rises belong to the beat before them.

    Next to its neighbours, a second peak comes early, rises less steeply, starts higher and ends lower. Any beat may
    do that by chance, so one that is nearly as steep as the beat before counts only where every other rise does it.
    """
    second = np.zeros(len(at), bool)
    if len(at) < 5:
        return second
    gaps = at[1:] - at[:-1]
    before, after, own = gaps[:-1], gaps[1:], steepness[1:-1]
    soon = before < np.minimum(np.maximum(0.42 * (before + after), _samples(0.5)), _samples(0.75))
    if not soon.any():
        return second
    around = (steepness[:-2] + steepness[2:]) / 2
    feet = smooth[np.maximum(at[:, None] - np.arange(0, _samples(0.15), 5), 0)].min(axis=1)
    early = (after - before) / (after + before)
    gentle = (around - own) / np.maximum(around, own)
    raised = (feet[1:-1] - (feet[:-2] + feet[2:]) / 2) / (2 * around)
    tops = smooth.take(at[:, None] + np.arange(0, _samples(0.15), 5), mode="clip").max(axis=1)
    lower = ((tops[:-2] + tops[2:]) / 2 - tops[1:-1]) / (2 * around)
    score = early + gentle + raised + lower

    alike = soon & (score > 0.1)
    alike[1:] &= ~(alike[:-1] & (score[:-1] >= score[1:]))
    alike[:-1] &= ~(alike[1:] & (score[1:] > score[:-1]))
    padded = np.concatenate([alike[:2], alike, alike[-2:]])
    habit = uniform_filter1d((alike & padded[:-4] & padded[4:]).astype(float), 31) > 0.2
    second[1:-1] = alike & (habit | (own < 0.75 * steepness[:-2]))
    # In a fast, irregular rhythm the small beats look the same, but come nearly an ordinary interval after the last.
    others = at[~second]
    second[1:-1] &= habit | (before < 0.6 * median(others[1:] - others[:-1]))
    second[0] = second[2] and not second[1] and at[0] < 1.2 * gaps[1] + _BLOCK
    second[-1] = second[-3] and gaps[-1] < 1.2 * gaps[-3]
    return second


def _rhythm(at: Indices) -> tuple[Floats, Floats]:
    """For each interval: the usual one around it, and how irregular the rhythm is there, from 0 to 1."""
    intervals = (at[1:] - at[:-1]).astype(float)
    usual = running_median(intervals, _RHYTHM_BEATS)
    scatter = running_median(np.abs(intervals / usual - 1), _HABIT_BEATS)
    return usual, np.interp(scatter, [0.06, 0.14], [0, 1])


def _wake(slope: Floats, at: Indices, steepness: Floats) -> Floats:
    """The usual upward slope at each age after a beat and before the next, as a share of the beat's own."""
    index = at[:, None] + _WAKE_AGES
    inside = index < np.append(at[1:], len(slope))[:, None] - _BLOCK
    wake = column_medians(slope.take(index, mode="clip") / steepness[:, None], inside)
    wake[inside.sum(axis=0) < max(3, len(at) // 4)] = 0
    return np.maximum(maximum_filter1d(wake, 5), 0)


def _add_weak_beats(rises: _Rises, strong: Flags, slope: Floats) -> Flags:
    """Each pass adds the best candidate of each interval, if it is good enough."""
    at, chosen = rises.at, strong.copy()
    wake = None
    interval, irregular = (np.interp(at, at[strong][1:], values) for values in _rhythm(at[strong]))
    for _ in range(4):
        beats, rest = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        slot = np.searchsorted(beats, rest)
        bounds = np.concatenate([[-0.3 * interval[0]], at[beats], [len(slope) + 0.5 * interval[-1]]])
        age = at[rest] - bounds[slot]
        room = np.minimum(age, bounds[slot + 1] - at[rest])
        needed = np.interp(room / interval[rest], [0.35, 0.7], [0.55, 0.13]) * (1 - 0.4 * irregular[rest])
        margin = np.where(room < _SHORTEST_INTERVAL, 0, rises.steepness[rest] / rises.usual[rest] - needed)
        if not (margin > 0).any():
            break
        wake = _wake(slope, at[strong], rises.steepness[strong]) if wake is None else wake
        expected = np.interp(age, _WAKE_AGES, wake, right=0) * rises.steepness[beats[np.maximum(slot - 1, 0)]]
        margin -= expected / rises.usual[rest]
        best = np.zeros(len(beats) + 1)
        np.maximum.at(best, slot, margin)
        found = rest[(margin > 0) & (margin == best[slot])]
        if not len(found):
            break
        chosen[found] = True
    return chosen


def _drop_intruders(at: Indices, steepness: Floats) -> Indices:
    """A premature beat delays or replaces the next one. A jolt leaves its neighbours one ordinary interval apart."""
    for _ in range(3):
        gaps = at[1:] - at[:-1]
        if len(at) < 5 or gaps.min() >= max(_SHORTEST_INTERVAL, 0.675 * gaps.max()):
            break
        usual, irregular = _rhythm(at)
        span = (gaps[1:] + gaps[:-1]) / usual[1:]
        extra = (span < 1.35 - 0.2 * irregular[1:]) | (np.minimum(gaps[1:], gaps[:-1]) < _SHORTEST_INTERVAL)
        if not extra.any():
            break
        merit = np.where(extra, np.abs(span - 1) + 0.3 * steepness[1:-1] / (steepness[2:] + steepness[:-2]), np.inf)
        extra[1:] &= merit[1:] < merit[:-1]
        extra[:-1] &= merit[:-1] <= merit[1:]
        keep = np.concatenate([[True], ~extra, [True]])
        at, steepness = at[keep], steepness[keep]
    return at


def _outline(wave: Floats, at: Indices) -> Beats:
    """The turning points on either side of each upstroke. A beat that the recording cuts is left out."""
    last = len(wave) - 1
    rising = wave[1:] > wave[:-1]
    lows = np.append(0, np.flatnonzero(rising[1:] & ~rising[:-1]) + 1)
    highs = np.append(np.flatnonzero(~rising[1:] & rising[:-1]) + 1, last)
    middles = (at[1:] + at[:-1]) // 2
    earliest = np.maximum(at - _LONGEST_RISE, np.append(0, middles + 1))
    latest = np.minimum(at + _LONGEST_RISE, np.append(middles, last))
    valleys = np.maximum(lows[np.searchsorted(lows, at) - 1], earliest)
    peaks = np.minimum(highs[np.searchsorted(highs, at)], latest)
    whole = (valleys > 0) & (peaks < last)
    return Beats(valleys[whole], peaks[whole])


def upstroke(smooth: Floats, wave: Floats, unknown: Flags | None = None) -> tuple[Beats, Indices]:
    """Find beats in the low-passed signal, and place their valleys and peaks on the wave that the models read.

    Also returns each beat's steepest point, which is a steadier landmark than either. Where the signal is
    `unknown`, it is a straight bridge whose rounding errors would pass for beats, so none is looked for.
    """
    slope = slope_of(smooth)
    slope -= uniform_filter1d(slope, 2 * RATE_HZ)
    if unknown is not None:
        slope[unknown] = 0
    rises = _candidates(slope)
    chosen = rises.steepness > _STRONG * rises.usual
    strong = np.flatnonzero(chosen)
    chosen[strong[_second_peaks(rises.at[strong], rises.steepness[strong], smooth)]] = False
    if chosen.sum() >= 3:
        chosen = _add_weak_beats(rises, chosen, slope)
    at = _drop_intruders(rises.at[chosen], rises.steepness[chosen])
    beats = _outline(wave, at)
    return beats, at[np.searchsorted(at, beats.valleys)]
