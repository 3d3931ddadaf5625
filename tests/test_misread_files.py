"""The public files that release 0.1 got wrong, with the answers that were published beside them."""

from datetime import date

import pytest

from converter.study.study import ReadOptions, StudyError, open_study

RECORDINGS = {
    "opensignals-short-header.txt": ({"rate_hz": 125}, 72),
    "opensignals-plux.txt": ({"rate_hz": 1000}, 63),
    "empatica-bvp.csv": ({"rate_hz": 64, "duration_s": 30}, 72),
    "hex-two-sensors.log": ({"rate_hz": 80}, 72, "--column", "4:0"),
    "json-one-object.json": ({"rate_hz": 100, "duration_s": 30}, 72),
    "lone-zeros.csv": ({"duration_s": 60, "lost": 30}, 72),
    "micropython-wrap.csv": ({"duration_s": 30, "lost": 0}, 72),
    "rtc-ticks.csv": ({"rate_hz": 100}, 72),
    "zephyr.log": ({"rate_hz": 100}, 72),
    "signal.mat": ({"rate_hz": 100}, 72),
}
BOTH = {"Ana": 3, "Ben": 3}
STUDIES = {
    **dict.fromkeys(("study-ok.csv", "study.xlsx", "study-row-id.csv", "study-date-of-visit.csv"), (BOTH, [])),
    **dict.fromkeys(("study-fasting-yn.csv", "study-hi-lo.csv"), ({"Ana": 1, "Ben": 3}, [3, 4])),
    "study-person-mean.csv": ({"Ana": 3, "Mean": 3}, []),
}


@pytest.fixture
def folder(public_data):
    return public_data / "misread"


@pytest.mark.parametrize("name", RECORDINGS)
def test_recordings(cli, folder, name):
    facts, bpm, *options = RECORDINGS[name]
    (report,) = cli("analyze", folder / name, "--json", *options).records
    assert {key: report[key] for key in facts} == pytest.approx(facts, rel=1e-4)
    assert (report["quality"]["usable"], report["heart_rate_bpm"]) == (True, pytest.approx(bpm, abs=3))


def test_two_sensors_are_asked_about(cli, folder):
    assert "2 sensors that take turns; give --column" in cli("analyze", folder / "hex-two-sensors.log").err


def test_two_sittings(cli, folder):
    assert len(cli("analyze", folder / "two-sittings.csv", "--json").records[0]["peaks_s"]) == 72


@pytest.mark.parametrize("name", STUDIES)
def test_studies(folder, name):
    study = open_study(folder / name, ReadOptions())
    counts = {person: len(rounds) for person, rounds in study.whole_rounds().items()}
    assert (counts, [each.line for each in study.left_out]) == STUDIES[name]
    assert study.people["Ana"][0].day == date(2025, 3, 3)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [("study-medication-once.csv", "medication", "insulin"), ("study-a1c-mmolmol.csv", "hba1c_percent", 6.5)],
)
def test_what_every_round_holds(folder, name, field, value):
    people = open_study(folder / name, ReadOptions()).people
    assert [getattr(each, field) for rounds in people.values() for each in rounds] == [value] * 6


def test_typing_mistakes(folder):
    with pytest.raises(StudyError, match=r"(?s)line 3: .*2052.*line 6: .*6\.7 and 16\.8"):
        open_study(folder / "study-typos.csv", ReadOptions())


@pytest.mark.parametrize(
    ("name", "pairs", "mae_mgdl"),
    [("person-mean", 5, (6 + 160 + 10 + 140 + 10) / 5), ("summary-rows", 3, 8.7), ("mmol", 3, 18.016 * 2 / 3)],
)
def test_pairs(cli, folder, name, pairs, mae_mgdl):
    (found,) = cli("evaluate", "--pairs", folder / f"pairs-{name}.csv", "--json").records
    assert (found["pairs"], found["mae_mgdl"]) == (pairs, pytest.approx(mae_mgdl, abs=0.05))


def test_pairs_in_mixed_units(cli, folder):
    lines = cli("evaluate", "--pairs", folder / "pairs-mixed-units.csv").err.splitlines()
    assert [line.split(":")[0].strip() for line in lines[1:]] == ["line 3", "line 4"]
