from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.tables.table import read_table

WANTED = {"person": ["id"], "glucose_mgdl": ["glucose (mg/dL)"]}
OPTIONAL = {"date": []}


@pytest.fixture
def table(saved):
    return lambda content: read_table(saved(content), WANTED, OPTIONAL)


def values(table):
    return [(row["person"], table.number(row, "glucose_mgdl")) for row in table.rows]


@pytest.mark.parametrize(
    "content",
    [
        "person,glucose_mgdl\nZoë,101.5\nAl,99\n",
        "person,glucose_mgdl\r\nZoë,101.5\r\nAl,99".encode("utf-16"),
        "ID;Glucose (mg/dL)\nZoë;101,5\nAl;99\n".encode("cp1252"),
        "\ufeffVisits, spring\n\n,,\nGLUCOSE MGDL,notes,Person\n101.5,,Zoë\n,,\n 99 ,fine, Al \nTotal,,\n",
        'person,glucose_mgdl,notes\nZoë,"101,5","two\nlines, and a comma"\nAl,99\n',
        "person\tglucose_mgdl\ntext\tmg/dL\nZoë\t101.5\nperson\tglucose_mgdl\nAl\t９９\n",  # noqa: RUF001
        "```\n| person | glucose_mgdl |\n|---|---:|\n| Zoë | 101.5 |\n| Al | 99 |\n```\n",
        "person   glucose_mgdl\nZoë      101.5\nAl       99\n",
        '"person,glucose_mgdl"\n"Zoë,101.5"\n"Al,99"\n',
    ],
)
def test_spellings_of_one_table(table, content):
    assert values(table(content)) == [("Zoë", 101.5), ("Al", 99)]


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        ("person,sugar\na,1\n", "missing_column", "glucose_mgdl (its columns: 'person', 'sugar')"),
        ("person,Person,glucose_mgdl\na,b,1\n", "repeated_column", "rename one"),
        ("person,glucose_mgdl\n", "empty_table", "no rows"),
        ("person,glucose_mgdl\na,101,5\n", "bad_table", "Line 2"),
        ('person,glucose_mgdl\n"a,1\nb,2\nc,3\n', "bad_table", "unclosed quote"),
        ("person,glucose_mgdl\na,HI\n", "bad_number", "'HI'"),
        ("person,glucose_mgdl\na,inf\n", "bad_number", "'inf'"),
        ("person,glucose_mgdl\na,(101)\n", "bad_number", "'(101)'"),
        ('person,glucose_mgdl\na,"1,015"\n', "ambiguous_number", "decimals or thousands"),
    ],
)
def test_a_refusal_names_its_cause(table, content, code, words):
    with pytest.raises(InputError) as caught:
        values(table(content))
    assert caught.value.code == code
    assert words in caught.value.message


@pytest.mark.parametrize(
    ("name", "ending"), [("Zoë Müller-Façon".encode(), b"# \xff\n"), ("Иван".encode("cp1251"), b"")]
)
def test_names_keep_their_letters_and_the_reader_says_what_it_assumed(table, name, ending):
    found = table(b"person,glucose_mgdl\n" + name + b",1\n" + name + b",2\n" + ending)
    assert found.rows[0]["person"] == ("Zoë Müller-Façon" if ending else "Иван")
    assert "not UTF-8" in found.notes[0]


def test_rows_know_their_lines(table):
    found = table('Title\nperson,glucose_mgdl\n"a\nb",1\n\nc,\n')
    assert [row.line for row in found.rows] == [3, 6]
    assert values(found)[1] == ("c", None)


def dated(table, *cells):
    return table("person;glucose_mgdl;date\n" + "".join(f"a;1;{cell}\n" for cell in cells))


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-14", "2025/3/14 08:05", "2025-03-14T08:05:00Z", "20250314", "14.03.2025", "14/3/25", "3/14/2025"),
        *("14-Mar-25", "March 14, 2025", "Friday, 14 March 2025", "14. März 2025", "14 mars 2025", "2025年3月14日"),
        *("45730", "14 March 2025, morning"),
    ],
)
def test_spellings_of_a_date(table, cell):
    assert dated(table, cell).dates("date") == [date(2025, 3, 14)]


def test_day_or_month_first_is_never_guessed(table):
    with pytest.raises(InputError, match="--date-order"):
        dated(table, "01/02/2025").dates("date")
    with pytest.raises(InputError, match="both day-first and month-first"):
        dated(table, "13/02/2025", "02/13/2025").dates("date")
    assert dated(table, "01/02/2025").dates("date", "mdy") == [date(2025, 1, 2)]
    assert dated(table, "01/02/2025", "13/02/2025").dates("date")[0] == date(2025, 2, 1)


def test_a_bad_date_spoils_only_its_row(table):
    good, bad, blank = dated(table, "2025-02-28", "2025-02-30", "").dates("date")
    assert all(each.code == "bad_date" for each in dated(table, "45/03/03", "March 2025", "2025-14-03").dates("date"))
    assert (good, bad.code, blank) == (date(2025, 2, 28), "bad_date", None)


@given(st.text(st.sampled_from('a1,;."\n\r\t |-/:²'), max_size=60))
def test_any_text_gives_finite_numbers_or_a_clear_error(tmp_path_factory, body):
    path = tmp_path_factory.getbasetemp() / "any-table.csv"
    path.write_text("person,glucose_mgdl,date\n" + body, "utf-8")
    try:
        found = read_table(path, WANTED, OPTIONAL)
        numbers, days = values(found), found.dates("date")
    except InputError:
        return
    assert len(numbers) == len(days)
    assert all(value is None or abs(value) < 1e308 for _, value in numbers)


def test_an_optional_column_that_is_absent_is_blank(table):
    assert table("person,glucose_mgdl\na,1\n").dates("date") == [None]
