"""A site's whole life with the base install and the pages alone: no number, the first number, and none again.

One person and their nurse use the browser. The others' visits are the calls that those pages make, which is quicker.
"""

import re
import sys
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

from playwright.sync_api import expect

from tests.daemons import in_process, sign_in, visit
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.conftest import SCREEN
from tests.edge.service.pages.users import Console, Kiosk

OPERATOR = "/api/v1/operator"
SERVE = [sys.executable, Path(__file__).with_name("base_station.py")]


def test_numbers_begin_when_proven_and_stop_when_the_link_is_lost(browser, tmp_path):
    with (
        in_process("--demo", "--speed", 10_000, "--data", tmp_path, command=SERVE) as api,
        browser.new_context(viewport=SCREEN, base_url=api.announced["url"]) as context,
    ):
        context.set_default_timeout(90_000)
        sign_in(api, "demo", api.announced["password"]).raise_for_status()
        console = Console(context.new_page())
        kiosk = Kiosk(context.new_page(), SimpleNamespace(pace=SimpleNamespace(release=lambda: None)))
        console.open("enrol")
        console.sign_in("demo", api.announced["password"])
        console.page.get_by_label("ID").fill("1")
        console.page.get_by_label("Insulin").check()
        console.tap("Enrol and make a card")
        code = console.dialog.locator(".digits").inner_text()
        enrolled = (api.post(f"{OPERATOR}/people", json={"id": str(n), "medication": "none"}) for n in range(2, 9))
        others = [each.json()["card"]["code"] for each in enrolled]
        days = (date.today() + timedelta(count) for count in range(30))

        def meter():
            return api.get("/api/v1/demo").json()["finger_prick"]["glucose_mgdl"]

        def live_a_day():
            """How many got a number, and whether the person in the browser did."""
            api.post(f"{OPERATOR}/clock", json={"day": str(next(days))}).raise_for_status()
            numbers = 0
            for other in others:
                numbers += visit(api, other)["result"]["status"] == "estimated"
                newest = api.get(f"{OPERATOR}/rounds?limit=1").json()[0]["round"]
                api.put(
                    f"{OPERATOR}/rounds/{newest}/prick", json={"value": meter(), "unit": "mg/dL"}
                ).raise_for_status()
            kiosk.open()
            if shown := kiosk.measure(code) == "estimate":
                expect(kiosk.screen).to_contain_text(re.compile(r"would likely read \d+ to \d+"))
            console.open("people")
            console.open("rounds")
            console.enter_prick(f"{meter():.0f}")
            expect(console.rounds.first.get_by_role("button", name="Correct")).to_be_visible()
            return numbers + shown, shown

        assert [live_a_day()[0] for _ in range(4)] == [0] * 4
        console.open("evidence")
        expect(console.view).to_contain_text("It is not known yet")
        assert any(shown for _, shown in [live_a_day() for _ in range(5)])
        console.open("evidence")
        expect(console.view).to_contain_text("Yes: at this site")
        expect(console.view.get_by_role("img", name="Site model: how much better")).to_be_visible()
        assert violations(console.page) == []

        assert any(live_a_day()[0] == 0 for _ in range(8))  # Within 60 finger pricks, and a day to see it.
        console.open("evidence")
        expect(console.view).to_contain_text("What to do: Go by finger pricks")
