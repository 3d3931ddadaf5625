"""A new station's first day, and the quickest way to a saved finger prick, by touch alone."""

import re

from playwright.sync_api import expect

from edge.access import operator_cards, operators
from edge.register import enrolment, register
from hw_sim.sensor import open_simulated
from tests.daemons import in_process, in_thread
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.test_first_start import PASSWORD, PIN, touch_screen
from tests.stations import open_site

MOST_TAPS = 8


def test_from_a_locked_screen_to_a_saved_prick_in_a_few_taps(browser, tmp_path, wall_clock, monkeypatch):
    """The operator's card is typed like the PIN, in place of a scan. The person has none, and each letter counts."""
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    with open_site(tmp_path, wall_clock, listen={"port": 0}, device="sim://") as station:
        operators.set_password(station, "amina", PASSWORD)
        card = operator_cards.set_pin(station, "amina", PIN)
        for number, name in enumerate(["Ana Ruiz", "Ben Okafor", "Chen Wei", "Dina Haddad", "Eva Novak", "Zoe Juma"]):
            enrolment.enrol(station, f"p-{number}", "none", name)
        with in_thread(station, open_simulated) as api, touch_screen(browser, api) as finger:
            page, letters = finger.page, "zo"
            page.goto("/")
            finger.tap("Operator")
            finger.sign_in(card, PIN)
            expect(page.locator("tbody tr")).to_have_count(6)
            assert (finger.keys.count(), finger.sees(page.locator("tbody tr").nth(1))) == (0, True)
            finger.fill("Search", letters)
            expect(page.locator("tbody tr")).to_have_count(1)
            for target in (
                page.get_by_role("button", name="Enter prick: Zoe Juma (p-5)"),
                page.get_by_label("Fasting for 8 hours"),
                page.get_by_role("button", name="Save"),
            ):
                expect(target).to_be_visible()
                assert finger.sees(target)  # Scrolling would be one more touch.
                if target.get_attribute("type") == "radio":
                    finger.type("104")
                finger.touch(target)
            expect(page.locator("#news")).to_contain_text("for Zoe Juma (p-5): In range")
        assert [each.glucose_mgdl for each in register.readings_of(station, "p-5")] == [104]
    assert finger.taps + len(letters) <= MOST_TAPS


def test_a_first_day_from_an_empty_folder(browser, tmp_path):
    with in_process("--data", tmp_path / "new") as api, touch_screen(browser, api) as finger:
        page = finger.page

        def tap_when_accessible(name):
            expect(page.get_by_role("button", name=name, exact=True)).to_be_visible()
            assert violations(page) == []
            finger.tap(name)

        page.goto("/")
        expect(page.get_by_role("heading")).to_have_text("Set up this station")
        tap_when_accessible("English")
        finger.fill("Name of the site", "hill")
        finger.tap("mg/dL", "radio")
        tap_when_accessible("Continue")
        page.get_by_label("Kind of sensor").select_option("Simulator, for practice")
        tap_when_accessible("Continue")
        finger.fill("Your name", "amina")
        for label in ("New password", "Password once", "New PIN", "PIN once"):
            finger.fill(label, PIN if "PIN" in label else "hill top 12")
        tap_when_accessible("Finish")
        card = page.locator(".digits").inner_text()
        tap_when_accessible("I have the code; sign in")
        expect(page.get_by_label("PIN")).to_be_visible()
        assert violations(page) == []
        finger.sign_in(card, PIN)

        # Someone unwell is enrolled on the spot, and their low is entered at once.
        finger.tap("Enrol someone", "link")
        finger.fill("ID", "7")
        finger.fill("Name", "joy")
        finger.tap("Insulin", "radio")
        finger.tap("Enrol and make a card")
        finger.tap("Close")
        finger.tap("Enter prick")
        finger.type("LO")
        finger.tap("Not fasting", "radio")
        finger.tap("Save")
        expect(page.get_by_role("dialog")).to_contain_text("LO Very low")
        finger.tap("Told a clinician", "checkbox")
        finger.tap("Record and close the alert")
        expect(page.get_by_role("table", name="Closed alerts")).to_contain_text("Told a clinicianamina")

        # The next one is fasting and well, and goes to the kiosk with no card.
        finger.tap("People", "link")
        finger.tap("Enrol someone", "link")
        finger.fill("ID", "8")
        finger.tap("None", "radio")
        finger.tap("Enrol and make a card")
        finger.tap("Close")
        finger.tap("Start a visit")
        expect(page.get_by_role("banner")).to_contain_text("Visit for 8")
        finger.tap("Continue")
        for question in ("8 hours", "5 minutes"):
            expect(page.get_by_role("heading")).to_contain_text(question)
            page.wait_for_timeout(500)  # Any sooner is a double tap, which the kiosk drops.
            finger.tap("Yes")
        expect(page.locator("main")).to_contain_text(re.compile(r"Your pulse\d+ a minute"))
        finger.tap("Done")
        finger.tap("Operator")
        finger.sign_in(card, PIN)
        finger.tap("Enter prick: 8")
        expect(page.get_by_label("Beside the round")).to_be_checked()
        finger.type("96")
        finger.tap("Save")
        expect(page.locator("tbody tr")).to_have_text([re.compile("LO Very lowToday"), re.compile("96.*In rangeToday")])
        finger.tap("Follow-up", "link")
        finger.tap("Month’s summary", "link")
        expect(page.locator("main")).to_contain_text(
            re.compile("Newly enrolled2.*Alerts raised1.*Rounds1.*Finger pricks2")
        )
