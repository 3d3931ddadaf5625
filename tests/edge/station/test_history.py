"""One history: the tables follow from the facts, and each says what restore, erasure and retention do to it."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from itertools import count
from pathlib import Path

import pytest

from edge.access import operators
from edge.backups import backup_erasing
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import InputError
from edge.imports import importing
from edge.imports.logbook import Choices
from edge.measuring import ledger
from edge.measuring.history import find_entry
from edge.measuring.measuring import measure
from edge.measuring.pricks import correct_reading, enter_prick
from edge.register import alerts, enrolment, follow_up, register, unfinished_imports
from edge.register.register import add_reading, readings_of
from edge.station import upkeep
from edge.store import history
from edge.store.ledger import set_out_of_date
from edge.store.table_rules import RULES, InErasure, InRestore, InRetention
from tests.edge.station.test_records import everything
from tests.stations import LATER_ROUND, SHORT_ROUND, open_site, with_pretest
from tests.villages import enrol_all, live_a_day

SAMPLES = sorted(Path(__file__).parents[2].glob("formats/*/*.zip"))
DERIVED = [name for name, rule in RULES.items() if rule.restore is InRestore.DERIVED]


def rows(station, query):
    with closing(sqlite3.connect(station.database.path)) as connection:
        return connection.execute(query).fetchall()


def parents(station, table):
    """Every table that a row of this one goes with, by foreign keys."""
    found = {row[2] for row in rows(station, f"PRAGMA foreign_key_list({table})") if row[6] == "CASCADE"}
    return found.union(*(parents(station, each) for each in found))


@pytest.fixture
def busy(station, wall_clock):
    """Ana has some of every kind of record."""
    with_pretest(station, name="Ana Quispe")
    wall_clock.run(days=1)
    entry = measure(station, "ana", LATER_ROUND)
    for mgdl in (45, 104.5):
        enter_prick(station, entry.round.uuid, mgdl, "nurse")
    alerts.close(station, alerts.open_alerts(station)[0]["id"], "Typed wrongly", "nurse")
    correct_reading(station, add_reading(station, "ana", "HI", "nurse", fasting=False).uuid, 300, "doctor", None)
    register.add_hba1c(station, "ana", 7.1, "nurse")
    enrolment.correct(station, "ana", "nurse", name="Ana Q", medication="oral", target_high_mgdl=160)
    enrolment.replace_code(station, "ana")
    return station


class TestDeclarations:
    def test_every_table_says_what_restore_erasure_and_retention_do_to_it(self, station):
        assert {name for (name,) in rows(station, "SELECT name FROM sqlite_schema WHERE type = 'table'")} - {
            "sqlite_sequence"
        } == set(RULES)

    @pytest.mark.parametrize("table", RULES)
    def test_the_foreign_keys_bear_it_out(self, station, table):
        rule, goes_with = RULES[table], {table, *parents(station, table)}
        columns = {row[1] for row in rows(station, f"PRAGMA table_info({table})")}
        assert (rule.erasure is InErasure.CASCADE) == ("people" in goes_with)
        assert ("person" in columns and table != "audit") <= (rule.erasure is not InErasure.NOTHING)
        assert (rule.retention is not InRetention.NOTHING) == bool(goes_with & {"rounds", "alerts", "facts"})
        assert rule.restore is not InRestore.BOTH or goes_with == {table}, "Its rows could lose their parents."

    def test_erasing_leaves_only_a_tombstone_and_the_audit_trail(self, busy):
        uuid = enrolment.find(busy, "ana").uuid
        backup_erasing.erase(busy, "ana")
        holding = {table for table in RULES if uuid in str(rows(busy, f"SELECT * FROM {table}"))}
        assert holding == {"facts"}
        assert rows(busy, "SELECT kind, subject, content FROM facts") == [("erasure", uuid, "{}")]

    def test_retention_deletes_a_finger_pricks_facts_and_leaves_a_tombstone(self, busy, wall_clock):
        alerts.close(busy, alerts.open_alerts(busy)[0]["id"], "Sent to the clinic", "nurse")
        wall_clock.run(days=200)
        with open_site(busy.data, wall_clock, retention_days=120) as limited:
            upkeep.tidy(limited)
        kinds = {kind for (kind,) in rows(busy, "SELECT kind FROM facts")}
        assert kinds == {
            "enrolment",
            "card",
            "name",
            "medication",
            "hba1c",
            "hba1c_percent",
            "target_high_mgdl",
            "retention",
        }


def derived(station):
    """The rows of the derived tables, without their row numbers and with their JSON read."""

    def plain(row):
        return dict(row) | {"number": None, "earlier": json.loads(dict(row).get("earlier", "[]"))}

    with station.database.reading() as connection:
        return {table: sorted(map(plain, connection.execute(f"SELECT * FROM {table}")), key=str) for table in DERIVED}


def derive_afresh(station):
    with station.database.restructuring() as connection:
        connection.execute("CREATE TEMP TABLE all_facts AS SELECT * FROM facts")
        for table in DERIVED:
            connection.execute(f"DELETE FROM {table}")
        connection.execute("INSERT OR IGNORE INTO facts SELECT * FROM all_facts")
        every = "SELECT kind, subject FROM facts ORDER BY kind != 'enrolment', number"
        history.derive(connection, connection.execute(every).fetchall())


class TestDeriving:
    def test_the_tables_hold_nothing_that_the_facts_do_not(self, busy):
        before = derived(busy)
        derive_afresh(busy)
        assert all(before.values())
        assert derived(busy) == before

    @pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
    def test_nor_do_those_of_an_upgraded_station(self, sample, tmp_path, wall_clock):
        shutil.unpack_archive(sample, tmp_path)
        with open_site(tmp_path, wall_clock) as station:
            before = derived(station)
            derive_afresh(station)
            assert before["readings"]
            assert derived(station) == before

    def test_no_fact_is_ever_changed(self, busy):
        before = rows(busy, "SELECT * FROM facts")
        correct_reading(busy, readings_of(busy, "ana")[0].uuid, None, "doctor")
        enrolment.correct(busy, "ana", "nurse", medication="insulin", hba1c_percent=6.5)
        operators.set_password(busy, "nurse", "three plain words")
        assert rows(busy, "SELECT * FROM facts")[: len(before)] == before
        assert {kind for (kind,) in rows(busy, "SELECT kind FROM facts")} <= set(history.KINDS)


class TestRepeatedAndStaleWrites:
    def test_one_key_stores_one_finger_prick_and_one_alert(self, station):
        enrolment.enrol(station, "ana", "none")
        first, again = (add_reading(station, "ana", 45, "nurse", key="k") for _ in range(2))
        with pytest.raises(InputError, match="already saved"):
            add_reading(station, "ana", 54, "nurse", key="k")
        assert (readings_of(station, "ana"), again, len(alerts.open_alerts(station))) == ([first], first, 1)

    def test_a_change_from_an_older_view_changes_nothing(self, station):
        person, _ = enrolment.enrol(station, "ana", "none")
        round_id, loose = measure(station, "ana", SHORT_ROUND).round.uuid, add_reading(station, "ana", 100, "nurse")
        seen = enrolment.version_of(station, person)
        enter_prick(station, round_id, 45, "first", version="")
        correct_reading(station, loose.uuid, 48, "first", version=loose.version)
        enrolment.correct(station, "ana", "first", version=seen, medication="insulin")
        before = rows(station, "SELECT * FROM facts")
        for late in (
            lambda: enter_prick(station, round_id, 113, "second", version=""),
            lambda: correct_reading(station, loose.uuid, None, "second", version=loose.version),
            lambda: enrolment.correct(station, "ana", "second", version=seen, medication="none"),
        ):
            with pytest.raises(InputError, match="changed this meanwhile"):
                late()
        assert (rows(station, "SELECT * FROM facts"), find_entry(station, round_id).round.prick_mgdl) == (before, 45)


class TestAWrongDate:
    @pytest.fixture
    def mended(self, station, wall_clock):
        """A finger prick of 210 is entered under a date that is a month ahead, and the date is mended the next day."""
        wall_clock.source = False
        enrolment.enrol(station, "ana", "none")
        upkeep.confirm_date(station, wall_clock.wall.date() + timedelta(30), wall_clock.wall.time(), "nurse")
        add_reading(station, "ana", 210, "nurse")
        wall_clock.run(days=1)
        upkeep.confirm_date(station, wall_clock.wall.date(), wall_clock.wall.time(), "nurse", sure=True)
        return station

    def last(self, station):
        found = follow_up.listed(station, enrolment.search(station))[0]["last_reading"]
        return found["glucose_mgdl"], found["days_ago"], found["time_certain"]

    def test_a_later_reading_is_the_last(self, mended, wall_clock):
        wall_clock.run(days=7)
        assert self.last(mended) == (210, 8, False)
        add_reading(mended, "ana", 99, "nurse")
        assert (self.last(mended), follow_up.to_see(mended, "out_of_range")) == ((99, 0, True), [])
        newest = readings_of(mended, "ana", 1)
        assert [each.glucose_mgdl for each in newest + readings_of(mended, "ana", 5, newest[0].uuid)] == [99, 210]

    def test_one_that_was_taken_long_before_is_not(self, mended):
        add_reading(mended, "ana", 99, "nurse", time=date(2025, 1, 5))
        assert self.last(mended)[0] == 210


LOG = "ID,Date,Glucose mg/dL,Medication\n" + "".join(
    f"p{person},2025-01-{day:02},{40 + 10 * day},insulin\n" for person in (1, 2, 3) for day in (1, 2, 9)
)


class TestLongJobs:
    @pytest.fixture
    def between_steps(self, station, tmp_path, monkeypatch):
        """Imports in steps of four facts, and calls a function between each two."""
        (tmp_path / "log.csv").write_text(LOG)
        monkeypatch.setattr(importing, "FACTS_AT_ONCE", 4)

        def run(meanwhile):
            pauses = iter([meanwhile])
            with monkeypatch.context() as patch:
                patch.setattr("edge.store.database.time.sleep", lambda _: next(pauses, lambda: None)())
                importing.store(station, tmp_path / "log.csv", Choices(), "nurse")

        return run

    def test_a_finger_prick_is_saved_in_the_middle_of_an_import(self, station, between_steps):
        enrolment.enrol(station, "ana", "none")
        between_steps(lambda: add_reading(station, "ana", 45, "nurse"))
        order = [person for (person,) in rows(station, "SELECT person FROM readings ORDER BY number")]
        assert order == ["p1"] * 3 + ["ana"] + ["p2"] * 3 + ["p3"] * 3

    def test_a_failed_import_leaves_only_what_someone_built_on(self, station, between_steps):
        def meanwhile():
            add_reading(station, "p1", 48, "nurse")
            enrolment.enrol(station, "p3", "none", "Someone else")

        with pytest.raises(InputError, match="already enrolled"):
            between_steps(meanwhile)
        assert rows(station, "SELECT id, medication FROM people") == [("p1", "insulin"), ("p3", "none")]
        assert rows(station, "SELECT person, glucose_mgdl FROM readings") == [("p1", 48)]
        assert rows(station, "SELECT count(*) FROM holds") == rows(station, "SELECT count(*) FROM outbox") == [(1,)]

    def test_one_that_a_power_cut_ended_is_taken_back_at_the_next_start(self, station, between_steps, wall_clock):
        cut = station.data.with_name("cut")
        between_steps(lambda: shutil.copytree(station.data, cut))
        with closing(sqlite3.connect(cut / "station.db")) as connection:
            assert connection.execute("SELECT count(*) FROM readings").fetchone() == (3,)
        with open_site(cut, wall_clock) as restarted:
            assert (
                rows(restarted, "SELECT count(*) FROM people")
                == rows(restarted, "SELECT count(*) FROM holds")
                == [(0,)]
            )

    def test_opening_the_station_leaves_an_import_that_is_under_way_alone(self, station, between_steps):
        between_steps(lambda: unfinished_imports.take_back_unfinished(station))
        assert rows(station, "SELECT count(*) FROM readings") == [(9,)]

    def test_scores_worked_through_in_steps_end_the_same_and_prove_nothing_meanwhile(
        self, station, wall_clock, monkeypatch
    ):
        enrol_all(station)
        days = [live_a_day(station, wall_clock, number) for number in range(1, 6)]
        states = "SELECT proof, personal FROM ledger ORDER BY position"
        before, oldest = rows(station, states), find_entry(station, days[2][0].round.uuid).round
        monkeypatch.setattr(ledger, "_LINES_AT_ONCE", 4)
        with monkeypatch.context() as patch:
            patch.setattr(ledger, "catch_up", lambda _: None)
            enter_prick(station, oldest.uuid, None, "nurse")
            with station.database.reading() as connection:
                assert ledger.verdict(connection, ledger.LedgerKey("site", True), station.now()).catching_up
        ledger.catch_up(station.database)
        in_steps = rows(station, states)
        assert len(in_steps) > 3 * ledger._LINES_AT_ONCE
        monkeypatch.setattr(ledger, "_LINES_AT_ONCE", 1000)
        with station.database.writing() as connection:
            connection.execute("UPDATE ledger SET proof = '{}', personal = '{}'")
            set_out_of_date(connection, ledger.LedgerKey("site", True), 0)
        ledger.catch_up(station.database)
        assert (rows(station, states), rows(station, "SELECT * FROM replays")) == (in_steps, [])
        assert in_steps != before


class TestScrubbingInSteps:
    @pytest.fixture
    def in_steps(self, busy, monkeypatch):
        """Scrubs a row at a time, and calls a function with the number of each pause."""
        monkeypatch.setattr("edge.store.scrubbing.ROWS_AT_ONCE", 1)

        def run(meanwhile):
            pauses = count()
            with monkeypatch.context() as patch:
                patch.setattr("edge.store.database.give_way", lambda: meanwhile(next(pauses)))
                assert busy.database.scrub()

        return run

    def test_what_is_written_meanwhile_is_kept_and_the_schema_stays(self, busy, in_steps):
        def schema():
            found = rows(busy, "SELECT type, name, tbl_name, sql FROM sqlite_schema")
            return {(*names, (sql or "").replace('"', "")) for *names, sql in found}

        def meanwhile(pause):
            if pause % 5 == 0:
                diary[add_reading(busy, "ana", 100 + pause % 50, "nurse").uuid] = 100 + pause % 50
            if pause % 5 == 2:
                uuid = list(diary)[pause % len(diary)]
                diary[uuid] = correct_reading(busy, uuid, 160 + pause % 20, "nurse").glucose_mgdl

        before, diary = schema(), dict(rows(busy, "SELECT uuid, glucose_mgdl FROM readings WHERE round IS NULL"))
        in_steps(meanwhile)
        assert len(diary) > 20
        assert dict(rows(busy, "SELECT uuid, glucose_mgdl FROM readings WHERE round IS NULL")) == diary
        assert (schema(), busy.database.problems()) == (before, [])
        tables_now = derived(busy)
        derive_afresh(busy)
        assert derived(busy) == tables_now

    def test_a_station_that_was_cut_off_at_any_step_is_whole_and_can_be_restored_and_erased(
        self, busy, in_steps, wall_clock
    ):
        before, copies = derived(busy), []
        in_steps(lambda pause: pause % 17 or copies.append(shutil.copytree(busy.data, busy.data.with_name(str(pause)))))
        spares = 0
        for folder in copies:
            with open_site(folder, wall_clock) as cut:
                spares += bool(rows(cut, "SELECT 1 FROM sqlite_schema WHERE name GLOB 'spare*'"))
                assert (derived(cut), cut.database.problems()) == (before, [])
                back_up(cut, folder.with_suffix(".zip"))
                backup_erasing.erase(cut, "ana")
                assert b"Quispe" not in everything(folder)
            restore(busy, folder.with_suffix(".zip"), folder.with_suffix(".kept"))
            assert derived(busy) == before
        assert spares > 2
