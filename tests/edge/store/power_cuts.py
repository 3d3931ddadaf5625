"""Run as a program: cuts the power during each job of a station, and prints how many cuts broke a promise.

A job runs once on a model of a disk. Each cut then takes one instant of that run, writes out what may remain of it, and
checks that as a station that has just booted would find it.
"""

import json
import random
import shutil
import sqlite3
import sys
import traceback
import zipfile
from collections import Counter
from contextlib import closing
from pathlib import Path

from converter.learning.personal import learn_all
from edge.access import operators
from edge.backups import backup_erasing
from edge.backups.backup import back_up
from edge.backups.damage import damaged_files
from edge.backups.restoring import restore
from edge.measuring import learning_due
from edge.measuring.measuring import measure
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from edge.station import upkeep
from edge.station.station import Station
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE
from tests.edge.store.disk_model import watching
from tests.stations import SHORT_ROUND, SettableClock
from tests.villages import PEOPLE, enrol_all, live_a_day

SAMPLES = Path(__file__).parents[2] / "formats"
clock = SettableClock()


def opened(root, **options):
    return Station(root / "data", system_clock=clock, **options)


def column(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return {row[0] for row in connection.execute(query)}


def rounds_in(path):
    return column(path, "SELECT uuid FROM rounds")


def rounds_in_backup(path):
    with zipfile.ZipFile(path) as archive:
        assert archive.testzip() is None
        return rounds_in(archive.extract("station.db", path.parent / "unpacked"))


def assert_sound(station):
    assert (station.database.problems(), damaged_files(station, thorough=True)) == ([], [])


class Job:
    """`root` holds the station in `data`, and a stick in `stick`."""

    def prepare(self, root):
        with opened(root) as station:
            (root / "data/settings.yaml").write_text("unit: mmol/L\n")
            station.bundle_store.install(IMPLICIT_BUNDLE)
            enrolment.enrol(station, "ana", "oral")
            operators.set_password(station, "left", "three plain words")
            measure(station, "ana", SHORT_ROUND)
            back_up(station, root / "stick/old.zip")
            operators.remove(station, "left")
            measure(station, "ana", SHORT_ROUND)
        self.rounds = rounds_in(root / "data/station.db")

    def check(self, root, finished):
        with opened(root) as station:
            assert_sound(station)
            assert self.rounds <= rounds_in(station.database.path)
            self.check_more(station, root, finished)


class FirstStart(Job):
    def prepare(self, root):
        self.rounds = set()

    def run(self, station, root):
        enrolment.enrol(station, "ana", "oral")

    def check_more(self, station, root, finished):
        assert enrolment.search(station) or not finished


class Visit(Job):
    def run(self, station, root):
        enter_prick(station, measure(station, "ana", SHORT_ROUND).round.uuid, 38, "nurse")

    def check_more(self, station, root, finished):
        queries = (
            "SELECT glucose_mgdl FROM readings",
            "SELECT kind FROM alerts",
            "SELECT id FROM holds JOIN people ON uuid = person",
        )
        found = [column(station.database.path, each) for each in queries]
        assert found == [{38}, {"very_low"}, {"ana"}] or not (finished or any(found))


class Backup(Job):
    def run(self, station, root):
        back_up(station, root / "stick/new.zip")

    def check_more(self, station, root, finished):
        if finished or (root / "stick/new.zip").exists():
            assert rounds_in_backup(root / "stick/new.zip") == self.rounds


class Install(Job):
    def run(self, station, root):
        station.bundle_store.install(PERSONAL_BUNDLE)

    def check_more(self, station, root, finished):
        assert station.bundle_store.implicit()
        assert len(station.bundle_store.installed()) == 2 or not finished


class Restore(Job):
    def run(self, station, root, kept="kept.zip"):
        restore(station, root / "stick/old.zip", root / "stick" / kept)

    def check(self, root, finished):
        with opened(root) as station:
            assert_sound(station)
            assert (operators.accounts(station), bool(station.bundle_store.implicit())) == ([], True)
            if (now := rounds_in(station.database.path)) != self.rounds or finished:
                assert (len(now), rounds_in_backup(root / "stick/kept.zip")) == (1, self.rounds)


class RestoreOverDamage(Restore):
    def prepare(self, root):
        super().prepare(root)
        for name in ("station.db", "settings.yaml", "models/index.json"):
            (root / "data" / name).write_bytes(b"")

    def check(self, root, finished):
        with opened(root, damaged_ok=True) as station:
            plainly_unfinished = (
                station.database.problems() or "restore_unfinished" in upkeep.health(station)["warnings"]
            )
            if plainly_unfinished:
                assert not finished
                self.run(station, root, "again.zip")
        with opened(root) as station:
            assert_sound(station)
            assert (station.settings.unit, bool(station.bundle_store.implicit())) == ("mmol/L", True)
            assert len(rounds_in(station.database.path)) == 1


class Erase(Job):
    def prepare(self, root):
        super().prepare(root)
        with opened(root) as station:
            enrolment.enrol(station, "bo", "oral", "Zebulon Quark")

    def run(self, station, root):
        backup_erasing.erase(station, "bo")

    def check_more(self, station, root, finished):
        upkeep.tidy(station)
        if finished or not enrolment.search(station, "Zebulon"):
            assert not any(b"Zebulon" in each.read_bytes() for each in station.data.glob("station.db*"))


class Migration(Job):
    release = "0.1.0"

    def prepare(self, root):
        shutil.unpack_archive(SAMPLES / self.release / "suspended.zip", root / "data")
        with closing(sqlite3.connect(root / "data/station.db")) as connection:
            connection.execute("PRAGMA journal_mode = WAL")
        self.rounds = rounds_in(root / "data/station.db")

    def run(self, station, root):
        """Opening the station has done it."""

    def check_more(self, station, root, finished):
        assert column(station.database.path, "SELECT count(*) FROM agreements WHERE NOT agreed") == {3}


class LaterMigration(Migration):
    release = "0.2.0"


class Learning(Job):
    checks = 0

    def prepare(self, root):
        with opened(root) as station:
            enrol_all(station, ana := {"p1": PEOPLE["p1"]})
            for number in range(1, 13):
                live_a_day(station, clock, number, ana)
        self.rounds = rounds_in(root / "data/station.db")

    def run(self, station, root):
        assert [each.state for each in learn_all(station)] == ["trained"]

    def check_more(self, station, root, finished):
        self.checks += 1
        if learning_due.due(station):
            assert not finished
            if self.checks % 100 != 7:  # Going on from there takes seconds, so it is tried after few cuts.
                return
            self.run(station, root)
        assert station.learned.personal("p1")


JOBS = (FirstStart, Visit, Backup, Install, Restore, RestoreOverDamage, Erase, Migration, LaterMigration, Learning)


def suffer(job, work, cuts, ignores):
    live, after, chance, tally = work / "live", work / "after", random.Random(0), Counter(cuts=0, broken=0)
    shutil.rmtree(live, ignore_errors=True)
    (live / "stick").mkdir(parents=True)
    job.prepare(live)
    with watching(live, ignores) as instants:
        job.run(station := opened(live, damaged_ok=True), live)
    station.close()  # Only now, since closing syncs what a careless job did not.
    others = chance.sample(instants[:-1], len(instants) - 1)
    for cut in range(cuts):
        instant = others[cut % len(others)] if cut % 7 else instants[-1]
        shutil.rmtree(after, ignore_errors=True)
        instant.write_remains(after, chance)
        tally["cuts"] += 1
        try:
            job.check(after, instant.finished)
        except Exception:  # noqa: BLE001  Whatever went wrong, it is counted and shown.
            tally["broken"] += 1
            if tally["broken"] == 1:
                print(type(job).__name__, "at sync", instants.index(instant), traceback.format_exc(), file=sys.stderr)
    return tally


if __name__ == "__main__":
    folder, cuts_each, ignored, *names = sys.argv[1:]
    chosen = [each for each in JOBS if each.__name__ in names or not names]
    tallies = {
        each.__name__: suffer(each(), Path(folder).resolve(), int(cuts_each), lambda path: path.endswith(ignored))
        for each in chosen
    }
    print(json.dumps(tallies))
