"""How much each beat looks like the beats around it.

Filtered noise also has peaks at a plausible rate; what it lacks is a shape that repeats. Slopes are compared, not
heights, because any two slow swings look alike. Only near neighbours take part, so the measure follows a pulse that
changes, and a beat's score is settled a few seconds after it.
"""

import numpy as np

from edge.arrays import Flags, Floats, Indices
from edge.signal.filters import RATE_HZ, Bands
from edge.signal.robust import median, running_median, running_sum

_PHASES = np.linspace(-0.25, 0.95, 40)
_CYCLE = np.linspace(0, 1, 33)
_ONE_TURN = np.exp(2j * np.pi * _CYCLE[:-1])
_AROUND_RISE = np.arange(-RATE_HZ // 10, RATE_HZ // 10 + 1)
_AT_ONCE = round(0.024 * RATE_HZ)
_NEIGHBOURHOOD = 11
_NEXT_FOOT = round(0.1 * RATE_HZ)
_LEAST_SKEW = 0.3
_NONE_IS_ODD = 0.93
_TINY = 1e-12


def _shapes(slope: Floats, at: Indices) -> tuple[Floats, Floats]:
    """Each beat's slope up to the next beat, as a row of length 1, and which of the row's cells that covers."""
    intervals = (at[1:] - at[:-1]).astype(float)
    usual = running_median(intervals, _NEIGHBOURHOOD)
    ages = np.append(usual, usual[-1])[:, None] * _PHASES
    index = at[:, None] + np.rint(ages).astype(np.intp)
    ends = np.append(at[1:] - _NEXT_FOOT, len(slope) - _NEXT_FOOT)
    covered = ((index >= 0) & (index < ends[:, None])).astype(float)
    rows = slope.take(index, mode="clip") * covered
    return rows / (np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None] + _TINY), covered


def likeness(slope: Floats, at: Indices) -> Floats:
    """The correlation of each beat with the mean of its neighbours, which is taken again without the odd ones."""
    rows, covered = _shapes(slope, at)
    weighted = both = np.concatenate([rows, covered], axis=1)
    for _ in range(2):
        others = running_sum(weighted, _NEIGHBOURHOOD) - weighted
        model = covered * others[:, : len(_PHASES)] / (others[:, len(_PHASES) :] + 1e-6)
        score = np.einsum("ij,ij->i", rows, model) / (np.sqrt(np.einsum("ij,ij->i", model, model)) + _TINY)
        if score.min() > _NONE_IS_ODD:
            break
        weighted = both * np.maximum(score, 0.2)[:, None] ** 4
    return np.asarray(score)


def beats_like_a_heart(pulsatile: Floats, slope: Floats, valleys: Indices, exact: Flags) -> Flags:
    """Whether the pulses around each have a heartbeat's shape. `exact` marks those that repeat almost perfectly.

    Shaking and tremor are sums of tones. Their swings can repeat well, but look the same upside down: the skew of
    their heights and slopes is about 0.1. A heartbeat rises faster than it falls, or is narrower at the top, and has
    0.4 to 2. Twin peaks can lack that skew, but no shaking repeats a shape so far from a sine so exactly.
    """
    index = valleys[:-1, None] + ((valleys[1:] - valleys[:-1])[:, None] * _CYCLE[:-1]).astype(np.intp)
    count = index.shape[1]
    cycles = np.array([pulsatile.take(index), slope.take(index)])
    cycles -= cycles.sum(axis=2, keepdims=True) / count
    cycles /= np.sqrt(np.einsum("ijk,ijk->ij", cycles, cycles))[..., None] + 1e-300
    height_skew, slope_skew = np.sqrt(count) * np.einsum("ijk,ijk,ijk->ij", cycles, cycles, cycles)
    skew = np.hypot(running_median(height_skew, _NEIGHBOURHOOD), running_median(slope_skew, _NEIGHBOURHOOD))
    if ((lopsided := skew > _LEAST_SKEW) | ~exact).all():
        return np.asarray(lopsided)
    sine_share = 2 * np.abs(np.einsum("ij,j->i", cycles[1], _ONE_TURN)) ** 2 / count
    return np.asarray(lopsided | (exact & (running_median(sine_share, _NEIGHBOURHOOD) < 0.5)))


def is_mechanical(bands: Bands, starts: Indices, ends: Indices) -> bool:
    """Whether these cycles are a switching, a tone or a clockwork flicker, which repeat better than any pulse.

    Mains light that aliases into the pulse band is such a wave. A heartbeat takes time to rise, has both a
    fundamental and harmonics, and is never its own mirror image in time; but a fast one keeps few harmonics below
    7.5 Hz. In finger pulses at most half of the rise comes within 24 ms, and harmonics are a third of the wave or more.
    """
    rise = bands.raw.take(starts[:, None] + _AROUND_RISE, mode="clip").sum(axis=0)
    if (rise[_AT_ONCE:] - rise[:-_AT_ONCE]).max() > 0.85 * (rise.max() - rise.min()):
        return True
    lengths = ends - starts
    usual = median(lengths)
    cycle = bands.smooth.take(starts[:, None] + np.rint(lengths[:, None] * _CYCLE).astype(np.intp)).sum(axis=0)
    harmonics = np.fft.rfft((cycle - _CYCLE * (cycle[-1] - cycle[0]))[:-1])[1:9]
    size = np.linalg.norm(harmonics)
    least = 0.12 if usual > 0.45 * RATE_HZ else 0.04
    if np.linalg.norm(harmonics[1:]) < least * size or abs(harmonics[0]) < 0.15 * size:
        return True
    if usual <= 0.55 * RATE_HZ or median(np.abs(lengths - usual)) > 0.015 * usual:
        return False
    centred = harmonics * np.exp(-1j * np.angle(harmonics[0]) * np.arange(1, 9))
    return bool(np.linalg.norm(centred.imag) < 0.03 * size)
