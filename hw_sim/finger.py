"""A finger in the clip: any waveform, played as the light that reaches the photodiode."""

import math
from typing import Self

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.signal.recording import Recording

_TYPICAL_NA_PER_MA = 25.0
_RED_LEVEL = 0.6
_RED_PERFUSION = 0.55
_LARGEST_SWING = 0.3
_BEAT_S = 2.0
_FADE_S = 1.0


class Finger:
    """A finger in the simulated clip. `wave` has its pulses pointing up and may have any scale or offset.

    `thickness` runs from about 0.3 (a child's, 200 nA per mA of LED current) through 1 (25 nA) to 2 (1.2 nA).
    `perfusion` is the share by which a heartbeat dims the infrared. `ambient_na` is room light at the photodiode.
    """

    def __init__(
        self, wave: Floats, rate_hz: float, *, thickness: float = 1.0, perfusion: float = 0.02, ambient_na: float = 20.0
    ) -> None:
        wave = np.asarray(wave, dtype=np.float64)
        known = np.isfinite(wave)
        if wave.ndim != 1 or not 0 < rate_hz < math.inf or known.sum() < 2:
            raise InputError("bad_wave", "A finger needs one column of at least two numbers and a rate above 0 Hz.")
        if not (0 < thickness <= 4 and 0 <= perfusion <= 0.2 and 0 <= ambient_na <= 1e6):
            raise InputError(
                "bad_finger", "A finger needs a thickness above 0 and up to 4, and a perfusion from 0 to 0.2."
            )
        places = np.arange(len(wave))
        loop = _close_loop(_in_pulse_heights(np.interp(places, places[known], wave[known]), rate_hz), rate_hz)
        self.ambient_na = ambient_na
        self.perfusion = perfusion
        self.loop_s = len(loop) / rate_hz
        """The wave repeats after this long: a little short of its length, so that the seam joins like beats."""
        self._volume = np.append(loop, loop[0])
        self._rate_hz = rate_hz
        self._na_per_ma = _TYPICAL_NA_PER_MA * math.exp(-3 * (thickness - 1))

    @classmethod
    def from_recording(cls, recording: Recording, **settings: float) -> Self:
        upward = recording.samples if recording.polarity == "pulse" else -recording.samples
        return cls(upward, recording.rate_hz, **settings)

    def na_per_ma(self, times_s: Floats, red: bool = False) -> Floats:
        """Photocurrent per mA of LED current. Blood absorbs, so each pulse is a dip."""
        place = times_s * self._rate_hz % (len(self._volume) - 1)
        before = np.minimum(place.astype(np.intp), len(self._volume) - 2)
        volume = self._volume[before] + (place - before) * (self._volume[before + 1] - self._volume[before])
        # A recording's own level steps can be thousands of pulses tall; no finger changes its light that much.
        depth = _LARGEST_SWING * np.tanh(volume * self.perfusion * (_RED_PERFUSION if red else 1) / _LARGEST_SWING)
        return np.asarray(self._na_per_ma * (_RED_LEVEL if red else 1) * np.exp(-depth))


def _in_pulse_heights(wave: Floats, rate_hz: float) -> Floats:
    width = min(len(wave), max(2, round(_BEAT_S * rate_hz)))
    heights = np.ptp(wave[: len(wave) // width * width].reshape(-1, width), axis=1)
    height = np.median(heights[heights > 0]) if heights.any() else 1.0
    return np.asarray((wave - np.median(wave)) / height)


def _close_loop(wave: Floats, rate_hz: float) -> Floats:
    """End the wave where it best resembles its own start, and fade into that start, so that looping adds no beat.

    The fade covers the difference in shape. The difference in level is spread over the whole loop.
    """
    fade = min(round(_FADE_S * rate_hz), len(wave) // 4)
    if fade < 2:
        return wave
    search = min(round(_BEAT_S * rate_hz), len(wave) // 4)
    first = len(wave) - fade - search
    endings = np.lib.stride_tricks.sliding_window_view(wave[first:], fade)[:: max(1, search // 500)]
    best = int(np.argmin((endings - wave[:fade]).var(axis=1)))
    end = first + best * max(1, search // 500)
    level = wave - np.arange(len(wave)) / end * (endings[best] - wave[:fade]).mean()
    weight = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, fade))
    loop = level[:end]
    loop[:fade] = weight * loop[:fade] + (1 - weight) * level[end : end + fade]
    return np.asarray(loop - np.median(loop))
