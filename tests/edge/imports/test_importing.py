from datetime import date, datetime

import pytest

from edge.errors import InputError
from edge.imports import importing
from edge.imports.logbook import Choices
from edge.register import enrolment, register
from edge.store import people, readings
from tests.stations import ZONE, open_site

LOG = """ID,Name,Date,Glucose (mg/dL),Fasting,Medication,HbA1c
p1,Ana Diaz,2025-01-05,110,yes,Metformin,7.1
p1,Ana Diaz,2025-02-05,32,yes,Insulin,7.1
p1,Ana Diaz,2025-02-05,HI,no,,
p2,Bo Chen,2025-01-06 08:30,95,yes,None,
"""


@pytest.fixture
def site(tmp_path, wall_clock):
    wall_clock.wall = datetime(2025, 6, 30, 12, tzinfo=ZONE)
    with open_site(tmp_path / "site", wall_clock) as station:
        yield station


@pytest.fixture
def load(site, tmp_path):
    def call(text, station=site, **choices):
        (tmp_path / "log.csv").write_text(text)
        return importing.store(station, tmp_path / "log.csv", Choices(**choices), "nurse")

    return call


def count(station, table):
    with station.database.reading() as connection:
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_history_is_stored_and_graded_with_no_alert(site, load):
    load(LOG)
    kept = [(each.time, each.grade, each.fasting, each.imported) for each in register.readings_of(site, "p1")]
    assert kept == [
        ("2025-02-05", "very_high", False, True),
        ("2025-02-05", "very_low", True, True),
        ("2025-01-05", None, True, True),
    ]
    assert register.readings_of(site, "p2")[0].time == "2025-01-06T08:30:00+08:00"
    assert count(site, "alerts") == 0
    with site.database.reading() as connection:
        ana = people.get(connection, "p1")
        assert [tuple(each.values()) for each in people.medications(connection, ana)] == [
            (None, "oral"),
            ("2025-02-05", "insulin"),
        ]
        assert readings.hba1c(connection, "p1") == [{"day": "2025-01-05", "percent": 7.1}]


def test_a_grown_file_adds_only_what_is_new_even_after_corrections(site, load):
    load(LOG)
    high, low, _ = register.readings_of(site, "p1")
    register.correct_loose(site, low.uuid, 132, "nurse")
    register.correct_loose(site, high.uuid, None, "nurse")
    register.add_reading(site, "p2", 101, "nurse", time=date(2025, 3, 1))
    again = load(LOG + "P2,,2025-03-01,101,yes,,\np2,,2025-01-06 18:00,95,no,,\n")
    assert (again["readings"]["new"], again["readings"]["known"], again["hba1c"]) == (1, 5, 0)
    assert (count(site, "people"), count(site, "readings")) == (2, 6)
    assert load("ID,Date,Glucose mmol/L\np1,2025-01-05,6.1\n")["readings"]["known"] == 1


def test_a_value_changed_in_the_file_is_named_and_not_added(site, load):
    load(LOG)
    again = load(LOG.replace(",110,", ",170,"))
    assert (again["readings"]["changed"], again["warnings"][0]["line"], count(site, "readings")) == (1, 2, 4)


def test_the_enrolled_are_not_overwritten_and_lookalikes_are_named(site, load):
    before, _ = enrolment.enrol(site, "P1", "none", "Anna Diaz", hba1c_percent=6.0)
    enrolment.enrol(site, "x9", "oral", "CHEN, Bo")
    warnings = " ".join(
        each["message"] for each in load(LOG + "p3,Diaz Eva,,,,none,\np4,Eva Díaz,,,,none,")["warnings"]
    )
    assert (enrolment.find(site, "p1"), len(register.readings_of(site, "P1"))) == (before, 3)
    for words in ("name 'Anna Diaz'", "medication 'none'", "HbA1c 6%", "same person as x9", "same person as p3"):
        assert words in warnings


def test_a_missing_medication_is_asked_for(site, load):
    with pytest.raises(InputError, match=r"no known medication for 1 of the new people \(p2\)"):
        load(LOG.replace("None", ""))
    with pytest.raises(InputError, match=r"\(p2\)"):
        load(LOG + "p2,,2025-02-01,100,yes,Newbrand,\n")
    assert "taken as oral" in load(LOG.replace("None", ""), medication="oral")["notes"][0]
    assert [each.medication for each in enrolment.search(site)] == ["insulin", "oral"]


def test_all_or_nothing(site, load, monkeypatch):
    bad = LOG + "p3,Cy,2025-02-30,100,yes,none,\n"
    with pytest.raises(InputError, match="line 6"):
        load(bad)
    with monkeypatch.context() as patch:
        record = register.record
        patch.setattr(register, "record", lambda *given, **more: record(*given, **more).person == "p2" and 1 / 0)
        with pytest.raises(ZeroDivisionError):
            load(LOG)
    assert (count(site, "people"), count(site, "readings")) == (0, 0)
    assert load(bad, skip_problems=True)["people"]["new"] == 2


def test_what_is_too_old_to_keep_or_recent_enough_to_matter_is_said(tmp_path, site, load, wall_clock):
    with open_site(tmp_path / "brief", wall_clock, retention_days=160) as station:
        outcome = load(LOG + "p2,,2025-06-30,45,yes,,\n", station)
    assert (outcome["readings"]["new"], outcome["readings"]["too_old"]) == (3, 2)
    assert "p2 was very low on 2025-06-30" in outcome["warnings"][0]["message"]


def test_the_command_previews_unless_told_to_store(cli, tmp_path):
    (file := tmp_path / "log.csv").write_text("ID,Date,Glucose,Phone\np1,03/04/2025,25,555\n")
    command = ("import", file, "--data", tmp_path / "new")
    asked = cli(*command, "--json")
    assert (asked.status, list(asked.records[0]["questions"])) == (2, ["date_order", "unit", "medication"])
    command += ("--unit", "mmol/l", "--date-order", "dmy", "--medication", "insulin", "--fasting")
    shown = cli(*command)
    assert (shown.status, (tmp_path / "new").exists()) == (0, False)
    assert "'Phone': ignored" in shown.out
    assert "p1  2025-04-03  450 mg/dL  fasting" in shown.out
    assert [cli(*command, "--yes", "--json").records[0]["readings"]["new"] for _ in range(2)] == [1, 0]
