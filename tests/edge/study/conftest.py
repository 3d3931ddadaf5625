import json
from itertools import count

import pyrage
import pytest

from tests.stations import open_site


class Trip:
    """An office, and the commands that go between it and stations."""

    def __init__(self, cli, folder, clock):
        self.cli, self.folder, self.clock, self.office = cli, folder, clock, folder / "office"
        self._numbers = count()

    def new(self, *options):
        return self.ok("study", "new", self.office, "--name", "Pulse", *options)

    def ok(self, *words):
        outcome = self.cli(*words, "--json")
        assert outcome.status == 0, outcome
        return outcome.records[-1]

    def at(self, station, *words):
        return self.ok(*words, "--data", station.data)

    def refusal(self, station, *words):
        return self.cli(*words, "--data", station.data, "--json").records[-1]["error"]["code"]

    def site(self, name, **settings):
        return open_site(self.folder / name, self.clock, name=name, **settings)

    def join(self, station):
        return self.at(station, "study", "join", self.office / "invitation")

    def file(self, suffix):
        return self.folder / f"{next(self._numbers)}{suffix}"

    def packet(self, station):
        self.at(station, "export", "packet", "--out", path := self.file(".packet"))
        return path

    def backup(self, station):
        self.at(station, "backup", path := self.file(".zip"))
        return path

    def restore(self, station, backup, *options):
        self.at(station, "restore", backup, "--keep-current", self.file(".zip"), *options)

    def report(self, *packets):
        return self.ok("study", "report", self.office, *packets, "--out", self.folder / "report.html")

    def decrypted(self, packet):
        """By age alone, and none of the station's readers."""
        key = next(line for line in (self.office / "age.key").read_text().split() if line.startswith("AGE-SECRET"))
        return pyrage.decrypt(packet.read_bytes(), [pyrage.x25519.Identity.from_str(key)])

    def records(self, packet, kind):
        content, found = self.decrypted(packet), []
        start = content.find(opening := b'{"kind":"%s"' % kind.encode())
        while start >= 0:
            found.append(json.loads(content[start : content.index(b"\n", start)]))
            start = content.find(opening, start + 1)
        return found


@pytest.fixture
def trip(cli, tmp_path, wall_clock, monkeypatch):
    monkeypatch.setattr("edge.station.station.SystemClock", lambda: wall_clock)
    return Trip(cli, tmp_path, wall_clock)
