"""The benchmark on real recordings, on a small made-up folder of the same layout."""

import numpy as np
import pytest

from benchmarks.hb_ppg import write_recordings, write_table
from converter.study.study import ReadOptions, open_study
from hw_sim.pulse import Physiology, synthesize


def test_the_folder_becomes_a_study_without_the_people_who_share_a_recording(tmp_path):
    rates_bpm = {"1": 60, "2": 75, "3": 75, "4": 90}
    for person, bpm in rates_bpm.items():
        wave = synthesize(Physiology(heart_rate_bpm=bpm), 30, rate_hz=200)
        np.savez(tmp_path / f"{person}.npz", ppg=(50_000 + 5000 * wave.samples).astype(np.int32), rate_hz=200)
    (tmp_path / "labels.csv").write_text("person,age_years,glucose_mmoll\n1,24,\n2,79,7.9\n3,64,5.0\n4,50,5.5\n")
    assert [row["person"] for row in write_recordings(tmp_path, tmp_path)] == ["1", "4"]
    study = open_study(write_table(tmp_path / "table.csv", {"1": 124, "4": 150}), ReadOptions())
    found = [(each.reference_mgdl, study.load(each)[0].heart_rate_bpm) for (each,) in study.people.values()]
    assert found == [(124, pytest.approx(60, abs=2)), (150, pytest.approx(90, abs=2))]
