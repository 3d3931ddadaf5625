"""A file that a power cut emptied or a card damaged is noticed, keeps no record from being saved, and is restored."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from threading import Thread
from types import SimpleNamespace

import pytest

from edge import disk
from edge.access import operators
from edge.backups import backup
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import FaultError
from edge.measuring.measuring import measure
from edge.models.signing import make_keys
from edge.register import enrolment
from edge.station import upkeep
from edge.station.station import Station
from hw_sim.demo import IMPLICIT_BUNDLE
from tests.stations import LATER_ROUND, open_site

SPOILERS = {
    "empty": lambda old: b"",
    "zeroed": lambda old: bytes(len(old)),
    "cut short": lambda old: old[: len(old) // 2] if len(old) > 20 else old[:7],
    "zeroed within": lambda old: old[: len(old) // 3] + bytes(len(old) // 3) + old[len(old) // 3 * 2 :],
}
FILES = ("station.db", "settings.yaml", "models/index.json", "models/*.bundle", "models/keys/*.pub")


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    make_keys(folder / "site.key")
    with Station(folder / "data") as station:
        (station.data / "settings.yaml").write_text("unit: mmol/L\n")
        station.bundle_store.install(IMPLICIT_BUNDLE)
        station.bundle_store.keys.add(folder / "site.pub")
        enrolment.enrol(station, "ana", "none")
        back_up(station, folder / "backup.zip")
        enrolment.enrol(station, "bo", "none")
    return folder


def spoiled(sound, tmp_path, name, how):
    data = shutil.copytree(sound / "data", tmp_path / "data")
    (path,) = data.glob(name)
    path.write_bytes(SPOILERS[how](path.read_bytes()))
    return data, path


@pytest.mark.parametrize("how", SPOILERS)
@pytest.mark.parametrize("name", FILES)
def test_damage_is_noticed_and_a_restore_mends_it(sound, tmp_path, cli, name, how):
    data, path = spoiled(sound, tmp_path, name, how)
    remains = path.read_bytes()
    assert cli("status", "--check", "--data", data).status != 0
    if how == "empty":
        plain = cli("status", "--data", data, "--json")
        assert plain.status != 0 or "files_damaged" in plain.records[0]["warnings"]
    done = cli("restore", sound / "backup.zip", "--keep-current", tmp_path / "kept.zip", "--data", data, "--json")
    assert (done.status, done.records[0]["people"]) == (0, 1)
    assert any("damaged" in each for each in done.records[0]["review"])
    assert cli("status", "--check", "--data", data).status == 0
    with Station(data) as station, zipfile.ZipFile(tmp_path / "kept.zip") as kept:
        assert (station.settings.unit, len(station.bundle_store.keys.paths())) == ("mmol/L", 1)
        assert station.bundle_store.implicit()
        assert json.loads(kept.read("backup.json"))["damaged"] == [path.relative_to(data).as_posix()]
        assert remains in map(kept.read, kept.namelist())


@pytest.mark.parametrize("name", FILES[1:])
def test_the_records_are_saved_and_restored_beside_an_empty_file(sound, tmp_path, cli, name):
    data, path = spoiled(sound, tmp_path, name, "empty")
    saved = cli("backup", tmp_path / "backup.zip", "--data", data)
    assert (saved.status, path.name in saved.out) == (0, True)
    (restored,) = cli("restore", tmp_path / "backup.zip", "--data", tmp_path / "new", "--json").records
    assert (restored["people"], "damaged" in restored["review"][-1]) == (2, True)
    assert cli("status", "--check", "--data", tmp_path / "new").status == 0


@pytest.mark.parametrize("how", SPOILERS)
def test_a_damaged_database_is_neither_saved_as_a_backup_nor_taken_for_a_new_station(sound, tmp_path, cli, how):
    data, _ = spoiled(sound, tmp_path, "station.db", how)
    assert cli("backup", tmp_path / "b.zip", "--data", data, "--json").records[0]["error"]["code"] == "store_damaged"
    assert [each.name for each in tmp_path.iterdir()] == ["data"]
    if how != "zeroed within":
        assert "restore" in cli("people", "add", "cy", "--data", data).err
    assert cli("restore", sound / "backup.zip", "--data", data).status == 0
    (remains,) = data.glob("before-restore/*")
    assert "remains" in cli("restore", remains, "--data", tmp_path / "new").err


def test_what_can_still_be_read_revokes_and_a_running_station_goes_on_with_the_restored_file(station, tmp_path):
    operators.set_password(station, "left", "three plain words")
    enrolment.enrol(station, "ana", "oral")
    back_up(station, tmp_path / "backup.zip")
    operators.remove(station, "left")
    for _ in range(3):  # The first fills the free pages, so that the file then ends in recordings.
        measure(station, "ana", LATER_ROUND)
    station.database.empty_log()
    with station.database.path.open("r+b") as file:
        file.truncate(station.database.path.stat().st_size - 40_000)
    with Station(station.data, damaged_ok=True) as command:
        assert any("was damaged" in each for each in restore(command, tmp_path / "backup.zip")["review"])
    enrolment.enrol(station, "bo", "oral")
    with Station(station.data) as later:
        assert ([each.id for each in enrolment.search(later)], operators.accounts(later)) == (["ana", "bo"], [])


def test_a_backup_that_the_drive_does_not_keep_is_refused(station, tmp_path, monkeypatch):
    def lose_a_block(descriptor, *_):
        backup.os.pwrite(descriptor, b"\xff" * 512, 20_000)

    monkeypatch.setattr(backup.os, "posix_fadvise", lose_a_block)
    with pytest.raises(FaultError, match="read back"):
        back_up(station, tmp_path / "backup.zip")
    assert [each.name for each in tmp_path.iterdir()] == ["station"]


def test_no_checkpoint_runs_beside_a_commit(station):
    """That is what SQLite's WAL-reset fault needs. Left to SQLite, this one would be over at once."""
    with Station(station.data) as other:
        checkpoint = Thread(target=other.database.maintain, args=["PRAGMA wal_checkpoint(PASSIVE)"])
        with station.database.writing():
            checkpoint.start()
            checkpoint.join(0.2)
            assert checkpoint.is_alive()
        checkpoint.join()


class TestFullDisk:
    @pytest.fixture
    def old_rounds(self, station, wall_clock):
        enrolment.enrol(station, "ana", "oral")
        for _ in range(12):
            measure(station, "ana", LATER_ROUND)
        wall_clock.run(days=130)
        station.database.empty_log()
        station.close()

    def fill_disk(self, monkeypatch, data, free_bytes):
        def used():
            return sum(each.stat().st_size for each in data.glob("station.db*"))

        size = used() + free_bytes
        monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=size - used()))

    def test_retention_gives_the_room_back(self, station, wall_clock, old_rounds, monkeypatch):
        self.fill_disk(monkeypatch, station.data, 9_500_000)
        with open_site(station.data, wall_clock, retention_days=120) as limited:
            assert "disk_full" in upkeep.health(limited)["warnings"]
            assert upkeep.tidy(limited) == 12
            assert shutil.disk_usage(station.data).free > disk.REFUSE_BELOW_BYTES
            assert measure(limited, "ana", LATER_ROUND).round.usable

    def test_a_released_file_counts_its_free_pages_and_shrinks_once_there_is_room(
        self, station, wall_clock, old_rounds, monkeypatch
    ):
        with closing(sqlite3.connect(station.database.path)) as connection:
            connection.executescript("PRAGMA auto_vacuum = NONE; VACUUM")
        size = station.database.path.stat().st_size
        with open_site(station.data, wall_clock, retention_days=120) as limited:
            with monkeypatch.context() as patch:
                self.fill_disk(patch, station.data, 1_000_000)
                assert upkeep.tidy(limited) == 12
                assert disk.free_bytes(limited) > 1_500_000
            upkeep.tidy(limited)
        assert station.database.path.stat().st_size < size - 500_000


def test_settings_that_become_empty_stop_the_station_before_it_changes_its_unit(tmp_path, cli):
    (settings := tmp_path / "settings.yaml").touch()
    assert cli("people", "add", "ana", "--data", tmp_path).status == 0
    settings.write_text("unit: mmol/L\n")
    assert cli("reading", "ana", "5.8", "--data", tmp_path).status == 0
    settings.write_text("")
    assert "has become empty" in cli("reading", "ana", "30", "--data", tmp_path).err
