import csv

import numpy as np
import pytest

from edge.recordings.reader import read_recording
from edge.signal.pulses import extract_pulses
from hw_sim.cohort import Cohort


def visits(link):
    return [(person, visit) for person in map(Cohort(5, link).person, range(60)) for visit in person.visits(15)]


def test_the_default_cohort_is_like_the_papers():
    seen = visits(1)
    assert np.std([visit.glucose_mgdl / person.usual_mgdl for person, visit in seen]) == pytest.approx(0.2, abs=0.02)
    errors = [visit.references_mgdl[0] / visit.glucose_mgdl for _, visit in seen]
    assert np.std(errors) == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize(("link", "low", "high"), [(0, -0.1, 0.1), (0.3, 0.4, 0.75), (1, 0.85, 0.97)])
def test_the_link_sets_how_much_of_the_shape_is_glucose(link, low, high):
    pairs = [(v.glucose_mgdl / p.usual_mgdl, v.body.second_peak - p.body.second_peak) for p, v in visits(link)]
    assert low < np.corrcoef(np.transpose(pairs))[0, 1] < high


def test_it_is_seeded_and_more_visits_keep_the_earlier_ones():
    assert Cohort(1).person(3).visits(9)[:4] == Cohort(1).person(3).visits(4) != Cohort(2).person(3).visits(4)


@pytest.mark.parametrize("number", range(8))
def test_a_visit_is_a_usable_pulse_at_its_heart_rate(number):
    (visit,) = Cohort(9).person(number).visits(1)
    pulses = extract_pulses(visit.round()[0])
    assert pulses.quality.usable
    assert pulses.heart_rate_bpm == pytest.approx(visit.body.heart_rate_bpm, abs=2)


def test_the_command_writes_a_study_marked_as_simulated_and_overwrites_nothing(cli, tmp_path):
    assert cli("cohort", "--out", tmp_path, "--people", 2, "--rounds", 2, "--json").records[0]["rounds"] == 4
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text("utf-8-sig").splitlines()))
    assert [row["person"] for row in rows] == ["sim-001", "sim-001", "sim-002", "sim-002"]
    assert read_recording(tmp_path / rows[3]["file_2"]).simulated
    assert cli("cohort", "--out", tmp_path).status == 2
    assert cli("cohort", "--out", tmp_path / "new", "--link", "nan").status == 2
