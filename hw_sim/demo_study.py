"""A study's round trip on one computer: an office, three simulated sites and a stick.

It uses the commands that a coordinator would, and plays the visits through the station's own code.
"""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path

from edge.clock.system_clock import SetClock
from edge.measuring import measuring, pricks
from edge.register import enrolment
from edge.settings import Settings
from edge.station.station import Station
from edge.station.terms import Strips
from edge.study import consent, meters
from hw_sim.cohort import Cohort

SITES = ("Riverside", "Hilltop", "Lakeshore")
PEOPLE_AT_EACH, DAYS = 6, 8
_OPERATOR = "demo"
_DAYS_APART = 3


def play_study(folder: Path, command: Callable[..., None], say: Callable[[str], None]) -> None:
    """Leave the office, the sites, the stick and `report.html` in the folder. `command` runs `glucoedge`."""
    office, stick = folder / "office", folder / "stick"
    stick.mkdir(parents=True)
    say("The office makes a blinded study.")
    command("study", "new", office, "--name", "Simulated study", "--blinded")
    for place, name in enumerate(SITES):
        data = folder / name.lower()
        data.mkdir()
        (data / "settings.yaml").write_text(f"name: {name}\n")
        say(f"{name} joins, sees {PEOPLE_AT_EACH} simulated people on {DAYS} days, and writes a packet.")
        command("study", "join", office / "invitation", "--data", data)
        _play_visits(data, place)
        if place == 1:
            say("One of its people withdraws.")
            command("people", "consent", f"sim-{place * PEOPLE_AT_EACH + 1}", "--withdraw", "--data", data)
        now = datetime.now().astimezone()
        command("clock", "confirm", now.date(), "--time", f"{now:%H:%M}", "--data", data)
        command("export", "packet", "--out", stick / f"{name.lower()}.packet", "--data", data)
    say("The office reads the stick.")
    command("study", "report", office, *sorted(stick.iterdir()), "--out", folder / "report.html")


def _play_visits(data: Path, place: int) -> None:
    """The last site's meter fails its control on the last day but one."""
    first_day, clock = date.today() - timedelta(DAYS * _DAYS_APART), SetClock()
    clock.go_to(first_day)
    cohort = Cohort(correlation=0.9)
    numbers = range(place * PEOPLE_AT_EACH + 1, (place + 1) * PEOPLE_AT_EACH + 1)
    with Station(data, Settings(), system_clock=clock) as station:
        meters.add_control(station, Strips("A", "2701"), "low", 48.0, (35.0, 60.0), _OPERATOR)
        meters.add_control(station, Strips(), "high", 305.0, (260.0, 350.0), _OPERATOR)
        for number in numbers:
            enrolment.enrol(station, f"sim-{number}", "none")
            answers = {"year_of_birth": 1950 + 2 * number, "sex": ("female", "male")[number % 2]}
            consent.give(station, f"sim-{number}", _OPERATOR, f"S-{number}", answers)
        visits = {number: cohort.person(number).visits(DAYS) for number in numbers}
        for day in range(DAYS):
            clock.go_to(first_day + timedelta(day * _DAYS_APART))
            if place == len(SITES) - 1 and day == DAYS - 2:
                meters.add_control(station, Strips(), "high", 221.0, (260.0, 350.0), _OPERATOR)
            for number in numbers:
                visit = visits[number][day]
                entry = measuring.measure(station, f"sim-{number}", visit.round())
                pricks.enter_prick(station, entry.round.uuid, round(visit.references_mgdl[0]), _OPERATOR)
