import re
import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest

from edge.errors import InputError
from edge.imports import sheets
from edge.imports.logbook import Choices
from edge.imports.reader import read_logbook
from edge.tables import values
from edge.tables.headers import role_of

NOW = datetime(2025, 6, 30, 12, tzinfo=UTC)
HEADER = "ID,Date,Glucose (mg/dL)\n"


@pytest.fixture
def read(tmp_path):
    def call(content, **choices):
        path = tmp_path / "file"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_logbook(path, Choices(**choices), NOW)

    return call


def found(book):
    """(ID, day, mg/dL or HI or LO) of every reading."""
    return [
        (person.id, str(each.day), each.value if isinstance(each.value, str) else round(each.value))
        for person in book.people.values()
        for each in person.readings
    ]


def column(*cells, header="Glucose"):
    return f"ID;Date;{header}\n" + "".join(f"a;2025-01-{day:02};{cell}\n" for day, cell in enumerate(cells, 1))


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("separator", ";\t")
def test_a_european_export(read, encoding, separator):
    text = "Registre 2025;;\r\n\r\nN° patient;Nom;Date;Glycémie (mmol/L);À jeun;Tél\r\n"
    text += "7;Zoé Noël;13/01/2025 08:30;5,5;oui;1\r\n7;;02/03/2025;HI;non;1\r\n;;;;;\r\nMoyenne;;;5,5;;\r\n"
    book = read(text.replace(";", separator).encode(encoding))
    assert found(book) == [("7", "2025-01-13", 99), ("7", "2025-03-02", "HI")]
    assert [(each.at, each.fasting) for each in book.people["7"].readings] == [(time(8, 30), True), (None, False)]
    assert (book.people["7"].name, book.problems, book.questions) == ("Zoé Noël", [], {})
    assert [each.name for _, each in book.columns if each.role == "ignored"] == ["Tél"]


@pytest.mark.parametrize(
    ("role", "names"),
    {
        "id": "Patient ID|PatientID|patient_id|MRN|Patient #|Card No.|病歷號",
        "name": "Name|Full name|Patient's name|First Name|Surname|Nombre",
        "date": "Date of visit|Visit date|Fecha|Date (dd/mm/yyyy)|Date 2|Date/Time",
        "glucose": "FBS|Blood sugar (mg/dL)|glucose_mgdl|RBS|Fasting (mmol/L)|Reading|Glucose 2|2025-01-31|血糖",
        "fasting": "Fasting (Y/N)|Fasting?|Fasted|En ayunas",
        "medication": "Medication|Diabetes treatment|On insulin?|Insulin dose",
        "trait": "Date of birth|Age|Sex",
        "hba1c": "HbA1c (%)|A1C|HbA1c (mmol/mol)|hba1c_percent",
        "hba1c_date": "HbA1c date|Date of last A1c",
        "ignored": "Postcode|Next visit date|Target glucose|Urine glucose|Follow-up date|No.|Nurse name|Phone"
        "|Glucose (average)|Cholesterol (mg/dL)|Date enrolled|Glucometer|Drug allergies",
    }.items(),
)
def test_columns_by_name(role, names):
    assert {name: role_of(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), role)


@pytest.mark.parametrize(
    ("cells", "header", "mgdl"),
    [
        (("104", "250"), "Glucose", [104, 250]),
        (("5,5", "25", "7.0"), "Glucose", [99, 450, 126]),
        (("1,10",), "Glycémie (g/L)", [110]),
        (("5.5 mmol/L", "99mg/dl", "lo", "> 600", "n/a", "not done"), "Glucose", [99, 99, "LO", "HI"]),
    ],
)
def test_a_unit_that_the_file_settles(read, cells, header, mgdl):
    book = read(column(*cells, header=header))
    assert ([value for *_, value in found(book)], book.questions, book.problems) == (mgdl, {}, [])


@pytest.mark.parametrize("cells", [("25", "31"), ("104", "28"), ("104", "5.5"), ("1.2", "1.9")])
def test_a_unit_that_it_does_not_settle_is_asked_for(read, cells):
    book = read(column(*cells))
    assert (list(book.questions), found(book)) == (["unit"], [])


def test_a_deep_low_is_kept_and_named_but_mmol_under_a_mgdl_header_is_not(read):
    book = read(column("104", "28", "110", "6.2", "25.3", "140", "700", header="Glucose mg/dL"))
    assert [value for *_, value in found(book)] == [104, 28, 110, 140]
    assert [each.place.line for each in book.warnings] == [3]
    assert [each.place.line for each in book.problems] == [5, 6, 8]
    assert found(read(column("6", "7", "25", header="Glucose mg/dL"))) == []
    with pytest.raises(InputError, match="says mg/dL but --unit says mmol/L"):
        read(column("104", header="Glucose mg/dL"), unit="mmol/L")


def test_the_date_order_is_proven_or_asked_for(read):
    rows = HEADER + "a,03/04/2025,100\n"
    assert list(read(rows).questions) == ["date_order"]
    assert found(read(rows, date_order="mdy"))[0][1] == "2025-03-04"
    assert found(read(rows + "a,13/04/2025,100\n"))[0][1] == "2025-04-03"
    assert list(read(rows + "a,13/04/2025,100\na,04/14/2025,100\n").questions) == ["date_order"]
    assert "begin with the year" in read(HEADER + "a,25-01-05,100\na,25-01-19,100\n").questions["date_order"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,2025-02-30,100", "not a date"),
        ("a,2052-01-01,100", "after today"),
        ("a,2025-06-30 15:00,100", "has not come yet"),
        ("a,1925-01-01,100", "before 1980"),
        ("a,,100", "Date is empty"),
        (",2025-01-01,100", "no ID"),
        ("1.2E+11,2025-01-01,100", "rounded the ID"),
        ("a,2025-01-01,100,5", "more cells"),
        ("a,2025-01-01,#REF!", "not a reading"),
        ("a,2025-01-01,100/140", "not a reading"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_read(read, row, cause):
    book = read(f"{HEADER}b,2025-01-01,90\n{row}\nb,2025-01-02,91\n")
    assert (len(found(book)), list(book.people)) == (2, ["b"])
    assert [(each.place.line, cause in each.message) for each in book.problems] == [(3, True)]


def test_summary_rows_and_copies_are_skipped_but_not_a_person_called_mean(read):
    rows = "Mean,2025-01-01,100\nMax,2025-01-01,90\nMax,2025-01-01,90\nMean,,95\nSD,,7\nn,,2\nMax Total,,90\n"
    book = read(HEADER + rows)
    assert found(book) == [("Mean", "2025-01-01", 100), ("Max", "2025-01-01", 90)]
    assert (sorted(each.place.line for each in book.warnings), book.problems) == ([4, 5, 6, 7, 8], [])


def test_an_id_that_numbers_the_rows_gives_way_to_the_name(read):
    rows = "".join(f"{n},{name},2025-01-0{n},100\n" for n, name in enumerate(["Ana", "Bo", "Ana", "Bo"], 1))
    assert list(read("ID,Name,Date,Glucose\n" + rows).people) == ["ana", "bo"]


def test_ids_that_were_saved_as_numbers(read):
    assert list(read("ID\n101.0\n205.0\n").people) == ["101", "205"]
    assert list(read("ID\n101.0\n101.1\n").people) == ["101.0", "101.1"]


def test_paired_pricks_that_are_far_apart_are_named(read):
    book = read("ID,Date,FBS 1,FBS 2\na,2025-01-05,6.7,6.8\nb,2025-01-05,6.7,16.8\n")
    assert (len(found(book)), [each.place.line for each in book.warnings]) == (4, [3])


def test_one_id_for_two_people_is_a_problem(read):
    book = read("ID,Name\n1,Ana Diaz\n1,DIAZ Ana\n1,A. Díaz\n1,Bo Chen\n")
    assert [each.place.line for each in book.problems] == [5]


def test_readings_side_by_side(read):
    days = read("ID,2025-01-05,2025-02-05\na,100,\nb,90,LO\n")
    assert found(days) == [("a", "2025-01-05", 100), ("b", "2025-01-05", 90), ("b", "2025-02-05", "LO")]
    pairs = read("ID,Date 1,FBS,Date 2,Random glucose\na,2025-01-05,100,2025-01-09,180\n").people["a"].readings
    assert [(each.day.day, each.fasting) for each in pairs] == [(5, True), (9, False)]


@pytest.mark.parametrize(
    ("medication", "cells"),
    {
        "none": "None|nil|Diet only",
        "oral": "Metformin 500 mg|gliclazide|tablets|metformin, no insulin|metformin; insulin stopped",
        "insulin": "Insulin|Metformin + Lantus|insulina NPH",
        None: "?|-|unknown|yes|amlodipine|no insulin",
    }.items(),
)
def test_medication(medication, cells):
    assert {values.medication("Medication", cell) for cell in cells.split("|")} == {medication}


def test_no_insulin_does_not_mean_no_medication(read):
    people = read("ID,Insulin\na,yes\nb,no\n").people
    assert (people["a"].medications, people["b"].medications) == ([(None, "insulin")], [(None, None)])


@pytest.mark.parametrize(("header", "cell"), [("HbA1c", "6,5 %"), ("HbA1c", "48"), ("HbA1c (mmol/mol)", "48")])
def test_hba1c(header, cell):
    assert values.hba1c_percent(header, cell) == 6.5
    with pytest.raises(InputError):
        values.hba1c_percent("HbA1c (%)", "48")


def test_a_workbook_with_people_on_one_sheet_and_readings_on_another(read):
    book = book_of(["ID", "Name", "HbA1c"], [7, "Ana", 0.065])
    book.active["A2"].number_format, book.active["C2"].number_format = "000", "0.0%"
    log = book.create_sheet("Log")
    log.append(["ID", "Date", "Time", "Glucose", "Fasting"])
    log.append(["007", date(2025, 3, 4), time(7, 5), 5.5, True])
    book.create_sheet("Stock").append(["Strips", 50])
    book.copy_worksheet(log).sheet_state = "hidden"
    result = read(book)
    (ana,) = result.people.values()
    assert (ana.name, ana.hba1c, found(result)) == ("Ana", [(None, 6.5)], [("007", "2025-03-04", 99)])
    assert (ana.readings[0].at, ana.readings[0].fasting) == (time(7, 5), True)
    assert re.search("hidden sheet 'Log Copy'.*'Stock' was ignored", " ".join(result.notes))


def test_workbooks_that_are_refused(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"B2 .* saved without its value"):
        read(book_of(["ID", "Glucose"], ["a", "=5*18"]))
    read(book_of(["ID"], ["a"]))
    with zipfile.ZipFile(tmp_path / "file") as good, zipfile.ZipFile(tmp_path / "entity", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, b'<!DOCTYPE x [<!ENTITY a "b">]>' * ("sheet1" in name) + good.read(name))
    for content in (tmp_path / "entity").read_bytes(), (tmp_path / "file").read_bytes()[:900]:
        with pytest.raises(InputError, match="is damaged"):
            read(content)
    monkeypatch.setattr(sheets, "LARGEST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="when unpacked"):
        read(book_of(["ID"], ["a"]))


def test_too_many_rows(read, monkeypatch):
    with pytest.raises(InputError, match="300 readings on one day"):
        read(HEADER + "".join(f"a,2025-01-01,{100 + n}\n" for n in range(301)))
    monkeypatch.setattr(sheets, "MOST_ROWS", 2)
    for content in "ID\na\nb\n", book_of(["ID"], ["a"], ["b"]):
        with pytest.raises(InputError, match="more than 2 rows"):
            read(content)
