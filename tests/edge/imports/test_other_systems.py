"""Tables in other systems' layouts are read right, or the column in doubt is named and nothing is stored."""

import zipfile
from datetime import date, datetime, timedelta, timezone

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from edge.errors import InputError
from edge.imports.logbook import Choices
from edge.imports.reader import read_logbook

NOW = datetime(2025, 9, 30, 12, tzinfo=timezone(timedelta(hours=3)))

# Each has a table with | between its cells, the column that must be asked about, the answer, and the readings.
KINDS = {
    "other tests": (
        "MRN|Date|Test|Result|Units/n7|2025-02-14|Random glucose|150|mg/dL/n7|2025-02-14|LDL|44|mg/dL",
        "Test",
        {"only": ("Test=random glucose",)},
        ["7 2025-02-14 150 fed"],
    ),
    "tests under an unknown header": (
        "ID|Date|Kipimo|Glucose/n7|2025-02-14|sukari|150/n7|2025-02-14|uzito|48",
        "Kipimo",
        {"only": ("Kipimo=sukari",)},
        ["7 2025-02-14 150 fed"],
    ),
    "a result of nothing named": (
        "ID|Date|Value/n7|2025-02-14|48",
        "Value",
        {"columns": ("Value=glucose",)},
        ["7 2025-02-14 48 fed"],
    ),
    "an HbA1c among readings": (
        "ID|Date|Type|Glucose/n7|2025-02-14|HbA1c|8.8/n8|2025-02-14|Fasting|5.0/n9|2025-02-15|Post prandial|10.0",
        None,
        {},
        ["8 2025-02-14 90 fasting", "9 2025-02-15 180 fed"],
    ),
    "a follow-up date": (
        "ID|Return date|Visit date|FBS/n7|14-MAR-2025|14-FEB-2025|99",
        "Return date",
        {"columns": ("Visit date=date",)},
        ["7 2025-02-14 99 fasting"],
    ),
    "the day of the upload": (
        "SubmissionDate|today|client_id|rbs|KEY/n2025-03-01T10:00:00.000Z|2025-02-14|7|150|uuid:1",
        "today",
        {"columns": ("today=date",)},
        ["7 2025-02-14 150 fed"],
    ),
    "days beside a reading": (
        "ID|Glucose 1 Date|Glucose 1 Value|Glucose 1 Overdue Days/n7|2025-02-14|150|30",
        None,
        {},
        ["7 2025-02-14 150 fed"],
    ),
    "a control solution": (
        "ID|Date|Glucose|Control solution/n7|2025-02-14|150|/n7|2025-02-15|45|X",
        None,
        {},
        ["7 2025-02-14 150 fed"],
    ),
    "a control in a remark": (
        "ID|Date|Glucose|Notes/n7|2025-02-14|150|well/n7|2025-02-15|45|Control solution",
        "Notes",
        {"only": ("Notes=well",)},
        ["7 2025-02-14 150 fed"],
    ),
    "a tick for quality control": (
        "ID|Date|Glucose|Quality control run/n7|2025-02-14|150|/n7|2025-02-15|45|X",
        "Quality control run",
        {"columns": ("Quality control run=leave_out",)},
        ["7 2025-02-14 150 fed"],
    ),
    "tests by their code": (
        "ID|Date|Kod|Result (mg/dL)/n7|2025-02-14|887|150/n7|2025-02-14|1007|44",
        "Kod",
        {"only": ("Kod=887",)},
        ["7 2025-02-14 150 fed"],
    ),
    "namesakes with IDs in a row": (
        "Patient ID|Name|Date|FBS/n1|Ada|2025-02-14|99/n2|Ada|2025-02-14|101/n3|Bo|2025-02-14|103",
        "Patient ID",
        {"columns": ("Patient ID=id",)},
        ["1 2025-02-14 99 fasting", "2 2025-02-14 101 fasting", "3 2025-02-14 103 fasting"],
    ),
    "a status": (
        "ID|Date|Glucose|Status/n7|2025-02-14|150|final/n7|2025-02-15|45|entered-in-error",
        None,
        {},
        ["7 2025-02-14 150 fed"],
    ),
    "an ID that we do not know": (
        "Programme Patient ID|Name|Date|Glucose/nx1|Ada Obi|2025-02-14|150/nx9|Ada Obi|2025-02-15|99",
        "Programme Patient ID",
        {"columns": ("Programme Patient ID=id",)},
        ["x1 2025-02-14 150 fed", "x9 2025-02-15 99 fed"],
    ),
    "a submission's ID": (
        "Name|Date|Glucose|_id|_index/nAda|2025-02-14|150|90417|1/nAda|2025-02-15|99|90488|2",
        None,
        {},
        ["Ada 2025-02-14 150 fed", "Ada 2025-02-15 99 fed"],
    ),
    "a visit's ID": (
        "Record ID|Name|Date|Glucose/n90417|Ada|2025-02-14|150/n90488|Ada|2025-02-15|99",
        "Record ID",
        {"columns": ("Record ID=ignore",)},
        ["Ada 2025-02-14 150 fed", "Ada 2025-02-15 99 fed"],
    ),
    "the Ethiopian calendar": (  # Its year 2017 began on 11 September 2024.
        "ID|Date (EC)|FBS/n7|01/01/2017|99/n7|30/01/2017|101",
        "Date (EC)",
        {"calendar": "ethiopian"},
        ["7 2024-09-11 99 fasting", "7 2024-10-10 101 fasting"],
    ),
    "a thirteenth month": (
        "ID|Date|FBS/n7|05/13/2016|99/n7|30/01/2017|101",
        "05/13/2016",
        {"calendar": "ethiopian"},
        ["7 2024-09-10 99 fasting", "7 2024-10-10 101 fasting"],
    ),
    "columns that describe readings": (
        "Made on:|2025-07-01 09:00/nID|Sugar 1 Date|Sugar 1 Type|Sugar 1 Value|Sugar 1 Facility Name|Sugar 2 Date|"
        "Sugar 2 Type|Sugar 2 Value/n7|14-FEB-2025|Fasting|99|Hill|15-JAN-2025|Random|150"
        "/n8|16-FEB-2025|Random|140||||",
        None,
        {},
        ["7 2025-02-14 99 fasting", "7 2025-01-15 150 fed", "8 2025-02-16 140 fed"],
    ),
    "ticks for meals": (
        "ID|Date|Glucose|Fasting|After meal/n7|2025-02-14|99|X|/n7|2025-02-15|150||X",
        None,
        {},
        ["7 2025-02-14 99 fasting", "7 2025-02-15 150 fed"],
    ),
    "one person's meter": (
        "Wann|Messwert|Markierung/n14.02.2025 07:10|99|Fasting/n15.02.2025 13:00|150|After Meal",
        "Messwert",
        {"columns": ("Wann=date", "Messwert=glucose", "#3=fasting"), "person": "7"},
        ["7 2025-02-14 07:10 99 fasting", "7 2025-02-15 13:00 150 fed"],
    ),
    "a time with an offset": (
        "ID|Date|Time|FBS/n7|2025-02-14|07:10:00.000+03|99/n7|2025-02-15|23:30:00.000-01:00|101",
        None,
        {},
        ["7 2025-02-14 07:10 99 fasting", "7 2025-02-16 03:30 101 fasting"],
    ),
}
SAVED = {
    "plain": (",", "\n", "utf-8"),
    "European Windows": (";", "\r\n", "cp1252"),
    "Unicode text": ("\t", "\r\n", "utf-16"),
    "CSV UTF-8": (",", "\r\n", "utf-8-sig"),
    "workbook": None,
}


@pytest.fixture
def read(tmp_path):
    def call(table, saved="plain", **choices):
        path = tmp_path / "file"
        if isinstance(table, str):
            rows = [line.split("|") for line in table.split("/n")]
            table = book_of(*rows) if SAVED[saved] is None else table
        if isinstance(table, str):
            separator, end, encoding = SAVED[saved]
            padded = [row + [""] * (len(rows[-1]) - len(row)) * (saved != "plain") for row in rows]
            path.write_bytes("".join(separator.join(row) + end for row in padded).encode(encoding))
        elif table:
            table.save(path)
        return read_logbook(path, Choices(**choices), NOW)

    return call


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def found(book):
    return [
        f"{person.id} {each.day}{f' {each.at:%H:%M}' if each.at else ''} {each.value:.0f} "
        + ("fasting" if each.fasting else "fed")
        for person in book.people.values()
        for each in person.readings
    ]


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_read_right_or_asked_about(read, kind, saved):
    table, asked, answer, readings = KINDS[kind]
    if asked:
        unanswered = read(table, saved)
        assert (repr(asked) in " ".join(unanswered.questions.values()), found(unanswered)) == (True, [])
    book = read(table, saved, **answer)
    assert (found(book), book.questions, book.problems) == (readings, {}, [])


def test_an_hba1c_row_is_an_hba1c(read):
    assert read(KINDS["an HbA1c among readings"][0]).people["7"].hba1c == [(date(2025, 2, 14), 8.8)]


def test_a_logbooks_other_columns_need_no_answer(read):
    header = "No.|ID|Name|Age|Sex|Village|Phone|Date|Weight (kg)|BP|FBS|Next visit|Nurse name|Remarks"
    row = "{0}|p{0}|N{0}|51|F|Hill|0712|2025-02-14|48|120 80|99|2025-03-14|Eve|needs insulin soon"
    book = read("/n".join([header, *map(row.format, (1, 2, 3))]))
    assert (len(found(book)), book.questions) == (3, {})


@pytest.mark.parametrize(
    ("header", "cells", "taken"),
    [
        ("Metformin|Insulin (units)", "Yes|18", "insulin"),
        ("Metformin|Insulin (units)", "Yes|0", "oral"),
        ("Gliclazide|Lantus dose", "80|10-0-10", "insulin"),
        ("Tablets|Insulin", "x|Wosulin", "insulin"),
        ("Medication 1|Medication 2", "Metformin|Mixtard", "insulin"),
        ("Metformin|Insulin", "no|no", "none"),
    ],
)
def test_medication_in_several_columns(read, header, cells, taken):
    assert read(f"ID|{header}/n7|{cells}").people["7"].medications == [(None, taken)]


def test_insulin_in_an_unread_column_is_asked_about(read):
    assert "'Plan'" in read("ID|Medication|Plan/n7|Metformin|Lantus").questions["column"]
    assert "'Insulin given by'" in read("ID|Medication|Insulin given by/n7|Metformin|self").questions["column"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *[("Date", f"2025-02-14{rest}") for rest in (" 22:10:00+00", " 22:10 GMT", "T22:10:00.000Z", " 23:10 +0100")],
        ("Date", "Fri Feb 14 22:10:00 UTC 2025"),
        ("Date", "2025-02-14 5:10 PM GMT-5"),
        ("Date (UTC)", "2025-02-14 22:10"),
        ("Date|Time (GMT+1)", "2025-02-14|23:10"),
        ("Date|Time", "2025-02-14|22:10Z"),
        ("Date|Time|Time zone", "2025-02-15|03:40|Asia/Kolkata"),
    ],
)
def test_a_zone_wherever_it_stands(read, header, cells):
    assert found(read(f"ID|{header}|FBS/n7|{cells}|99")) == ["7 2025-02-15 01:10 99 fasting"]


def test_a_zone_with_several_meanings_is_not_guessed(read):
    assert "'XST' is not clear" in read("ID|Date|FBS/n7|2025-02-14 22:10 XST|99").problems[0].message


@pytest.mark.parametrize("day", ["14/02/2568", "2081-11-02", "1403/11/26"])
def test_the_years_of_other_calendars(read, day):
    assert list(read(f"ID|Date|FBS/n7|{day}|99").questions) == ["calendar"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("ID|Name/n7|Paula Reyes/n7|Paulo Reyes", "one ID and one name"),
        ("ID|Name/n7|Reyes/n7|Paula Reyes/n7|Ines Reyes", "one ID and one name"),
        ("Name|Age/nAda Obi|34/nAda Obi|71", "two people"),
        ("Name|Phone/nAda Obi|0711/nAda Obi|0799", "two people"),
        ("Name|Sex/nKim Roe|F/nKim Roe|female/nKim Roe|M", "two people"),
        ("Name|Date of birth/nAda Obi|1960-01-13/nAda Obi|1984-05-20", "two people"),
    ],
)
def test_people_are_not_merged_on_a_guess(read, rows, cause):
    assert [(each.place.line, cause in each.message) for each in read(rows).problems] == [(rows.count("/n") + 1, True)]


def test_an_age_may_grow(read):
    assert read("Name|Age|Date/nAda|34|2019-02-14/nAda|40|2025-02-14").problems == []


def test_merged_cells_hold_for_each_of_their_rows(read):
    book = book_of(
        ["ID", "Date", "Fasting", "Glucose"], ["7", "2025-02-14", "yes", 99], [None, "2025-02-15", None, 101]
    )
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("C2:C3")
    assert found(read(book)) == ["7 2025-02-14 99 fasting", "7 2025-02-15 101 fasting"]


def test_day_numbers_from_1904(read):
    book = book_of(["ID", "Date", "FBS"], ["7", (date(2025, 2, 14) - date(1904, 1, 1)).days, 99])
    book.epoch = CALENDAR_MAC_1904
    assert found(read(book)) == ["7 2025-02-14 99 fasting"]


def test_formulas_that_were_saved_as_zero(read, tmp_path):
    book_of(["Name"], ['="A"&"da"']).save(tmp_path / "written")
    with zipfile.ZipFile(tmp_path / "written") as written, zipfile.ZipFile(tmp_path / "file", "w") as zeroed:
        for name in written.namelist():
            zeroed.writestr(
                name,
                written.read(name)
                .replace(b"<v />", b"<v>0</v>")
                .replace(b"<v/>", b"<v>0</v>")
                .replace(b"<v></v>", b"<v>0</v>"),
            )
    with pytest.raises(InputError, match=r"A2 .* recalculate"):
        read(None)


@pytest.mark.parametrize("choices", [{"columns": ("Nope=id",)}, {"columns": ("ID=colour",)}, {"only": ("ID",)}])
def test_a_mapping_that_makes_no_sense(read, choices):
    with pytest.raises(InputError) as caught:
        read("ID/n7", **choices)
    assert caught.value.code == "bad_column"
