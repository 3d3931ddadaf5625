import re
import shutil
import zipfile
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from edge.measuring import measuring
from edge.models.bundle import open_bundle
from edge.models.packing import redescribe_bundle
from edge.register import enrolment
from edge.service import access
from edge.station import upkeep
from edge.station.changing_settings import change_settings
from hw_sim.cohort import Cohort
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.running import OPERATOR, PASSWORD
from tests.edge.service.pages.users import Console

SIGNED_OUT = "401.*/operator/"
MARKUP = '<img src=x onerror=alert(1)> & "Ω"'


@pytest.fixture
def measured(site):
    """Someone on tablets, with one round and no finger prick."""
    person, _ = site.enrol(MARKUP, "oral")
    measuring.measure(site.station, person.id, Cohort().person(5).visits(1)[0].round())
    return person


def test_signing_in_and_out(context, refusals):
    refusals.append(SIGNED_OUT)
    console = Console(context.new_page())
    console.open("people")
    console.sign_in(OPERATOR, "not the password")
    expect(console.view.get_by_role("alert")).to_contain_text("The name or the password is wrong")
    console.sign_in(OPERATOR, PASSWORD)
    expect(console.view).to_contain_text("Demo A")
    console.tap("Sign out")
    expect(console.button("Sign in")).to_be_visible()
    assert "Demo A" not in console.page.content()
    assert context.request.get("/api/v1/operator/people").status == 401


def test_refreshes_keep_no_session_alive_and_its_end_clears_the_page(console, refusals, monkeypatch):
    refusals.append(SIGNED_OUT)
    console.page.clock.install()
    console.open("rounds")
    expect(console.rounds.first).to_be_visible()
    sent = []
    console.page.on("request", lambda request: sent.append(request.headers.get("x-background")))
    with console.page.expect_request_finished(lambda request: "/rounds" in request.url):
        console.page.clock.fast_forward(3000)
    assert set(sent) == {"1"}

    console.rounds.first.get_by_role("button", name="Details").click()
    monkeypatch.setattr(access, "IDLE_S", 0)
    console.page.clock.fast_forward(3000)
    expect(console.view).to_contain_text("Your session has ended")
    assert not re.search("<table|<dialog|Demo", console.page.content())


def test_the_page_clears_when_the_daemon_stays_away(console, context, refusals):
    refusals.append("net::ERR_")
    console.page.clock.install()
    console.open("people")
    expect(console.view).to_contain_text("Demo A")
    context.route("**/api/**", lambda route: route.abort())
    console.page.clock.fast_forward(3000)
    expect(console.page.locator("#warnings")).to_contain_text("not answering")
    console.page.clock.fast_forward(access.IDLE_S * 1000)
    expect(console.button("Sign in")).to_be_visible()
    assert "Demo A" not in console.page.content()


def test_from_the_kiosks_screen_and_back(kiosk, context, refusals):
    refusals.append(SIGNED_OUT)
    console = Console(kiosk.page)
    kiosk.page.clock.install()
    console.page.goto("/operator?kiosk")
    expect(console.button("Back to the kiosk")).to_be_visible()
    kiosk.page.clock.fast_forward(61_000)
    kiosk.reaches("identify")

    kiosk.tap("Operator")
    console.sign_in(OPERATOR, PASSWORD)
    console.tap("Sign out")
    kiosk.reaches("identify")
    assert context.request.get("/api/v1/operator/session").status == 401


def test_a_finger_prick_is_entered_corrected_and_withdrawn(console, site, measured, refusals):
    refusals.append("422.*/prick")
    site.configure(unit="mmol/L")
    console.open("rounds")
    newest = console.rounds.first
    expect(newest).to_contain_text(MARKUP)
    for typed, complaint in [("5,8,1", "must be a number"), ("1e1", "must be a number"), ("104", "check the value")]:
        console.enter_prick(typed)
        expect(console.dialog.locator("#complaint")).to_contain_text(complaint)
        expect(console.dialog.get_by_label("Meter reading, in mmol/L")).to_have_value(typed)
        console.tap("Cancel")
    assert site.rounds(measured.id)[0].pricks == ()

    console.enter_prick("8,5")
    expect(newest).to_contain_text("8.5 mmol/L")
    expect(newest.get_by_role("button", name="Correct")).to_be_focused()
    console.enter_prick("\uff15.\uff18")
    expect(newest).to_contain_text("5.8 mmol/L")
    expect(newest.locator("del")).to_have_text("8.5 mmol/L")
    assert [round(each.glucose_mgdl) for each in site.rounds(measured.id)[0].pricks] == [153, 104]

    newest.get_by_role("button", name="Correct").click()
    console.tap("Withdraw")
    console.tap("Withdraw")
    expect(newest).to_contain_text("Withdrawn")
    newest.get_by_role("button", name="Details").click()
    expect(console.dialog.get_by_role("table", name="Finger pricks").locator("tbody tr")).to_have_count(3)
    expect(console.dialog).to_contain_text("A clear pulse")
    expect(console.dialog).not_to_contain_text("Failed")


def test_enrolling_needs_the_medication_and_only_the_card_prints(console, site, refusals):
    refusals.append("409.*/people")
    console.open("enrol")
    console.page.get_by_label("ID").fill("SIM-001")
    console.tap("Enrol and make a card")
    expect(console.page.get_by_label("None")).to_be_focused()
    console.page.get_by_label("Insulin").check()
    console.page.get_by_label("Laboratory HbA1c").fill("7,2")
    console.tap("Enrol and make a card")
    expect(console.view.locator("#complaint")).to_contain_text("already enrolled")
    expect(console.view.get_by_role("link", name="Open Demo A (sim-001)")).to_be_visible()
    console.page.get_by_label("ID").fill("b/#?&1")
    console.tap("Enrol and make a card")

    code = console.dialog.locator(".digits").inner_text()
    person = enrolment.identify(site.station, code)
    assert (person.id, person.medication, person.hba1c_percent) == ("b/#?&1", "insulin", 7.2)
    assert console.dialog.get_by_alt_text("QR code").evaluate(
        "(image) => image.decode().then(() => image.naturalWidth)"
    )
    console.page.emulate_media(media="print")
    assert console.page.locator("body").inner_text().split() == ["Riverside", person.id, *code.split()]


def test_editing_a_new_card_and_erasing(console, site, refusals):
    refusals.append("404.*/people/")
    person, old_code = site.enrol("Ada")
    console.open(f"people/{person.uuid}")
    console.tap("Edit")
    console.dialog.get_by_label("Name").fill(MARKUP)
    console.dialog.get_by_label("Tablets").check()
    console.tap("Save")
    expect(console.page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    expect(console.view.get_by_role("table", name="Corrections")).to_contain_text(
        f"MedicationNoneTablets or other{OPERATOR}"
    )

    console.tap("New card")
    console.tap("Make a new card")
    assert enrolment.identify(site.station, console.dialog.locator(".digits").inner_text()).id == person.id
    assert enrolment.identify(site.station, old_code) is None
    console.tap("Close")

    console.tap("Erase")
    console.dialog.get_by_label("type their ID").fill("yes")
    console.tap("Erase for good")
    expect(console.dialog).to_contain_text("nothing was erased")
    console.dialog.get_by_label("type their ID").fill(person.id)
    console.tap("Erase for good")
    expect(console.news).to_contain_text("erased")
    assert enrolment.search(site.station, person.id) == []
    console.open(f"people/{person.uuid}")
    expect(console.view).to_contain_text("Nobody with that ID")


def test_people_are_searched_and_paged(console, site):
    for number in range(30):  # Their IDs sort last, which leaves other tests' people on the first page.
        enrolment.enrol(site.station, f"z-{number:02d}", "none", f"Crowd {number:02d}")
    console.open("people")
    rows = console.view.locator("tbody tr")
    console.page.get_by_label("Search").fill("crowd")
    expect(rows.filter(has_text="Crowd")).to_have_count(25)
    console.tap("Next")
    expect(rows).to_have_text([re.compile(f"Crowd {number}") for number in range(25, 30)])
    console.tap("Previous")
    expect(rows.first).to_contain_text("Crowd 00")
    console.page.get_by_label("Search").fill("no such name")
    expect(console.view).to_contain_text("Nobody was found")


def test_the_chart_and_a_suspension(console, context, site):
    person = enrolment.find(site.station, "sim-002")
    path = f"/api/v1/operator/people/{person.uuid}"
    real, entry = context.request.get(path).json(), context.request.get(f"{path}/rounds").json()[0]
    real["course"] |= {"method": None, "reason": "suspended", "why": "calibration_missed"}
    real["course"]["implicit"] |= {
        "obstacle": "suspended",
        "why": "calibration_missed",
        "days_left": None,
        "agreements": [True, False, False, False],
    }
    estimated = entry | {"status": "estimated", "range_mgdl": None, "fasting": True}
    rounds = [
        estimated | {"time": "2026-03-21T08:00:00+08:00", "glucose_mgdl": 200, "reference_mgdl": None},
        estimated | {"time": "2026-03-06T08:00:00+08:00", "glucose_mgdl": 150, "reference_mgdl": 100},
        estimated | {"time": "2026-03-01T08:00:00+08:00", "glucose_mgdl": 100, "reference_mgdl": None},
    ]
    rounds[1]["range_mgdl"] = [100, 200]
    context.route(f"**{path}", lambda route: route.fulfill(json=real))
    reading = {"id": "r", "time": rounds[1]["time"], "glucose_mgdl": 100, "fasting": True, "earlier": []}
    context.route(f"**{path}/readings?*", lambda route: route.fulfill(json=[reading]))
    context.route(f"**{path}/rounds?*", lambda route: route.fulfill(json=rounds))
    console.open(f"people/{person.uuid}")
    expect(console.view).to_contain_text("No estimates now. Calibration stopped")
    expect(console.view).to_contain_text("Agreed with 1 of the last 4")
    expect(console.rounds.first).to_contain_text("2026-03-2108:00")

    chart = console.view.get_by_role("img", name="Finger pricks: 1. Estimates: 3.")
    boxes = "(shapes) => shapes.map((shape) => shape.getBBox()).map((b) => [b.x + b.width / 2, b.y, b.y + b.height])"
    high, middle, low = ((x, (top + bottom) / 2) for x, top, bottom in chart.locator("circle").evaluate_all(boxes))
    assert high[1] < low[1]
    assert middle == pytest.approx((low[0] + (high[0] - low[0]) / 4, (high[1] + low[1]) / 2), abs=0.1)
    assert chart.locator(".range").evaluate_all(boxes) == [pytest.approx([middle[0], high[1], low[1]], abs=0.1)]
    [(x, top, bottom)] = chart.locator("path.prick").evaluate_all(boxes)
    assert x == pytest.approx(middle[0], abs=0.1)
    assert top < low[1] < bottom


def test_after_a_boot_the_date_is_asked_for_and_a_surprising_one_twice(console, site, refusals):
    refusals.append("422.*/clock")
    site.clock.boot_id = "second"
    console.open("rounds")
    banner = console.page.locator("#warnings")
    expect(banner).to_contain_text("Nothing vouches for the date")
    day = banner.get_by_label("Today’s date")
    expect(day).to_have_value("")
    assert violations(console.page) == []
    earlier = date.today() - timedelta(3)
    day.fill(earlier.isoformat())
    banner.get_by_label("Time, by a watch").fill("09:15")
    try:
        console.tap("Confirm the date")
        expect(console.dialog).to_contain_text(f"The latest day that this station has seen is {date.today()}.")
        assert not site.station.now().certain
        console.tap("Yes, I am sure")
        expect(banner).to_be_hidden()
        assert site.station.now().time.date() < date.today()
    finally:
        site.reset()
        upkeep.confirm_date(site.station, date.today(), site.clock.now().time(), OPERATOR, sure=True)


def test_installing_models_and_rolling_back(console, site, tmp_path, refusals):
    refusals.append("422.*/models")
    before = site.station.bundle_store.implicit().sha256
    path = shutil.copy(IMPLICIT_BUNDLE, tmp_path / "new.bundle")
    description = open_bundle(path).description
    unproven = description.skill.model_copy(update={"verdict": "not_shown"})
    new = redescribe_bundle(path, description.model_copy(update={"skill": unproven}))
    console.open("models")
    chooser = console.page.get_by_label("Bundle file")
    chooser.set_input_files({"name": "notes.txt", "mimeType": "text/plain", "buffer": b"no bundle"})
    console.tap("Install")
    expect(console.view.get_by_role("alert")).to_contain_text("The file")

    chooser.set_input_files(path)
    try:
        console.tap("Install")
        newest = console.view.get_by_role("article").first
        expect(newest).to_contain_text(re.compile(f"In use.*withheld.*{new.sha256[:12]}.*Not shown to beat guessing"))
        console.tap("Roll back")
        console.dialog.get_by_role("button", name="Roll back").click()
        expect(newest).to_contain_text("Rolled back")
        assert site.station.bundle_store.implicit().sha256 == before
    finally:
        site.station.bundle_store.install(IMPLICIT_BUNDLE)


def test_the_stations_health_and_uploads(console, context, site):
    health = context.request.get("/api/v1/operator/health").json()
    refusal = {"round": "0123456789", "kind": "prick", "problem": MARKUP}
    health["uploads"] = {"waiting": 2, "refused": 1, "problem": "It timed out.", "refusals": [refusal]}
    site.demo.act("unplug")
    console.open("station")
    expect(console.page.locator("#warnings")).to_contain_text("The sensor is not ready")
    expect(console.view).to_contain_text(re.compile("Not ready.*nothing is uploaded"))

    context.route("**/operator/health", lambda route: route.fulfill(json=health))
    console.page.reload()
    expect(console.view.get_by_role("table", name="Refused records")).to_contain_text(MARKUP)
    with console.page.expect_response("**/uploads/retry") as retried:
        console.tap("Try again now")
    assert retried.value.ok


def test_downloads(console, site, measured):
    def download(label):
        with console.page.expect_download() as started:
            console.tap(label)
        return started.value

    console.open(f"people/{measured.uuid}")
    table = download("Table (CSV)")
    assert table.suggested_filename == "rounds.csv"
    assert [measured.id in line for line in table.path().read_text("utf-8-sig").splitlines()] == [False, True]
    assert b'"Bundle"' in download("FHIR bundle").path().read_bytes()

    console.open("station")
    assert zipfile.is_zipfile(download("Study for training").path())
    assert download("Readings (CSV)").suggested_filename == "readings.csv"
    console.open("backups")
    backup = download("Download a backup")
    assert re.fullmatch(r"glucoedge-\d{4}-\d\d-\d\d\.zip", backup.suggested_filename)
    assert zipfile.is_zipfile(backup.path())


def test_no_page_is_wider_than_the_screen_or_hard_to_touch(console, site, measured):
    enrolment.correct(site.station, measured.id, OPERATOR, name="W" * 100)
    small = """() => [...document.querySelectorAll('button, a, select, .field input, .choice')]
        .filter((each) => each.getBoundingClientRect().height < 48).map((each) => each.outerHTML)"""
    ready = {"rounds": "Details", "people": "Tablets", f"people/{measured.uuid}": "Enter prick", "enrol": "Insulin"}
    for where, words in (ready | {"models": "Track record", "station": "Free space"}).items():
        console.open(where)
        expect(console.view.get_by_text(words).first).to_be_visible()
        assert console.page.evaluate("document.documentElement.scrollWidth") <= 800
        assert console.page.evaluate(small) == []


def test_a_pretest_that_disagrees_is_saved_and_replaces_the_good_one_only_when_confirmed(console, site):
    person, _ = site.enrol("Bo")
    first = NEWCOMER.visits(1)[0]
    measuring.calibrate(site.station, person.id, first.round(), 110, OPERATOR)
    measuring.measure(site.station, person.id, first.round())
    console.open("rounds")
    console.rounds.first.get_by_role("button", name="Enter prick").click()
    console.dialog.get_by_label("Meter reading").fill("170")
    console.dialog.get_by_label("Use as a new pretest").check()
    console.tap("Save")
    expect(console.dialog).to_contain_text("170 mg/dL is saved, but not yet as the pretest")
    stored = site.rounds(person.id)[0].round
    assert (stored.prick_mgdl, stored.pretest) == (170, False)
    console.tap("Replace the pretest")
    expect(console.news).to_contain_text("The pretest")
    assert site.rounds(person.id)[0].round.pretest


def test_encrypting_backups_and_restoring_one(console, site, refusals, tmp_path):
    refusals.append("422.*/backups/upload")
    console.open("backups")
    try:
        console.tap("Encrypt backups")
        written_down = console.dialog.locator(".secret").inner_text()
        assert site.station.settings.backup_key is None
        console.dialog.get_by_label("I have printed").check()
        console.dialog.get_by_role("button", name="Encrypt backups").click()
        expect(console.view).to_contain_text("leave the station are encrypted")
        with console.page.expect_download() as download:
            console.tap("Download a backup")
        download.value.save_as(path := tmp_path / download.value.suggested_filename)
        assert path.read_bytes().startswith(b"age-encryption.org/v1")
        console.view.get_by_label("A backup on this computer").set_input_files(path)
        console.tap("Restore from this file")
        console.tap("Replace the records")
        for key, where, words in (("AGE", console.dialog, "not a whole"), (written_down, console.news, "Restored.")):
            console.dialog.get_by_label("Secret key").fill(key)
            console.tap("Replace the records")
            expect(where).to_contain_text(words)
    finally:
        change_settings(site.station, {"backup_key": None})
