"""The demo's second story, by the pages: a site learns that it should stop, becomes a register, and resumes."""

from playwright.sync_api import expect

from tests.daemons import in_process
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.conftest import SCREEN
from tests.edge.service.pages.users import Console, Kiosk


def test_a_site_with_no_link_is_told_so_and_stops_with_one_button(browser, cli):
    with (
        in_process("--demo", "--story", "stop", "--speed", 10_000) as api,
        browser.new_context(viewport=SCREEN, base_url=api.announced["url"]) as context,
    ):
        console, kiosk = Console(context.new_page()), Kiosk(context.new_page(), None)
        console.open("evidence")
        console.sign_in("demo", api.announced["password"])
        expect(console.view).to_contain_text("It is not known yet")
        expect(console.button("Play until proven")).to_be_hidden()
        expect(console.button("Stop recording rounds")).to_have_count(0)
        console.tap("Play a site that should stop")
        expect(console.view).to_contain_text("No: at this site", timeout=600_000)
        expect(console.button("Play a site that should stop")).not_to_have_attribute("aria-busy", "true")
        expect(console.view.locator(".advice")).to_contain_text("You may stop recording rounds")
        expect(console.view.get_by_role("img", name="Site model: how much better")).to_be_visible()
        expect(console.view.locator("article").first).to_be_hidden()
        assert violations(console.page) == []
        printed = cli("evidence", "--data", api.announced["data"]).out
        assert printed.startswith("No: at this site")
        assert "Answer: not useful. Its gain over guessing is" in printed

        console.tap("Stop recording rounds")
        expect(console.view).to_contain_text("The station is a register alone")
        assert api.post("/api/v1/demo/next-day").json()["error"]["code"] == "register_only"
        code = api.get("/api/v1/demo").json()["people"][-1]["code"]
        kiosk.open()
        kiosk.scan(code)
        kiosk.reaches("register", "see_nurse")
        expect(kiosk.screen).to_contain_text("Today’s finger prick")

        console.tap("Record rounds again")
        expect(console.button("Stop recording rounds")).to_be_visible()
        kiosk.reaches("identify")
        kiosk.scan(code)
        kiosk.confirm()
        kiosk.reaches("withheld")
