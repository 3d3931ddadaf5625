"""A station with a long past, as a sample: python -m tests.released.in_release FOLDER tests.formats.proven_site

It writes proven.tar.xz into the folder of that release's samples. The archive holds:

station/       the station's folder at the end, with its list of backups and the copy kept before a restore
latest.zip     a backup of that
earlier.zip    a backup from before the last day's corrections, holds and revocations
with-late.zip  a backup that has the person `late`, whom a restore then took off the station
answers.json   the time, the cards and IDs that the tests need, and what each of the `questions` answered
"""

import io
import json
import tarfile
import tempfile
import tomllib
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from edge.station.alerts import alerts_of
from edge.station.measuring import measure
from edge.station.pricks import enter_prick
from edge.station.system_clock import SystemClock

import edge
from edge.cli.main import run
from edge.station import backup_daily, enrolment
from edge.station.station import Station
from tests.daemons import PASSWORD
from tests.stations import SettableClock
from tests.villages import COHORT, PEOPLE

LOGBOOK = """ID,Name,Medication,Date,Glucose (mg/dL)
old-1,Bo,oral,2024-03-14,131
old-1,Bo,oral,2024-04-15,48
p9,,,2024-05-16,140
"""


def small(recordings):
    """The same pulses at a fifth of the rate and in coarse steps, so that a hundred rounds take half a megabyte."""
    return tuple(replace(each, samples=each.samples[::5] // 256 * 256, rate_hz=each.rate_hz / 5) for each in recordings)


@contextmanager
def commands(data, clock):
    """Yields a function that runs a command on the station at the clock's time, and returns its records."""

    def command(*arguments, typed=""):
        with (
            redirect_stdout(io.StringIO()) as out,
            redirect_stderr(io.StringIO()),
            patch("sys.stdin", io.StringIO(typed)),
        ):
            status = run([*map(str, arguments), "--data", str(data), "--json"])
        assert status == 0, out.getvalue()
        return [json.loads(line) for line in out.getvalue().splitlines()]

    readings = {name: staticmethod(getattr(clock, name)) for name in ("now", "uptime_s", "boot", "synchronized")}
    with patch.multiple(SystemClock, **readings), patch.dict("os.environ", SUDO_USER="nurse"):
        yield command


def questions(command, data):
    """What the station answers about all that it holds. The audit trail is read first, since looking adds to it."""
    found = {each: command(*each.split()) for each in ("audit", "people list", "alerts", "evidence", "operators list")}
    found |= {each: command(each) for each in ("follow-up", "summary")}
    for person in (each["id"] for each in found["people list"]):
        for each in ("people show", "readings", "history", "evidence --person"):
            found[f"{each} {person}"] = command(*each.split(), person)
        with Station(data) as station:
            found[f"alerts of {person}"] = json.loads(json.dumps(alerts_of(station, person)))
    return found


class _Story:
    """Each step goes on from the one before. `known` collects the cards and IDs that the tests need."""

    def __init__(self, folder, clock, command):
        self.folder, self.clock, self.command = folder, clock, command
        self.data, self.days, self.rounds, self.known = folder / "station", 0, {}, {}

    def live(self, days, people):
        for _ in range(days):
            self.days += 1
            self.clock.run(days=1)
            with Station(self.data) as station:
                for person, body in people.items():
                    visit = body.visits(self.days)[-1]
                    self.rounds[person] = measure(station, person, small(visit.round()), prick_follows=True).round.uuid
                    enter_prick(station, self.rounds[person], round(visit.references_mgdl[0]), "nurse")

    def do(self, *arguments, typed=""):
        self.clock.run(minutes=1)
        return self.command(*arguments, typed=typed)[-1]

    def retype(self, reading, *changes_mgdl):
        """Correct a round's finger prick by a little each time. Return its ID and every value that it has had."""
        with Station(self.data) as station:
            people = [each.id for each in enrolment.search(station)]
        (first,) = (each for person in people for each in self.command("readings", person) if each["id"] == reading)
        values = [first["glucose_mgdl"] + change for change in (0, *changes_mgdl)]
        for value in values[1:]:
            self.do("prick", reading, value)
        return {"id": reading, "person": first["person"], "values": values}

    def earn_the_proof(self):
        self.data.mkdir()
        (self.data / "settings.yaml").write_text("name: Hillside\n")
        self.known["cards"] = {}
        for number, person in enumerate(PEOPLE, 1):
            details = "--name", f"Person {number}" * (number != 10), "--medication", ("insulin", "none")[number % 2]
            self.known["cards"][person] = self.do("people", "add", person, *details)["code"]
        for name in ("doctor", "nurse", "leaver"):
            self.do("operators", "add", name, *["--no-administrator"] * (name == "nurse"), typed=f"{PASSWORD}\n")
        self.live(9, PEOPLE)

    def restore_once(self):
        """The restore leaves out a person on hold and a corrected reading, and meets one that was corrected twice."""
        self.do("backup", first := self.folder / "first.zip")
        self.known["corrected_before_the_restore"] = self.retype(self.rounds["p1"], 2, 1)
        self.do("people", "add", "late", "--name", "Late Comer")
        self.live(5, {"late": COHORT.person(40)})
        left_out = self.do("reading", "p2", 131)["id"]
        assert self.do("people", "show", "late")["course"]["method"] == "site"
        self.do("backup", self.folder / "with-late.zip")
        self.known["left_out"] = {"id": left_out, "person": "p2", "values": [131, 113]}
        self.do("prick", left_out, 113)
        self.do("people", "edit", "late", "--medication", "insulin")
        self.do("reading", "late", 45)
        (self.data / "before-restore").mkdir()
        self.do("restore", first, "--keep-current", self.data / "before-restore/glucoedge-kept.zip")
        first.unlink()

    def keep_the_register(self):
        self.live(1, PEOPLE)
        loose = [self.do("reading", person, value)["id"] for person, value in (("p3", 108), ("p4", 117), ("p5", 122))]
        self.do("reading", "p6", 188, "--not-fasting")
        self.do("reading", "p7", "HI")
        self.do("hba1c", "p1", 6.1, "--day", "2025-01-02")
        self.do("people", "edit", "p1", "--name", "示範", "--language", "zh-Hant")
        self.do("backup", self.folder / "earlier.zip")

        self.known["corrected_since"] = [self.retype(self.rounds["p2"], 3, 1), self.retype(loose[0], 10, 5)]
        for withdrawn in (self.rounds["p4"], loose[1]):
            self.do("prick", withdrawn, "--withdraw")
        self.do("prick", loose[2], 52)
        self.do("prick", self.rounds["p6"], 150, "--not-fasting")
        self.do("reading", "p8", "LO")
        self.do("reading", "p3", 45)
        for alert in self.command("alerts"):
            if alert["person"] in ("p7", "p3") and alert["urgent"]:
                self.do("alerts", "close", alert["id"], "Seen by the doctor.")
        self.known["held"] = ["p3", "p5", "p7", "p8"]
        self.do("hba1c", "p1", 6.4)
        self.do("hba1c", "p1", 6.3)
        self.do("people", "edit", "p1", "--medication", "oral", "--target", 80, 140)
        self.known["old_cards"] = [self.known["cards"][person] for person in ("p9", "p10")]
        self.known["cards"]["p9"] = self.do("people", "code", "p9")["code"]
        self.do("operators", "remove", "leaver")
        self.do("people", "erase", "p10", "--yes")
        del self.known["cards"]["p10"]
        (logbook := self.folder / "logbook.csv").write_text(LOGBOOK)
        self.do("import", logbook, "--yes", "--fasting")
        logbook.unlink()
        with Station(self.data) as station:
            backup_daily.run(station, backup_daily.due(station))
        self.do("backup", self.folder / "latest.zip")


def _nobodys(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


def write(path):
    clock = SettableClock()
    with (
        tempfile.TemporaryDirectory() as work,
        path.open("xb") as file,
        tarfile.open(None, "w:xz", file, preset=9) as archive,
    ):
        folder = Path(work)
        with commands(folder / "station", clock) as command:
            story = _Story(folder, clock, command)
            story.earn_the_proof()
            story.restore_once()
            story.keep_the_register()
            for each in sorted(folder.iterdir()):
                archive.add(each, each.name, filter=_nobodys)
            answers = questions(command, story.data)
            backups = command("status")[0]["backups"]
        when = {"time": clock.wall.isoformat(), "uptime_s": clock.uptime}
        text = json.dumps(story.known | when | {"backups": backups, "answers": answers})
        (folder / "answers.json").write_text(text)
        archive.add(folder / "answers.json", "answers.json", filter=_nobodys)


if __name__ == "__main__":
    project = tomllib.loads((Path(edge.__file__).parents[1] / "pyproject.toml").read_text())["project"]
    write(Path(__file__).with_name(project["version"]) / "proven.tar.xz")
