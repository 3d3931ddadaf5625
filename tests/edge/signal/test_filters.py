import numpy as np
import pytest
from scipy.interpolate import Akima1DInterpolator
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from edge.signal import filters
from edge.signal.robust import running_median, running_sum

WALK = np.random.default_rng(0).standard_normal(2600).cumsum()


@pytest.mark.parametrize("rate_hz", [20, 116.99, 250, 300, 500, 2175])
def test_resampling_is_akimas(rate_hz):
    times = np.arange(len(WALK)) / rate_hz
    expected = Akima1DInterpolator(times, WALK)(np.arange(0, times[-1] + 1e-9, 1 / 250).clip(max=times[-1]))
    assert filters.resample(WALK, rate_hz) == pytest.approx(expected, abs=1e-8)


def test_the_bands_are_order_6_butterworth_both_ways():
    smooth = sosfiltfilt(butter(6, 7.5, fs=250, output="sos"), WALK)
    baseline = sosfiltfilt(butter(6, 0.75, fs=250, output="sos"), smooth)
    assert filters.split(WALK, 250).pulsatile == pytest.approx(smooth - baseline, abs=1e-9)


def test_levelling_joins_each_seconds_midrange_and_holds_the_last():
    starts = range(0, len(WALK), 250)
    middles = [(WALK[at : at + 250].min() + WALK[at : at + 250].max()) / 2 for at in starts]
    assert filters.level(WALK) == pytest.approx(WALK - np.interp(range(len(WALK)), starts, middles))


@pytest.mark.parametrize(("count", "size"), [(8, 7), (70, 15), (100, 91), (2600, 91)])
def test_running_medians_and_sums(count, size):
    values = WALK[:count]
    assert np.array_equal(running_median(values, size), median_filter(values, size, mode="mirror"))
    assert running_sum(values, size) == pytest.approx(np.convolve(values, np.ones(size), "same"))
