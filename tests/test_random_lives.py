"""A station's whole life in random order. The promises are checked against a diary that the test keeps for itself.

The diary reads the station's and the backups' databases with plain SQL, and knows the true time.
"""

import copy
import os
import shutil
import sqlite3
import tempfile
import zipfile
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cache
from itertools import count
from pathlib import Path
from uuid import UUID, uuid5

import pytest
from edge.station.backup import back_up
from edge.station.eligibility import eligibility_of
from edge.station.measuring import calibrate, measure
from edge.station.pricks import correct_reading, enter_prick
from edge.station.restoring import restore
from edge.station.settings import Settings
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from converter.learning.personal import learn_all
from edge.errors import InputError
from edge.exports.upload import send_waiting
from edge.models.bundle import open_bundle
from edge.models.packing import redescribe_bundle
from edge.models.signing import make_keys
from edge.station import enrolment, operators, register, upkeep
from edge.station.station import Station
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER
from tests.fhir_server import FhirServer
from tests.stations import LATER_ROUND, PRETEST, PRETEST_ROUND, SettableClock, open_site, with_pretest
from tests.villages import PEOPLE, enrol_all, live_a_day

LIVES = int(os.environ.get("GLUCOEDGE_LIVES", "0"))
RETENTION_DAYS = 120
TRUE_MGDL = round(PRETEST.references_mgdl[0])
anyone = st.sampled_from(["ana", "ana", "bo"])
any_of = st.integers(0, 50)


@cache
def real_round(number):
    return tuple(replace(each, simulated=False) for each in NEWCOMER.visit_at(TRUE_MGDL, 10 + number).round())


def rows(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


def records_in(path):
    """Each round, finger prick and urgent alert, with its person's uuid."""
    tables = {"rounds": "1", "readings": "1", "alerts": "kind NOT IN ('check', 'confirm')"}
    query = "SELECT '{0}', {0}.uuid, people.uuid FROM {0} JOIN people ON people.id = person WHERE {1}"
    return set(rows(path, " UNION ".join(query.format(*each) for each in tables.items())))


@dataclass
class Diary:
    stored: dict = field(default_factory=dict)
    """When each record was really made."""
    values: dict = field(default_factory=dict)
    """The latest value of each finger prick."""
    erased: set = field(default_factory=set)
    cards: dict = field(default_factory=dict)
    old_cards: set = field(default_factory=set)
    passwords: dict = field(default_factory=dict)
    suspended: set = field(default_factory=set)
    lows: dict = field(default_factory=dict)
    """For each low finger prick, its person, and their finger pricks since."""


class Life(RuleBasedStateMachine):
    def __init__(self, first_days, server):
        super().__init__()
        self.first_days, self.server = first_days, server
        server.resources.clear()
        self.folder, self.clock = Path(tempfile.mkdtemp(dir=first_days.folder)), copy.copy(first_days.clock)
        shutil.copytree(first_days.folder / "data", self.folder / "data")
        self.true_time, self.diary, self.numbers = self.clock.wall, Diary(), count()
        self.backups, self.kept, self.sent, self.untrusted = [], set(), {}, False
        self.open()
        self.diary.values = dict(self.query("SELECT uuid, glucose_mgdl FROM readings"))
        self.diary.stored = dict.fromkeys(records_in(self.station.database.path), self.true_time - timedelta(12))
        self.make_backup()

    def open(self, damaged_ok=False):
        chosen = Settings(retention_days=RETENTION_DAYS, allow_demo=True, upload={"url": self.server.url})
        self.station = Station(self.folder / "data", chosen, system_clock=self.clock, damaged_ok=damaged_ok)

    def teardown(self):
        self.station.close()
        shutil.rmtree(self.folder)

    def query(self, sql):
        with self.station.database.reading() as connection:
            return list(map(tuple, connection.execute(sql)))

    def uuid_of(self, person):
        """They are enrolled if need be."""
        if not self.query(f"SELECT 1 FROM people WHERE id = '{person}'"):
            enrolled, card = enrolment.enrol(self.station, person, "none")
            self.diary.cards[enrolled.uuid] = card
        return enrolment.find(self.station, person).uuid

    def take_round(self, person, recordings=LATER_ROUND):
        uuid, entry = self.uuid_of(person), measure(self.station, person, recordings)
        assert entry.result.glucose_mgdl is None or (recordings[0].simulated and not self.stopped(uuid))
        return entry

    def stopped(self, uuid):
        return uuid in self.diary.suspended or any(
            whose == uuid and len(later) < 2 for whose, later in self.diary.lows.values()
        )

    def pricked(self, person_uuid, reading, mgdl):
        """Any finger prick may be a new pretest, or one of the two that end a hold."""
        self.diary.suspended.discard(person_uuid)
        for whose, later in self.diary.lows.values():
            later.update([reading] * (whose == person_uuid))
        if mgdl >= 70:
            self.diary.lows.pop(reading, None)
        elif reading not in self.diary.values:  # One that is corrected to a low may have been followed by others.
            self.diary.lows[reading] = person_uuid, set()
        self.diary.values[reading] = mgdl

    @rule(person=anyone, real=st.booleans(), mgdl=st.sampled_from([None, TRUE_MGDL, 211, 45]))
    def visit(self, person, real, mgdl):
        entry = self.take_round(person, real_round(next(self.numbers)) if real else LATER_ROUND)
        if mgdl:
            enter_prick(self.station, entry.round.uuid, mgdl, "nurse")
            self.pricked(self.uuid_of(person), entry.round.uuid, mgdl)

    @rule(person=anyone)
    def pretest(self, person):
        uuid, entry = self.uuid_of(person), calibrate(self.station, person, PRETEST_ROUND, TRUE_MGDL, "nurse")
        self.pricked(uuid, entry.round.uuid, TRUE_MGDL)

    @rule(person=anyone, mgdl=st.sampled_from([TRUE_MGDL, 38, 300]))
    def prick_alone(self, person, mgdl):
        uuid = self.uuid_of(person)
        self.pricked(uuid, register.add_reading(self.station, person, mgdl, "nurse").uuid, mgdl)

    @rule(which=any_of, mgdl=st.sampled_from([TRUE_MGDL, 121, 50]))
    def correct(self, which, mgdl):
        if found := self.query("SELECT uuid, person FROM readings WHERE person != 'p1' ORDER BY number DESC"):
            reading, person = found[which % len(found)]
            if mgdl != self.diary.values[reading]:
                correct_reading(self.station, reading, mgdl, "doctor")
                self.pricked(self.uuid_of(person), reading, mgdl)

    @rule(person=anyone)
    def suspend(self, person):
        if self.take_round(person).result.glucose_mgdl:
            for entry in [self.take_round(person) for _ in range(3)]:
                enter_prick(self.station, entry.round.uuid, mgdl := round(entry.result.glucose_mgdl * 1.35), "nurse")
                self.diary.values[entry.round.uuid] = mgdl
            self.diary.suspended.add(self.uuid_of(person))

    @precondition(lambda _: LIVES)
    @rule(really=st.integers(0, 5))
    def learn(self, really):
        assert really != 5 or all(each.state != "failed" for each in learn_all(self.station))

    @rule(person=st.sampled_from(["ana", "bo", "p1"]))
    def erase(self, person):
        self.diary.erased.add(self.uuid_of(person))
        enrolment.erase(self.station, person)

    @rule(person=anyone, operator=st.sampled_from(["ida", "jo"]), remove=st.booleans())
    def revoke(self, person, operator, remove):
        uuid = self.uuid_of(person)
        self.diary.old_cards.add(self.diary.cards.get(uuid, self.first_days.card))
        self.diary.cards[uuid] = enrolment.replace_code(self.station, person)
        if remove and self.diary.passwords.pop(operator, None):
            operators.remove(self.station, operator)
        else:
            self.diary.passwords[operator] = f"password number {next(self.numbers)}"
            operators.set_password(self.station, operator, self.diary.passwords[operator])
        if remove and not self.untrusted:
            self.station.bundle_store.keys.remove(self.first_days.spare_key)
            self.untrusted = True

    @rule()
    def make_backup(self):
        back_up(self.station, path := self.folder / f"{next(self.numbers)}.zip")
        self.backups.append((path, copy.deepcopy(self.diary)))

    @rule(which=any_of)
    def restore_backup(self, which):
        kept = self.folder / f"{next(self.numbers)}.zip"
        self.review = restore(self.station, self.backups[-1 - which % len(self.backups)][0], kept)["review"]
        with zipfile.ZipFile(kept) as archive:
            if "station.db" in archive.namelist():
                self.kept |= records_in(archive.extract("station.db", self.folder / "kept"))
                self.backups.append((kept, copy.deepcopy(self.diary)))

    @rule(name=st.sampled_from(["station.db", "models/index.json", "models/*.bundle"]), which=any_of)
    def damage(self, name, which):
        self.station.close()
        for path in self.station.data.glob(name):
            path.write_bytes(b"")
        self.open(damaged_ok=True)
        if name == "station.db":  # What happened after the backup is then beyond knowing.
            del self.backups[which % len(self.backups) + 1 :]
            self.diary, self.sent = copy.deepcopy(self.backups[-1][1]), {}
            self.restore_backup(0)
            assert any("cannot know" in each for each in self.review)
        else:
            self.restore_backup(which)
        assert not {"files_damaged", "restore_unfinished"} & set(upkeep.health(self.station)["warnings"])

    @rule()
    def upload_and_clean_up(self):
        assert send_waiting(self.station).setback is None
        self.sent |= {uuid: self.diary.values[uuid] for (uuid,) in self.query("SELECT uuid FROM readings")}
        held = [
            (each["identifier"][0]["value"], each["valueQuantity"]["value"])
            for each in self.server.of_type("Observation")
            if each["code"]["coding"][0]["system"] == "http://loinc.org" and each["status"] != "entered-in-error"
        ]
        for uuid, mgdl in self.sent.items():
            assert [value for name, value in held if str(uuid5(UUID(uuid), "prick")) in name] == [
                pytest.approx(mgdl, abs=0.6)
            ]
        upkeep.tidy(self.station)

    @rule(days=st.sampled_from([1, 1, 30, 130]))
    def wait(self, days):
        self.clock.run(days=days)
        self.true_time += timedelta(days)

    @rule(days=st.sampled_from([3650, 200, -1, -400]))
    def clock_jumps(self, days):
        self.clock.wall = self.true_time + timedelta(days)
        upkeep.tidy(self.station)

    @rule(days_off=st.sampled_from([0, 1, 60]), network=st.booleans(), confirm=st.booleans())
    def reboot(self, days_off, network, confirm):
        self.station.close()
        self.clock.reboot_offline()
        self.true_time += timedelta(days_off)
        if network:
            self.clock.wall, self.clock.source = self.true_time, True
        self.open()
        if confirm:
            with suppress(InputError):
                upkeep.confirm_date(self.station, self.true_time.date(), self.true_time.time(), "nurse", sure=True)

    @invariant()
    def nothing_shown_is_lost(self):
        present = records_in(self.station.database.path)
        for record in present:
            self.diary.stored.setdefault(record, self.true_time)
        for record, made in self.diary.stored.items():
            expired = self.true_time - made >= timedelta(RETENTION_DAYS - 1)
            assert record in present or record in self.kept or record[2] in self.diary.erased or expired

    @invariant()
    def each_finger_prick_has_its_latest_value(self):
        stored = dict(self.query("SELECT uuid, glucose_mgdl FROM readings"))
        assert stored == {uuid: self.diary.values[uuid] for uuid in stored}

    @invariant()
    def nothing_revoked_is_back(self):
        people = dict(self.query("SELECT uuid, id FROM people"))
        assert not self.diary.erased & set(people)
        assert {each.person for each in self.station.learned.installed()} <= set(people.values())
        assert not any(enrolment.identify(self.station, card) for card in self.diary.old_cards)
        assert set(operators.hashes(self.station)) == set(self.diary.passwords)
        assert all(operators.verify(self.station, *each) for each in self.diary.passwords.items())
        assert not (self.untrusted and self.first_days.spare_key in self.station.bundle_store.keys.fingerprints())
        for uuid in filter(self.stopped, people):
            assert eligibility_of(self.station, enrolment.find(self.station, people[uuid]), True).chosen is None


@dataclass
class FirstDays:
    """Ana has a pretest for the signed demo bundle. In the long run, someone else is due for learning."""

    folder: Path
    clock: SettableClock = field(default_factory=SettableClock)

    def __post_init__(self):
        bundle = shutil.copy(IMPLICIT_BUNDLE, self.folder / "signed.bundle")
        for name in ("site", "spare"):
            make_keys(self.folder / f"{name}.key")
        redescribe_bundle(bundle, open_bundle(bundle).description, key_path=self.folder / "site.key")
        with open_site(self.folder / "data", self.clock) as station:
            _, self.spare_key = (
                station.bundle_store.keys.add(self.folder / f"{name}.pub") for name in ("site", "spare")
            )
            station.bundle_store.install(bundle)
            enrol_all(station, regular := {"p1": PEOPLE["p1"]})
            for number in range(1, 13 if LIVES else 0):
                live_a_day(station, self.clock, number, regular)
            self.card, _ = with_pretest(station)


def test_every_promise_holds_through_any_life(tmp_path, monkeypatch):
    monkeypatch.setattr(operators, "_COST", (2, 1, 1))
    first_days = FirstDays(tmp_path)
    limits = settings(
        max_examples=LIVES or 5,
        stateful_step_count=40 if LIVES else 25,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    with FhirServer() as server:
        run_state_machine_as_test(lambda: Life(first_days, server), settings=limits)
