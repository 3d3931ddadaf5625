"""The models' inputs: a window and six features for each beat, and ten features for the replicate."""

from typing import NamedTuple

import numpy as np

from edge.arrays import Flags, Floats, Floats32, Indices
from edge.signal.beats import Beats
from edge.signal.filters import RATE_HZ
from edge.signal.robust import median

WINDOW_SAMPLES = 400
BEAT_FEATURES = ("area", "width_25_ms", "width_50_ms", "width_75_ms", "full_width_ms", "heart_rate_bpm")
REPLICATE_FEATURES = (
    "width_50_ms",
    "rise_ms",
    "area_sum",
    "area_mean",
    "area_median",
    "high_frequency_ms2",
    "low_frequency_ms2",
    "total_power_ms2",
    "changes_above_20_ms_percent",
    "change_deviation_ms",
)
_MS_PER_SAMPLE = 1000 / RATE_HZ
_INTERVAL_RATE_HZ = 4


class Inputs(NamedTuple):
    vectors: Floats32
    replicate_features: Floats32


def no_inputs() -> Inputs:
    return Inputs(
        np.empty((0, len(BEAT_FEATURES) + WINDOW_SAMPLES), np.float32),
        np.full(len(REPLICATE_FEATURES), np.nan, np.float32),
    )


def window_beats(beats: Beats, good: Flags) -> Indices:
    """The beats that give a window: the beat is good, and so is every pulse in the 400 samples that end at it.

    `good` has one flag for each whole pulse, from one valley to the next.
    """
    index = np.arange(1, len(good))
    starts = beats.valleys[index] - (WINDOW_SAMPLES - 1)
    first = np.maximum(np.searchsorted(beats.valleys, starts, side="right") - 1, 0)
    bad_before = np.concatenate([[0], np.cumsum(~good)])
    return np.asarray(index[(starts >= 0) & (bad_before[index + 1] == bad_before[first])])


def _shapes(wave: Floats, beats: Beats) -> Floats:
    """Measure each whole pulse: its area, its widths at 25, 50 and 75% of its height, and its full width."""
    valleys = beats.valleys
    lengths, starts = valleys[1:] - valleys[:-1], valleys[:-1] - valleys[0]
    lifted = wave[valleys[0] : valleys[-1]] - np.repeat(wave[valleys[:-1]], lengths)
    heights = np.repeat(wave[beats.peaks[:-1]] - wave[valleys[:-1]], lengths)
    widths = [np.add.reduceat(lifted > share * heights, starts, dtype=np.int32) for share in (0.25, 0.5, 0.75)]
    return np.array([np.add.reduceat(lifted, starts), *(_MS_PER_SAMPLE * w for w in (*widths, lengths))]).T


def _rhythm_power(times_s: Floats, intervals_ms: Floats) -> list[float]:
    """The intervals' variance in the high, low and whole band, from a periodogram."""
    even = np.interp(np.arange(times_s[0], times_s[-1], 1 / _INTERVAL_RATE_HZ), times_s, intervals_ms)
    power = 2 * np.abs(np.fft.rfft(even - even.sum() / len(even))) ** 2 / len(even) ** 2
    hertz = np.arange(len(power)) * _INTERVAL_RATE_HZ / len(even)
    whole = hertz <= 0.40
    return [power[band].sum() for band in (whole & (hertz >= 0.15), (hertz >= 0.04) & (hertz < 0.15), whole)]


def model_inputs(wave: Floats, beats: Beats, good: Flags) -> Inputs:
    """Features of the good pulses alone. At least one beat must give a window."""
    shapes = _shapes(wave, beats)
    areas, intervals_ms = shapes[:, 0], shapes[:, 4]

    chosen = window_beats(beats, good)
    vectors = np.empty((len(chosen), len(BEAT_FEATURES) + WINDOW_SAMPLES), np.float32)
    vectors[:, :5] = shapes[chosen]
    vectors[:, 5] = 60_000 / intervals_ms[chosen - 1]
    single = wave.astype(np.float32)
    windows = np.ndarray(
        (len(wave) - WINDOW_SAMPLES + 1, WINDOW_SAMPLES), np.float32, single, strides=single.strides * 2
    )
    vectors[:, 6:] = windows[beats.valleys[chosen] - (WINDOW_SAMPLES - 1)]

    changes_ms = (intervals_ms[1:] - intervals_ms[:-1])[good[1:] & good[:-1]]
    features = [
        median(shapes[good, 2]),
        median((beats.peaks - beats.valleys)[:-1][good]) * _MS_PER_SAMPLE,
        # The sum over a minute of such pulses, so that neither rejected time nor another length changes it.
        areas[good].sum() * 60_000 / intervals_ms[good].sum(),
        areas[good].sum() / np.count_nonzero(good),
        median(areas[good]),
        *_rhythm_power(beats.valleys[1:][good] / RATE_HZ, intervals_ms[good]),
        100 * np.count_nonzero(np.abs(changes_ms) > 20) / len(changes_ms),
        changes_ms.std(),
    ]
    return Inputs(vectors, np.array(features, np.float32))
