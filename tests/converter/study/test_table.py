from datetime import date

import pytest

from converter.study.table import find_table, read_entries
from edge.errors import InputError


@pytest.fixture
def read(tmp_path):
    def call(text, unit=None, date_order=None, encoding="utf-8"):
        (tmp_path / "study.csv").write_text(text, encoding)
        return read_entries(tmp_path / "study.csv", unit, date_order)

    return call


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_a_spreadsheet_saves_it(read, tmp_path, encoding):
    (entry,), problems, _ = read(
        "Clinic north;;;;;;;\r\n\r\n"
        "Patient ID;Visit date;File A;File B;Glucose (mmol/L);HbA1c (%);Medication;Fasted\r\n"
        "Jürgen;31.01.2025;raw\\a.csv;raw\\b.csv;5,5;6,1;Metformin;Y\r\n;;;;;;;\r\n",
        encoding=encoding,
    )
    assert not problems
    assert (entry.line, entry.person, entry.day) == (4, "Jürgen", date(2025, 1, 31))
    assert entry.files == (tmp_path / "raw/a.csv", tmp_path / "raw/b.csv")
    assert entry.references_mgdl == pytest.approx((99.088, 99.088))
    assert (entry.hba1c_percent, entry.medication, entry.fasting) == (6.1, "other", True)


def test_every_problem_is_found_with_its_row(read):
    _, problems, _ = read(
        "person,date,file,glucose,hba1c,fasting,format_version\n"
        "ann,2025-01-01,a.csv,100,6,yes,1\n"
        ",2025-02-30,b.csv,high,6,yes,1\n"
        "ann,2025-01-03,c.csv,5.6,48,perhaps,1\n"
        "ann,2025-01-04,,700,6,no,2\n"
    )
    expected = [
        *[(3, "person has no value"), (3, "not a date"), (3, "not a number")],
        *[(4, "looks like mmol/L"), (4, "mmol/mol"), (4, "yes or no")],
        *[(5, "upgrade"), (5, "file has no value"), (5, "No meter reads 700")],
    ]
    for problem, (line, words) in zip(problems, expected, strict=True):
        assert (problem.line, words in problem.message) == (line, True)


def test_percent_signs_and_words_for_no_value(read):
    entries, problems, _ = read("id;file;glucose;hba1c\nNA;a;100;6,4 %\nNA;b;100;NA\nNA;c;n/a;7%\nJos\ufffd;d;100;\n")
    assert [(entry.person, entry.hba1c_percent) for entry in entries[:3]] == [("NA", 6.4), ("NA", None), ("NA", 7)]
    assert [problem.line for problem in problems] == [4, 5]


@pytest.mark.parametrize(
    ("cell", "percent", "refused"),
    [("6.45", 6.45, False), ("not done", None, False), ("48", None, True), ("0", None, True), ("#REF!", None, True)],
)
def test_an_hba1c_keeps_its_digits_and_its_unit_is_never_inferred(read, cell, percent, refused):
    (entry,), problems, _ = read(f"person,file,glucose,hba1c\nann,a.csv,100,{cell}\n")
    assert (entry.hba1c_percent, bool(problems)) == (percent, refused)


def test_a_date_that_reads_two_ways_is_queried(read):
    text = "person,date,file,glucose\nann,03/04/2025,a.csv,100\n"
    with pytest.raises(InputError, match="--date-order"):
        read(text)
    assert read(text, date_order="dmy")[0][0].day == date(2025, 4, 3)
    assert read(text, date_order="mdy")[0][0].day == date(2025, 3, 4)


def test_values_in_the_other_unit_are_queried_and_never_converted(read):
    text = "person,file,glucose\nann,a.csv,6\nann,b.csv,108\n"
    for unit, kept, queried in ((None, [0, 108], 2), ("mmol/L", [108.096, 0], 3)):
        entries, (problem,), _ = read(text, unit)
        assert ([entry.reference_mgdl for entry in entries], problem.line) == (pytest.approx(kept), queried)
    with pytest.raises(InputError, match="says mg/dL but --unit says mmol/L"):
        read(text.replace("glucose", "glucose_mgdl"), "mmol/L")


@pytest.mark.parametrize(
    ("cell", "medication"),
    [
        *[("", "none"), ("None", "none"), ("no", "none"), ("yes", "other"), ("?", "other"), ("non-insulin", "other")],
        *[("Insulin glargine", "insulin"), ("metformin + insulin", "insulin")],
    ],
)
def test_anything_but_a_plain_none_is_medication(read, cell, medication):
    assert read(f"person,file,glucose,medication\nann,a.csv,100,{cell}\n")[0][0].medication == medication


def test_the_table_is_found_by_its_columns_or_its_name(tmp_path):
    (tmp_path / "a.csv").write_text("ir\n1\n2\n")
    with pytest.raises(InputError, match="no table"):
        find_table(tmp_path)
    (tmp_path / "labels.csv").write_text("person,file,glucose\n")
    assert find_table(tmp_path).name == "labels.csv"
    (tmp_path / "labels old.csv").write_text("person,file,glucose\n")
    with pytest.raises(InputError, match="several tables"):
        find_table(tmp_path)
    (tmp_path / "Study.csv").write_text("")
    assert find_table(tmp_path).name == "Study.csv"
