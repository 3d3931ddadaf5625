"""Mending on the station's screen, and pages that once misled."""

import re
from datetime import date, timedelta

from playwright.sync_api import expect

from edge.access import operator_cards, operators
from edge.measuring import measuring
from edge.register import enrolment, register
from edge.store import people
from hw_sim.cohort import Cohort
from tests.edge.service.pages.running import OPERATOR, PASSWORD
from tests.edge.service.pages.test_register import add, ago, enter, stored
from tests.edge.service.pages.users import Console


def test_a_taken_id_leads_to_its_record_which_is_merged_and_parted(console, site, refusals):
    refusals.append("409.*/people")
    (kept, _), (other, _) = site.enrol("Wanjiru Kamau"), site.enrol("Shiru", "insulin")
    add(site, other, 45)
    console.open("enrol")
    console.page.get_by_label("ID").fill(kept.id)
    console.page.get_by_label("None").check()
    console.tap("Enrol and make a card")
    expect(console.view.locator(".complaint")).to_contain_text(f"for Wanjiru Kamau ({kept.id})")
    console.page.get_by_role("link", name="Open Wanjiru Kamau").click()
    console.tap("Merge")
    console.dialog.get_by_label("Their other record").fill("shiru")
    console.dialog.get_by_role("radio").check()
    console.tap("Continue")
    console.dialog.get_by_role("button", name="Merge").click()
    expect(console.view.locator(".tiles").first).to_contain_text(re.compile("45.mg/dL Very low.*Insulin"))
    console.tap("Erase")
    expect(console.dialog).to_contain_text(re.compile("This open alert goes too: 45.*merged records go too: Shiru"))
    console.tap("Cancel")
    console.tap("Undo the merge")
    console.dialog.get_by_role("button", name="Undo the merge").click()
    expect(console.alerts).to_contain_text("Shiru")
    assert (stored(site, kept), enrolment.find(site.station, kept.id).medication) == ([], "none")


def test_a_time_is_mended_and_put_back_and_an_hba1c_withdrawn(console, site):
    person, _ = site.enrol("Tomas")
    add(site, person, 131)
    register.add_hba1c(site.station, person.id, 11.5, OPERATOR)
    console.open(f"people/{person.uuid}")
    row = console.view.get_by_role("table", name="Finger pricks").locator("tbody tr")
    for undo, shown in ((False, f"{ago(4)} 07:05"), (True, str(ago(0)))):
        row.get_by_role("button", name="Correct").click()
        console.tap("Move")
        if not undo:
            console.dialog.get_by_label("It was taken on").press_sequentially("20260230")
            console.tap("Move")
            expect(console.dialog.locator(".complaint")).to_have_text("Write it as YYYY-MM-DD, or clear it.")
            console.dialog.get_by_label("It was taken on").fill(f"{ago(4):%Y%m%d}")
            console.dialog.get_by_label("Time").press_sequentially("7:05")
        console.tap("Undo the last move" if undo else "Move")
        expect(row).to_contain_text(shown)
    console.tap("Withdraw: HbA1c 11.5%")
    console.dialog.get_by_role("button", name="Withdraw").click()
    expect(console.view.locator(".tiles").first).to_contain_text("Laboratory HbA1cNone")


def test_follow_up_keeps_its_place_prints_whole_and_drops_someone_who_moved(console, site):
    crowd = [site.enrol(f"Far {number}")[0] for number in range(30)]
    for number, person in enumerate(crowd):
        enrolment.correct(site.station, person.id, OPERATOR, target_high_mgdl=120)
        add(site, person, 170 - number)
    console.open("follow_up/out_of_range")
    console.tap("Next")
    link = console.view.get_by_role("link", name="Far 29")
    expect(console.view.get_by_role("row", name="Far 29")).to_contain_text(re.compile("141.mg/dL Above target"))
    expect(console.view).not_to_contain_text("In range")
    total = int(re.search(r"26 to \d+ of (\d+)", console.view.inner_text())[1])
    link.scroll_into_view_if_needed()
    link.click()
    console.tap("Died, moved or left")
    console.dialog.get_by_label("Moved away").check()
    console.tap("Save")
    expect(console.view.get_by_role("heading", level=1)).to_contain_text("Moved away")
    console.page.get_by_role("link", name="Follow-up").click()
    expect(console.view.get_by_role("link", name="Far 28")).to_be_in_viewport()
    expect(link).to_have_count(0)

    console.page.evaluate("() => { window.print = () => { window.printed = true; }; }")
    console.tap("Print")
    console.page.wait_for_function("() => window.printed")
    console.page.emulate_media(media="print")
    paper = console.page.locator("body").inner_text()
    assert len(re.findall(r"Far \d+", paper)) == 29
    assert re.search(
        rf"(?s)Riverside, printed {date.today()}.*1 to {total - 1} of {total - 1}.*moved or left \(1\)", paper
    )
    for person in crowd:
        with site.station.database.writing() as connection:  # Or they fill the first page of other tests' lists.
            people.erase(connection, person.uuid)


def test_the_news_of_one_persons_value_does_not_outlast_the_nexts_low(console, site):
    for name, value in (("Hiro", "210"), ("Lupe", "45")):
        person, _ = site.enrol(name)
        if name == "Hiro":
            console.open("people")
        console.page.get_by_label("Search").fill(name)
        console.tap(f"Enter prick: {name} ({person.id})")
        enter(console, value)
        expect(console.news).to_have_text(re.compile("Saved 210") if name == "Hiro" else "")


def test_a_rounds_details_fail_no_good_round_and_show_no_withheld_number(console, context, site):
    person, _ = site.enrol("Greta", "oral")
    entry = measuring.measure(site.station, person.id, Cohort().person(6).visits(1)[0].round()).as_json()
    console.open(f"people/{person.uuid}")
    console.rounds.first.get_by_role("button", name="Details").click()
    expect(console.dialog).to_contain_text("A clear pulse")
    expect(console.dialog).not_to_contain_text("Failed")
    screens = [{"name": "history", "value": 187.0, "limit": 160.0, "passed": False, "replicate": 1}]
    context.route("**/rounds?*", lambda route: route.fulfill(json=[entry | {"reason": "history", "screens": screens}]))
    console.page.reload()
    console.rounds.first.get_by_role("button", name="Details").click()
    expect(console.dialog).to_contain_text("Failed")
    expect(console.dialog.get_by_role("table", name="Screens")).not_to_contain_text("187")


def test_a_wrong_level_is_told_in_the_sites_unit_and_language_beside_its_field(console, site, refusals):
    refusals.append("422.*/settings")
    site.configure(unit="mmol/L")
    console.page.add_init_script("localStorage.setItem('glucoedge.language', 'fr')")
    console.open("settings")
    low = console.page.locator("[name='levels.low']")
    low.fill("3,2")
    console.tap("Enregistrer")
    expect(console.view.locator(".row:has([name='levels.low']) + .complaint")).to_contain_text(
        "le minimum est 3.9 mmol/L"
    )
    expect(low).to_have_attribute("aria-invalid", "true")
    expect(console.view.locator(".complaint")).to_be_in_viewport()


def test_retention_says_how_many_finger_pricks_go_before_it_is_set(console, site):
    person, _ = site.enrol("Elder")
    for days in (3000, 3001):
        add(site, person, 100, days_ago=days)
    console.open("settings")
    console.page.get_by_label("Days for which finger pricks and rounds are kept").fill("2900")
    console.tap("Save")
    expect(console.dialog).to_contain_text(re.compile(f"before {ago(2900)}.*Finger pricks: 2. Rounds: 0."))
    console.tap("Cancel")
    assert site.station.settings.retention_days is None


def test_a_blocked_card_is_unblocked_and_its_holder_keeps_their_capitals(console, site):
    operators.set_password(site.station, "Aoife McRae", PASSWORD, administrator=False)
    card = operator_cards.set_pin(site.station, "aoife mcrae", "2580")
    with site.station.database.writing() as connection:
        connection.execute("UPDATE operators SET wrong_pins = 5 WHERE name = 'aoife mcrae'")
    console.open("operators")
    console.tap("Unblock")
    expect(console.news).to_contain_text("The card of Aoife McRae works again")
    assert operator_cards.verify(site.station, card, "2580")
    operators.remove(site.station, "aoife mcrae")


def test_a_secret_key_outlasts_the_minute_and_the_screen_locks_when_it_is_put_away(context, refusals):
    refusals += ["401.*/operator/", "403.*/backups/key"]
    console = Console(context.new_page())
    console.page.clock.install()
    console.page.goto("/operator?kiosk#backups")
    console.sign_in(OPERATOR, PASSWORD)
    console.tap("Encrypt backups")
    console.dialog.get_by_label("Your password").fill(PASSWORD)
    console.tap("Confirm")
    expect(console.dialog).to_contain_text("AGE-SECRET-KEY")
    for _ in range(8):
        console.page.clock.fast_forward(30_000)
    expect(console.dialog).to_contain_text("AGE-SECRET-KEY")
    console.tap("Cancel")
    expect(console.page.get_by_role("heading", level=1)).to_have_text("Scan your card")


def test_old_and_withdrawn_alerts_do_not_hide_todays(console, site):
    person, _ = site.enrol("Imani")
    register.correct_loose(
        site.station, register.add_reading(site.station, person.id, 41, OPERATOR).uuid, None, OPERATOR
    )
    for days in (8, 9):
        register.add_reading(site.station, person.id, 42, OPERATOR, time=date.today() - timedelta(days))
    register.add_reading(site.station, person.id, "HI", OPERATOR)
    console.open("people")
    expect(console.alerts).to_contain_text(re.compile(r"^Imani \S+ HI"))
