import numpy as np
import pytest

from benchmarks.beats import f1_percent, match, minutes
from edge.signal.polarity import uprightness
from edge.signal.pulses import extract_pulses


def test_the_scoring_counts_each_peak_once():
    counts = match(np.array([0.5, 2, 3, 4, 6]), np.array([1.9, 2.05, 3.2, 4.1]), 10, [(5, 7)])
    assert counts.tolist() == [2, 2, 1]
    assert f1_percent(counts) == pytest.approx(400 / 7)


@pytest.mark.parametrize(
    ("group", "least_f1", "least_usable"),
    [("capnobase", 99.95, 0.95), ("mimic-af", 97.7, 0.7), ("mimic-sinus", 98.7, 0.8)],
)
def test_real_pulses(public_data, group, least_f1, least_usable):
    batch = [minute for minute in minutes(public_data / "beats") if minute.group == group]
    found = [extract_pulses(minute.recording) for minute in batch]
    counts = sum(minute.counts(pulses.peaks_s) for minute, pulses in zip(batch, found, strict=True))
    assert f1_percent(counts) >= least_f1
    assert np.mean([pulses.quality.usable for pulses in found]) >= least_usable
    irregular = np.mean([bool(pulses.quality.flags) for pulses in found])
    assert irregular == pytest.approx(1 if group == "mimic-af" else 0, abs=0.05)
    assert min(uprightness(minute.recording.samples, minute.recording.rate_hz) for minute in batch) > 0.5
