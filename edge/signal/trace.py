"""A recording made ready for judging: finite, upright, filtered, and with its beats found."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from edge.arrays import Flags, Floats, Indices
from edge.signal import filters
from edge.signal.beats import Beats
from edge.signal.faults import runs
from edge.signal.recording import Recording
from edge.signal.upstroke import upstroke

_LOWEST_RATE_HZ = 15
"""Twice the top of the pulse band."""
_SHORTEST_S = 2
_HIDES_A_BEAT_S = 0.2
_LARGEST = 1e60
"""No sensor reports more, and squares of such numbers still fit a float."""


@dataclass(frozen=True, eq=False)
class Trace:
    recording: Recording
    filled: Floats
    """The recording's samples, with a straight line in place of any that are not finite."""
    lost: Flags
    bands: filters.Bands
    wave: Floats
    """What the models read, before it is standardised."""
    beats: Beats
    steepest: Indices
    unknown: Flags | None = None
    """At 250 Hz, the gaps that are long enough to hide a beat. None if there is none."""


def unmeasured(samples: Floats) -> Flags:
    return ~(np.abs(samples) < _LARGEST)


def bridge(samples: Floats, lost: Flags) -> Floats:
    """Put a straight line in place of the lost samples."""
    if lost.all():
        return np.zeros(len(samples))
    return np.interp(np.arange(len(samples)), np.flatnonzero(~lost), samples[~lost]) if lost.any() else samples


def fill(recording: Recording) -> tuple[Floats, Flags]:
    """Return finite samples, and which of them were never measured."""
    samples = np.asarray(recording.samples, float)
    lost = unmeasured(samples)
    samples = bridge(samples, lost)
    for first, count in recording.gaps:
        lost[first : first + count] = True
    return samples, lost


def upright(recording: Recording, filled: Floats) -> Floats:
    middle = filled[len(filled) // 2]
    return np.asarray(middle - filled if recording.polarity == "light" else filled - middle)


def untraceable(recording: Recording) -> str | None:
    """The reason, if the recording is too slow or too short to be filtered at all."""
    if not recording.rate_hz >= _LOWEST_RATE_HZ:
        return "low_rate"
    return "too_few_beats" if recording.duration_s < _SHORTEST_S else None


def _long_gaps(lost: Flags, rate_hz: float, count: int) -> Flags | None:
    starts, ends = runs(lost)
    long = ends - starts > _HIDES_A_BEAT_S * rate_hz
    if not long.any():
        return None
    unknown, scale = np.zeros(count, bool), filters.RATE_HZ / rate_hz
    for start, end in zip(starts[long], ends[long], strict=True):
        unknown[int(start * scale) : int(end * scale) + 1] = True
    return unknown


def trace(recording: Recording) -> Trace:
    filled, lost = fill(recording)
    samples = upright(recording, filled)
    # Picking 250 samples a second out of many more would fold their noise and flicker into the pulse band.
    if (surplus := int(recording.rate_hz / filters.RATE_HZ)) > 1:
        samples = uniform_filter1d(samples, surplus | 1)
    bands = filters.split(samples, recording.rate_hz)
    wave = filters.level(bands.pulsatile)
    unknown = _long_gaps(lost, recording.rate_hz, len(wave))
    beats, steepest = upstroke(bands.smooth, wave, unknown)
    if unknown is not None:
        seen = ~unknown[beats.peaks]
        beats, steepest = Beats(beats.valleys[seen], beats.peaks[seen]), steepest[seen]
    return Trace(recording, filled, lost, bands, wave, beats, steepest, unknown)
