"""From samples at any rate to the standardised 250 Hz wave that the models read."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi

from edge.arrays import Floats

RATE_HZ = 250
NOISE_ABOVE_HZ = 7.5
BASELINE_BELOW_HZ = 0.75
_ORDER = 6
_THROUGH_A_SECOND = np.arange(RATE_HZ) / RATE_HZ


@dataclass(frozen=True, eq=False)
class Bands:
    """One signal at 250 Hz, with its pulses pointing up."""

    raw: Floats
    smooth: Floats
    """Below 7.5 Hz."""
    pulsatile: Floats
    """From 0.75 to 7.5 Hz."""


def resample(samples: Floats, rate_hz: float) -> Floats:
    """Akima interpolation to 250 Hz. On an even grid this is several times faster than SciPy's general form."""
    if rate_hz % RATE_HZ == 0:
        return samples[:: int(rate_hz // RATE_HZ)]
    slopes = np.empty(len(samples) + 3)
    steps = np.subtract(samples[1:], samples[:-1], out=slopes[2:-2])
    for outer, inward in ((1, 1), (0, 1), (-2, -1), (-1, -1)):
        slopes[outer] = 2 * slopes[outer + inward] - slopes[outer + 2 * inward]
    bends = np.abs(slopes[1:] - slopes[:-1])
    total = bends[2:] + bends[:-2]
    share = np.divide(bends[:-2], total, out=np.full(len(total), 0.5), where=total > 1e-9 * total.max())
    tangents = slopes[1:-2] + share * (slopes[2:-1] - slopes[1:-2])

    positions = np.arange(int((len(samples) - 1) * RATE_HZ / rate_hz) + 1) * (rate_hz / RATE_HZ)
    left = np.minimum(positions.astype(np.intp), len(steps) - 1)
    x, step, start = positions - left, steps.take(left), tangents.take(left)
    cubic = start + tangents[1:].take(left) - 2 * step
    return np.asarray(samples.take(left) + x * (start + x * (step - start - cubic + x * cubic)))


@cache
def _butterworth(cutoff_hz: float) -> tuple[Floats, Floats]:
    sections = butter(_ORDER, cutoff_hz, fs=RATE_HZ, output="sos")
    return sections, sosfilt_zi(sections)


def low_pass(samples: Floats, cutoff_hz: float) -> Floats:
    """SciPy's `sosfiltfilt`, with the design and its initial state, which cost more than the filtering, kept."""
    sections, state = _butterworth(cutoff_hz)
    pad = 3 * (_ORDER + 1)
    padded = np.concatenate(
        [2 * samples[0] - samples[pad:0:-1], samples, 2 * samples[-1] - samples[-2 : -pad - 2 : -1]]
    )
    forward, _ = sosfilt(sections, padded, zi=state * padded[0])
    backward, _ = sosfilt(sections, forward[::-1], zi=state * forward[-1])
    return np.ascontiguousarray(backward[::-1][pad:-pad])


def split(samples: Floats, rate_hz: float) -> Bands:
    """Resample and filter at least a second of finite samples."""
    raw = resample(samples, rate_hz)
    smooth = low_pass(raw, NOISE_ABOVE_HZ)
    return Bands(raw, smooth, smooth - low_pass(smooth, BASELINE_BELOW_HZ))


def level(pulsatile: Floats) -> Floats:
    """Subtract the line through each second's midrange, which is placed at that second's first sample."""
    starts = np.arange(0, len(pulsatile), RATE_HZ)
    middles = (np.minimum.reduceat(pulsatile, starts) + np.maximum.reduceat(pulsatile, starts)) / 2
    line = np.multiply.outer(np.concatenate([middles[1:], middles[-1:]]) - middles, _THROUGH_A_SECOND)
    line += middles[:, None]
    return np.asarray(pulsatile - line.ravel()[: len(pulsatile)])


def standardise(wave: Floats, sample: Floats) -> Floats:
    """Shift and scale the wave so that `sample`, which is all or part of it, has mean 0 and deviation 1."""
    mean = sample.sum() / len(sample)
    centred = sample - mean
    deviation = np.sqrt(np.einsum("i,i", centred, centred) / len(sample))
    return np.asarray((wave - mean) * (1 / (deviation or 1.0)))
