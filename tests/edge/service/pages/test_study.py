"""Three stations go through a blinded study by touch alone, and the office's counts equal the test's own diary.

Only the office uses commands. Enrolling, consent, controls, rounds, finger pricks, packets and the replacement of a
station are done on the pages.
"""

import csv
import random
import re
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from edge.access import operators
from hw_sim.finger import Finger
from hw_sim.pulse import Physiology, synthesize
from hw_sim.sensor import open_simulated
from tests.daemons import PASSWORD, in_thread
from tests.edge.service.pages.conftest import SCREEN
from tests.edge.service.pages.test_every_screen import LANGUAGES, TOO_WIDE, Walk, operator_texts
from tests.edge.service.pages.test_first_start import touch_screen
from tests.edge.service.pages.users import Kiosk
from tests.stations import open_site


class Centre:
    """A station, with its own stick, its operator's screen and its kiosk."""

    def __init__(self, stack, browser, folder, name, clock, diary):
        self.name, self.clock, self.diary, self.cards = name, clock, diary, {}
        self.stick, self.sensor = folder / "stick", open_simulated()
        self.stick.mkdir(parents=True)
        settings = {"name": name, "listen": {"port": 0}, "backup_folder": self.stick, "daily_backup": False}
        station = stack.enter_context(open_site(folder / "data", clock, research=True, **settings))
        operators.set_password(station, "amina", PASSWORD)
        api = stack.enter_context(in_thread(station, lambda: self.sensor))
        self.finger = stack.enter_context(touch_screen(browser, api))
        self.page, self.news = self.finger.page, self.finger.page.locator("#news")
        self.page.request.post("/api/v1/operator/session", data={"name": "amina", "password": PASSWORD})
        self.page.goto("/operator")
        scanner = stack.enter_context(browser.new_context(base_url=str(api.base_url), viewport=SCREEN, has_touch=True))
        self.kiosk = Kiosk(scanner.new_page(), self)
        self.kiosk.open()

    def go_to(self, name):
        self.finger.tap("More", "link")
        self.finger.tap(name, "link")
        expect(self.page.get_by_role("heading", level=1)).to_have_text(name)

    def join(self, invitation, fingerprint):
        self.finger.tap("More", "link")
        expect(self.page.get_by_role("link", name="Models")).to_be_visible()
        expect(self.page.get_by_role("link", name="Study")).to_have_count(0)
        shutil.copy(invitation, self.stick)
        self.finger.tap("People", "link")
        self.go_to("Study")
        self.finger.tap("Open the invitation")
        assert fingerprint[:4] not in self.page.content()
        self.finger.type(fingerprint[::-1][:9].lower())
        self.finger.tap("Continue")
        expect(self.page.locator("#complaint")).to_contain_text("not this invitation's fingerprint")
        self.finger.fill("First 8", fingerprint[:9].lower())
        self.finger.tap("Continue")
        expect(self.page.get_by_role("dialog")).to_contain_text(fingerprint)
        self.finger.tap("Join the study")
        expect(self.news).to_contain_text("has joined")

    def control(self, level, value, meter=None):
        self.clock.run(minutes=1)
        self.go_to("Study")
        self.finger.tap("Record a control")
        if meter:
            self.finger.fill("Meter", meter)
            self.finger.fill("Lot", "7")
        self.finger.tap(f"{level} solution", "radio")
        if not self.page.get_by_label("Vial’s range, from").input_value():
            for end, text in zip(("from", "to"), ("30", "60") if level == "Low" else ("260", "350"), strict=True):
                self.finger.fill(f"Vial’s range, {end}", text)
        self.finger.fill("Result", value)
        self.finger.tap("Save")
        expect(self.news).to_contain_text("The control")

    def open_person(self, person):
        self.finger.tap("People", "link")
        self.finger.tap(person, "link")

    def enrol(self, person, code=None):
        self.finger.tap("People", "link")
        self.finger.tap("Enrol someone", "link")
        self.finger.fill("ID", person)
        self.finger.tap("None", "radio")
        self.finger.tap("Enrol and make a card")
        self.cards[person] = self.page.locator(".digits").inner_text()
        self.finger.tap("Close")
        if code:
            self.open_person(person)
            self.finger.tap("Record consent")
            self.finger.touch(self.page.get_by_label("They have heard"))
            self.finger.fill("Participant’s code", code)
            self.finger.fill("Year of birth", "1961")
            self.finger.tap("Save")
            expect(self.news).to_contain_text("takes part")
            self.diary["code"][self.name, person] = re.sub(r"\W", "", code)

    def visit(self, person, *values, meter_in_order=True):
        self.clock.run(minutes=70)
        wave = synthesize(Physiology(), 140, seed=len(self.diary["rounds"]))
        self.sensor.insert_finger(Finger(wave.samples, wave.rate_hz))
        self.kiosk.scan(self.cards[person])
        self.kiosk.confirm()
        self.kiosk.reaches("withheld")
        expect(self.kiosk.screen).to_contain_text(re.compile("in a study, so it shows no number.*finger prick"))
        for place, value in enumerate(values):
            self.finger.tap("People", "link")
            taps = self.finger.taps
            self.finger.tap(f"Enter prick: {person}")
            expect(self.page.locator(".strips summary")).to_contain_text("passed" if meter_in_order else "failed")
            self.finger.type(value)
            self.finger.tap("Fasting for 8 hours", "radio")
            if place:
                self.finger.tap("It is that round’s second finger prick", "checkbox")
            self.finger.tap("Save")
            expect(self.news).to_contain_text(f"Saved {value}")
            assert self.finger.taps - taps + len(value) <= 8
        self.diary["rounds"].append((self.name, person, meter_in_order, values))

    def packet(self):
        self.clock.run(minutes=1)
        before = set(self.stick.iterdir())
        self.go_to("Study")
        self.finger.tap("Write a packet")
        expect(self.news).to_contain_text("is on the stick")
        (new,) = set(self.stick.iterdir()) - before
        return new


def test_the_report_counts_what_happened(browser, cli, tmp_path, wall_clock, monkeypatch):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    office, diary = tmp_path / "office", {"code": {}, "rounds": [], "withdrawn": set()}
    fingerprint = cli("study", "new", office, "--name", "Pulse", "--blinded", "--json").records[0]["fingerprint"]
    with ExitStack() as stack:
        hill, lake, town = (Centre(stack, browser, tmp_path / name, name, wall_clock, diary) for name in "ABC")
        for each in (hill, lake, town):
            each.join(office / "invitation", fingerprint)
            each.control("Low", "45", meter="m1")
            each.control("High", "300")
        hill.enrol("ada", "p-1"), hill.enrol("ben", "p-2"), hill.enrol("shy")
        lake.enrol("a7", "p 1"), lake.enrol("cleo", "p-3"), town.enrol("dev", "p-4")
        hill.visit("ada", "101", "104"), hill.visit("ben", "112"), hill.visit("shy", "123")
        lake.visit("a7", "134"), town.visit("dev", "145")
        packets = [each.packet() for each in (hill, lake, town)]

        hill.open_person("ben")
        hill.finger.tap("Withdraw consent"), hill.finger.tap("Withdraw consent")
        expect(hill.news).to_contain_text("has withdrawn")
        diary["withdrawn"].add("p2")
        hill.finger.tap("Evidence", "link")
        expect(hill.page.locator("main")).to_contain_text("no estimate and no evidence")
        lake.control("High", "200")
        expect(lake.page.locator("#warnings")).to_contain_text("failed a control")
        lake.visit("cleo", "156", meter_in_order=False)

        town.go_to("Backup and restore")
        town.finger.tap("Back up to this drive")
        expect(town.news).to_contain_text("is written")
        spare = Centre(stack, browser, tmp_path / "spare", "C", wall_clock, diary)
        spare.cards = town.cards
        shutil.copy(next(town.stick.glob("*.zip")), spare.stick)
        spare.go_to("Backup and restore")
        spare.finger.tap("Restore"), spare.finger.tap("Replace the records")
        expect(spare.news).to_contain_text("People: 1.")
        spare.page.reload()
        spare.visit("dev", "147")
        packets += [hill.packet(), lake.packet()]
        replaced = spare.packet()
        key = spare.page.locator("dd code").last.inner_text()

    packets += packets[:2]
    random.Random(4).shuffle(packets)
    first = cli("study", "report", office, *packets, replaced, "--out", tmp_path / "report.html", "--json")
    assert (first.status, first.records[-1]["refused"]) == (3, [str(replaced)])
    assert cli("study", "accept", office, replaced, "--json").records[0]["key"] == key
    report = cli("study", "report", office, packets[0], "--out", tmp_path / "report.html", "--json").records[-1]

    codes = {place: code for place, code in diary["code"].items() if code not in diary["withdrawn"]}
    rounds = [each for each in diary["rounds"] if each[:2] in codes]
    assert {each["site"]: (each["people"], each["rounds"]) for each in report["sites"]} == {
        site: (sum(place[0] == site for place in codes), sum(each[0] == site for each in rounds)) for site in "ABC"
    }
    assert (report["people"], report["rounds"]) == (len(set(codes.values())), len(rounds))
    assert (report["people_withdrawn"], report["people_at_several_sites"]) == (1, 1)
    kept_out = sum(each["rounds"] for each in report["flow"] if each["fate"] == "control_failed")
    assert kept_out == sum(not each[2] for each in rounds)
    assert [each["site"] for each in report["sites"] if "controls" in each["attention"]] == ["B"]
    assert cli("study", "export", office, "--out", tmp_path / "tables").status == 0
    table = csv.DictReader((tmp_path / "tables/rounds.csv").read_text("utf-8-sig").splitlines())
    pricks = [tuple(f"{float(text):g}" for text in (row["prick_1_mgdl"], row["prick_2_mgdl"]) if text) for row in table]
    assert sorted(pricks) == sorted(each[3] for each in rounds)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_studys_screens(browser, cli, tmp_path, wall_clock, monkeypatch, language):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    words = operator_texts(language)["operator"]
    new = cli("study", "new", tmp_path / "office", "--name", "Pulse 2027", "--blinded", "--json").records[0]
    with ExitStack() as stack:
        centre = Centre(stack, browser, tmp_path, "Hilltop", wall_clock, {})
        page, walk = centre.page, Walk(centre.page, language, TOO_WIDE)
        shutil.copy(tmp_path / "office/invitation", centre.stick)

        def press(english, look=None):
            page.get_by_role("button", name=words.get(english, english)).last.tap()
            if look:
                expect(page.locator(look[0]).last).to_be_visible()
                walk.look(f"study {look[1]}")

        def send(route, **body):
            return page.request.post(f"/api/v1/operator/{route}", data=body).json()

        page.goto("/operator#more")
        page.locator(f"button[lang={language}]").tap()
        page.locator("a[href='#study']").tap()
        press("Open the invitation", ("dialog", "fingerprint"))
        page.locator("[name=fingerprint]").fill(new["fingerprint"])
        press("Continue", ("dialog dl", "terms"))
        press("Join the study", ("[data-key=control]", "joined"))
        press("Record a control", ("dialog", "control"))
        press("Cancel")
        for level, low, high in (("low", 30, 60), ("high", 260, 350)):
            send("study/controls", meter="SN 5521", lot="2701", level=level, value=45, low=low, high=high, unit="mg/dL")
        press("Write a packet", ("table", "packet"))
        page.locator("table").scroll_into_view_if_needed()
        walk.look("study controls")
        person = send("people", id="p-1", name="María Okonkwo", medication="none")
        page.goto(f"/operator#people/{person['uuid']}")
        press("Enter prick", (".strips", "prick"))
        press("Cancel")
        press("Record consent", (".consent-text", "consent"))
        page.locator("[name=agrees]").tap()
        page.locator("[name=bmi]").fill("24,5")
        walk.look("study answers")
        press("Save", ("section dl + .row .danger >> nth=0", "person"))
    assert walk.faults == {}
