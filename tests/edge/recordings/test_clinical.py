import importlib.util

import edfio
import numpy as np
import pytest
import wfdb

from benchmarks.hard_signals import Case, pulse
from edge.errors import FaultError, InputError
from edge.recordings.reader import read_recording

WAVE = pulse(Case(rate_hz=125, seconds=20))[0]
OTHER = np.sin(np.arange(len(WAVE)) / 9)


def write_wfdb(folder, names=("II", "PLETH"), wave=WAVE):
    signals = np.column_stack([OTHER, wave])
    wfdb.wrsamp("bed4", 125, ["mV", "NU"], list(names), p_signal=signals, fmt=["16", "16"], write_dir=str(folder))
    return folder / "bed4.hea"


def write_edf(folder):
    signals = [edfio.EdfSignal(OTHER[:20], 1, label="SpO2"), edfio.EdfSignal(WAVE, 125, label="Pleth")]
    edfio.Edf(signals).write(folder / "night.EDF")
    return folder / "night.EDF"


@pytest.mark.parametrize("name", ["bed4.hea", "bed4.dat", "bed4", "night.EDF"])
def test_the_pulse_channel_is_found_with_its_own_rate(tmp_path, name):
    write_wfdb(tmp_path)
    write_edf(tmp_path)
    recording = read_recording(tmp_path / name)
    assert (recording.rate_hz, recording.polarity) == (125, "pulse")
    assert recording.samples == pytest.approx(WAVE, abs=1e-3)


def test_invalid_samples_are_a_gap(tmp_path):
    wave = WAVE.copy()
    wave[1000:1100] = np.nan
    assert read_recording(write_wfdb(tmp_path, wave=wave)).gaps == ((1000, 100),)


def test_no_channel_is_guessed(tmp_path):
    header = write_wfdb(tmp_path, ("II", "ABP"))
    with pytest.raises(InputError, match="--column with one of: 1 'II', 2 'ABP'"):
        read_recording(header)
    assert read_recording(header, column="abp").samples == pytest.approx(WAVE, abs=1e-3)


@pytest.mark.parametrize("name", ["bad.hea", "bad.edf"])
def test_a_damaged_record(saved, name):
    with pytest.raises(InputError, match="is not a sound"):
        read_recording(saved("?!\n" * 200, name))


def test_a_missing_signal_file_is_named(tmp_path):
    header = write_wfdb(tmp_path)
    header.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"bed4\.dat cannot be read"):
        read_recording(header)


def test_the_extra_is_named(tmp_path, monkeypatch):
    path = write_edf(tmp_path)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(FaultError, match=r"\[formats\]"):
        read_recording(path)
