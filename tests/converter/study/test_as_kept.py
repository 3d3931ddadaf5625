"""Tables as a nurse keeps them are read right, or the message names the real cause."""

from datetime import date, timedelta

import openpyxl
import pytest

from converter.study.study import ReadOptions, open_study
from converter.study.table import find_table, read_entries
from edge.errors import InputError
from tests.converter.studies import editing, small_study

COLUMNS = {
    "Patient": ["Eva", "Eva", "Eva", "Omar", "Omar", "Omar"],
    "Date": ["2024-05-02", "2024-05-16", "2024-05-30"] * 2,
    "File": [f"{n}.csv" for n in range(6)],
    "Glucose (mg/dL)": [101, 112, 123, 134, 145, 156],
}
DAYS = [date.fromisoformat(cell) for cell in COLUMNS["Date"]]


@pytest.fixture
def read(saved):
    """Reads `COLUMNS` with `more` added or changed, and less `without`."""

    def call(more, without="", foot=""):
        columns = {name: cells for name, cells in (COLUMNS | more).items() if name != without}
        rows = [columns, *zip(*columns.values(), strict=True)]
        return read_entries(saved("".join(";".join(map(str, row)) + "\n" for row in rows) + foot), None, None)

    return call


@pytest.fixture
def field(read):
    def call(name, *table):
        entries, problems, _ = read(*table)
        assert problems == []
        return [getattr(entry, name) for entry in entries]

    return call


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        *[("Fasting? (yes/no)", "Yes", "no"), ("Fasted overnight", "1", "0"), ("Fasting status", "fasting", "random")],
        *[("Non-fasting", "N", "Y"), ("Ate breakfast?", "no", "yes"), ("Hours fasted", "10", "2,5")],
        *[("En ayunas", "sí", "no"), ("Meal", "before breakfast", "after lunch"), ("Fasting sugar?", "Y", "N")],
    ],
)
def test_fasting(field, name, yes, no):
    assert field("fasting", {name: [yes, no, yes] * 2}) == [True, False, True] * 2


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"Meds": ["Insulin", "", "", "", "", ""]}, "iiinnn"),
        ({"Medication": ["Insulin", "same", "none", "", "Metformin", "-"]}, "iinnoo"),
        ({"Medication": ["Insulin", "", "", "none", "", ""], "Date": COLUMNS["Date"][::-1]}, "iiinnn"),
        ({"Medication": ["", "", "Insulin", "", "", ""], "Date": COLUMNS["Date"][::-1]}, "iiinnn"),
        ({"Medication": ["none"] * 6, "On insulin (Y/N)": ["Y", "", "", "N", "", ""]}, "iiinnn"),
        ({"Insulin dose (U)": [0, 0, 12, 0, 0, 0], "Tablets": list("NNNYYY")}, "nniooo"),
        ({"No medication": list("YYYNNN")}, "nnnooo"),
        ({"Insulin (pmol/L)": [50] * 6, "Medication review date": COLUMNS["Date"]}, "nnnnnn"),
    ],
)
def test_medication(field, more, expected):
    assert "".join(each[0] for each in field("medication", more)) == expected


@pytest.mark.parametrize("ids", [range(1, 7), [f"R{n:03}" for n in (17, 18, 20, 21, 22, 23)]])
@pytest.mark.parametrize(("counter", "person"), [("ID", "Patient"), ("Patient ID", "Full name"), ("id", "Subject no.")])
def test_row_numbers_are_not_people(field, counter, person, ids):
    assert (
        field("person", {counter: ids, person: COLUMNS["Patient"]}, "Patient" * (person != "Patient"))
        == COLUMNS["Patient"]
    )


def test_ids_that_may_be_visits_are_queried_and_others_kept(read, field):
    with pytest.raises(InputError, match="'ID' is new in every row while 'Patient' repeats"):
        read({"ID": ["k7", "b2", "x9", "c4", "m1", "z3"]})
    assert field("person", {"ID": list("112233")}) == list("112233")
    assert (
        field("person", {"First name": ["Li"] * 6, "Surname": list("AAABBB")}, "Patient") == ["Li A"] * 3 + ["Li B"] * 3
    )
    assert "check that it numbers people" in read({"ID": range(6)}, "Patient")[2][0]


@pytest.mark.parametrize("name", ["Date of visit", "Test date (dd/mm/yyyy)", "Fecha", "Timestamp", "Seen on", "Visit"])
def test_the_date_under_other_names(field, name):
    assert field("day", {"Date of birth": ["1960-01-01"] * 6, "Day": range(6), name: COLUMNS["Date"]}, "Date") == DAYS


@pytest.mark.parametrize("cell", ["2042-05-16", "1924-05-16", "0224-05-16", "2014-05-16", date.today() + timedelta(30)])
def test_impossible_years(read, cell):
    (problem,) = read({"Date": [DAYS[0], cell, *DAYS[2:]]})[1]
    assert (
        problem.line,
        f"correct the year {int(str(cell)[:4])}" in problem.message or "not a date" in problem.message,
    ) == (3, True)


def test_a_year_that_may_be_a_slip_is_named(read):
    _, problems, notes = read({"Date": [DAYS[0], "2023-05-16", *DAYS[2:]]})
    assert not problems
    assert any(note.startswith("Line 3") and "check the year" in note for note in notes)


def test_paired_pricks_that_disagree(read):
    assert [each.line for each in read({"Glucose 2": [99, 212, 120, 34, 170, ""]})[1]] == [3, 5]


@pytest.mark.parametrize(
    ("more", "second"),
    [
        ({"Blood sugar 1 (mg/dL)": [90] * 6, "Blood sugar 2 (mg/dL)": [100] * 6}, 95),
        ({"Post-prandial glucose": [200] * 6, "FBS": [90] * 6}, 90),
        ({"BG": [90, 5, 90, 90, 90, 90], "Unit": ["mg/dL", "mmol/L", *["mg/dL"] * 4]}, 90.08),
        ({"Glucose": [90, "5,0 mmol/L", 90, 90, 90, 90]}, 90.08),
    ],
)
def test_glucose_under_other_names_and_in_stated_units(field, more, second):
    assert field("reference_mgdl", more, "Glucose (mg/dL)")[1] == pytest.approx(second)


@pytest.mark.parametrize(
    ("name", "cells", "queried"),
    [
        ("Glucose (mg/dL)", [101, 28, 123, 134, 145, 156], []),
        ("Glucose (mg/dL)", [101, 22.4, 123, 134, 145, 156], [3]),
        ("Glucose (mg/dL)", [101, 12, 123, 134, 145, 156], [3]),
        ("Glucose (mg/dL)", [101, 22, 25, 21, 145, 156], [3, 4, 5]),
        ("Glucose", [101, 28, 123, 134, 145, 156], [3]),
    ],
)
def test_only_a_lone_low_under_a_stated_unit_is_kept(read, name, cells, queried):
    entries, problems, notes = read({name: cells}, "Glucose (mg/dL)" * (name == "Glucose"))
    assert [problem.line for problem in problems] == queried
    if not queried:
        assert (entries[1].reference_mgdl, notes[-1][:16]) == (28, "Line 3: 28 mg/dL")


@pytest.mark.parametrize(
    "more", [{"A1c (mmol/mol)": [53] * 6}, {"HbA1c": ["53 mmol/mol"] * 6}, {"Lab HbA1c, %": [7] * 6}]
)
def test_hba1c(field, more):
    assert field("hba1c_percent", more) == [7.0] * 6


def test_summaries_go_and_people_with_their_names_stay(field):
    people = ["Max"] * 3 + ["Total"] * 3
    assert field("person", {"Patient": people}, "", "Mean;;;128,5\nSD;;;20,6\nn;6;6;6\n;;;771\n") == people


def test_every_column_is_accounted_for(read):
    notes = " ".join(read({"Recording quality": ["good"] * 6, "Fasting (Y/N)": ["Y"] * 6, " ": ["x"] * 6})[2])
    assert all(f"'{name}' is " in notes for name in [*COLUMNS, "Fasting (Y/N)"])
    assert "Ignored columns: 'Recording quality', column 7." in notes


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Strips in stock", 50])
    sheet = book.create_sheet("Rounds")
    for row in (["Clinic"], [], [*COLUMNS, "HbA1c"], ["Eva", DAYS[0], "a.csv", 101.125, 0.064]):
        sheet.append(row)
    sheet["E4"].number_format = "0.0%"
    book.save(tmp_path / "clinic.xlsx")
    (tmp_path / "~$clinic.xlsx").write_bytes((tmp_path / "clinic.xlsx").read_bytes())
    (entry,), problems, _ = read_entries(find_table(tmp_path), None, None)
    assert (entry.line, entry.day, entry.reference_mgdl, entry.hba1c_percent, problems) == (
        4,
        DAYS[0],
        101.125,
        6.4,
        [],
    )
    book.copy_worksheet(sheet)
    book.save(tmp_path / "clinic.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_entries(tmp_path / "clinic.xlsx", None, None)


def test_hi_lo_and_a_dead_sensor_leave_their_rows_out(tmp_path):
    with editing(folder := small_study(tmp_path, [1], 5)) as rows:
        rows[0]["glucose_1_mgdl"], rows[1]["glucose_2_mgdl"], rows[2]["glucose_1_mgdl"] = "Hi", "LO", ">500"
        rows[3]["file_1"] = "flat.csv"
    (folder / "flat.csv").write_text("Rate: 250 Hz\nir\n" + "0\n" * 5000)
    study = open_study(folder, ReadOptions())
    assert [each.line for each in study.people["sim-001"]] == [6]
    assert ["meter's range" in each.message for each in study.left_out] == [True, True, True, False]


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_more_rounds_are_not_advised_when_the_cause_is_a_column(cli, tmp_path, command):
    with editing(folder := small_study(tmp_path / "study", [1], 2)) as rows:
        for row in rows:
            row["Termin"] = row.pop("date")
    outcome = cli(command, folder, "--out", tmp_path / "out", "--workers", 1, "--method", "deduction")
    said = outcome.out + outcome.err
    assert (outcome.status, "'Termin' is not a header that we know" in said) == (2, True)
    assert " more" not in said
