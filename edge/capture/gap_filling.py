"""Filling gaps, finding corrupt samples, and changing the rate."""

import numpy as np

from afe4490.registers import NEAR_ZERO, STUCK_CODES
from edge.arrays import Flags, Floats

_SPIKE_STEPS = 6


def runs(flags: Flags) -> tuple[tuple[int, int], ...]:
    """(first index, count) of each run of set flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return tuple((first, end - first) for first, end in zip(edges[::2], edges[1::2], strict=True))


def bridge(codes: Floats) -> Floats:
    """Straight lines across NaN, in whole codes."""
    missing = np.isnan(codes)
    if not missing.any() or missing.all():
        return np.nan_to_num(codes)
    bridged = codes.copy()
    bridged[missing] = np.rint(np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), codes[~missing]))
    return bridged


def spikes(codes: Floats) -> Flags:
    """Samples that leave their neighbours by several times the steepest step of the pulse or of its noise.

    On a link with no checksum this is what a damaged high byte or digit looks like. A damaged low one passes.
    """
    if len(codes) < 5:
        return np.zeros(len(codes), bool)
    middle = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(codes, 2, "reflect"), 5), axis=1)
    step = max(np.percentile(np.abs(np.diff(middle)), 98), 2 * np.percentile(np.abs(np.diff(codes)), 75), 1.0)
    return np.asarray(np.abs(codes - middle) > _SPIKE_STEPS * step)


def spoiled_samples(codes: Floats, keeps_level: bool = True) -> Flags:
    """Flag samples that a link with no checksum has spoiled: spikes, and the values of a stuck MISO."""
    whole = bridge(codes)
    has_level = keeps_level and np.median(whole) > NEAR_ZERO
    return spikes(whole) | (np.isin(codes, STUCK_CODES) & has_level)


def resample(codes: Floats, from_hz: float, to_hz: float, count: int) -> Floats:
    """Change the rate, giving `count` whole codes within the old range, so that a clipped stretch stays on its rail."""
    # SciPy takes most of a second to import, and a board at 250 Hz never needs it.
    from scipy import ndimage, signal

    smooth = codes
    if from_hz > 1.1 * to_hz:
        smooth = signal.sosfiltfilt(signal.butter(8, 0.4 * to_hz, fs=from_hz, output="sos"), codes)
    moved = ndimage.map_coordinates(smooth, [np.arange(count) * from_hz / to_hz], order=3, mode="nearest")
    return np.asarray(np.clip(np.rint(moved), codes.min(), codes.max()), np.float64)
