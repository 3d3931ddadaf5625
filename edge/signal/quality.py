"""The verdict on each beat, and from those on the recording.

Time is bad until a good pulse covers it. A pulse, from one valley to the next, is good when it looks like its
neighbours, they look like theirs and like heartbeats, and nothing is wrong with its size, length or samples. Every test
looks only a few beats to each side, except for the usual height, so that the verdict during capture is the verdict
afterwards.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Flags, Floats, Indices
from edge.signal.faults import sample_faults
from edge.signal.filters import RATE_HZ
from edge.signal.likeness import beats_like_a_heart, is_mechanical, likeness
from edge.signal.robust import median, running_median
from edge.signal.trace import Trace
from edge.signal.upstroke import slope_of
from edge.signal.verdict import ADVICE, Span

Codes = NDArray[np.int8]
"""0 for good, or else a reason's place in `ADVICE`, counted from 1."""

GOOD_SHARE_NEEDED = 0.5
_REASONS = ("", *ADVICE)
_CODE = {reason: code for code, reason in enumerate(_REASONS)}

# In white, pink and brown noise a beat's likeness is about 0.72, and in finger pulses above 0.95.
_BEAT_LIKENESS = 0.8
_RUN_LIKENESS = 0.9
_EXACT_LIKENESS = 0.98
_RUN_BEATS = 7
_INTERVAL_S = (0.24, 2.6)
_HEIGHT_RATIO = (0.25, 2.5)
_USUAL_BEATS = 91
_WEAKEST_PERFUSION = 0.001


@dataclass(frozen=True, eq=False)
class Judgement:
    codes: Codes
    """One for each sample at 250 Hz."""
    has_pulse: bool
    """Whether a pulse shows anywhere, even a clipped or a weak one."""
    irregular: bool
    perfusion_percent: float | None
    doubtful: int
    """How many of the bad samples are in pulses that more beats could yet show to be good."""

    @property
    def good_share(self) -> float:
        return 1 - int(np.count_nonzero(self.codes)) / len(self.codes)

    def good_between(self, edges: Indices) -> Flags:
        """Whether all is good from each of these positions to the next."""
        return _largest(self.codes, edges) == 0 if len(edges) > 1 else np.zeros(0, bool)

    def pulseless_at(self, positions: Indices) -> Flags:
        codes = self.codes[positions]
        return np.asarray((codes == _CODE["no_pulse"]) | (codes == _CODE["no_finger"]))

    def spans(self) -> tuple[Span, ...]:
        edges = [0, *(np.flatnonzero(self.codes[1:] != self.codes[:-1]) + 1).tolist(), len(self.codes)]
        return tuple(
            Span(start / RATE_HZ, end / RATE_HZ, _REASONS[self.codes[start]])
            for start, end in pairwise(edges)
            if self.codes[start]
        )


def causes(codes: Codes) -> tuple[str, ...]:
    """The reasons that account for a tenth or more of the bad time, the largest first."""
    times = np.bincount(codes, minlength=len(_REASONS))
    times[0] = 0
    return tuple(_REASONS[code] for code in np.argsort(-times, kind="stable") if 0 < times[code] >= times.sum() / 10)


def _largest(values: NDArray[Any], edges: Indices) -> NDArray[Any]:
    return np.maximum.reduceat(values[: edges[-1]], edges[:-1])


def _range(values: Floats, edges: Indices) -> Floats:
    return np.asarray(_largest(values, edges) - np.minimum.reduceat(values[: edges[-1]], edges[:-1]))


def _mean(values: Floats, edges: Indices) -> Floats:
    return np.asarray(np.add.reduceat(values[: edges[-1]], edges[:-1]) / (edges[1:] - edges[:-1]))


def _is_step(trace: Trace, heights: Floats) -> Flags:
    """A step or a spike: it does not fall back, or it gets most of the way within one sample."""
    smooth, valleys, rate_hz = trace.bands.smooth, trace.beats.valleys, trace.recording.rate_hz
    peaks = trace.beats.peaks[:-1]
    falls = smooth[peaks] - np.minimum.reduceat(smooth[: valleys[-1]], peaks)
    stays_up = running_median(falls / heights, _RUN_BEATS) < 0.3

    edges = (valleys * (rate_hz / RATE_HZ)).astype(np.intp)
    jumps = np.abs(trace.filled[1:] - trace.filled[:-1])
    largest = _largest(jumps, edges)
    ranges = _range(trace.filled, edges)
    alone = largest > np.minimum(7, 0.3 * (edges[1:] - edges[:-1])) * _mean(jumps, edges)
    abrupt = alone & (largest > min(0.9, 0.5 + 8 / rate_hz) * ranges)
    return np.asarray(stays_up | abrupt)


def _flickers(hiss: Floats, positions: Indices) -> Flags:
    """Whether a few frequencies above the pulse band rule the second around each position."""
    seconds = len(hiss) // RATE_HZ
    power = np.abs(np.fft.rfft(hiss[: seconds * RATE_HZ].reshape(seconds, RATE_HZ))) ** 2
    tonal = np.sort(power[:, 12:], axis=1)[:, -4:].sum(axis=1) > 0.6 * power.sum(axis=1)
    return np.asarray(tonal.take(positions // RATE_HZ, mode="clip"))


def _light(trace: Trace, positions: Indices) -> Floats | None:
    """How much light there is at each position, if the samples are a measure of light with its level left in."""
    recording = trace.recording
    light = trace.filled.take((positions * (recording.rate_hz / RATE_HZ)).astype(np.intp), mode="clip")
    return np.maximum(light, 1e-300) if recording.polarity == "light" and median(light) > 0 else None


def _shaped(trace: Trace, heights: Floats, lengths_s: Floats) -> tuple[Flags, Flags]:
    """Which pulses repeat their neighbours' shape, and of those, which have the shape of a heartbeat."""
    pulsatile, slope = trace.bands.pulsatile, slope_of(trace.bands.pulsatile)
    scores = likeness(slope, trace.steepest)[:-1]
    runs = running_median(scores, _RUN_BEATS)
    repeating = (scores > _BEAT_LIKENESS) & (runs > _RUN_LIKENESS)
    repeating &= (lengths_s > _INTERVAL_S[0]) & (lengths_s < _INTERVAL_S[1]) & ~_is_step(trace, heights)
    pulse = repeating & beats_like_a_heart(pulsatile, slope, trace.beats.valleys, runs > _EXACT_LIKENESS)
    if not pulse.all():
        pulse &= running_median(pulse.astype(float), _RUN_BEATS) > 0.5
    return repeating, pulse


def _judge_pulses(trace: Trace) -> tuple[Codes, float | None, int]:
    """A code for each whole pulse, the perfusion of those that are pulses, and the count of doubtful samples."""
    bands, valleys = trace.bands, trace.beats.valleys
    lengths_s = (valleys[1:] - valleys[:-1]) / RATE_HZ
    heights = np.maximum(_range(bands.pulsatile, valleys), 1e-200)
    hiss = bands.raw - bands.smooth
    drowned = np.sqrt(_mean(hiss * hiss, valleys)) > heights

    repeating, pulse = _shaped(trace, heights, lengths_s)
    steady = repeating & ~drowned
    doubtful = clear = pulse & ~drowned
    codes = np.full(len(pulse), _CODE["no_pulse"], np.int8)
    light, perfusion_percent = _light(trace, valleys[:-1]), None
    # Noise now and then repeats itself for a few beats.
    enough = min(max(len(clear) / 3, 2), 8)
    at = trace.steepest
    mechanical = steady.sum() >= enough and is_mechanical(bands, at[:-1][steady], at[1:][steady])
    # A lamp keeps its strength, and a trembling hand does not.
    if mechanical and median(np.abs(heights / median(heights) - 1)) < 0.15:
        codes[repeating], doubtful = _CODE["ambient_flicker"], np.zeros(len(pulse), bool)
    elif not mechanical and clear.sum() >= enough and lengths_s[clear].sum() >= min(lengths_s.sum() / 3, 6):
        usual = np.interp(valleys[:-1], valleys[:-1][clear], running_median(heights[clear], _USUAL_BEATS))
        codes[(heights > _HEIGHT_RATIO[0] * usual) & (lengths_s < _INTERVAL_S[1])] = _CODE["motion"]
        codes[pulse] = _CODE["weak_perfusion"]
        codes[clear & (heights > _HEIGHT_RATIO[0] * usual)] = 0
        codes[heights > _HEIGHT_RATIO[1] * usual] = _CODE["motion"]
        if light is not None:
            weak = heights < _WEAKEST_PERFUSION * light
            codes[pulse & weak] = _CODE["weak_perfusion"]
            doubtful = clear & ~weak
            perfusion_percent = 100 * median(heights[clear]) / median(light[clear])
    elif light is not None and trace.recording.full_scale:
        # With no pulse to compare with, the light's level is the yardstick: the chip's own noise is far below this.
        codes[:] = np.where(heights > 5 * _WEAKEST_PERFUSION * light, _CODE["motion"], _CODE["no_pulse"])
    if codes.any() and (noisy := (codes > 0) & (_mean(np.abs(hiss), valleys) > 0.3 * heights)).any():
        codes[noisy & _flickers(hiss, valleys[:-1])] = _CODE["ambient_flicker"]
    return codes, perfusion_percent, round(RATE_HZ * lengths_s[doubtful & (codes > 0)].sum())


def _is_irregular(steepest: Indices, good: Flags) -> bool:
    """Breathing sways the rhythm smoothly. In fibrillation, or with many extra beats, it jumps from beat to beat."""
    intervals = steepest[1:] - steepest[:-1]
    pairs = good[1:] & good[:-1]
    jumps = np.abs(intervals[1:] - intervals[:-1])[pairs] > 0.15 * (intervals[1:] + intervals[:-1])[pairs] / 2
    return bool(jumps.sum() >= max(3, 0.2 * len(jumps)))


def judge(trace: Trace) -> Judgement:
    valleys, count = trace.beats.valleys, len(trace.wave)
    if len(valleys) < 3:
        valleys, pulses = np.array([0, count]), np.array([_CODE["no_pulse"]], np.int8)
        perfusion_percent, doubtful = None, 0
    else:
        pulses, perfusion_percent, doubtful = _judge_pulses(trace)

    # The part of a pulse at each end of the recording shares the verdict of the whole one next to it.
    edges = np.concatenate([[0], valleys, [count]])
    lengths = edges[1:] - edges[:-1]
    parts = np.concatenate([pulses[:1], pulses, pulses[-1:]])
    for end, neighbour in ((0, 1), (-1, -2)):
        if not parts[end] and lengths[end] > 1.5 * lengths[neighbour] + RATE_HZ / 2:
            parts[end] = _CODE["no_pulse"]
    codes = np.repeat(parts, lengths)

    scale = RATE_HZ / trace.recording.rate_hz
    for reason, (starts, ends) in sample_faults(trace.recording, trace.filled, trace.lost):
        if len(starts):
            # A fault spoils every pulse that it touches.
            first = np.searchsorted(edges, np.minimum(starts * scale, count - 1), side="right") - 1
            after = np.searchsorted(edges, np.minimum(ends * scale, count))
            touched = np.cumsum(np.bincount(first, minlength=len(edges)) - np.bincount(after, minlength=len(edges)))
            codes[np.repeat(touched[:-1] > 0, lengths)] = _CODE[reason]
    has_pulse = bool(((pulses == 0) | (pulses == _CODE["weak_perfusion"])).any())
    irregular = has_pulse and _is_irregular(trace.steepest, _largest(codes, valleys) == 0)
    return Judgement(codes, has_pulse, irregular, perfusion_percent, doubtful)
