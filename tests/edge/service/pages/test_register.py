"""The register's pages, and what the kiosk makes of the register."""

import re
from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from edge.measuring import measuring
from edge.methods.advice import CONFIRM
from edge.register import alerts, enrolment, register
from hw_sim.cohort import Cohort
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.running import OPERATOR

PROTOCOL = "Follow card 7 <b>on the wall</b>."


def ago(days):
    return date.today() - timedelta(days)


def add(site, person, value, days_ago=None, **how):
    return register.add_reading(site.station, person.id, value, OPERATOR, time=days_ago and ago(days_ago), **how)


def stored(site, person):
    return [(each.beyond or each.glucose_mgdl, each.fasting) for each in register.readings_of(site.station, person.id)]


def enter(console, value, fasting="Fasting for 8 hours"):
    console.dialog.get_by_label("Meter reading").fill(value)
    console.dialog.get_by_label(fasting).check()
    console.tap("Save")


def test_a_low_gets_no_tick_and_stays_on_every_page_until_something_is_recorded(console, site):
    site.configure(protocol=site.station.settings.protocol.model_copy(update={"very_low": PROTOCOL}))
    person, _ = site.enrol("Lola", "insulin")
    console.open(f"people/{person.uuid}")
    console.tap("Enter prick")
    expect(console.dialog).to_have_accessible_name(f"Enter the finger prick Lola ({person.id})")
    enter(console, "32", "Not fasting")
    expect(console.dialog).to_contain_text(re.compile(rf"Alert Lola \({person.id}\)32.mg/dL Very low.*{PROTOCOL}"))
    expect(console.news).to_be_empty()
    console.tap("Later")
    for page in ("people", "rounds", "follow_up", "evidence", "more", f"people/{person.uuid}"):
        console.open(page)
        expect(console.alerts).to_contain_text(re.compile(f"Lola.*Very low.*{PROTOCOL}"))
        expect(console.alerts).to_be_in_viewport(ratio=1)

    console.view.get_by_role("button", name="Correct").click()
    enter(console, "132")
    expect(console.alerts).to_contain_text("Very low, since corrected to 132")
    console.alerts.get_by_role("button", name="Record action").click()
    console.tap("Record and close the alert")
    expect(console.dialog.get_by_role("alert")).to_contain_text("the alert stays open")
    console.dialog.get_by_label("typing mistake").check()
    console.dialog.get_by_label("own words").fill("a 1 was missed")
    console.tap("Record and close the alert")
    expect(console.alerts).to_be_empty()
    closed = console.view.get_by_role("table", name="Closed alerts")
    expect(closed).to_contain_text(f"It was a typing mistake; a 1 was missed{OPERATOR}")


def test_readings_are_back_dated_beyond_the_meter_and_withdrawn(console, site):
    person, _ = site.enrol("Hal")
    console.open(f"people/{person.uuid}")
    console.tap("Enter prick")
    console.dialog.get_by_text("It was taken earlier").click()
    console.dialog.get_by_label("Day").fill(str(ago(3)))
    enter(console, "190", "Not fasting")
    expect(console.news).to_contain_text(f"for Hal ({person.id}): High")
    expect(console.view).to_contain_text("3 days ago")
    assert violations(console.page) == []
    console.tap("Enter prick")
    enter(console, "hi")
    console.tap("Later")
    assert stored(site, person) == [("HI", True), (190, False)]
    expect(console.view.locator(".chart .beyond.very_high")).to_contain_text("HI")

    console.view.get_by_role("button", name="Correct").first.click()
    console.tap("Withdraw")
    expect(console.dialog).to_contain_text(f"Hal ({person.id})")
    console.tap("Withdraw")
    expect(console.alerts).to_contain_text("since withdrawn")
    expect(console.view.locator(".chart .beyond")).to_have_count(0)


def test_a_prick_goes_beside_the_round_of_this_visit_unless_that_is_declined(console, site):
    person, _ = site.enrol("Rhea", "oral")
    measuring.measure(site.station, person.id, Cohort().person(6).visits(1)[0].round())
    console.open(f"people/{person.uuid}")
    for beside, value in [(False, "101"), (True, "102")]:
        console.tap("Enter prick")
        expect(console.dialog.get_by_label("Beside the round")).to_be_checked()
        console.dialog.get_by_label("Beside the round").set_checked(beside)
        enter(console, value)
        expect(console.news).to_contain_text(f"Saved {value}")
    console.tap("Enter prick")
    expect(console.dialog).to_contain_text("It was taken earlier")
    expect(console.dialog).not_to_contain_text("Beside the round")
    assert (site.rounds(person.id)[0].round.prick_mgdl, len(stored(site, person))) == (102, 2)


def test_an_unusual_estimate_is_graded_and_waits_among_the_alerts(console, context, site):
    person, _ = site.enrol("Esther", "oral")
    measured = measuring.measure(site.station, person.id, Cohort().person(7).visits(1)[0].round())
    with site.station.database.writing() as connection:
        for _ in range(3):
            alerts.ask_for_prick(
                connection, measured.round, SimpleNamespace(screens=(), advice=CONFIRM, glucose_mgdl=271)
            )
    entry = context.request.get("/api/v1/operator/rounds?limit=1").json()[0]
    entry |= {"status": "estimated", "glucose_mgdl": 271, "estimate_alert": "very_high"}
    context.route("**/operator/rounds?*", lambda route: route.fulfill(json=[entry]))
    console.open("rounds")
    expect(console.rounds.first.locator(".grade.very_high")).to_have_text("Very high")
    expect(console.alerts).to_contain_text(re.compile("Estimate of 271.mg/dL Very high: needs a finger prick now"))
    console.tap("Show all 3 alerts (1 more of today)")
    console.alerts.get_by_role("button", name="Enter prick").nth(2).click()
    expect(console.dialog.get_by_label("Beside the round")).to_be_checked()
    enter(console, "150")
    expect(console.alerts).to_be_empty()


def test_an_edit_sends_only_what_changed(console, site, refusals):
    refusals.append("409.*/people")
    site.configure(unit="mmol/L")
    person, _ = site.enrol("Ines")
    enrolment.correct(site.station, person.id, OPERATOR, target_high_mgdl=140)
    console.open(f"people/{person.uuid}")
    console.tap("Edit")
    enrolment.correct(site.station, person.id, "another nurse", medication="insulin")
    console.dialog.get_by_label("Target from").fill("4,4")
    with console.page.expect_request(lambda request: request.method == "PATCH") as sent:
        console.tap("Save")
    assert sent.value.post_data_json == {"target_low_mgdl": pytest.approx(79.27, abs=0.01)}
    expect(console.view.locator(".tiles").first).to_contain_text(re.compile("4.4 to 7.8.mmol/L.*Insulin"))


def test_medication_and_hba1c_have_their_dates(console, site):
    person, _ = site.enrol("Mina")
    console.open(f"people/{person.uuid}")
    console.tap("Edit")
    console.dialog.get_by_label("Tablets").check()
    console.dialog.get_by_label("This medication since").fill(str(ago(9)))
    console.tap("Save")
    console.tap("Add HbA1c")
    console.dialog.get_by_label("HbA1c, in %").fill("7,4")
    console.dialog.get_by_label("Day of the test").fill(str(ago(20)))
    console.tap("Save")
    expect(console.view.locator(".tiles").first).to_contain_text(re.compile(f"Tablets or other{ago(9)}.*7.4%{ago(20)}"))


def test_a_likely_duplicate_is_shown_before_enrolling(console, site):
    first, _ = site.enrol("Josefa Quiroga")
    console.open("enrol")
    console.page.get_by_label("ID").fill("q-2")
    console.page.get_by_label("Name").fill("quiroga josefa")
    console.page.get_by_label("None").check()
    console.tap("Enrol and make a card")
    expect(console.dialog.get_by_role("table")).to_contain_text(f"Josefa Quiroga{first.id}")
    assert enrolment.search(site.station, "q-2") == []
    assert violations(console.page) == []
    console.tap("Enrol as someone new")
    expect(console.dialog).to_have_accessible_name("The new card quiroga josefa (q-2)")
    assert violations(console.page) == []


def test_people_are_found_by_card_and_followed_up(console, site):
    person, code = site.enrol("Otto")
    add(site, person, 200, days_ago=400)
    console.open("people")
    expect(console.page.get_by_label("Search")).to_be_focused()
    console.page.keyboard.type(f"{code}\n")
    expect(console.view.locator("tbody tr")).to_have_text([re.compile("Otto.*200.mg/dL High400 days ago")])
    console.page.get_by_role("link", name="Follow-up").click()
    for part, following in [("Overdue", "Out of range"), ("Out of range", "Month’s summary")]:
        expect(console.view.locator("[aria-current]")).to_have_text(re.compile(rf"{part}\(\d+\)"))
        expect(console.view.get_by_role("table")).to_contain_text("Otto")
        console.page.get_by_role("link", name=following).click()
    for months in range(1, (date.today().year - ago(400).year) * 12 + date.today().month - ago(400).month + 1):
        with console.page.expect_response(re.compile("summary.month")):
            console.tap("Previous")
        year, month = divmod(date.today().year * 12 + date.today().month - 1 - months, 12)
        expect(console.view.get_by_role("heading", level=2).first).to_have_text(f"{date(year, month + 1, 1):%B %Y}")
    expect(console.view).to_contain_text("High1 (100%)")


def test_the_chart_holds_every_reading_and_prints_on_one_page(console, site):
    person, _ = site.enrol("W" * 100)
    for days in range(1, 211):
        add(site, person, 60 + days, days_ago=days, imported=True)
    for days in range(1, 9):
        register.add_hba1c(site.station, person.id, 7, OPERATOR, ago(30 * days))
    add(site, site.enrol("Someone else")[0], 40)
    console.open(f"people/{person.uuid}")
    chart = console.view.get_by_role("img", name="Finger pricks: 210")
    expect(chart.locator(".prick")).to_have_count(210)
    band = chart.locator(".band").bounding_box()
    middles = (
        "(shapes) => shapes.map((shape) => shape.getBoundingClientRect()).map((box) => box.top + box.height * 2 / 3)"
    )
    within = chart.locator(".prick.in_range").evaluate_all(middles)
    assert (min(within), max(within)) == pytest.approx((band["y"], band["y"] + band["height"]), abs=1.5)
    for paper in ("A4", "Letter"):
        margin = dict.fromkeys(("top", "bottom", "left", "right"), "15mm")
        assert len(re.findall(rb"/Type /Page\b", console.page.pdf(format=paper, margin=margin))) == 1
    console.page.emulate_media(media="print")
    assert re.search("Riverside.*Target.*61.mg/dL", console.page.locator("body").inner_text(), re.DOTALL)
    assert "Someone else" not in console.page.locator("body").inner_text()


def test_the_kiosk_sends_a_person_with_a_low_to_the_nurse_and_its_banner_names_nobody(kiosk, site):
    person, code = site.enrol("Lowell")
    kiosk.open()
    add(site, person, "LO")
    expect(kiosk.page.locator("#alerts")).to_have_text("Alert: nurse needed")
    assert "Lowell" not in kiosk.page.content()
    kiosk.scan(code)
    expect(kiosk.heading).to_have_text("See the nurse now")
    kiosk.confirm()
    assert kiosk.finish() == "see_nurse"
    expect(kiosk.screen).to_contain_text(f"Finger prick of {ago(0)}LO")
    kiosk.scan(site.codes["Demo B"])
    expect(kiosk.page.get_by_role("banner")).to_contain_text("Visit for Demo B")
    expect(kiosk.page.locator("#alerts")).to_be_empty()
    kiosk.tap("This is not me")
    expect(kiosk.page.locator("#alerts")).to_have_text("Alert: nurse needed")
    alerts.close(site.station, alerts.open_alerts(site.station)[0]["id"], "Seen.", OPERATOR)
    expect(kiosk.page.locator("#alerts")).to_be_empty()


def test_a_visit_with_no_card_and_no_estimate_still_gives_something_true(kiosk, console, site):
    person, _ = site.enrol("Nadia", "oral")
    add(site, person, 143, days_ago=30)
    add(site, person, 118)
    kiosk.open()
    console.open(f"people/{person.uuid}")
    console.tap("Start a visit")
    expect(kiosk.page.get_by_role("banner")).to_contain_text("Visit for Nadia")
    kiosk.confirm()
    assert kiosk.finish() == "withheld"
    expect(kiosk.screen).to_contain_text(re.compile(r"Your pulse\d+ a minute.*118 mg/dL"))
    assert "143" not in kiosk.page.content()
    kiosk.tap("My trend")
    expect(kiosk.screen.locator(".trend .value")).to_have_text(["143", "118"])
    kiosk.tap("Done")
    kiosk.reaches("identify")
    assert "143" not in kiosk.screen.inner_html()
