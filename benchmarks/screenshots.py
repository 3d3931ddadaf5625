"""Takes the pictures in docs/images again: `python -m benchmarks.screenshots`. It needs Debian's Chromium.

All are of `serve --demo`, on a folder in which one simulated person has come weekly for eleven weeks.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import urljoin

from playwright.sync_api import Page, expect, sync_playwright

from edge.clock.system_clock import SystemClock
from edge.measuring import measuring
from edge.measuring.pricks import enter_prick
from edge.station.station import Station
from hw_sim.demo import NEWCOMER
from hw_sim.demo_station import DemoStation

IMAGES = Path(__file__).parents[1] / "docs/images"
NAME = "Demo B"
WEEKS = 11
MOST_TRIES = 8
PATIENCE_MS = 120_000
PLAY_MS = 900_000


class PastClock(SystemClock):
    weeks_ago = WEEKS

    def now(self) -> datetime:
        return super().now() - timedelta(weeks=self.weeks_ago)

    def synchronized(self) -> bool:
        return True


def fill(data: Path) -> None:
    clock = PastClock()
    with Station(data, system_clock=clock) as station:
        DemoStation(station, speed=1)
        for visit in NEWCOMER.visits(2 * WEEKS)[-WEEKS:]:
            clock.weeks_ago -= 1
            entry = measuring.measure(station, NEWCOMER.id, visit.round())
            enter_prick(station, entry.round.uuid, visit.references_mgdl[0], "demo")


def take_operator(page: Page, url: str, password: str) -> None:
    page.goto(f"{url}operator#people")
    page.get_by_label("Name").fill("demo")
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("row", name=NEWCOMER.id).get_by_role("link").click()
    page.locator(".chart .prick").first.wait_for()
    close_alerts(page)
    page.screenshot(path=IMAGES / "operator.png")


def take_evidence(page: Page) -> None:
    page.get_by_role("link", name="Evidence").click()
    play = page.get_by_role("button", name="Play until proven")
    play.click()
    expect(page.get_by_text("Yes: at this site")).to_be_visible(timeout=PLAY_MS)
    expect(play).not_to_have_attribute("aria-busy", "true", timeout=PATIENCE_MS)
    close_alerts(page)
    page.set_viewport_size({"width": 800, "height": 600})
    page.screenshot(path=IMAGES / "evidence.png")


def close_alerts(page: Page) -> None:
    """The simulated people's lows and highs would cover the page that is to be shown."""
    alerts = urljoin(page.url, "/api/v1/operator/alerts")
    for alert in page.request.get(alerts).json():
        page.request.post(f"{alerts}/{alert['id']}/close", data={"action": "Simulated."})
    expect(page.locator("#alerts")).to_be_empty(timeout=PATIENCE_MS)


def take_kiosk(page: Page, url: str) -> None:
    page.goto(url)
    for _ in range(MOST_TRIES):
        page.get_by_role("button", name=NAME).click()
        for question in ("8 hours", "5 minutes"):
            expect(page.get_by_role("heading")).to_contain_text(question, timeout=PATIENCE_MS)
            page.get_by_role("button", name="Yes").click()
        page.get_by_role("button", name="Done").wait_for(timeout=PATIENCE_MS)
        if page.locator("#glucose").count() and not page.locator(".urgent").count():
            page.screenshot(path=IMAGES / "kiosk.png")
            return
        page.get_by_role("button", name="Done").click()
    sys.exit(f"{NAME} got no ordinary estimate in {MOST_TRIES} rounds; check the demo's bundles.")


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("There is no chromium; install Debian's package of that name.")
    with tempfile.TemporaryDirectory() as data, sync_playwright() as playwright:
        fill(Path(data))
        options = ["--demo", "--port", "0", "--speed", "200", "--json", "--data", data]
        with subprocess.Popen([sys.executable, "-m", "edge", "serve", *options], stdout=subprocess.PIPE) as daemon:
            try:
                assert daemon.stdout
                way_in = json.loads(daemon.stdout.readline())
                browser = playwright.chromium.launch(executable_path=chromium)
                laptop = browser.new_page(viewport={"width": 1024, "height": 860})
                take_operator(laptop, way_in["url"], way_in["password"])
                take_kiosk(browser.new_page(viewport={"width": 800, "height": 480}), way_in["url"])
                take_evidence(laptop)
            finally:
                daemon.terminate()
    print(f"Wrote kiosk.png, operator.png and evidence.png in {IMAGES}.")


if __name__ == "__main__":
    main()
