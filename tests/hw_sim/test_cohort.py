import csv
from dataclasses import astuple
from datetime import date

import numpy as np
import pytest

from edge.errors import InputError
from edge.recordings.reader import read_recording
from edge.signal.pulses import extract_pulses
from hw_sim.cohort import Cohort
from hw_sim.cohort_data import read_beats, read_diaries
from hw_sim.pulse import Physiology, synthesize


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


def test_a_seed_gives_the_visit_that_release_0_1_gave():
    visit = Cohort(3, 0.7, 0.5).person(4).visits(6)[-1]
    assert (visit.day, visit.references_mgdl, visit.seed) == (date(2025, 4, 13), (152, 150), 8478638723388933521)
    assert visit.body.second_peak == pytest.approx(0.43560790065160027)
    assert visit.round()[1].samples[[0, 5000, -1]].tolist() == [988052, 993639, 986120]


def changes(people=100, count=20, **settings):
    """By person and visit: log glucose, and the pulse properties, each less the person's usual value."""
    everyone = [(each, each.visits(count)) for each in map(Cohort(5, **settings).person, range(people))]
    glucose = np.log([[visit.glucose_mgdl / each.usual_mgdl for visit in own] for each, own in everyone])
    pulse = [[np.subtract(astuple(visit.body), astuple(each.body)) for visit in own] for each, own in everyone]
    return glucose, np.array(pulse)


def best_correlation(glucose, pulse):
    rows = np.column_stack([np.ones(glucose.size), pulse.reshape(glucose.size, -1)])
    return np.corrcoef(rows @ np.linalg.lstsq(rows, glucose.ravel())[0], glucose.ravel())[0, 1]


HEART_RATE, RISE, SECOND_PEAK, RUN_OFF = 0, 4, 5, 7


@pytest.mark.parametrize(
    ("kind", "carrier", "correlation"),
    [
        ("second-peak", SECOND_PEAK, 0.9),
        ("rise-time", RISE, 0.7),
        ("heart-rate", HEART_RATE, 0.5),
        ("run-off", RUN_OFF, 0.9),
    ],
)
def test_each_linear_kind_has_its_own_carrier_and_the_chosen_correlation(kind, carrier, correlation):
    glucose, pulse = changes(kind=kind, correlation=correlation)
    assert best_correlation(glucose, pulse) == pytest.approx(correlation, abs=0.04)
    assert np.argmax([np.corrcoef(glucose.ravel(), each)[0, 1] for each in pulse.reshape(-1, 8).T]) == carrier


def test_the_curved_kinds_are_curved():
    def second_peak(kind, *shares):
        person = Cohort(kind=kind).person(1)
        return [person.visit_at(share * person.usual_mgdl).body.second_peak for share in shares]

    low, usual, high = second_peak("highs-only", 0.6, 1, 1.3)
    assert low == usual < high
    usual, high, extreme = second_peak("saturating", 1, 1.3, 3)
    assert 0 < extreme - high < (high - usual) / 10


def test_personal_signs_are_strong_in_each_person_and_cancel_over_all():
    glucose, pulse = changes(kind="personal-signs")
    own = np.array([np.corrcoef(g, p[:, SECOND_PEAK])[0, 1] for g, p in zip(glucose, pulse, strict=True)])
    assert np.abs(own).mean() > 0.85
    assert 0.35 < np.mean(own > 0) < 0.65


def test_a_link_ends_at_the_chosen_visit():
    ending, whole, none = (Cohort(**each).person(1).visits(8) for each in ({"link_ends_at": 5}, {}, {"kind": "none"}))
    assert ending == whole[:4] + none[4:] != whole[:5] + none[5:]


def test_a_trend_moves_glucose_by_its_share_in_a_year_and_no_meter_is_overrun():
    level, falling = (Cohort(trend=each).person(1).visits(200) for each in (0, -0.3))
    index = min(range(200), key=lambda each: abs(level[each].day - date(2026, 1, 6)))
    assert falling[index].glucose_mgdl / level[index].glucose_mgdl == pytest.approx(0.7, abs=0.01)
    assert min(each.glucose_mgdl for each in falling) == 45


def test_a_season_swings_everyones_pulse_together_and_leaves_glucose_alone():
    (glucose, plain), (same, swung) = (changes(3, 60, same_days=True, link=0, season=each) for each in (0, 2))
    swing = (swung - plain)[..., SECOND_PEAK]
    assert np.array_equal(glucose, same)
    assert swing[1] == pytest.approx(swing[0])
    assert (swing.min(), swing.max()) == pytest.approx((-0.06, 0.06), abs=0.002)


def test_a_shock_is_shared_by_a_days_people_and_is_no_link():
    glucose, pulse = changes(6, 200, same_days=True, kind="none", shock=1)
    for values in (glucose, pulse[..., HEART_RATE]):
        assert 0.3 < np.corrcoef(values)[np.triu_indices(6, 1)].mean() < 0.6
    assert best_correlation(glucose, pulse) < 0.25


def test_a_visit_at_a_chosen_glucose_differs_in_that_alone():
    person = Cohort().person(2)
    usual, low = person.visits(5)[-1], person.visit_at(45, 5)
    assert (low.day, low.glucose_mgdl, low.body.rise_s) == (usual.day, 45, usual.body.rise_s)
    assert low.references_mgdl == pytest.approx((45, 45), rel=0.15)
    assert low.body.second_peak < usual.body.second_peak
    assert all(extract_pulses(person.visit_at(each).round()[0]).quality.usable for each in (45, 400))


@pytest.fixture
def real(tmp_path):
    """Two diaries, and two fingers: one with no second peak, and one with a tall one."""
    rows = "a,2020-03-05,210\na,2020-03-01,100\na,2020-03-02,20\na,2020-03-04,65\nb,2020-01-01,90\n"
    (tmp_path / "diaries.csv").write_text(f"person,date,glucose_mgdl\n{rows}")
    for name, height in (("flat", 0), ("tall", 0.7), ("tall again", 0.7)):
        np.savez(tmp_path / name, ppg=synthesize(Physiology(second_peak=height), 30).samples, rate_hz=250)
    (tmp_path / "broken.npz").write_text("no arrays")
    return tmp_path


def test_a_diary_gives_its_values_with_its_own_spacing(real):
    person = Cohort(diaries=read_diaries(real, 3)).person(1)
    assert [(each.day.day, *each.references_mgdl) for each in person.visits(3)] == [
        (6, 100, 100),
        (9, 65, 65),
        (10, 210, 210),
    ]
    with pytest.raises(InputError, match="has 3 days"):
        person.visits(4)


def test_borrowed_beats_keep_their_shape(real):
    def width_ms(recording):
        return np.median(extract_pulses(recording).vectors[:, 2])

    beats = read_beats(real)
    widths = [width_ms(Cohort(link=0, beats=(each,)).person(1).visits(1)[0].round()[0]) for each in beats]
    assert len(beats) == 2
    assert widths[1] > 1.5 * widths[0]


def test_the_command_takes_real_material_and_says_when_it_is_too_little(cli, real):
    def cohort(*options):
        return cli("cohort", "--out", real / "study", "--rounds", 3, "--json", *options).records[0]

    for options, cause in [
        (("--diaries", real), "1 diaries of 3 days for 10 people"),
        (("--beats", real), "2 clear recordings for 10 people"),
        (("--kind", "magic"), "second-peak"),
        (("--correlation", 1), "0.99"),
        (("--shock", "nan"), "0 to 5"),
        (("--link", 2, "--correlation", 0.5), "drop one"),
    ]:
        assert cause in cohort(*options)["error"]["message"]
    assert cohort("--people", 1, "--diaries", real, "--beats", real, "--kind", "none", "--same-days")["rounds"] == 3
    rows = list(csv.DictReader((real / "study/study.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["glucose_1_mgdl"]) for row in rows] == [100, 65, 210]
    assert read_recording(real / "study" / rows[0]["file_1"]).simulated


def test_variation_scales_the_pulses_changes_and_nothing_else():
    usual, varied = (Cohort(5, link=0, variation=each).person(1) for each in (1, 1.5))
    assert usual.body == varied.body
    for one, other in zip(usual.visits(10), varied.visits(10), strict=True):
        assert (one.day, one.references_mgdl) == (other.day, other.references_mgdl)
        assert other.body.run_off - usual.body.run_off == pytest.approx(1.5 * (one.body.run_off - usual.body.run_off))


def test_a_correlation_keeps_its_meaning_under_more_variation():
    people = map(Cohort(5, kind="run-off", correlation=0.6, variation=1.5).person, range(100))
    pairs = [
        (np.log(v.glucose_mgdl / p.usual_mgdl), v.body.run_off - p.body.run_off) for p in people for v in p.visits(20)
    ]
    assert np.corrcoef(np.transpose(pairs))[0, 1] == pytest.approx(0.6, abs=0.05)


def test_the_most_variation_stops_no_heart():
    assert min(visit.body.heart_rate_bpm for visit in Cohort(5, link=0, variation=4).person(1).visits(200)) >= 40


@pytest.mark.parametrize("variation", ["0.5", "5", "nan"])
def test_an_impossible_variation_is_refused(cli, tmp_path, variation):
    outcome = cli("cohort", "--out", tmp_path / "study", "--variation", variation)
    assert (outcome.status, "from 1 to 4" in outcome.err) == (2, True)
