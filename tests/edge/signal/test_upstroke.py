from dataclasses import replace

import numpy as np
import pytest

from benchmarks.hard_signals import HARD, Case, pulse, score
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording


def found(case, seed=0):
    samples, true_s = pulse(case, seed)
    return extract_pulses(Recording(samples, case.rate_hz, "pulse")), true_s


@pytest.mark.parametrize("bpm", [35, 50, 75, 120, 170, 200])
@pytest.mark.parametrize("name", HARD)
def test_the_rate_is_neither_doubled_nor_halved(name, bpm):
    case = replace(HARD[name], bpm=bpm)
    pulses, true_s = found(case, seed=bpm)
    if (name, bpm) == ("second peak at 90%", 200):
        # Both peaks then come at even spaces, above the pulse band. Refusing is the right answer.
        assert not pulses.quality.usable
        return
    assert pulses.quality.usable
    # In a fast, irregular rhythm, a few small beats merge with the one before.
    merging = name == "irregular" and bpm >= 170
    assert pulses.heart_rate_bpm == pytest.approx(60 / np.median(np.diff(true_s)), rel=0.06 if merging else 0.02)
    assert score(case, true_s, pulses.peaks_s) > (95 if merging else 99)


def test_peaks_are_on_time_and_each_follows_its_valley():
    pulses, true_s = found(Case())
    assert np.abs(pulses.peaks_s[:, None] - true_s).min(axis=1).max() < 0.02
    assert (np.diff(np.column_stack([pulses.valleys_s, pulses.peaks_s]).ravel()) > 0).all()


@pytest.mark.parametrize(("polarity", "level", "size"), [("light", 1e6, -1e4), ("pulse", 0, 1e-9), ("pulse", -7, 1e9)])
def test_level_and_scale_change_nothing(polarity, level, size):
    samples = pulse(Case())[0]
    plain = extract_pulses(Recording(samples, 250, "pulse"))
    scaled = extract_pulses(Recording(level + size * samples, 250, polarity))
    assert np.array_equal(plain.peaks_s, scaled.peaks_s)
    np.testing.assert_allclose(plain.vectors, scaled.vectors, atol=1e-3)


def test_a_pause_is_not_filled_with_an_invented_beat():
    samples, true_s = pulse(Case(bpm=60))
    first, end = (250 * (true_s[30:32] - 0.25)).astype(int)
    samples[first:end] = np.linspace(samples[first], samples[end], end - first)
    peaks_s = extract_pulses(Recording(samples, 250, "pulse")).peaks_s
    assert score(Case(), np.delete(true_s, 30), peaks_s) == 100
