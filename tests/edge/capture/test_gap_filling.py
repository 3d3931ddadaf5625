import numpy as np
import pytest

from afe4490.source import Block
from edge.capture.gap_filling import bridge, resample, runs, spikes
from edge.capture.rate_meter import RateMeter
from hw_sim.pulse import Physiology, synthesize


def tone(hz, rate_hz, count):
    return 10_000 * np.sin(2 * np.pi * hz * np.arange(count) / rate_hz)


def test_gaps_are_found_and_bridged():
    codes = np.array([np.nan, 10, np.nan, np.nan, 40, np.nan])
    assert runs(np.isnan(codes)) == ((0, 1), (2, 2), (5, 1))
    assert bridge(codes).tolist() == [10, 10, 20, 30, 40, 40]


@pytest.mark.parametrize("rate_hz", [100, 118.3, 255, 500])
def test_resampling_keeps_the_pulse_band(rate_hz):
    moved = resample(tone(7.3, rate_hz, round(11 * rate_hz)), rate_hz, 250, 2500)
    assert np.abs(moved - tone(7.3, 250, 2500))[25:].max() < 10


def test_resampling_folds_nothing_into_the_pulse_band():
    assert np.abs(resample(tone(248, 500, 5500), 500, 250, 2500))[50:].max() < 10


@pytest.mark.parametrize("heart_rate_bpm", [40, 180])
def test_a_damaged_value_is_a_spike_and_an_upstroke_is_not(heart_rate_bpm):
    codes = 3000 * synthesize(Physiology(heart_rate_bpm), 30, rate_hz=100).samples
    codes[1234] += 2**14
    assert np.flatnonzero(spikes(codes)).tolist() == [1234]


@pytest.mark.parametrize("gap_s", [0, 0.08])
def test_late_arrivals_bend_neither_the_rate_nor_the_gap(gap_s):
    pace, delays_s = RateMeter(), np.random.default_rng(0).exponential(0.02, 600)
    delays_s[200:215] += np.linspace(1.5, 0.1, 15)
    for index, delay_s in enumerate(delays_s):
        pace.add(Block(np.zeros(12), None, None, index * 12 / 118.3 + delay_s + gap_s * (index > 400)))
    assert pace.hidden_gap_s() == pytest.approx(gap_s, abs=0.01)
    assert pace.rate_hz == pytest.approx(118.3, rel=1e-4)
