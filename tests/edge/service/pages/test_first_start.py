"""A station from an empty folder, with a finger alone. `touch_screen` checks that no key was pressed."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from edge.access import operator_cards, operators
from edge.backups.backup import back_up
from edge.register import enrolment, register
from edge.settings import read_settings
from hw_sim.sensor import open_simulated
from tests.daemons import in_process, in_thread
from tests.edge.service.pages.conftest import SCREEN
from tests.edge.service.pages.finger import Finger
from tests.edge.service.pages.running import PATIENCE_S
from tests.stations import open_site

PASSWORD, PIN = "Añil río 7!", "2580"


@contextmanager
def touch_screen(browser, api):
    mishaps = []
    with browser.new_context(viewport=SCREEN, has_touch=True, base_url=str(api.base_url)) as context:
        context.set_default_timeout(PATIENCE_S * 1000)
        context.on("weberror", lambda event: mishaps.append(event.error.message))
        context.expose_function("pressed", mishaps.append)
        context.add_init_script("addEventListener('keydown', (event) => pressed(event.key), true)")
        yield Finger(context.new_page())
    assert mishaps == []


def test_from_an_empty_folder_to_an_administrator_signed_in_by_card(browser, tmp_path):
    with in_process("--data", tmp_path / "new") as api, touch_screen(browser, api) as finger:
        page = finger.page
        page.goto("/")
        expect(page.get_by_role("heading")).to_have_text("Set up this station")
        finger.tap("English")
        finger.fill("Name of the site", "Río 2")
        assert finger.sees(page.get_by_role("button", name="Continue"))
        finger.tap("mmol/L", "radio")
        finger.tap("Continue")
        page.get_by_label("Time zone").select_option("Africa")
        page.get_by_label("Nearest city").select_option("Nairobi")
        page.get_by_label("Kind of sensor").select_option("Simulator, for practice")
        finger.tap("Continue")
        finger.fill("Your name", "Amina")
        for label, text in [
            ("New password", PASSWORD),
            ("Password once", PASSWORD),
            ("New PIN", PIN),
            ("PIN once", "2"),
        ]:
            finger.fill(label, text)
            assert finger.sees(page.get_by_role("button", name="Finish"))
        finger.tap("Finish")
        expect(page.get_by_text("The two PINs differ")).to_be_visible()
        finger.fill("PIN once", PIN)
        finger.tap("Finish")
        code = page.locator(".digits").inner_text()
        finger.tap("I have the code; sign in")
        finger.sign_in(code, PIN)
        expect(page.locator("#top")).to_contain_text("Amina at Río 2")

        session = page.request.get("/api/v1/operator/session").json()
        assert (session["administrator"], session["kiosk"], session["unit"]) == (True, True, "mmol/L")
        health = page.request.get("/api/v1/operator/health").json()
        assert (health["time"][-6:], health["sensor"]["ready"]) == ("+03:00", True)
        page.goto("/")
        expect(page.locator("main")).to_have_attribute("data-screen", "identify")
        finger.tap("Operator")
        expect(page.get_by_label("PIN")).to_be_visible()


@pytest.fixture
def clinic(tmp_path, wall_clock, monkeypatch):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    (tmp_path / "stick").mkdir()
    settings = {"listen": {"port": 0}, "backup_folder": tmp_path / "stick", "unit": "mmol/L", "device": "sim://"}
    with open_site(tmp_path / "site", wall_clock, **settings) as station:
        operators.set_password(station, "amina", PASSWORD)
        station.card = operator_cards.set_pin(station, "amina", PIN)
        enrolment.enrol(station, "p-1", "none", "Ana Secret")
        yield station


@pytest.fixture
def finger(browser, clinic):
    with in_thread(clinic, open_simulated) as api, touch_screen(browser, api) as finger:
        yield finger


def test_the_locked_screen_tells_of_alerts_and_an_idle_minute_clears_the_names(finger, clinic):
    page = finger.page
    register.add_reading(clinic, "p-1", "LO", "amina")
    page.clock.install()
    page.goto("/operator?kiosk#people")
    expect(page.get_by_text("An alert needs an operator now")).to_be_visible()
    assert "Ana" not in page.content()
    finger.sign_in(clinic.card, "2581")
    expect(page.get_by_text("The card or the PIN is wrong")).to_be_visible()
    finger.sign_in(clinic.card, PIN)
    expect(page.locator("main")).to_contain_text("Ana Secret")
    for _ in range(2):
        page.clock.fast_forward(35_000)
        with page.expect_response("**/operator/session"):
            finger.touch(page.get_by_role("heading", level=1))
    expect(page.locator("main")).to_contain_text("Ana Secret")
    page.clock.fast_forward(61_000)
    expect(page.locator("main")).to_have_attribute("data-screen", "identify")
    assert "Ana" not in page.content()
    assert page.request.get("/api/v1/operator/people").status == 401


def test_an_administrator_looks_after_the_station(finger, clinic):
    page, news = finger.page, finger.page.locator("#news")

    def go_to(name):
        finger.tap("More", "link")
        finger.tap(name, "link")
        expect(page.get_by_role("heading", level=1)).to_have_text(name)

    page.goto("/operator?kiosk")
    finger.sign_in(clinic.card, PIN)
    go_to("Station")
    assert "Downloads" not in page.locator("main").inner_text()
    finger.tap("Set the date")
    finger.type("2027-02-30")
    assert not page.locator("dialog [name=day]").evaluate("field => field.validity.valid")
    finger.fill("Today’s date", "20270228")
    expect(page.locator("dialog [name=day]")).to_have_value("2027-02-28")
    finger.tap("Cancel")

    go_to("Backup and restore")
    assert page.get_by_role("button", name="Download").count() == 0
    finger.tap("Back up to this drive")
    finger.tap("Cancel")
    expect(news).to_contain_text("Nothing was done")
    back_up(clinic, clinic.settings.backup_folder / "earlier.zip")
    enrolment.enrol(clinic, "p-2", "none")
    finger.tap("Restore")
    finger.tap("Replace the records")
    expect(page.get_by_role("dialog")).to_have_count(2)
    finger.fill("Your password", PASSWORD)
    finger.tap("Confirm")
    expect(news).to_contain_text("People: 1.")
    finger.tap("Back up to this drive")
    expect(news).to_contain_text("is written")

    go_to("Settings")
    finger.fill("Low, below", "4.2")
    finger.fill("For a low reading", "Call")
    assert finger.sees(page.get_by_role("button", name="Save"))
    finger.tap("Save")
    expect(news).to_contain_text("saved and in effect")
    stored = read_settings(clinic.data)
    assert (stored.model_fields_set, stored.levels.low, stored.protocol.low) == ({"levels", "protocol"}, 75, "Call")

    go_to("Operators")
    finger.tap("Add an operator")
    finger.fill("Name", "ben")
    finger.fill("New PIN", PIN)
    finger.fill("PIN once", PIN)
    finger.tap("Save")
    assert operator_cards.verify(clinic, page.locator(".digits").inner_text(), PIN).name == "ben"
    finger.tap("Close")


def test_a_scanner_signs_in_and_a_change_of_language_does_not_lock(browser, clinic):
    with in_thread(clinic, open_simulated) as api, browser.new_context(viewport=SCREEN, has_touch=True) as context:
        finger = Finger(page := context.new_page())
        page.goto(f"{api.base_url}operator?kiosk#more")
        expect(page.get_by_label("Card")).to_be_focused()
        page.keyboard.type(clinic.card.replace(" ", "") + "\n")
        finger.type(PIN)
        finger.tap("Sign in")
        finger.tap("中文")
        expect(page.locator("html")).to_have_attribute("lang", "zh-Hant")
        expect(page.locator("#top")).to_contain_text("amina")
