"""Faults that show in the samples themselves, before any beat is found: gaps, clipping and a missing finger."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from edge.arrays import Flags, Floats, Indices
from edge.signal.recording import Recording

Runs = tuple[Indices, Indices]
"""Where each run starts, and the position after its end."""

_BRIDGED_S = 0.04
_LOST_SHARE = 0.1
_RAIL = 0.999
_DARK = 0.001
_EMPTY_S = 1.5
_FLAT_S = 0.05
_CORNER_S = 0.03
_LIMIT_HOLDS_S = 21


def runs(flags: Flags) -> Runs:
    if not flags.any():
        return np.empty(0, np.intp), np.empty(0, np.intp)
    padded = np.concatenate([[False], flags, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def _only(found: Runs, keep: Flags) -> Runs:
    return found[0][keep], found[1][keep]


def _gaps(lost: Flags, rate_hz: float) -> Runs:
    """Find the losses that spoil the signal.

    A short loss is bridged without harm, unless such losses take a tenth of a second's samples.
    """
    starts, ends = runs(lost)
    total = np.append(0, np.cumsum(ends - starts))
    nearby = total[np.searchsorted(starts, starts + rate_hz / 2)] - total[np.searchsorted(ends, starts - rate_hz / 2)]
    return _only((starts, ends), (ends - starts > _BRIDGED_S * rate_hz) | (nearby > _LOST_SHARE * rate_hz))


def _flat_tops(samples: Floats, rate_hz: float) -> Runs:
    """Clipping at an unknown limit: equal samples that nothing nearby goes beyond, with a corner at each end.

    A rounded peak that was coarsely quantized is flat too, but stays within a few steps of its top.
    """
    steps = np.abs(samples[1:] - samples[:-1])
    starts, ends = runs(steps == 0)
    ends = ends + 1
    # A source that repeats every sample holds each peak for that long as well.
    repeats = len(samples) / (np.count_nonzero(steps) + 1)
    starts, ends = _only((starts, ends), ends - starts >= max(3, _FLAT_S * rate_hz, 2 * repeats))
    if not len(starts):
        return starts, ends
    reach = max(1, round(_CORNER_S * rate_hz))
    before = samples.take(starts - reach, mode="clip") - samples[starts]
    after = samples.take(ends - 1 + reach, mode="clip") - samples[starts]
    smaller, larger = np.minimum(abs(before), abs(after)), np.maximum(abs(before), abs(after))
    quantum = steps[steps > 0].min()
    cornered = (smaller > 2 * quantum) & (smaller > 0.1 * larger) & (larger > 5 * quantum)
    seconds = np.arange(0, len(samples), round(rate_hz))
    near = starts // round(rate_hz)
    ceiling = maximum_filter1d(np.maximum.reduceat(samples, seconds), _LIMIT_HOLDS_S)[near]
    floor = minimum_filter1d(np.minimum.reduceat(samples, seconds), _LIMIT_HOLDS_S)[near]
    return _only((starts, ends), cornered & ((samples[starts] >= ceiling) | (samples[starts] <= floor)))


def _dark(recording: Recording, samples: Floats) -> Runs:
    """Next to no light arrives: against the converter's range, or else against the rest of the recording."""
    if recording.full_scale:
        limit = _DARK * recording.full_scale
    else:
        levels = np.sort(samples[:: max(1, round(recording.rate_hz / 4))])
        limit = 0.02 * levels[3 * len(levels) // 4]
    found = runs(np.abs(samples) < limit)
    return _only(found, found[1] - found[0] > _EMPTY_S * recording.rate_hz)


def _at_the_rail(recording: Recording, samples: Floats, rail: float) -> list[tuple[str, Runs]]:
    if recording.ambient is None:
        blinded, lit = np.zeros(len(samples), bool), samples
    else:
        blinded, lit = np.abs(recording.ambient) >= rail, samples + recording.ambient
    starts, ends = railed = runs((np.abs(lit) >= rail) | blinded)
    if not len(starts):
        return []
    # The gain suited the finger when the recording began. With the finger gone, the LED floods the sensor.
    emptied = (starts > 0) & (ends - starts > _EMPTY_S * recording.rate_hz) & ~blinded[ends - 1]
    return [("clipping", railed), ("no_finger", _only(railed, emptied))]


def sample_faults(recording: Recording, samples: Floats, lost: Flags) -> list[tuple[str, Runs]]:
    """List each fault with its runs, in the recording's own samples. Where two overlap, the later one is the cause."""
    faults = [("clipping", _flat_tops(samples, recording.rate_hz))]
    if recording.polarity == "light":
        faults.append(("no_finger", _dark(recording, samples)))
    if recording.full_scale:
        faults += _at_the_rail(recording, samples, _RAIL * recording.full_scale)
    if lost.any():
        faults.append(("gaps", _gaps(lost, recording.rate_hz)))
    return faults
