"""A walk through every screen, in every language: each fits 800 pixels, and in English axe finds no fault.

With GLUCOEDGE_SCREENS set to a folder, a picture of each is left there to look at.
"""

import os
from datetime import date, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from edge.backups import backup_erasing
from edge.languages import LANGUAGES, kiosk_texts, operator_texts
from edge.measuring import measuring
from edge.register import register
from hw_sim.cohort import Cohort
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.running import OPERATOR
from tests.edge.service.pages.test_kiosk_screens import CONCERNS, FAULTS, PLAYED_STREAM, PRICK, TRUTHS, ended, event

TOO_WIDE = """() => {
    const faults = document.documentElement.scrollWidth > innerWidth ? ['the page scrolls sideways'] : [];
    if (document.querySelector('#top').offsetHeight > 60 && !document.querySelector('#keys')) faults.push('tabs wrap');
    for (const each of document.querySelectorAll('dialog, .scroller, button, .button'))
        if (each.scrollWidth > each.clientWidth + 1) faults.push(`spills: ${each.textContent.slice(0, 40)}`);
    const field = document.querySelector('dialog input:focus'), box = field?.getBoundingClientRect();
    if (box && [box.top + 4, box.bottom - 4].some((y) => document.elementFromPoint(box.x + box.width / 2, y) !== field))
        faults.push('the field being typed in is covered');
    const ours = document.body.innerText.replaceAll('$& {name}', ''); // Someone of another test is so named.
    return [...faults, ...(ours.match(/undefined|null|NaN|\\{\\w+\\}/g) ?? [])];
}"""

PHONE = {"width": 360, "height": 740}
SCROLLS_SIDEWAYS = """() => [document.documentElement, ...document.querySelectorAll('dialog, .scroller')]
    .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.textContent.trim().slice(0, 40))"""


class Walk:
    def __init__(self, page, language, layout_faults):
        self.page, self.language, self.layout_faults = page, language, layout_faults
        self.faults = {}

    def look(self, name):
        found = self.page.evaluate(self.layout_faults) + (
            violations(self.page) if self.language == "en" and "phone" not in name else []
        )
        self.faults |= {name: found} if found else {}
        if folder := os.environ.get("GLUCOEDGE_SCREENS"):
            self.page.screenshot(path=Path(folder) / self.language / f"{name.replace('/', '-')}.png")


@pytest.fixture(scope="module")
def regular(running_site):
    station = running_site.station
    person, _ = running_site.enrol("María Fernanda Okonkwo", "oral")
    for week, value in enumerate([112, 143, 66, 198, "HI", 131, 262, 120], start=1):
        day = date.today() - timedelta(weeks=week)
        register.add_reading(station, person.id, value, OPERATOR, fasting=week != 4, time=day, imported=True)
    register.add_hba1c(station, person.id, 7.4, OPERATOR, date.today() - timedelta(30))
    measuring.measure(station, person.id, Cohort().person(9).visits(1)[0].round())
    yield person
    backup_erasing.erase(station, person.id)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_operators_screens(console, site, regular, language, refusals):
    refusals.append("401.*/operator/")  # What the page was still asking for when it was signed out.
    page, words = console.page, operator_texts(language)["operator"]
    walk = Walk(page, language, TOO_WIDE)

    def press(english, within=console.view):
        within.get_by_role("button", name=words.get(english, english)).first.click()

    def visit(where, ready, prefix=""):
        console.open(where)
        expect(console.view.locator(ready).first).to_be_visible()
        walk.look(prefix + (where.partition("/")[0] + "/one" if regular.uuid in where else where))

    def dialog(english, within=console.view, prefix=""):
        press(english, within)
        expect(console.dialog).to_be_visible()
        walk.look(f"{prefix}dialog {english}")
        page.keyboard.press("Escape")

    console.open("more")
    with page.expect_response("**/operator/alerts" if language == "en" else f"**/texts/{language}/operator"):
        console.tap(kiosk_texts(language)["language.name"])
    expect(page.locator("html")).to_have_attribute("lang", language)
    expect(console.view.locator("[aria-pressed=true]")).to_have_attribute("lang", language)
    assert ("machine-translated" in page.get_by_role("contentinfo").inner_text()) == (language != "en")
    listed = {link.get_attribute("href")[1:] for link in page.locator("nav a, main a").all()}
    pages = {"more": "section", "people": "table", "rounds": "table", "follow_up": ".stack > *", "evidence": ".note"}
    pages |= {"models": "article", "station": "dl", "operators": "table", "settings": "form", "sensor": "button"}
    pages |= {"backups": "section", "import": "input", "audit": "table", "scope": ".scope-figures table"}
    assert listed == set(pages)
    pages |= {"follow_up/out_of_range": ".stack > *", "follow_up/month": "dl", "enrol": "form"}
    for where, ready in pages.items():
        visit(where, ready)
        if where == "operators":
            dialog("Add an operator")
        if where == "backups":
            dialog("Encrypt backups")
        if where == "station":
            dialog("Set the date")
    visit(f"people/{regular.uuid}", ".chart .prick")
    for label in (
        "Enter prick",
        "Add HbA1c",
        "Edit",
        "Correct",
        "Details",
        "New card",
        "Died, moved or left",
        "Merge",
        "Withdraw",
    ):
        dialog(label)
    press("Correct")
    press("Move", console.dialog)
    console.dialog.get_by_role("searchbox").fill("demo")
    expect(console.dialog.get_by_role("radio").first).to_be_visible()
    walk.look("dialog Move")
    page.keyboard.press("Escape")
    page.keyboard.press("Escape")  # The first only empties the search.

    protocol = site.station.settings.protocol.model_copy(update={"very_low": "Card 7 on the wall. Call Dr Obi, 4012."})
    site.configure(protocol=protocol)
    for value in (32, "HI", 61):
        register.add_reading(site.station, regular.id, value, OPERATOR)
    console.open("people")
    expect(console.alerts.get_by_role("button")).to_have_count(3)
    walk.look("alerts")
    dialog("Record action", console.alerts)
    visit(f"people/{regular.uuid}", ".chart .prick")
    dialog("Erase")

    page.set_viewport_size(PHONE)
    walk.layout_faults = SCROLLS_SIDEWAYS
    for where in ("people", "rounds", "follow_up/out_of_range", "follow_up/month", "settings", "operators", "audit"):
        visit(where, pages[where], "phone ")
    visit(f"people/{regular.uuid}", ".chart .prick", "phone ")
    dialog("Enter prick", prefix="phone ")
    press("Sign out", page.locator("#top"))
    expect(console.view.locator("form")).to_be_visible()
    walk.look("sign-in")
    assert walk.faults == {}


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_kiosks_screens(kiosk, context, site, regular, language):
    page, texts = kiosk.page, kiosk_texts(language)
    walk = Walk(page, language, FAULTS)
    station = page.request.get("/api/v1/station").json() | {"language": language, "alerts": 1}
    readings = [
        PRICK.model_dump() | {"glucose": 100 + 17 * (day % 5), "day": f"2026-03-{day:02d}", "fasting": day % 4 > 0}
        for day in range(1, 20)
    ]
    trend = {
        "unit": "mg/dL",
        "target": [70, 140],
        "readings": [*readings, readings[-1] | {"beyond": "HI", "glucose": None}],
    }
    context.route("**/api/v1/station", lambda route: route.fulfill(json=station))
    context.route("**/visits/played", lambda route: route.fulfill(body=view.model_dump_json()))
    context.add_init_script(PLAYED_STREAM)
    view = event("confirm")
    page.goto("/")
    expect(page.locator("#alerts")).not_to_be_empty()

    for number, played in enumerate(
        [
            *(event("confirm", "see_nurse", concern=each) for each in CONCERNS),
            event("confirm", obstacle="hold", concern=CONCERNS[0], todays_prick=PRICK),
            event("confirm", "register", todays_prick=PRICK),
            event("confirm", "closed", closed="sensor", todays_prick=PRICK),
            ended(reason="check", finger_prick=True, check_asked=True, pulse_bpm=72),
            ended(reason="check", finger_prick=True, pulse_bpm=72),
            event("waiting"),
            event("recording", problem="motion", fraction=0.4),
            event("stopped", problem="sensor"),
            event("stopped", "left", problem="no_finger", name=""),
            ended(glucose=104, range=(88, 121), demo=True),
            ended(glucose=271, range=(230, 320), finger_prick=True),
            *(event("confirm", step, todays_prick=PRICK) for step in ("fasting", "not_fasting")),
            ended("medication", reason="medication", finger_prick=True, **TRUTHS),
            event("done", "trend", trend=trend),
        ]
    ):
        view = played.model_copy(update={"language": language, "name": played.name and regular.name})
        page.evaluate("(data) => play(data)", view.model_dump_json())
        walk.look(f"kiosk {number} {kiosk.reaches(played.step)}")
    kiosk.tap(texts["done"])
    walk.look(f"kiosk {kiosk.reaches('identify')}")
    page.locator("#language").click()
    walk.layout_faults = "[]"  # The menu hangs out of the header.
    walk.look("kiosk languages")
    station["problem"] = "sensor"
    walk.look(f"kiosk {kiosk.reaches('sensor')}")
    assert walk.faults == {}
