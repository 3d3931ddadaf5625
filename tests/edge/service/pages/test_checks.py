"""A blind check on the operator's pages."""

import re

from playwright.sync_api import expect

from edge.access import operators
from edge.measuring.measuring import measure
from hw_sim.sensor import open_simulated
from tests.daemons import PASSWORD, in_thread
from tests.edge.service.pages.conftest import SCREEN
from tests.edge.service.pages.test_every_screen import TOO_WIDE, Walk
from tests.edge.service.pages.users import Console
from tests.stations import open_site
from tests.villages import PEOPLE, enrol_all, live_a_day

ESTIMATE = re.compile(r"\d+\smg/dL")


def test_a_check_waits_for_its_finger_prick_and_then_has_its_number(browser, tmp_path, wall_clock, draw):
    with open_site(tmp_path, wall_clock, listen={"port": 0}, daily_backup=False) as station:
        operators.set_password(station, "nurse", PASSWORD)
        enrol_all(station)
        for day in range(1, 5):
            live_a_day(station, wall_clock, day)
        wall_clock.run(days=1)
        station.use(station.settings.model_copy(update={"research": True}))
        draw(True)
        today = PEOPLE["p2"].visits(5)[-1]
        measure(station, "p2", today.round())
        with (
            in_thread(station, open_simulated) as api,
            browser.new_context(viewport=SCREEN, base_url=str(api.base_url)) as context,
        ):
            console = Console(context.new_page())
            walk, estimate = Walk(console.page, "en", TOO_WIDE), console.rounds.first.get_by_role("cell").nth(2)
            console.open("rounds")
            console.sign_in("nurse", PASSWORD)
            expect(estimate).to_contain_text("Waits for its finger prick")
            expect(estimate).not_to_contain_text(ESTIMATE)
            estimate.scroll_into_view_if_needed()
            walk.look("check")
            console.rounds.first.get_by_role("button", name="Details").click()
            expect(console.dialog).to_contain_text("Its number shows once its finger prick is entered")
            walk.look("dialog check")
            console.tap("Close")
            console.enter_prick(f"{today.references_mgdl[0]:.0f}")
            expect(estimate).to_contain_text(ESTIMATE)
            assert walk.faults == {}
