"""Recognizing a recording that was seen before, also when it has been trimmed, rescaled or turned over.

Runs of beat intervals are hashed, which finds a few suspects among any number of recordings. The waves then decide.
"""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import signal

from edge.arrays import Floats
from edge.signal.recording import Recording

STORED_EVERY = 3
"""Only every so many runs need be stored, since a search tries them all."""

_BAND_HZ = (1.0, 8.0)
_RUN = 6
_STEP_S = 0.008
_EDGE_S = 2.0
_SHORTEST_OVERLAP_S = 3.0
_MOST_MISMATCH = 1e-3
_CLOSER_THAN_NEXT_BEAT = 20


@dataclass(frozen=True, eq=False)
class DetrendedWave:
    """A recording without its level, its drift and its noise."""

    values: Floats
    rate_hz: float

    @classmethod
    def of(cls, recording: Recording) -> Self:
        rate_hz, known = recording.rate_hz, np.flatnonzero(np.isfinite(recording.samples))
        samples = np.interp(np.arange(len(recording.samples)), known, recording.samples[known])
        band = signal.butter(2, (_BAND_HZ[0], min(_BAND_HZ[1], 0.4 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
        return cls(signal.sosfiltfilt(band, samples - samples.mean()), rate_hz)

    def runs(self) -> list[tuple[int, float]]:
        """A hash of each run of beat intervals, with the time at which it begins."""
        times_s = self._beats_s()
        steps = np.round(np.diff(times_s) / _STEP_S).astype("<i4")
        return [
            (zlib.crc32(steps[at : at + _RUN].tobytes()), float(times_s[at])) for at in range(len(steps) - _RUN + 1)
        ]

    def repeats(self, other: "DetrendedWave", lag_s: float) -> bool:
        """Whether this wave is the other's from `lag_s` on.

        A heart that a pacemaker drives, or a generator, is much the same one beat later too. A copy is far closer.
        """
        mismatch, beat_s = self._mismatch(other, lag_s), float(np.median(np.diff(self._beats_s())))
        if mismatch > _MOST_MISMATCH:
            return False
        return _CLOSER_THAN_NEXT_BEAT * mismatch < min(
            self._mismatch(other, lag_s + each) for each in (beat_s, -beat_s)
        )

    def _beats_s(self) -> Floats:
        """The steepest point of each beat, between the samples. Which way the pulse points makes no difference."""
        slope = np.gradient(self.values)
        slope *= np.sign(np.sum(np.clip(slope, *np.percentile(slope, (1, 99))) ** 3))
        at, _ = signal.find_peaks(slope, 0.5 * np.percentile(slope, 98), distance=max(0.3 * self.rate_hz, 1))
        before, top, after = slope[at - 1], slope[at], slope[at + 1]
        return np.asarray((at + (before - after) / (2 * np.minimum(before - 2 * top + after, -1e-30))) / self.rate_hz)

    def _mismatch(self, other: "DetrendedWave", lag_s: float) -> float:
        """One less the size of the correlation where the two overlap, away from the ends that filtering bends."""
        own_s, other_s = (np.arange(len(each.values)) / each.rate_hz for each in (self, other))
        shared = (own_s >= max(0, -lag_s) + _EDGE_S) & (own_s <= min(own_s[-1], other_s[-1] - lag_s) - _EDGE_S)
        if shared.sum() < _SHORTEST_OVERLAP_S * self.rate_hz:
            return 1.0
        theirs = np.interp(own_s[shared] + lag_s, other_s, other.values)
        return 1 - abs(float(np.corrcoef(self.values[shared], theirs)[0, 1]))
