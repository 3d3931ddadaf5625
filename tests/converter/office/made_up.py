"""Stations that are only lists of records, and an office to send them to."""

import math
import shutil
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from converter.office.folder import make_office, open_office
from converter.office.intake import take_packets
from converter.office.report import report_of
from edge.study.packet import write_packet
from edge.study.records import Control, Header, PackedEstimate, PackedPrick, PackedPulse, Participant, Round, Withdrawal

START = datetime(2026, 3, 1, 8, tzinfo=UTC)
TODAY = 50
METER, LOT = "a" * 32, "b" * 32


def on(day):
    return START + timedelta(day)


class Study:
    def __init__(self, root, **terms):
        self.root, self.folder = root, root / "office"
        self.terms = make_office(self.folder, "Pulso", **terms)

    def station(self, name="Norte"):
        return Station(self, name)

    def take(self, *packets, accept_keys=False):
        with open_office(self.folder) as office:
            return take_packets(office, packets, on(TODAY), accept_keys)

    def report(self, *packets):
        assert [each.refusal for each in self.take(*packets)] == [None] * len(packets)
        with open_office(self.folder) as office:
            return report_of(office, on(TODAY))

    def start_again(self):
        (self.folder / "office.db").unlink(missing_ok=True)
        shutil.rmtree(self.folder / "recordings", ignore_errors=True)

    def all_bytes(self):
        return b"".join(each.read_bytes() for each in self.folder.rglob("*") if each.is_file())


class Station:
    def __init__(self, study, name):
        self.study, self.name, self.uuid, self.key = study, name, uuid4(), Ed25519PrivateKey.generate()
        self.records, self.sequence = [], 0

    def add(self, record):
        self.records.append(record)
        return record

    def consent(self, code=None, day=0, **more):
        facts = {"record": uuid4().hex, "consent": uuid4(), "consent_version": 1, "time_certain": True}
        return self.add(Participant(**facts | more, code=self.study.terms.hashed("code", code), time=on(day)))

    def withdraw(self, person, day, time_certain=True):
        self.records = [
            each for each in self.records if each is not person and getattr(each, "participant", None) != person.record
        ]
        self.add(Withdrawal(consent=person.consent, code=person.code, time=on(day), time_certain=time_certain))

    def round(self, person, day, estimate=110, guess=100, candidate="site", **more):
        """The guess's mean error is 0.2, and the previous pulse gives the guess."""
        level = math.log(guess)
        facts = {"time_certain": True, "simulated": False, "usable": True, "blind": True}
        facts["pulse"] = PackedPulse(likeness="own", guesses=(level,) * 9, guess=level, unit=0.2)
        if estimate:
            facts["estimates"] = [
                PackedEstimate(candidate=candidate, level=math.log(estimate), previous=level, scorable=True)
            ]
        return self.add(Round(uuid=uuid4(), participant=person.record, time=on(day), **facts | more))

    def prick(self, taken, value, **more):
        facts = {"participant": taken.participant, "round": taken.uuid, "time": taken.time, "value": value}
        return self.add(PackedPrick(uuid=uuid4(), revision=1, **facts | more))

    def visit(self, person, day, value=120, **more):
        return self.prick(self.round(person, day, **more), value)

    def correct(self, prick, **changes):
        self.records.remove(prick)
        earlier = [*prick.earlier, {"value": prick.value, "fasting": prick.fasting}]
        return self.add(
            PackedPrick(**prick.model_dump() | {"revision": prick.revision + 1, "earlier": earlier} | changes)
        )

    def controls(self, day, high=100, **more):
        for level, result in {"low": 100, "high": high}.items():
            facts = {"meter": METER, "lot": LOT, "level": level, "result": result, "allowed": (90, 110)}
            self.add(Control(uuid=uuid4(), time=on(day), **facts | more))

    def packet(self, day=TODAY, **more):
        self.sequence += 1
        facts = {"name": self.name, "version": "0.3.0", "time": on(day), "time_certain": True}
        header = Header(study=self.study.terms.study, station=self.uuid, sequence=self.sequence, **facts | more)
        path = self.study.root / f"{uuid4().hex[:8]}.packet"
        write_packet(path, self.study.terms, self.key, header, self.records)
        return path
