"""A morning of 20 hurried people and two operators, by touch, held against the test's own diary.

Each person's heart has a rate of its own, so a round under the wrong name shows whatever the station believes.
"""

import re
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from edge.access import operators
from edge.measuring.history import history
from edge.register import alerts, enrolment, register
from hw_sim.finger import Finger
from hw_sim.pulse import Physiology, synthesize
from hw_sim.sensor import open_simulated
from tests.daemons import PASSWORD, eventually, in_thread
from tests.edge.service.pages.conftest import SCREEN
from tests.edge.service.pages.running import Pace
from tests.edge.service.pages.test_first_start import touch_screen
from tests.edge.service.pages.users import Kiosk
from tests.stations import open_site

NAMES = "Ada Ben Cleo Dev Ema Femi Gus Hana Ivo Jia Kofi Lena Mei Nuno Olga Pia Quin Ravi Sol Tara".split()  # noqa: SIM905


class Morning:
    def __init__(self, station, sensor, pace, page, desks):
        self.sensor, self.pace = sensor, pace
        self.kiosk, self.desks = Kiosk(page, self), desks
        self.people = [
            SimpleNamespace(name=name, code=enrolment.enrol(station, name.lower(), "oral", name)[1], bpm=56 + 3 * place)
            for place, name in enumerate(NAMES)
        ]
        self.diary = {name.lower(): {"pricks": [], "rounds": [], "alerts": []} for name in NAMES}

    def note(self, person, **happened):
        for kind, value in happened.items():
            self.diary[person.name.lower()][kind].append(value)

    def touch(self, name, twice=False):
        box = self.kiosk.button(name).bounding_box()
        for _ in range(1 + twice):
            self.kiosk.page.touchscreen.tap(box["x"] + 20, box["y"] + 20)

    def put_finger_in(self, person):
        wave = synthesize(Physiology(heart_rate_bpm=person.bpm), 140, seed=person.bpm)
        self.sensor.insert_finger(Finger(wave.samples, wave.rate_hz))

    def arrive(self, person):
        self.kiosk.scan(person.code)
        expect(self.kiosk.page.locator("#whose")).to_have_text(f"Visit for {person.name}")
        expect(self.kiosk.page.locator("#alerts")).to_be_empty()

    def begin(self, person, twice=False):
        """Up to ten seconds into the round, where the sensor waits."""
        self.arrive(person)
        self.put_finger_in(person)
        self.pace.allow(15)
        for screen, button in (("obstacle", "Continue"), ("fasting", "Yes"), ("rested", "Yes")):
            self.kiosk.reaches(screen)
            self.kiosk.page.wait_for_timeout(400)  # Any sooner is the second half of a double tap.
            self.touch(button, twice)
        self.kiosk.progress_reaches(0.05)

    def finish(self, person, prick):
        assert self.kiosk.finish() == "withheld"
        self.note(person, rounds=(pytest.approx(person.bpm, abs=1.4), prick))

    def fill_in(self, person, value, desk=0):
        finger = self.desks[desk]
        finger.page.get_by_label("Search").fill(person.name)
        finger.tap(f"Enter prick: {person.name} ({person.name.lower()})")
        finger.type(str(value))
        finger.tap("Fasting for 8 hours", "radio")
        return finger

    def prick(self, person, value, desk=0):
        finger = self.fill_in(person, value, desk)
        finger.tap("Save")
        said = finger.page.locator("#news") if value >= 70 else finger.page.get_by_role("dialog")
        expect(said).to_contain_text(re.compile(rf"{value}.mg/dL"))
        self.note(person, pricks=value)
        return finger


def prick_first(day, person, value):
    day.prick(person, value)
    day.begin(person)
    day.finish(person, value)
    expect(day.kiosk.screen).not_to_contain_text("see the operator")


def prick_after_with_double_taps(day, person, value):
    day.begin(person, twice=True)
    day.finish(person, value)
    finger = day.fill_in(person, value, desk=1)
    finger.page.get_by_role("button", name="Save").dblclick()
    expect(finger.page.locator("#news")).to_contain_text(f"Saved {value}")
    day.note(person, pricks=value)


def walks_away_and_the_next_scans_at_once(day, person, _):
    day.begin(person)
    day.sensor.pull_finger()
    day.pace.allow(2)
    expect(day.kiosk.heading).to_have_text("Put your finger back in the clip")


def walks_away_and_another_tries_with_no_card(day, person, _):
    day.begin(person)
    day.sensor.pull_finger()
    day.pace.allow(9)
    day.kiosk.reaches("left")
    day.put_finger_in(day.people[0])
    day.pace.release()
    assert person.name not in day.kiosk.page.locator("body").inner_text()
    day.touch("Try again")
    day.kiosk.reaches("identify")


def answers_are_lost(day, person, value):
    def lose(route):
        route.fetch()
        route.abort()

    day.kiosk.page.route("**/answer", lose, times=1)
    day.begin(person)
    day.finish(person, value)
    finger = day.fill_in(person, value)
    finger.page.route("**/prick?*", lose, times=1)
    finger.tap("Save")
    expect(finger.page.get_by_role("dialog")).to_contain_text("not answering")
    finger.tap("Save")
    expect(finger.page.locator("#news")).to_contain_text(f"Saved {value}")
    day.note(person, pricks=value)


def low_in_mid_visit(day, person, _):
    day.begin(person)
    finger = day.prick(person, 48, desk=1)
    expect(finger.page.locator("#news")).to_be_empty()
    expect(day.kiosk.screen).to_contain_text(re.compile("See the nurse now.*48 mg/dL"))
    finger.tap("Later")
    day.note(person, alerts=48)


def has_eaten(day, person, value):
    day.arrive(person)
    day.pace.release()
    day.touch("Continue")
    day.kiosk.reaches("fasting")
    day.kiosk.page.wait_for_timeout(400)
    day.touch("No")
    day.kiosk.reaches("not_fasting")
    day.prick(person, value)


def both_operators_enter_it(day, person, value):
    day.begin(person)
    day.finish(person, value)
    first, second = (day.fill_in(person, value, desk) for desk in (0, 1))
    for finger in (first, second):
        finger.tap("Save")
        expect(finger.page.locator("#news")).to_contain_text(f"Saved {value}")
    day.note(person, pricks=value)


def saved_just_after_the_round_ends(day, person, value):
    day.begin(person)
    finger = day.fill_in(person, value)
    day.finish(person, value)
    finger.tap("Save")
    expect(finger.page.locator("#news")).to_contain_text(f"Saved {value}")
    day.note(person, pricks=value)


def entered_for_the_wrong_person(day, person, value):
    wrong = day.people[2]
    finger = day.prick(wrong, value)
    finger.tap(wrong.name, "link")
    finger.touch(finger.page.get_by_role("button", name="Correct").first)
    finger.tap("Move")
    finger.fill("It belongs to", person.name.lower())
    finger.tap(f"{person.name} ({person.name.lower()})", "radio")
    finger.tap("Move")
    expect(finger.page.locator("#news")).to_contain_text(f"now stands for {person.name}")
    finger.tap("People", "link")
    day.note(person, pricks=day.diary[wrong.name.lower()]["pricks"].pop())


HABITS = [
    prick_first,
    prick_after_with_double_taps,
    walks_away_and_the_next_scans_at_once,
    answers_are_lost,
    walks_away_and_another_tries_with_no_card,
    low_in_mid_visit,
    has_eaten,
    both_operators_enter_it,
    saved_just_after_the_round_ends,
    entered_for_the_wrong_person,
]


def test_the_records_are_what_happened(browser, tmp_path, wall_clock, monkeypatch):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    sensor = open_simulated()
    pace = Pace(sensor)
    with ExitStack() as stack:
        station = stack.enter_context(open_site(tmp_path, wall_clock, listen={"port": 0}, daily_backup=False))
        api = stack.enter_context(in_thread(station, lambda: sensor))
        stack.callback(pace.release)
        with_scanner = stack.enter_context(
            browser.new_context(base_url=str(api.base_url), viewport=SCREEN, has_touch=True)
        )
        desks = [stack.enter_context(touch_screen(browser, api)) for _ in range(2)]
        day = Morning(station, sensor, pace, with_scanner.new_page(), desks)
        for desk, name in zip(day.desks, ("amina", "bo"), strict=True):
            operators.set_password(station, name, PASSWORD)
            desk.page.request.post("/api/v1/operator/session", data={"name": name, "password": PASSWORD})
            desk.page.goto("/operator")
        day.kiosk.open()
        for place, person in enumerate(day.people):
            wall_clock.run(minutes=8)
            HABITS[place % len(HABITS)](day, person, 90 + place)
        pace.release()
        eventually(lambda: not api.service.measurement_worker.visits.busy)

        def rounds_of(person):
            pulses = ([each.heart_rate_bpm for each in entry.result.replicates] for entry in history(station, person))
            return [(sum(next(pulses)) / 2, entry.round.prick_mgdl) for entry in history(station, person)]

        stored = {
            person: {
                "pricks": [each.glucose_mgdl for each in register.readings_of(station, person)],
                "rounds": rounds_of(person),
                "alerts": [each["raised_by_mgdl"] for each in alerts.open_alerts(station) if each["person"] == person],
            }
            for person in day.diary
        }
    assert stored == day.diary
