"""Enrolment, erasing, retention, backup and restore."""

import random
import re
import sqlite3
import stat
import zipfile
from contextlib import closing
from dataclasses import replace
from threading import Event, Thread
from types import SimpleNamespace

import numpy as np
import pytest

from edge import disk
from edge.access import operators
from edge.backups import backup_erasing
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import FaultError, InputError
from edge.measuring.history import history
from edge.measuring.measuring import measure
from edge.measuring.recomputing import recompute
from edge.register import enrolment
from edge.signal.recording import Recording
from edge.station import upkeep
from edge.store import database, people, samples
from edge.store.database import Database
from edge.store.people import Person
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR
from tests.stations import LATER_ROUND, open_site, with_pretest

SHORT_ROUND = tuple(Recording(each.samples[:300], 250) for each in LATER_ROUND)


def everything(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_a_code_identifies_its_person_however_it_is_typed_until_it_is_replaced(station):
    person, code = enrolment.enrol(station, "ana", "none")
    wide = code.translate({ord(digit): ord(digit) + 0xFEE0 for digit in "0123456789"})
    assert {enrolment.identify(station, each) for each in (code, code.replace(" ", "") + "\r\n", wide)} == {person}
    assert code.replace(" ", "").encode() not in everything(station.data)
    assert enrolment.identify(station, enrolment.replace_code(station, "ana")) == person
    assert [enrolment.identify(station, each) for each in (code, "", "ana")] == [None] * 3


@pytest.mark.parametrize("text", ["'; DROP TABLE people; --", "../../x", "<b>=1+1", "王小明", "100%_", "007"])
def test_any_text_is_an_id(station, text):
    enrolment.enrol(station, "other", "none")
    person, _ = enrolment.enrol(station, text, "none", text)
    assert (person.id, enrolment.search(station, text)) == (text, [person])


@pytest.mark.parametrize("text", ["", "  ", "a\nb", "\x1b[2J", "a\u202eb", "x" * 65, "\udc80", "JOSÉ", " jose\u0301"])
def test_unusable_and_look_alike_ids_are_refused(station, text):
    enrolment.enrol(station, "josé", "none")
    with pytest.raises(InputError):
        enrolment.enrol(station, text, "none")
    assert len(enrolment.search(station)) == 1


def test_a_recording_comes_back_bit_for_bit():
    values = np.random.default_rng(0).normal(size=(3, 50))
    values[0, 3] = np.nan
    recording = Recording(values[0], 249.7, "pulse", values[1], values[2], 2e6, ((3, 1),), True, {"rf_ohm": 5}, ("a",))
    again = samples.unpack(*samples.pack(recording))
    assert np.array([again.samples, again.red, again.ambient]).tobytes() == values.tobytes()
    plain = {"samples": None, "red": None, "ambient": None}
    assert vars(replace(again, **plain)) == vars(replace(recording, **plain))


def test_files_are_private(station, tmp_path):
    with_pretest(station)
    back_up(station, tmp_path / "backup.zip")
    files = [station.data, tmp_path / "backup.zip", *station.data.glob("station.db*"), station.data / "models"]
    assert len(files) == 6
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in files} == {0}


def test_erasing_leaves_no_byte_of_the_person(station):
    with_pretest(station)
    station.bundle_store.install(PERSONAL_BUNDLE)
    enrolment.enrol(station, REGULAR.id, "oral", "Zebulon Quark")
    enrolment.correct(station, REGULAR.id, "nurse", name="Zebulon Quirk")
    measure(station, REGULAR.id, LATER_ROUND)
    traces = [b"Zebulon", REGULAR.id.encode(), samples.pack(LATER_ROUND[0])[1][9000:9040]]
    assert all(trace in everything(station.data) for trace in traces)
    backup_erasing.erase(station, REGULAR.id)
    assert not any(trace in everything(station.data) for trace in traces)
    assert measure(station, "ana", LATER_ROUND).result.status == "estimated"


@pytest.mark.parametrize("rows_at_once", [2000, 40])
def test_scrubbing_removes_what_deleting_left_in_pages_that_are_still_in_use(station, monkeypatch, rows_at_once):
    """SQLite leaves such copies rarely, so here it is made to leave them for every row."""
    monkeypatch.setattr("edge.store.scrubbing.ROWS_AT_ONCE", rows_at_once)
    chance = random.Random(0)
    ids = [f"id{chance.getrandbits(60):015x}" for _ in range(300)]
    gone = set(chance.sample(ids, 30))
    with station.database.writing() as connection:
        for each in ids:
            people.add(connection, Person(each, each[::-1], each + "x" * chance.randrange(70), "none", None, None))
        connection.execute("PRAGMA secure_delete = OFF")
        for each in sorted(gone):
            people.erase(connection, each[::-1])
        connection.execute("PRAGMA secure_delete = ON")

    def traces():
        return gone & {found.decode() for found in re.findall(rb"id[0-9a-f]{15}", everything(station.data))}

    station.database.empty_log()
    assert traces()
    station.database.scrub()
    assert not traces()
    enrolment.enrol(station, "ana", "none")
    assert (upkeep.health(station)["people"], len(enrolment.search(station))) == (271, 271)
    assert station.database.problems() == []


def test_retention_deletes_old_rounds_but_not_what_kept_ones_rest_on(station, wall_clock):
    _, pretest = with_pretest(station)
    measure(station, "ana", LATER_ROUND)
    wall_clock.run(days=60)
    kept = measure(station, "ana", LATER_ROUND)
    wall_clock.run(days=61)
    assert upkeep.tidy(station) == 0
    with open_site(station.data, wall_clock, retention_days=120, upload={"url": "https://fhir.example.org"}) as unsent:
        assert upkeep.tidy(unsent) == 0
    with open_site(station.data, wall_clock, retention_days=120) as limited:
        wall_clock.reboot_offline()
        assert upkeep.tidy(limited) == 0
        wall_clock.source = True
        assert upkeep.tidy(limited) == 1
        assert [each.round.uuid for each in history(station, "ana")] == [kept.round.uuid, pretest.round.uuid]
        assert recompute(station, kept.round.uuid)[0].same
        wall_clock.run(days=60)
        assert upkeep.tidy(limited) == 2


def test_a_filling_disk_warns_and_then_refuses_before_recording(station, monkeypatch):
    with_pretest(station)
    monkeypatch.setattr(disk, "free_bytes", lambda _: 400_000_000)
    assert list(upkeep.health(station)["warnings"]) == ["disk_low"]
    assert measure(station, "ana", LATER_ROUND).result.status == "estimated"
    monkeypatch.setattr(disk, "free_bytes", lambda _: 5_000_000)
    with pytest.raises(FaultError, match="free"):
        measure(station, "ana", LATER_ROUND)


def test_room_is_held_back_for_opening_on_a_full_disk(station, wall_clock, monkeypatch):
    assert (station.data / "reserve").stat().st_size > 32_768  # SQLite's index of its log.
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=0))
    open_site(station.data, wall_clock).close()
    assert not (station.data / "reserve").exists()


def test_a_backup_made_while_rounds_are_stored_restores_a_station_that_computes_the_same(station, wall_clock, tmp_path):
    code, _ = with_pretest(station)
    entry = measure(station, "ana", LATER_ROUND)
    operators.set_password(station, "nurse", "three plain words")
    (station.data / "settings.yaml").write_text("unit: mmol/L\n")
    stop = Event()

    def keep_storing():
        while not stop.is_set():
            measure(station, "ana", SHORT_ROUND)

    writer = Thread(target=keep_storing)
    writer.start()
    try:
        back_up(station, tmp_path / "backup.zip")
    finally:
        stop.set()
        writer.join()
    with open_site(tmp_path / "new", wall_clock) as new:
        assert restore(new, tmp_path / "backup.zip")["people"] == 1
        assert [each.again for each in recompute(new, entry.round.uuid)] == [entry.result]
        assert enrolment.identify(new, code).id == "ana"
        assert operators.verify(new, "Nurse", "three plain words")
        assert (new.data / "settings.yaml").read_text() == "unit: mmol/L\n"
    assert {path.name for path in tmp_path.iterdir()} == {"station", "new", "backup.zip"}


def test_restoring_over_a_running_station_loses_nothing_and_undoes_no_erasure_or_expiry(station, wall_clock, tmp_path):
    with_pretest(station)
    station.bundle_store.install(PERSONAL_BUNDLE)
    enrolment.enrol(station, REGULAR.id, "oral")
    back_up(station, tmp_path / "old.zip")
    backup_erasing.erase(station, REGULAR.id)
    wall_clock.run(days=91)
    since = measure(station, "ana", LATER_ROUND)
    wall_clock.step(days=-90)
    with open_site(station.data, wall_clock) as other_process:
        with pytest.raises(InputError, match="--keep-current"):
            restore(other_process, tmp_path / "old.zip")
        restore(other_process, tmp_path / "old.zip", tmp_path / "current.zip")
    assert len(history(station, "ana")) == 1
    assert REGULAR.id.encode() not in everything(station.data)
    assert measure(station, "ana", LATER_ROUND).result.reason == "age"
    restore(station, tmp_path / "current.zip", tmp_path / "third.zip")
    assert history(station, "ana")[0].round.uuid == since.round.uuid


def rewritten(path, name, content):
    with zipfile.ZipFile(path) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for each, old in (members | {name: members.get(name, b"")}).items():
            archive.writestr(each, content(old) if each == name else old)


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-3000]), "bad_backup"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"CREATE TABLE", b"CREATE TABLF", 1)), "bad_backup"),
        (lambda path: rewritten(path, "../escape", lambda _: b"x"), "not_a_backup"),
        (lambda path: rewritten(path, "backup.json", lambda _: b'{"version": 3}'), "backup_too_new"),
        (lambda path: rewritten(path, "station.db", lambda old: old[:20000] + bytes(len(old) - 20000)), "bad_backup"),
        (lambda path: rewritten(path, "station.db", lambda _: b""), "bad_backup"),
    ],
)
def test_a_bad_backup_is_refused_by_name_and_changes_nothing(station, tmp_path, spoil, code):
    with_pretest(station)
    back_up(station, tmp_path / "backup.zip")
    measure(station, "ana", SHORT_ROUND)
    spoil(tmp_path / "backup.zip")
    with pytest.raises(InputError) as refusal:
        restore(station, tmp_path / "backup.zip", tmp_path / "current.zip")
    assert (refusal.value.code, len(history(station, "ana"))) == (code, 2)


def test_a_migration_keeps_the_records_and_a_failed_one_changes_nothing(station, tmp_path, monkeypatch):
    enrolment.enrol(station, "ana", "none")
    script, path = tmp_path / "next.sql", station.database.path
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, script])
    script.write_text("ALTER TABLE people ADD COLUMN town TEXT;\nNOT SQL;\n")
    with pytest.raises(sqlite3.OperationalError):
        Database(path)
    script.write_text("ALTER TABLE people ADD COLUMN town TEXT;\n")
    with closing(Database(path)) as upgraded, upgraded.reading() as connection:
        assert tuple(connection.execute("SELECT id, town FROM people").fetchone()) == ("ana", None)
    monkeypatch.undo()
    with pytest.raises(FaultError, match="newer"):
        Database(path)


def test_another_programs_database_and_a_damaged_one_are_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE theirs (x)")
    (tmp_path / "damaged.db").write_bytes(b"no database" * 500)
    for name, words in (("other.db", "another program"), ("damaged.db", "restore")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(FaultError, match=words):
            Database(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before
