"""The two stations that every life begins with, and how the test reads them: with plain SQL."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from edge.station.backup import back_up
from edge.station.measuring import measure
from edge.station.pricks import enter_prick

from edge.models.bundle import open_bundle
from edge.models.packing import redescribe_bundle
from edge.models.signing import make_keys
from edge.station import enrolment, operators, register
from edge.station.station import Station
from hw_sim.demo import IMPLICIT_BUNDLE
from tests.daemons import PASSWORD
from tests.fhir_server import FhirServer
from tests.lives.diary import RETENTION_DAYS, Diary
from tests.stations import SettableClock, with_pretest
from tests.villages import PEOPLE

HILLSIDE, LAKESIDE = "Hillside", "Lakeside"
DAYS_TO_PROVE = 10


def rows(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


def owned(table, columns="", where="1"):
    """The query for each row's person's uuid, its own uuid, and these columns."""
    chosen = ", ".join(["people.uuid", f"{table}.uuid", *columns.split()])
    return f"SELECT {chosen} FROM {table} JOIN people ON people.id = person WHERE {where} ORDER BY {table}.rowid"


URGENT_ALERTS = owned("alerts", "action source", "kind NOT IN ('check', 'confirm')")


def records_in(path):
    """Each person, round, finger prick and urgent alert in a database, as its person's uuid and its own."""
    queries = "SELECT uuid, uuid FROM people", owned("rounds"), owned("readings"), URGENT_ALERTS
    return {(kind, *row[:2]) for kind, query in enumerate(queries) for row in rows(path, query)}


def records_in_backup(path):
    with zipfile.ZipFile(path) as archive, TemporaryDirectory() as folder:
        return records_in(archive.extract("station.db", folder))


def small(recordings):
    """The same pulses at a fifth of the rate, so that a backup of a whole village is quick."""
    return tuple(replace(each, samples=each.samples[::5] // 256 * 256, rate_hz=each.rate_hz / 5) for each in recordings)


@dataclass(frozen=True)
class Records:
    """What a station or a backup should hold. A restore replaces this, and keeps the diary."""

    home: str
    """The site at which they began."""
    keepers: frozenset
    """The sites that they have been at."""
    people: frozenset
    rounds: frozenset


@dataclass
class Backup:
    path: Path
    made_at: str
    records: Records
    diary: Diary


@dataclass
class Site:
    name: str
    server: FhirServer
    records: Records
    diary: Diary
    station: Station | None = None
    copies: list = field(default_factory=list)
    """Each backup in its before-restore/, with the `records_in` the station when it was made."""
    erased_here: set = field(default_factory=set)

    @property
    def at_home(self):
        return self.records.keepers == {self.name}

    def query(self, sql):
        return rows(self.station.database.path, sql)

    def people(self):
        """Their IDs, by uuid."""
        return dict(self.query("SELECT uuid, id FROM people"))


class FirstDays:
    """Hillside has proven its site model on a village, and Ana has a pretest for its signed demo bundle.

    Lakeside has no models, and another person with the ID `ana`. Each has an administrator, a FHIR server and a backup.
    With `learning`, one villager is due for personal networks.
    """

    def __init__(self, folder, servers, learning):
        self.folder, self.clock, self.learning, self.sites = folder, SettableClock(), learning, {}
        for (name, fill), server in zip(((HILLSIDE, self._hillside), (LAKESIDE, self._lakeside)), servers, strict=True):
            (folder / name).mkdir()
            settings = {
                "name": name,
                "retention_days": RETENTION_DAYS,
                "allow_demo": True,
                "upload": {"url": server.url},
            }
            (folder / name / "settings.yaml").write_text(json.dumps(settings))
            with Station(folder / name, system_clock=self.clock) as station:
                diary = Diary()
                operators.set_password(station, head := f"head of {name}".lower(), PASSWORD)
                diary.note(("password", name, head), PASSWORD, self.clock.wall)
                self.sites[name] = Site(name, server, self._noted(station, name, diary, fill(station)), diary)
                back_up(station, folder / f"{name}.zip")

    def _hillside(self, station):
        bundle = shutil.copy(IMPLICIT_BUNDLE, self.folder / "signed.bundle")
        for name in ("site", "spare"):
            make_keys(self.folder / f"{name}.key")
        redescribe_bundle(bundle, open_bundle(bundle).description, key_path=self.folder / "site.key")
        _, self.spare_key = (station.bundle_store.keys.add(self.folder / f"{name}.pub") for name in ("site", "spare"))
        station.bundle_store.install(bundle)
        cards = {person: enrolment.enrol(station, person, "insulin", f"Villager {person}")[1] for person in PEOPLE}
        days = [PEOPLE] * DAYS_TO_PROVE + [{"p1": PEOPLE["p1"]}] * (5 * self.learning)
        for self.days, people in enumerate(days, 1):
            self.clock.run(days=1)
            for person, body in people.items():
                visit = body.visits(self.days)[-1]
                entry = measure(station, person, small(visit.round()), prick_follows=True)
                enter_prick(station, entry.round.uuid, round(visit.references_mgdl[0]), "nurse")
        return cards | {"ana": with_pretest(station, "ana", "Ana")[0]}

    def _lakeside(self, station):
        cards = {
            person: enrolment.enrol(station, person, "none", name)[1] for person, name in (("ana", ""), ("cy", "Cy"))
        }
        for person in cards:
            register.add_reading(station, person, 140, "nurse")
        return cards

    def _noted(self, station, site, diary, cards):
        """Write the first days into the diary, and return the station's `Records`."""
        path = station.database.path
        people = rows(path, "SELECT uuid, id, name, medication FROM people")
        for uuid, person, name, medication in people:
            for kind, value in {"home": site, "card": cards[person], "name": name, "medication": medication}.items():
                diary.note((kind, uuid), value, self.clock.wall)
        for kind, query in (
            ("round", owned("rounds", "time usable")),
            ("prick", owned("readings", "time glucose_mgdl")),
        ):
            for person, uuid, time, value in rows(path, query):
                diary.note((kind, person, uuid), value, datetime.fromisoformat(time))
        for person, uuid, time in rows(path, owned("alerts", "time", "kind NOT IN ('check', 'confirm')")):
            diary.note(("alert", person, uuid), None, datetime.fromisoformat(time))
        return Records(site, frozenset([site]), frozenset(row[0] for row in people), frozenset(diary.keys("round")))


@contextmanager
def first_days(learning=False):
    with ExitStack() as stack:
        stack.enter_context(patch.object(operators, "_COST", (2, 1, 1)))
        servers = [stack.enter_context(FhirServer()) for _ in range(2)]
        yield FirstDays(Path(stack.enter_context(TemporaryDirectory())), servers, learning)
