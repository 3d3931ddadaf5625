"""Level, noise, flicker, perfusion and the spectrum of a stretch of samples, in whatever unit those have."""

import math
from collections.abc import Sequence

import numpy as np

from afe4490.source import Block
from edge.arrays import Floats
from edge.capture.gap_filling import bridge
from edge.capture.rate_meter import RateMeter

_ABOVE_PULSE_HZ = 15.0
_BEAT_S = 1.5
_SMOOTHING_S = 0.04
_LINE_BINS = 3


def channel(blocks: Sequence[Block], name: str) -> Floats | None:
    """One of `infrared`, `red` and `ambient`, with lost samples filled in. None if there is none of it."""
    parts = [codes for each in blocks if (codes := getattr(each, name)) is not None]
    joined = np.concatenate(parts) if parts else np.empty(0)
    return bridge(joined) if np.isfinite(joined).any() else None


def rate_hz(blocks: Sequence[Block]) -> float:
    meter = RateMeter()
    for each in blocks:
        meter.add(each)
    return meter.rate_hz


def spectrum(samples: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and the amplitude that a sine at each would have. It has a Hann window."""
    window = np.hanning(len(samples) + 1)[:-1]
    amplitudes = np.abs(np.fft.rfft((samples - samples.mean()) * window)) * 2 / window.sum()
    return np.asarray(np.fft.rfftfreq(len(samples), 1 / rate_hz), np.float64), amplitudes


def _powers_above_pulse(samples: Floats, rate_hz: float) -> Floats:
    """Each bin's share of the variance. A Hann window spreads a bin over 1.5."""
    frequencies_hz, amplitudes = spectrum(samples, rate_hz)
    return np.square(amplitudes[frequencies_hz >= min(_ABOVE_PULSE_HZ, rate_hz / 4)]) / 2 / 1.5


def noise_rms(samples: Floats, rate_hz: float) -> float:
    """The white noise over the whole band, judged by the spectrum's floor above the pulse. Hum does not count."""
    return math.sqrt(float(np.median(_powers_above_pulse(samples, rate_hz))) / math.log(2) * len(samples) / 2)


def flicker_amplitude(samples: Floats, rate_hz: float) -> float:
    """Half the height of the strongest hum above the pulse, wherever sampling has folded it to."""
    powers = _powers_above_pulse(samples, rate_hz)
    return math.sqrt(2 * np.convolve(powers, np.ones(2 * _LINE_BINS + 1), "same").max())


def swings_percent(samples: Floats, rate_hz: float) -> Floats:
    """From lowest to highest within each second and a half, as a share of the level. Their median is the perfusion."""
    width = max(round(_SMOOTHING_S * rate_hz), 1)
    smooth = np.convolve(samples, np.ones(width) / width, "valid")
    beat = min(round(_BEAT_S * rate_hz), len(smooth))
    windows = np.lib.stride_tricks.sliding_window_view(smooth, beat)[:: max(beat // 3, 1)]
    return np.asarray(100 * np.ptp(windows, axis=1) / max(abs(float(np.median(samples))), 1))
