import io
import os
import subprocess
import sys

import pytest

from edge import write_recording
from tests.stations import LATER_ROUND, PRETEST, PRETEST_ROUND

RESULT_KEYS = {"person", "method", "status", "glucose_mgdl", "reason", "demo", "replicates", "screens"}


@pytest.fixture
def site(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GLUCOEDGE_DATA", "site")
    for name, recording in zip("abcd", (*PRETEST_ROUND, *LATER_ROUND), strict=True):
        write_recording(f"{name}.csv", recording)
    assert cli("demo", "--install").status == cli("people", "add", "p-17").status == 0
    return cli


def test_a_pretest_and_a_measurement_from_files(site):
    withheld = site("measure", "p-17", "--files", "c.csv", "d.csv", "--json")
    assert (withheld.status, withheld.records[0]["reason"], withheld.records[0]["glucose_mgdl"]) == (3, "pretest", None)
    reference = PRETEST.references_mgdl[0]
    pretest = site("calibrate", "p-17", "--reference", reference, "--files", "a.csv", "b.csv", "--json").records[0]
    measured = site("--json", "measure", "P-17", "--files", "c.csv", "d.csv").records[0]
    assert (pretest["status"], measured["status"], measured["person"]) == ("calibrated", "estimated", "p-17")
    assert set(pretest) >= RESULT_KEYS <= set(measured)
    assert pretest["replicates"][0]["estimates_mgdl"] == pytest.approx([reference] * 3, rel=0.15)
    assert [each["round"] for each in site("history", "p-17", "--json").records[1:]] == [
        pretest["round"],
        measured["round"],
    ]
    assert "90 days left" in site("people", "show", "p-17").out

    name = measured["round"][:8]
    assert "missed" in site("prick", name, "22.2", "--unit", "mmol/l").out
    assert "Entered earlier as 400" in site("prick", name, measured["glucose_mgdl"]).out
    assert "is the same" in site("recompute", name).out
    assert f"{measured['glucose_mgdl'] / 18.016:.1f} mmol/L" in site("history", "p-17", "--unit", "mmol/L").out


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("people add P-17", "person_exists"),
        ("people add p-18 --hba1c 48", "bad_hba1c"),
        ("people edit p-17", "usage"),
        ("people erase p-17", "usage"),
        ("measure nobody --device sim://", "no_such_person"),
        ("measure p-17", "usage"),
        ("measure p-17 --device sim:// --files a.csv b.csv", "usage"),
        ("measure p-17 --device sim:// --rate 100", "usage"),
        ("measure p-17 --files a.csv a.csv", "bad_round"),
        ("measure p-17 --files a.csv missing.csv", "bad_path"),
        ("measure p-17 --device openview://port", "layout_needed"),
        ("calibrate p-17 --reference 6.5 --device sim://", "bad_reference"),
        ("history p-17 --data typo", "no_station"),
        ("prick 12345678 100", "no_such_round"),
        ("export csv --out a.csv", "file_exists"),
        ("backup a.csv", "file_exists"),
        ("restore a.csv", "bad_backup"),
        ("upload", "no_upload"),
        ("clock confirm 21/12/2026", "usage"),
        ("operators remove nobody", "no_such_operator"),
    ],
)
def test_a_mistake_is_named_and_stores_nothing(site, arguments, code):
    outcome = site(*arguments.split(), "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, code)
    facts = site("status", "--json").records[0]
    assert (facts["people"], facts["rounds"]) == (1, 0)


def test_people_and_operators_come_and_go(site, monkeypatch):
    assert site("people", "edit", "p-17", "--name", "[bold]Ana").status == 0
    assert "[bold]Ana" in site("people", "list").out
    assert len(site("people", "code", "p-17", "--json").records[0]["code"].replace(" ", "")) == 12
    assert site("people", "erase", "p-17", "--yes").status == 0
    assert site("people", "list", "--json").records == []
    monkeypatch.setattr("sys.stdin", io.StringIO("three plain words\r\n"))
    site("operators", "add", "Nurse")
    assert site("operators", "list").out == "nurse\n"
    site("operators", "remove", "nurse")
    assert site("operators", "list").out == ""


def test_a_name_that_the_terminal_cannot_show_is_escaped(site):
    site("people", "edit", "p-17", "--name", "José")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    listed = subprocess.check_output([sys.executable, "-m", "edge", "people", "list"], env=environment)
    assert listed.endswith(b"Jos\\xe9\n")


def test_a_decimal_comma_serves_wherever_a_value_is_typed(site):
    assert site("hba1c", "p-17", "6,4", "--json").records[0]["hba1c"][0]["percent"] == 6.4
    edited = site("people", "edit", "p-17", "--hba1c", "7,1", "--target", "80,5", "140", "--json").records[0]
    assert (edited["hba1c_percent"], edited["target_low_mgdl"]) == (7.1, 80.5)
    assert site("hba1c", "p-17", "6,4,1", "--json").records[0]["error"]["code"] == "usage"


def test_one_of_a_thing_is_singular(site):
    site("reading", "p-17", "100")
    assert "1 person seen" in site("summary").out
    assert "Wrote 1 reading to" in site("export", "readings", "--out", "readings.csv").out


@pytest.mark.parametrize("group", [(), ("models",), ("people",), ("alerts",), ("clock",), ("operators",)])
def test_help_cuts_no_description_short(cli, group):
    listed = cli(*group, "--help").out.partition("Commands:")[2]
    assert listed.strip()
    assert "..." not in listed
