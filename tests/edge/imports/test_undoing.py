"""Undoing an import, the mapping that it keeps, and the station's own exports."""

from datetime import date, datetime

import pytest

from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import InputError
from edge.exports import table
from edge.exports.upload import send_waiting
from edge.imports import importing
from edge.imports.logbook import Choices
from edge.register import enrolment, register, undoing
from edge.store import imports
from tests.fhir_server import FhirServer
from tests.stations import ZONE, open_site, upload_to

LOG = """ID,Name,Date,Glucose (mg/dL),Medication,HbA1c
old,Eve Tan,2025-01-04,40,None,8.0
p1,Ana Diaz,2025-01-05,110,Metformin,7.1
p1,Ana Diaz,2025-02-05,HI,Insulin,
p2,Bo Chen,2025-01-06 08:30,95,None,
"""
LAB = "Card No.,When,Test,Result,Unit\np1,2025-0{0}-05,Glucose,11{0},mg/dL\np1,2025-0{0}-05,HDL,41,mg/dL\n"


@pytest.fixture
def site(tmp_path, wall_clock):
    wall_clock.wall = datetime(2025, 6, 30, 12, tzinfo=ZONE)
    with open_site(tmp_path / "site", wall_clock) as station:
        enrolment.enrol(station, "old", "none", "Eve Tan")
        register.add_reading(station, "old", 101, "nurse", time=date(2025, 3, 1))
        yield station


@pytest.fixture
def load(site, tmp_path):
    def call(text, station=site, **choices):
        (tmp_path / "log.csv").write_text(text)
        return importing.store(station, tmp_path / "log.csv", Choices(**choices), "nurse")

    return call


def records(station, *names):
    with station.database.reading() as connection:
        names = names or ("people", "readings", "hba1c", "holds", "outbox", "facts WHERE kind != 'import'")
        return [list(map(tuple, connection.execute(f"SELECT * FROM {name}"))) for name in names]


def test_undo_leaves_the_station_as_it_was_and_the_file_can_come_again(site, load):
    before, first = records(site), load(LOG)
    assert len(records(site, "holds")[0]) == 2
    done = undoing.undo(site, first["import_id"][:8], "nurse")
    assert (done["people"], done["readings"], done["hba1c"], done["changed"]) == (2, 4, 2, [])
    assert records(site) == before
    with pytest.raises(InputError, match="undone already"):
        undoing.undo(site, first["import_id"], "nurse")
    assert load(LOG)["readings"] == first["readings"]


def test_what_was_changed_since_stays_and_is_named(site, load):
    import_id = load(LOG)["import_id"]
    register.correct_loose(site, register.readings_of(site, "p1")[-1].uuid, 120, "nurse")
    load("ID,Date,Glucose\np2,2025-05-01,99\n")
    changed = undoing.undo(site, import_id, "nurse")["changed"]
    assert [tuple(each.values()) for each in changed] == [
        ("person", "p1", None),
        ("reading", "p1", "2025-01-05"),
        ("person", "p2", None),
    ]
    kept = {
        each.id: [one.glucose_mgdl for one in register.readings_of(site, each.id)] for each in enrolment.search(site)
    }
    assert (kept, enrolment.find(site, "p1").medication) == ({"old": [101], "p1": [120], "p2": [99]}, "insulin")


@pytest.mark.parametrize("sent", [True, False])
def test_the_server_is_left_with_nothing_of_it(site, load, sent):
    with FhirServer() as server:
        upload_to(site, server.url)
        send_waiting(site)
        before, import_id = records(site, "people", "readings", "hba1c", "holds"), load(LOG)["import_id"]
        if sent:
            send_waiting(site)
        assert undoing.undo(site, import_id, "nurse")["waiting"] == sent
        assert records(site, "holds") == [[]]
        send_waiting(site)
        statuses = sorted(each["status"] for each in server.of_type("Observation"))
    assert statuses == ["entered-in-error"] * 6 * sent + ["final"]
    assert records(site, "people", "readings", "hba1c", "holds") == before


def test_a_restore_does_not_bring_it_back(site, load, tmp_path):
    before, import_id = records(site, "people", "readings", "hba1c", "holds"), load(LOG)["import_id"]
    back_up(site, tmp_path / "backup.zip")
    undoing.undo(site, import_id, "nurse")
    restore(site, tmp_path / "backup.zip", tmp_path / "kept.zip")
    assert records(site, "people", "readings", "hba1c", "holds") == before


def test_an_undo_that_is_cut_short_is_finished_at_the_next_start(site, load, wall_clock, monkeypatch):
    before, import_id = records(site), load(LOG)["import_id"]
    with monkeypatch.context() as patch:
        patch.setattr(imports, "take_back", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            undoing.undo(site, import_id, "nurse")
    with open_site(site.data, wall_clock) as again:
        assert records(again) == before


def test_a_mapping_serves_the_next_file_until_its_import_is_undone(site, load):
    with pytest.raises(InputError, match=r"'When'.*'Test'"):
        load(LAB.format(1), medication="none")
    first = load(LAB.format(1), medication="none", columns=("When=date",), only=("Test=Glucose",))
    load(LAB.format(2))
    assert [each.glucose_mgdl for each in register.readings_of(site, "p1")] == [112, 111]
    undoing.undo(site, first["import_id"], "nurse")
    with pytest.raises(InputError, match="'Test'"):
        load(LAB.format(3))


def test_a_known_id_under_another_name_can_be_left_out(site, load):
    other = LOG.replace("Eve Tan", "Omar Said")
    with pytest.raises(InputError, match="enrolled with the name 'Eve Tan'"):
        load(other)
    assert load(other, skip_problems=True)["readings"]["new"] == 3
    assert len(register.readings_of(site, "old")) == 1


@pytest.mark.parametrize("choices", [{"skip_problems": True}, {"only": ("ID=nobody",)}])
def test_finding_none_of_a_tables_readings_is_no_import(load, choices):
    with pytest.raises(InputError) as caught:
        load("ID,Date,Glucose\np1,soon,110\np2,,\n", medication="none", **choices)
    assert caught.value.code == "readings_needed"


def test_a_persons_status(site, load):
    load("ID,Medication,Status\np1,none,dead\np2,none,active\n")
    assert [enrolment.find(site, each).status for each in ("p1", "p2")] == ["died", "active"]


@pytest.mark.parametrize("export", ["readings", "rounds"])
def test_our_own_exports_import_as_themselves(site, load, tmp_path, wall_clock, export):
    def standing(station):
        return {
            (person.id, person.name, person.medication, each.time, each.glucose_mgdl, each.beyond, each.fasting)
            for person in enrolment.search(station)
            for each in register.readings_of(station, person.id)
            if not each.withdrawn
        }

    load(LOG + "p2,,2025-01-07,140,,\n")
    register.correct_loose(site, register.readings_of(site, "p2")[0].uuid, None, "nurse")
    with (tmp_path / "out.csv").open("wb") as file:
        table.write_readings(site, file, withdrawn=True) if export == "readings" else table.write_table(site, file)
    assert importing.preview(site, tmp_path / "out.csv", Choices())["readings"]["new"] == 0
    with open_site(tmp_path / "other", wall_clock, unit="mmol/L") as other:
        importing.store(other, tmp_path / "out.csv", Choices(), "nurse")
        assert (standing(other), len(standing(other))) == (standing(site), 5)


def test_the_command(cli, tmp_path):
    (file := tmp_path / "lab.csv").write_text(LAB.format(1))
    data = ("--data", tmp_path / "new", "--json")
    given = ("--medication", "none", "--column", "When=date", "--only", "Test=Glucose", "--yes")
    import_id = cli("import", file, *data, *given).records[0]["import_id"]
    assert import_id in cli("import", "--undo", "wrong", *data).records[0]["error"]["message"]
    undone = [cli("import", "--undo", import_id, *data, *yes).records[0]["undone"] for yes in ((), ("--yes",))]
    assert (undone, cli("people", "list", *data).records) == ([False, True], [])
