"""Daily backups and their rotation, encryption, and erasing in the station's own copies."""

import errno
import io
import shutil
import subprocess
import zipfile
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from edge import atomic, encryption
from edge.backups import backup_daily, backup_erasing, backup_files, drives
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import FaultError
from edge.register import enrolment
from edge.register.register import add_reading, readings_of
from edge.service import backup_worker
from edge.settings import Settings
from edge.station import upkeep
from edge.station.changing_settings import change_settings
from edge.station.station import Station
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR
from tests.stations import open_site

NAME = "Xiomara"
SECRET_KEY, PUBLIC_KEY = encryption.new_key()


@pytest.fixture
def site(station):
    enrolment.enrol(station, "ana", "oral", NAME)
    add_reading(station, "ana", 100, "nurse")
    return station


@pytest.fixture(autouse=True)
def stick(tmp_path, monkeypatch):
    """The only drive, whatever this computer has mounted."""
    (folder := tmp_path / "media/stick").mkdir(parents=True)
    monkeypatch.setattr(drives, "MOUNTED_UNDER", (folder.parent,))
    monkeypatch.setattr(drives.os.path, "ismount", lambda path: path.parent == folder.parent)
    return folder


@pytest.fixture
def free(monkeypatch):
    """Set `free.bytes` to what every disk has left."""
    disk = SimpleNamespace(bytes=10**11)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=disk.bytes))
    return disk


def daily(station):
    backup_daily.run(station, backup_daily.due(station))


def names(folder):
    return sorted(each.name for each in folder.iterdir())


def days_in(folder):
    return [name[15:20] for name in names(folder) if "-daily-" in name]


def warnings(station):
    return [each for each in upkeep.health(station)["warnings"] if "backup" in each or "erased" in each]


def by_hand(station, path):
    back_up(station, path)
    backup_files.note_backup(station, path)


def holding(folder, text):
    return [each for each in folder.rglob("*") if each.is_file() and text.encode() in each.read_bytes()]


def test_rotation_keeps_days_and_weeks_and_touches_nothing_else(site, stick, wall_clock, tmp_path):
    by_hand(site, stick / "by hand.zip")
    strangers = ["by hand.zip", "glucoedge-2020-01-01-080000-daily-abcdef.zip", "photo.jpg"]
    for name in strangers[1:]:
        (stick / name).write_text("someone else's")
    for _ in range(37):  # From 26 June to 1 August.
        daily(site)
        assert backup_daily.due(site) == []
        wall_clock.run(days=1)
    assert days_in(site.data / "backups") == ["07-30", "07-31", "08-01"]
    week = ["07-26", "07-27", "07-28", "07-29", "07-30", "07-31", "08-01"]
    assert days_in(stick) == ["01-01", "07-03", "07-10", "07-17", "07-24", *week]
    assert set(strangers) < set(names(stick))
    assert (len(names(stick)), warnings(site)) == (14, [])
    with open_site(tmp_path / "new card", wall_clock) as new:
        assert restore(new, max(stick.glob("glucoedge*")))["people"] == 1


def test_copies_that_someone_put_on_another_stick_are_not_the_stations(site, stick, wall_clock, monkeypatch):
    monkeypatch.setattr(drives, "volume", lambda folder: folder.name)
    change_settings(site, {"backup_key": PUBLIC_KEY})
    for day in range(11):
        if day == 3:
            archived = list(shutil.copytree(stick, stick.with_name("archive")).iterdir())
        daily(site)
        wall_clock.run(days=1)
    assert [each.exists() for each in archived] == [True] * 3


def test_a_clock_that_jumps_about_neither_flushes_nor_stops_them(site, wall_clock):
    for _ in range(3):
        daily(site)
        wall_clock.run(days=1)
    wall_clock.step(days=3650)
    daily(site)
    kept = names(site.data / "backups")
    for days in (-3650, 400, -400):
        wall_clock.step(days=days)
        daily(site)
    assert names(site.data / "backups") == kept
    for _ in range(3):
        wall_clock.run(days=1)
        daily(site)
    assert days_in(site.data / "backups") == ["06-30", "07-01", "07-02"]


def test_a_pi_whose_clock_stands_still_at_night_is_backed_up_each_morning(site, wall_clock):
    daily(site)
    wall_clock.reboot_offline()
    assert backup_daily.due(site) == []
    wall_clock.run(hours=6)
    wall_clock.reboot_offline()
    assert backup_daily.due(site) == [site.data / "backups"]


def test_a_strangers_stick_gets_nothing_that_they_could_read(site, stick, monkeypatch):
    daily(site)
    assert names(stick) == []
    change_settings(site, {"backup_key": PUBLIC_KEY})
    copy_to, copies = site.database.copy_to, []
    monkeypatch.setattr(site.database, "copy_to", lambda path: (copies.append(path), copy_to(path)))
    daily(site)
    assert [each.suffixes for each in stick.iterdir()] == [[".zip", ".age"]]
    assert [each.is_relative_to(site.data) for each in copies] == [True]
    assert (holding(stick, NAME), holding(site.data / "scratch", NAME)) == ([], [])


def test_a_station_that_began_again_or_lost_its_list_deletes_none_of_the_old_ones(site, stick, wall_clock):
    by_hand(site, stick / "by hand.zip")
    daily(site)
    old = [*stick.iterdir(), *(site.data / "backups").iterdir()]
    site.close()
    for each in site.database.files():
        each.unlink()
    with open_site(site.data, wall_clock, backup_folder=stick) as again:
        enrolment.enrol(again, "ana", "oral", "Another")
        for day in range(12):
            if day == 9:
                enrolment.enrol(again, "ben", "oral")
                backup_erasing.erase(again, "ben")
                (site.data / "backups.json").write_text("")
            wall_clock.run(days=1)
            daily(again)
    assert all(each.exists() for each in old)


def test_copies_give_way_to_the_records_and_never_fill_the_disk(site, wall_clock, free):
    for _ in range(3):
        daily(site)
        wall_clock.run(days=1)
    free.bytes = 400_000_000
    daily(site)
    assert (days_in(site.data / "backups"), warnings(site)) == (["06-28"], ["backup_failed"])
    assert "MB free" in upkeep.health(site)["backups"]["problem"]
    free.bytes = 600_000_000
    daily(site)
    assert (days_in(site.data / "backups"), warnings(site)) == (["06-28", "06-29"], [])


def test_a_failing_stick_keeps_its_old_backups_and_warns_until_it_is_out(site, stick, wall_clock, monkeypatch):
    change_settings(site, {"backup_key": PUBLIC_KEY})
    daily(site)
    before = names(stick)
    wall_clock.run(days=1)

    def pulled(_source, path, _key):
        path.with_name(f".{path.name}.1234.partial").write_text("half")
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(encryption, "encrypt", pulled)
    daily(site)
    assert (names(stick), len(names(site.data / "backups")), warnings(site)) == (before, 2, ["backup_failed"])
    shutil.rmtree(stick)
    backup_daily.forget_failures_of_the_absent(site)
    assert warnings(site) == []
    wall_clock.run(days=7)
    assert warnings(site) == ["backup_old"]
    daily(site)
    assert warnings(site) == ["backup_stick_old"]


def test_no_backup_ever_warns_unless_they_are_turned_off(site, wall_clock):
    wall_clock.run(days=3)
    assert warnings(site) == []
    wall_clock.run(days=1)
    assert warnings(site) == ["backup_old"]
    change_settings(site, {"daily_backup": False})
    assert (warnings(site), backup_daily.due(site)) == ([], [])


def test_the_daemons_child_gives_way_to_visits_three_times_and_then_finishes(tmp_path):
    with Station(tmp_path / "site") as station:
        enrolment.enrol(station, "ana", "oral")
        looks = []
        worker = backup_worker.BackupWorker(station, lambda: looks.append(1) or len(looks) > 1)
        for made in (0, 0, 0, 1, 1):
            looks.clear()
            worker.look()
            assert len(list(station.data.glob("backups/*"))) == made
        assert upkeep.health(station)["backups"]["last"]


def test_the_child_encrypts_even_if_the_settings_were_lost_since_the_daemon_began(tmp_path, stick):
    with Station(tmp_path / "site", Settings(backup_key=PUBLIC_KEY)) as station:
        enrolment.enrol(station, "ana", "oral", NAME)
        (station.data / "settings.yaml").write_text("")
        backup_worker.BackupWorker(station, lambda: False).look()
    assert (len(names(stick)), holding(stick, NAME)) == (1, [])


def test_erasing_reaches_the_stations_own_copies_and_keeps_everyone_elses_records(site, stick, wall_clock, cli):
    enrolment.enrol(site, REGULAR.id, "oral", "Quispe")
    site.bundle_store.install(PERSONAL_BUNDLE)
    by_hand(site, stick / "by hand.zip")
    add_reading(site, "ana", 123, "nurse")
    (site.data / "before-restore").mkdir()
    restore(site, stick / "by hand.zip", kept := site.data / "before-restore/kept.zip")
    daily(site)
    assert {"backups", "before-restore"} < {each.parent.name for each in holding(site.data, "Quispe")}
    erased = cli("people", "erase", REGULAR.id, "--yes", "--data", site.data, "--json").records[0]
    assert (holding(site.data, "Quispe"), holding(site.data, REGULAR.id)) == ([], [])
    assert [name for name in zipfile.ZipFile(kept).namelist() if name.endswith(".bundle")] == []
    assert erased["remaining"] == {"copies": [], "elsewhere": len(holding(stick, "Quispe"))}
    assert site.data / "backups" in backup_daily.due(site)
    restore(site, kept, stick / "current.zip")
    assert [each.glucose_mgdl for each in readings_of(site, "ana")] == [123, 100]


def test_a_copy_that_cannot_be_rewritten_is_named_and_kept(site, cli):
    (copy := site.data / "before-restore/torn.zip").parent.mkdir()
    copy.write_text(NAME)
    assert f"{copy} could not be rewritten" in cli("people", "erase", "ana", "--yes", "--data", site.data).out
    assert warnings(site) == ["erased_in_copy"]
    copy.unlink()
    assert warnings(site) == []


def test_a_backup_during_which_someone_is_erased_is_thrown_away(site, stick, monkeypatch):
    by_hand(site, stick / "by hand.zip")
    enrolment.enrol(site, "ben", "oral", "Quispe")
    monkeypatch.setattr(backup_files, "back_up", lambda *given: (back_up(*given), backup_erasing.erase(site, "ben")))
    backup_daily.run(site, [stick])
    assert (holding(stick, "Quispe"), stick in backup_daily.due(site)) == ([], True)


def test_the_commands_and_the_standard_tool_open_each_others_files(site, stick, cli, tmp_path):
    if not shutil.which("age"):
        pytest.skip("Debian's age is not installed")

    def run(*words, data=site.data):
        return cli(*words, "--data", data, "--json").records[0]

    key, sealed = tmp_path / "key.txt", stick / "site.zip.age"
    public_key = run("backup-key", key)["public_key"]
    assert (run("backup", sealed)["encrypted"], holding(site.data, "AGE-SECRET")) == (True, [])
    plain = subprocess.check_output(["age", "--decrypt", "-i", key, sealed])
    assert NAME.encode() in zipfile.ZipFile(io.BytesIO(plain)).read("station.db")
    theirs = tmp_path / "theirs.age"
    subprocess.run(["age", "--armor", "-r", public_key, "-o", theirs], input=plain, check=True)
    assert run("restore", theirs, "--key", key, data=tmp_path / "new card")["people"] == 1

    key.write_text(key.read_text().replace("\n", "\r\n"), "utf-16")
    assert run("restore", sealed, "--key", key, "--keep-current", stick / "current.zip")["people"] == 1
    (site.data / "settings.yaml").write_text("")
    assert run("backup", stick / "with damaged settings.zip")["encrypted"]
    assert (len(names(stick)), holding(stick, NAME), names(site.data / "before-restore")) == (3, [], [])


@pytest.mark.parametrize(
    ("key", "change", "code"),
    [
        (None, bytes, "backup_encrypted"),
        ("", bytes, "bad_key"),
        (PUBLIC_KEY, bytes, "bad_key"),
        (SECRET_KEY[:-1] + "QP"[SECRET_KEY.endswith("Q")], bytes, "bad_key"),
        (encryption.new_key()[0], bytes, "wrong_key"),
        (SECRET_KEY, lambda content: content[:-1], "bad_backup"),
        (SECRET_KEY, lambda content: content[:40], "bad_backup"),
        (SECRET_KEY, lambda content: content[:9000] + bytes([content[9000] ^ 1]) + content[9001:], "bad_backup"),
    ],
    ids=["none", "empty", "public", "mistyped", "another", "cut", "header", "flipped"],
)
def test_a_wrong_key_or_a_damaged_file_changes_nothing(site, cli, tmp_path, key, change, code):
    path, given = tmp_path / "site.zip.age", [] if key is None else ["--key", tmp_path / "key"]
    cli("backup", path, "--encrypt-to", PUBLIC_KEY, "--data", site.data)
    path.write_bytes(change(path.read_bytes()))
    (tmp_path / "key").write_text(key or "")
    enrolment.enrol(site, "ben", "oral")
    outcome = cli("restore", path, *given, "--keep-current", tmp_path / "kept.zip", "--data", site.data, "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, code)
    assert (len(enrolment.search(site)), names(site.data / "scratch")) == (2, [])


def test_a_secret_key_is_not_taken_for_the_public_one(site, cli, tmp_path):
    outcome = cli("backup", tmp_path / "x", "--encrypt-to", SECRET_KEY, "--data", site.data)
    assert (outcome.status, SECRET_KEY in outcome.err, (tmp_path / "x").exists()) == (2, False, False)


@pytest.mark.parametrize("fault", ["full", "altered"])
def test_a_last_piece_that_is_not_written_right_leaves_no_file(tmp_path, monkeypatch, fault):
    class Drive:
        def __init__(self, file):
            self.file = file

        def __getattr__(self, name):
            return getattr(self.file, name)

        def write(self, piece):
            last = self.file.tell() + len(piece) > 200_000
            if last and fault == "full":
                raise OSError(errno.ENOSPC, "No space left on device")
            return self.file.write(piece[::-1] if last else piece)

    @contextmanager
    def replacing(*given):
        with atomic.replacing(*given) as file:
            yield Drive(file)

    monkeypatch.setattr(encryption, "replacing", replacing)
    (tmp_path / "plain").write_bytes(bytes(200_000))
    with pytest.raises((OSError, FaultError), match=r"No space|read back"):
        encryption.encrypt(tmp_path / "plain", tmp_path / "sealed", PUBLIC_KEY)
    assert not list(tmp_path.glob("*sealed*"))
