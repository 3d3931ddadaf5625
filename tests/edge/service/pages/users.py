"""What a visitor and an operator do, by the words and roles that they would see."""

import re

import pytest
from playwright.sync_api import expect

MOST_TRIES = 8
"""The screens withhold some simulated rounds, and which ones changes whenever the demo's models are trained again."""


class User:
    def __init__(self, page):
        self.page = page

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tap(self, name):
        self.button(name).click()


class Kiosk(User):
    def __init__(self, page, site):
        super().__init__(page)
        self.site = site
        self.screen = page.locator("main")
        self.heading = page.get_by_role("heading", level=1)

    def open(self, address="/"):
        self.page.goto(address)
        self.reaches("identify")

    def reaches(self, *screens):
        expect(self.screen).to_have_attribute("data-screen", re.compile(f"^({'|'.join(screens)})$"))
        return self.screen.get_attribute("data-screen")

    def choose_language(self, name):
        self.page.locator("#language").click()
        self.page.locator("#languages").get_by_role("button", name=name).click()

    def scan(self, code, end="\n"):
        self.page.keyboard.type(code.replace(" ", "") + end)

    def confirm(self):
        if self.reaches("see_nurse", "obstacle", "fasting") == "see_nurse":
            self.tap("The nurse sent me here")
        if self.reaches("obstacle", "fasting") == "obstacle":
            self.tap("Continue")
        self.reaches("fasting")
        self.tap("Yes")
        self.reaches("rested")
        self.tap("Yes")
        expect(self.screen).not_to_have_attribute("data-screen", "rested")

    def begin(self, code, seconds):
        """Start a round that gets this far, and stays there."""
        self.site.pace.allow(seconds)
        self.scan(code)
        self.confirm()
        self.reaches("measuring")

    def finish(self):
        self.site.pace.release()
        return self.reaches("estimate", "withheld", "stopped", "left", "see_nurse")

    def measure(self, code):
        self.scan(code)
        self.confirm()
        return self.finish()

    def estimate(self, code):
        """The number on the screen."""
        for _ in range(MOST_TRIES):
            if self.measure(code) == "estimate":
                return self.page.locator("#glucose").inner_text()
        return pytest.fail(f"No estimate in {MOST_TRIES} rounds: {self.screen.inner_text()}")

    def progress_reaches(self, least, below=1):
        bar = "document.querySelector('progress')?.value"
        self.page.wait_for_function(f"() => {bar} >= {least} && {bar} < {below}", polling=50)


class Console(User):
    def __init__(self, page):
        super().__init__(page)
        self.view = page.locator("main")
        self.dialog = page.get_by_role("dialog").last
        self.news = page.locator("#news")
        self.alerts = page.locator("#alerts")
        self.rounds = page.get_by_role("table", name="Rounds").locator("tbody tr")

    def open(self, where):
        self.page.goto(f"/operator#{where}")

    def sign_in(self, name, password):
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.tap("Sign in")

    def enter_prick(self, reading):
        """On the newest round."""
        self.rounds.first.get_by_role("button", name=re.compile("Enter prick|Correct")).click()
        self.dialog.get_by_label("Meter reading").fill(reading)
        self.tap("Save")
