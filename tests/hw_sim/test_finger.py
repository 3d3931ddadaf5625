import numpy as np
import pytest

from edge.capture.round import record, record_round
from edge.errors import InputError
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording
from hw_sim.finger import Finger
from hw_sim.pulse import Physiology, synthesize
from hw_sim.sensor import open_simulated


@pytest.mark.parametrize(("polarity", "scale"), [("pulse", 1e-3), ("light", -4e4)])
def test_a_pulse_is_a_dip_of_the_set_depth_whatever_the_recordings_units(polarity, scale):
    wave = np.sin(2 * np.pi * np.arange(3000) / 300)
    finger = Finger.from_recording(Recording(7 + scale * wave, 300, polarity), perfusion=0.04)
    assert finger.na_per_ma(np.array([2.25, 2.75])) == pytest.approx([25 * 0.98, 25 * 1.02], rel=0.001)


def test_looping_a_short_wave_adds_no_beat_and_drops_none():
    wave = synthesize(Physiology(heart_rate_bpm=60), 9.37)
    with open_simulated(Finger(wave.samples + np.linspace(0, 3, len(wave.samples)), 250)) as source:
        intervals_s = np.diff(extract_pulses(record(source, 40)).peaks_s)
    assert intervals_s == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("wave", "rate_hz"), [([1], 250), ([np.nan] * 9, 250), ([[1, 2]], 250), ([1, 2], 0)])
def test_what_is_no_wave(wave, rate_hz):
    with pytest.raises(InputError):
        Finger(wave, rate_hz)


@pytest.mark.parametrize("name", ["capnobase-0009", "capnobase-0121", "mimic-sinus-002"])
def test_a_real_pulse_keeps_its_labelled_rate_through_chip_and_driver(public_data, name):
    data = np.load(public_data / f"beats/{name}.npz")
    with open_simulated(Finger(data["ppg"], float(data["rate_hz"]))) as source:
        for replicate in record_round(source):
            since_s = data["beats_s"] - replicate.sensor["start_s"]
            labelled_bpm = 60 / np.median(np.diff(since_s[(since_s >= 0) & (since_s < 60)]))
            assert extract_pulses(replicate).heart_rate_bpm == pytest.approx(labelled_bpm, abs=3)
