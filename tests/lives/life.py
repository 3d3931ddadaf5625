"""The steps that a life of two stations is made of. Each does something as a user would, and notes it in the diary.

A step that does not apply, such as erasing someone who is not enrolled, does nothing. So any list of steps is a life.
"""

import copy
import inspect
import shutil
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache
from itertools import count
from pathlib import Path

from edge.station.backup import back_up
from edge.station.evidence_report import evidence_report
from edge.station.measuring import calibrate, measure
from edge.station.pricks import correct_reading, enter_prick
from edge.station.restoring import restore

from converter.learning.personal import learn_all
from edge.errors import GlucoedgeError, InputError
from edge.exports.upload import send_waiting
from edge.station import alerts, enrolment, operators, register, upkeep
from edge.station.station import Station
from hw_sim.demo import NEWCOMER
from tests.lives.diary import Diary
from tests.lives.sites import HILLSIDE, LAKESIDE, URGENT_ALERTS, Backup, owned, records_in, small
from tests.stations import LATER_ROUND, PRETEST, PRETEST_ROUND
from tests.villages import PEOPLE

TRUE_MGDL = round(PRETEST.references_mgdl[0])
HAS_VERSIONS = "version" in inspect.signature(correct_reading).parameters
"""Release 0.2 knew neither stale nor repeated writes."""
ANYONE = ("ana", "bo")
LATELY = (0, 0, 1, 2, 5)
"""Places in a list, from the newest."""
ANY_BACKUP = (0, 1, -1, -1, -2, -3, 2, 3)
"""Places in the list of backups, which begins with Hillside's first and Lakeside's first."""
STEPS = {}
"""By name, how often a step is taken, and the choices for each of its arguments. The first choice is the plainest."""


def step(weight, **choices):
    def listed(method):
        if weight:
            STEPS[method.__name__] = weight, choices
        return method

    return listed


@cache
def real_round(number):
    return tuple(replace(each, simulated=False) for each in NEWCOMER.visit_at(TRUE_MGDL, 10 + number).round())


@cache
def villagers_visit(person, day, pulse_tells):
    """Their recordings and their finger prick. A pulse that does not tell is that of a quite different glucose."""
    body = PEOPLE[person]
    visit = body.visits(day)[-1]
    recorded = visit if pulse_tells else body.visit_at(body.usual_mgdl**2 / visit.glucose_mgdl, day)
    return small(recorded.round()), round(visit.references_mgdl[0])


def newest(found, place):
    return found[-1 - place % len(found)]


@dataclass
class Seen:
    """What the station answered during one step, for the promises to judge."""

    numbers: list = field(default_factory=list)
    """Each estimate that was shown: its round's entry, its person's uuid, and the diary as it was."""
    restore: tuple | None = None
    """The records before, the backup, and the review."""
    uploaded: dict | None = None
    """The finger pricks that the station had when it uploaded its own records."""
    saves: list = field(default_factory=list)
    """Of each save with a key or a version: what it should have come to, and what it did."""


class Life:
    def __init__(self, first_days):
        self.first_days, self.clock, self.days = first_days, copy.copy(first_days.clock), first_days.days
        self.folder, self.numbers = Path(tempfile.mkdtemp(dir=first_days.folder)), count()
        self.true_time = self.steady_since = self.clock.wall
        self.sites, self.backups, self.pages, self.saved, self.seen = {}, [], [], [], Seen()
        for name, site in first_days.sites.items():
            site.server.resources.clear()
            shutil.copytree(first_days.folder / name, self.folder / name)
            self.sites[name] = replace(site, diary=Diary(site.diary), copies=[], erased_here=set())
            self.backups.append(Backup(first_days.folder / f"{name}.zip", name, site.records, site.diary))
            self.open(self.sites[name])
        self.here = self.sites[HILLSIDE]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for site in self.sites.values():
            site.station.close()
        shutil.rmtree(self.folder)

    @property
    def station(self):
        return self.here.station

    @property
    def diary(self):
        return self.here.diary

    def open(self, site, damaged_ok=False):
        site.station = Station(self.folder / site.name, system_clock=self.clock, damaged_ok=damaged_ok)

    def take(self, name, arguments):
        self.seen = Seen()
        self.tick()
        getattr(self, name)(**arguments)
        if self.proof() == "lost":
            self.note(("proof lost", self.here.records.home), self.evidence_entered())

    def tick(self):
        self.clock.run(seconds=10)
        self.true_time += timedelta(seconds=10)

    def note(self, key, value=None):
        self.diary.note(key, value, self.true_time)

    def proof(self):
        return next(each["state"] for each in evidence_report(self.station, True) if each["candidate"] == "site")

    def evidence_entered(self):
        """Tells apart the sets of finger pricks that the present records' proof could rest on."""
        home = {self.here.records.home}
        pricks = (key for key in self.diary.keys("prick") if self.diary.latest(("home", key[1])) == home)
        return frozenset(number for key in pricks for number in self.diary.version(key))

    def uuid_of(self, person):
        return next((uuid for uuid, each in self.here.people().items() if each == person), None)

    @step(2, person=ANYONE, name=("", "", "Sam"))
    def enrol(self, person, name=""):
        """Return their uuid. Other steps call this, so whoever comes unknown is enrolled with no name."""
        if not self.uuid_of(person):
            new, card = enrolment.enrol(self.station, person, "none", name)
            for kind, value in {
                "home": self.here.records.home,
                "card": card,
                "name": name,
                "medication": "none",
            }.items():
                self.note((kind, new.uuid), value)
            self.here.records = replace(self.here.records, people=self.here.records.people | {new.uuid})
        return self.uuid_of(person)

    def take_round(self, person, recordings=LATER_ROUND, **options):
        uuid = self.enrol(person)
        self.tick()
        entry = measure(self.station, person, recordings, **options)
        if entry.result.glucose_mgdl is not None:
            self.seen.numbers.append((entry, uuid, Diary(self.diary)))
        self.recorded(uuid, entry.round.uuid)
        self.pages.append((("prick", uuid, entry.round.uuid), frozenset(), ""))
        return entry

    def recorded(self, person, uuid):
        self.note(key := ("round", person, uuid))
        self.here.records = replace(self.here.records, rounds=self.here.records.rounds | {key})

    def pricked(self, person, reading, mgdl):
        """Note it with the alerts that it raised, and leave a page open that shows it."""
        key = "prick", person, reading.uuid
        # A finger prick is as old as its round.
        since = [note.time for note in self.diary.history(("round", *key[1:])) if key not in self.diary]
        self.diary.note(key, mgdl, min([self.true_time, *since]))
        for _, uuid, action, source in self.here.query(URGENT_ALERTS):
            if source == reading.uuid and ("alert", person, uuid) not in self.diary:
                self.diary.note(("alert", person, uuid), action, self.diary.history(key)[0].time)
        self.pages.append((key, self.diary.version(key), getattr(reading, "version", None)))

    def prick(self, entry, mgdl):
        reading = enter_prick(self.station, entry.round.uuid, mgdl, "nurse").reading
        self.pricked(self.uuid_of(entry.round.person), reading, mgdl)

    @step(6, person=ANYONE, mgdl=(None, None, TRUE_MGDL, 211, 45), real=(False, False, False, True))
    def visit(self, person, mgdl, real):
        entry = self.take_round(person, real_round(next(self.numbers)) if real else LATER_ROUND)
        if mgdl:
            self.prick(entry, mgdl)

    @step(2, days=(1, 2, 2), pulse_tells=(True, False, False))
    def village_comes(self, days, pulse_tells):
        for _ in range(days):
            self.wait(1)
            self.days += 1
            for person in filter(self.uuid_of, PEOPLE):
                recordings, mgdl = villagers_visit(person, self.days, pulse_tells)
                self.prick(self.take_round(person, recordings, prick_follows=True), mgdl)

    @step(1, person=ANYONE)
    def pretest(self, person):
        uuid, entry = self.enrol(person), calibrate(self.station, person, PRETEST_ROUND, TRUE_MGDL, "nurse")
        self.recorded(uuid, entry.round.uuid)
        self.pricked(uuid, entry.reading, TRUE_MGDL)

    @step(5, person=ANYONE, mgdl=(TRUE_MGDL, 72, 170, 45, 300))
    def prick_alone(self, person, mgdl):
        uuid, options = self.enrol(person), {"key": f"save {next(self.numbers)}"} if HAS_VERSIONS else {}
        self.pricked(uuid, reading := register.add_reading(self.station, person, mgdl, "nurse", **options), mgdl)
        self.saved.append((("prick", uuid, reading.uuid), mgdl, options))

    @step(4, which=LATELY, mgdl=(TRUE_MGDL, 121, 50, None))
    def correct(self, which, mgdl):
        if found := self.here.query(owned("readings", "glucose_mgdl")):
            person, uuid, present_mgdl = newest(found, which)
            if mgdl != present_mgdl:
                self.pricked(person, correct_reading(self.station, uuid, mgdl, "doctor"), mgdl)

    @step(2 * HAS_VERSIONS, which=LATELY)
    def save_again(self, which):
        """The answer to a save was lost, and the page sends it once more."""
        present = {("prick", *row) for row in self.here.query(owned("readings"))}
        if saved := [each for each in self.saved if each[0] in present]:
            (_, person, uuid), mgdl, options = newest(saved, which)
            again = register.add_reading(self.station, self.here.people()[person], mgdl, "nurse", **options)
            self.seen.saves.append((uuid, again.uuid))

    @step(3 * HAS_VERSIONS, which=LATELY)
    def save_from_an_open_page(self, which):
        """It sends the version that it showed, whatever has happened since."""
        values = {("prick", *row[:2]): row[2] for row in self.here.query(owned("readings", "glucose_mgdl"))}
        rounds = {("prick", *row) for row in self.here.query(owned("rounds"))}
        if not (pages := [each for each in self.pages if each[0] in values or each[0] in rounds]):
            return
        key, shown, version = newest(pages, which)
        mgdl, outcome, present = TRUE_MGDL + 1 + (values.get(key) == TRUE_MGDL + 1), "stored", self.diary.version(key)
        try:
            if key in rounds:
                reading = enter_prick(self.station, key[2], mgdl, "doctor", version=version).reading
            else:
                reading = correct_reading(self.station, key[2], mgdl, "doctor", version=version)
        except InputError as error:
            outcome = error.code
        # After changes in two places, the page may show the one that now counts.
        if len(self.diary.latest(key)) < 2:
            self.seen.saves.append(("stored" if shown == present else "stale", outcome))
        if outcome == "stored":
            self.pricked(key[1], reading, mgdl)

    @step(1, person=ANYONE)
    def keep_missing(self, person):
        entries = [self.take_round(person) for _ in range(3)]
        if all(each.result.glucose_mgdl and each.result.method == "implicit" for each in entries):
            for entry in entries:
                self.prick(entry, round(entry.result.glucose_mgdl * 1.35))
            self.note(("suspended", self.uuid_of(person)))

    @step(1, which=LATELY)
    def close_alert(self, which):
        if found := [row for row in self.here.query(URGENT_ALERTS) if row[2] is None]:
            person, uuid, *_ = newest(found, which)
            alerts.close(self.station, uuid, action := f"Action {next(self.numbers)}", "doctor")
            self.note(("alert", person, uuid), action)

    @step(2, person=ANYONE, detail=(("name", ""), ("name", "Sam"), ("medication", "none"), ("medication", "oral")))
    def edit(self, person, detail):
        uuid, (kind, value) = self.enrol(person), detail
        if getattr(enrolment.find(self.station, person), kind) != value:
            enrolment.correct(self.station, person, "nurse", **{kind: value})
            self.note((kind, uuid), value)

    @step(1, person=ANYONE, day=("2020-01-02", "2020-06-07"))
    def enter_hba1c(self, person, day):
        uuid, percent = self.enrol(person), 5 + next(self.numbers) / 16
        register.add_hba1c(self.station, person, percent, "nurse", date.fromisoformat(day))
        self.note(("hba1c", uuid, day), percent)

    @step(0.2)
    def learn(self):
        if self.first_days.learning:
            assert all(each.state != "failed" for each in learn_all(self.station))

    @step(3, person=(*ANYONE, *ANYONE, "p1"))
    def erase(self, person):
        if uuid := self.uuid_of(person):
            enrolment.erase(self.station, person)
            self.note(("erased", uuid))
            self.here.erased_here.add(uuid)
            for kept, _ in self.here.copies:
                if uuid in kept.records.people:
                    kept.diary.note(("erased", uuid), None, self.true_time)

    @step(1, person=ANYONE)
    def replace_card(self, person):
        self.note(("card", self.enrol(person)), enrolment.replace_code(self.station, person))

    @step(1, operator=("ida", "jo"), remove=(False, True))
    def change_operator(self, operator, remove):
        password = (
            None if remove and operator in operators.hashes(self.station) else f"password {next(self.numbers)} of many"
        )
        if password:
            operators.set_password(self.station, operator, password)
        else:
            operators.remove(self.station, operator)
        self.note(("password", self.here.name, operator), password)

    @step(0.5)
    def untrust_a_key(self):
        if self.first_days.spare_key in self.station.bundle_store.keys.fingerprints():
            self.station.bundle_store.keys.remove(self.first_days.spare_key)
            self.note(("untrusted", self.here.name))

    def as_backup(self, path):
        return Backup(path, self.here.name, self.here.records, Diary(self.diary))

    @step(3)
    def make_backup(self):
        back_up(self.station, path := self.folder / f"{next(self.numbers)}.zip")
        self.backups.append(self.as_backup(path))

    @step(8, which=ANY_BACKUP)
    def restore_backup(self, which):
        """The present records are kept as the pages keep them, so restoring the last backup undoes a restore."""
        held = records_in(self.station.database.path)
        self.here.copies.append((kept := self.restore_from(self.backups[which % len(self.backups)]), held))
        self.backups.append(kept)

    def restore_from(self, backup):
        (folder := self.station.data / "before-restore").mkdir(exist_ok=True)
        kept, site = self.as_backup(folder / f"{next(self.numbers)}.zip"), self.here
        review = restore(self.station, backup.path, kept.path)["review"]
        site.diary = site.diary.for_a_restore_of(backup.records.people) | backup.diary
        site.records = replace(backup.records, keepers=backup.records.keepers | {site.name})
        self.seen.restore = kept.records, backup, review
        return kept

    @step(1, name=("station.db", "models/index.json", "models/*.bundle"), which=LATELY)
    def damage_and_restore(self, name, which):
        own = [each for each in self.backups if each.records.keepers == {self.here.name}]
        self.station.close()
        for path in self.station.data.glob(name):
            path.write_bytes(b"")
        self.open(self.here, damaged_ok=True)
        if name == "station.db":  # What happened after the backup is then beyond knowing.
            self.here.diary = Diary()
            self.here.records = replace(self.here.records, people=frozenset(), rounds=frozenset())
        with zipfile.ZipFile(self.restore_from(newest(own, which)).path) as kept:
            assert ("station.db" in kept.namelist()) == (name != "station.db")
        assert name != "station.db" or any("cannot know" in each for each in self.seen.restore[2])
        assert not {"files_damaged", "restore_unfinished"} & set(upkeep.health(self.station)["warnings"])

    @step(1.5)
    def go_to_the_other_station(self):
        self.here = self.sites[LAKESIDE if self.here.name == HILLSIDE else HILLSIDE]

    @step(1.5)
    def upload_and_clean_up(self):
        if self.here.at_home:
            assert send_waiting(self.station).setback is None
            self.seen.uploaded = dict(self.here.query("SELECT uuid, glucose_mgdl FROM readings"))
        else:
            with suppress(GlucoedgeError):
                send_waiting(self.station)
        upkeep.tidy(self.station)

    @step(1.5, days=(1, 1, 30, 130))
    def wait(self, days):
        self.clock.run(days=days)
        self.true_time = self.steady_since = self.true_time + timedelta(days)

    @step(1, days=(-1, 200, 3650, -400))
    def clock_jumps(self, days):
        self.clock.wall, self.steady_since = self.true_time + timedelta(days), self.true_time
        upkeep.tidy(self.station)

    @step(1, days_off=(0, 1, 60), network=(True, False), confirm=(False, True))
    def reboot(self, days_off, network, confirm):
        for site in self.sites.values():
            site.station.close()
        self.clock.reboot_offline()
        self.true_time = self.steady_since = self.true_time + timedelta(days_off)
        if network:
            self.clock.wall, self.clock.source = self.true_time, True
        for site in self.sites.values():
            self.open(site)
        if confirm:
            with suppress(InputError):
                upkeep.confirm_date(self.station, self.true_time.date(), self.true_time.time(), "nurse", sure=True)
