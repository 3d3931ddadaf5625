"""Whole visits, against the real daemon and the simulated chip."""

import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from edge import disk
from edge.register import register
from tests.edge.service.pages.running import KIOSK_KEY, OPERATOR
from tests.edge.service.pages.users import MOST_TRIES

UNWELL = "If you feel unwell, use a finger prick."

# Notes the page's text after every change. Nothing can be painted that was not first in such a state.
WATCH = """() => {
    window.states = [];
    const note = () => states.push({
        text: document.body.textContent,
        number: document.querySelector('#glucose')?.textContent ?? null,
    });
    new MutationObserver(note).observe(document, {subtree: true, childList: true, characterData: true});
}"""


def numbers(pattern, place):
    return [int(each) for each in re.search(pattern, place.inner_text()).groups()]


def rounded(*values):
    """To a whole number, perhaps by way of the API's one decimal."""
    return pytest.approx(list(values), abs=0.55)


def test_from_enrolment_through_a_pretest_to_an_estimate(kiosk, console, site):
    console.open("people")
    console.page.get_by_role("link", name="Enrol someone").click()
    console.page.get_by_label("ID").fill("A-17")
    console.page.get_by_label("Name").fill("林美玲")
    console.page.get_by_label("None").check()
    console.tap("Enrol and make a card")
    code = console.dialog.locator(".digits").inner_text()
    console.tap("Close")
    expect(console.view).to_contain_text("Needs a pretest")
    expect(console.view).to_contain_text("0 of 12 rounds")

    kiosk.open()
    for tries in range(1, MOST_TRIES):
        kiosk.scan(code)
        expect(kiosk.heading).to_have_text("No estimate today")
        expect(kiosk.page.get_by_role("banner")).to_contain_text("Visit for 林美玲")
        kiosk.confirm()
        assert kiosk.finish() == "withheld"
        expect(kiosk.screen).to_contain_text("see the operator for your finger prick")
        expect(console.rounds).to_have_count(tries)
        console.rounds.first.get_by_role("button", name="Enter prick").click()
        simulated = re.search(r"simulated meter reads (\d+)", console.dialog.inner_text())[1]
        console.dialog.get_by_label("Meter reading").fill(simulated)
        console.tap("Save")
        expect(console.rounds.first).to_contain_text(re.compile("Pretest (passed|failed)"))
        if "Pretest passed" in console.rounds.first.inner_text():
            break
    expect(console.view).to_contain_text(re.compile("Days left: (89|90)"))
    expect(console.view).to_contain_text(re.compile("[12] of 12 rounds"))

    kiosk.estimate(code)
    result = site.rounds("A-17")[0].result
    stored = rounded(result.glucose_mgdl, *result.range_mgdl)
    assert numbers(r"(?s)(\d+) mg/dL.*read (\d+) to (\d+) mg/dL", kiosk.screen) == stored
    expect(kiosk.screen).to_contain_text("Demo: not a real reading")
    expect(kiosk.page.get_by_role("contentinfo")).to_contain_text("Never use it for dosing insulin")
    expect(console.rounds.first).to_contain_text("Likely")
    assert numbers(r"(?s)(\d+)\smg/dL.*Likely (\d+) to (\d+)", console.rounds.first) == stored
    expect(console.view.get_by_role("img", name=re.compile(r"Finger pricks: \d. Estimates: 1"))).to_be_visible()


def test_the_second_person_never_sees_the_first_ones_number(kiosk, site):
    kiosk.open()
    first = kiosk.estimate(site.codes["Demo A"])
    assert [int(first)] == rounded(site.rounds("sim-001")[0].result.glucose_mgdl)
    token = site.visit.token
    assert kiosk.page.evaluate("[{...sessionStorage}, {...localStorage}]") == [{"glucoedge.visit": token}, {}]

    kiosk.page.evaluate(WATCH)
    code = site.codes["Demo B"].replace(" ", "")
    kiosk.page.keyboard.press(f"Digit{code[0]}")
    assert not re.search(rf"\b{first}\b|Visit for", kiosk.page.locator("body").text_content())
    kiosk.page.evaluate("states.splice(0, states.findIndex((state) => state.number === null))")
    kiosk.scan(code[1:])
    kiosk.confirm()
    kiosk.finish()
    second = site.rounds("sim-002")[0].result.glucose_mgdl

    states = kiosk.page.evaluate("states")
    assert any("Visit for Demo B" in state["text"] for state in states)
    assert not any("Visit for Demo A" in state["text"] for state in states)
    shown = {int(state["number"]) for state in states if state["number"]}
    assert list(shown) == (rounded(second) if second else [])
    assert kiosk.page.request.get(f"/api/v1/visits/{token}").status == 404

    kiosk.tap("Done")
    kiosk.page.reload()
    kiosk.reaches("identify")
    assert kiosk.page.evaluate("sessionStorage.length") == 0


def test_a_shaking_hand_is_told_at_once_and_then_withheld(kiosk, site):
    kiosk.open()
    kiosk.begin(site.codes["Demo B"], seconds=15)
    kiosk.progress_reaches(0.08)
    expect(kiosk.heading).to_have_text("Measuring")
    expect(kiosk.page.get_by_role("img", name="Your pulse").locator("path")).to_have_attribute("d", re.compile("L"))

    with kiosk.page.expect_response("**/demo/shake"):
        kiosk.tap("Shake")
    site.pace.allow(8)
    expect(kiosk.screen.get_by_role("status").first).to_contain_text("Hold still")
    assert kiosk.finish() == "withheld"
    for words in ("not a clear pulse", "Your finger moved", UNWELL):
        expect(kiosk.screen).to_contain_text(words)
    assert not re.search("mg/dL", kiosk.screen.inner_text())

    site.demo.act("hold-still")
    site.pace.allow(8)
    kiosk.tap("Try again")
    expect(kiosk.page.get_by_role("alert")).to_have_text("To try again, scan your card.")
    assert "Demo B" not in kiosk.page.get_by_role("banner").inner_text()


def test_a_finger_that_is_pulled_out_starts_the_round_again(kiosk, site):
    kiosk.open()
    kiosk.begin(site.codes["Demo B"], seconds=30)
    kiosk.progress_reaches(0.2)
    site.demo.act("pull-finger")
    site.pace.allow(4)
    expect(kiosk.heading).to_have_text("Put your finger back in the clip")
    expect(kiosk.screen).to_contain_text("2:00 left")

    site.demo.act("insert-finger")
    site.pace.allow(10)
    kiosk.progress_reaches(0.02, below=0.1)

    site.demo.act("pull-finger")
    assert kiosk.finish() == "left"
    expect(kiosk.screen).to_contain_text("No finger was found")
    expect(kiosk.page.locator("#whose")).to_have_text("Riverside")


def test_an_unplugged_sensor_stops_the_visit_and_the_kiosk_recovers(kiosk, site):
    kiosk.open()
    kiosk.begin(site.codes["Demo B"], seconds=10)
    kiosk.progress_reaches(0.02)
    site.demo.act("unplug")
    assert kiosk.finish() == "stopped"
    expect(kiosk.screen).to_contain_text("check its cable")
    kiosk.tap("Done")
    expect(kiosk.heading).to_have_text("The sensor is not ready")
    person, code = site.enrol("Lowell")
    register.add_reading(site.station, person.id, 48, OPERATOR)
    for digit in code.replace(" ", ""):
        kiosk.button(digit).tap()
    expect(kiosk.screen).to_contain_text(re.compile("See the nurse now.*48 mg/dL"))
    kiosk.tap("Done")

    kiosk.tap("Plug in")
    kiosk.reaches("identify")
    kiosk.begin(site.codes["Demo B"], seconds=10)
    kiosk.progress_reaches(0.02)


def test_a_reload_resumes_the_measurement(kiosk, site):
    person, code = site.enrol("Ada")
    kiosk.open()
    kiosk.begin(code, seconds=40)
    kiosk.progress_reaches(0.25)
    kiosk.page.reload()
    kiosk.progress_reaches(0.25)
    expect(kiosk.page.get_by_role("banner")).to_contain_text("Visit for Ada")
    kiosk.finish()
    expect(kiosk.heading).to_have_text("Your recording is saved")
    assert len(site.rounds(person.id)) == 1


def test_their_own_card_does_not_end_a_measurement_and_cancel_does(kiosk, site, context):
    person, code = site.enrol("Ada")
    kiosk.open()
    kiosk.begin(code, seconds=10)
    other = context.new_page()
    other.goto("/")
    expect(other.get_by_role("heading")).to_have_text("Someone is being measured")

    kiosk.button("Cancel").focus()
    with kiosk.page.expect_response("**/visits"):
        kiosk.scan(code)
    assert (kiosk.screen.get_attribute("data-screen"), site.visit.person.id) == ("measuring", person.id)

    with kiosk.page.expect_response(lambda response: response.request.method == "DELETE"):
        kiosk.tap("Cancel")
    kiosk.reaches("identify")
    assert site.visit is None
    assert site.rounds(person.id) == []


def test_a_restarted_daemon_is_waited_for(kiosk, site, refusals):
    refusals.append("net::ERR_")
    kiosk.open()
    kiosk.begin(site.codes["Demo B"], seconds=10)
    site.stop()
    expect(kiosk.heading).to_have_text("The station is not answering")
    site.start()
    kiosk.reaches("identify")
    kiosk.tap("Demo C")
    kiosk.reaches("obstacle")


def test_a_full_disk_closes_the_kiosk_until_there_is_room(kiosk, monkeypatch):
    kiosk.page.clock.install()
    with monkeypatch.context() as patch:
        patch.setattr(disk, "free_bytes", lambda _: 0)
        kiosk.page.goto("/")
        expect(kiosk.heading).to_have_text("The station cannot save results")
    kiosk.page.clock.fast_forward(2000)
    kiosk.reaches("identify")


def test_the_keypad_and_wrong_codes(kiosk, site, refusals):
    refusals.append("404.*/visits$")
    kiosk.open()
    kiosk.scan("123")
    expect(kiosk.page.get_by_role("alert")).to_contain_text("A code has 12 digits")
    kiosk.scan("000000000000")
    expect(kiosk.page.get_by_role("alert")).to_contain_text("That code is not known")

    code = site.codes["Demo B"].replace(" ", "")
    for key in ["7", "Clear", *code[:2], "5", "Delete the last digit", *code[2:]]:
        kiosk.button(key).tap()
    expect(kiosk.page.get_by_role("banner")).to_contain_text("Visit for Demo B")


def test_a_scan_works_on_any_layout_and_after_stray_taps(kiosk, site):
    kiosk.open()
    kiosk.tap("4")
    french = dict(zip("1234567890", "&é\"'(-è_çà", strict=True))
    keys = [{"code": f"Digit{digit}", "key": french[digit]} for digit in site.codes["Demo A"].replace(" ", "")]
    kiosk.page.evaluate("(keys) => keys.forEach((key) => dispatchEvent(new KeyboardEvent('keydown', key)))", keys)
    expect(kiosk.page.get_by_role("banner")).to_contain_text("Visit for Demo A")

    for digit in site.codes["Demo B"].replace(" ", ""):
        kiosk.page.keyboard.press(f"Numpad{digit}")
    expect(kiosk.page.get_by_role("banner")).to_contain_text("Visit for Demo B")


def test_a_no_explains_what_to_do_and_a_keyboard_is_enough(kiosk, site):
    def press(*keys):
        for key in keys:
            kiosk.page.keyboard.press(key)

    kiosk.open()
    kiosk.scan(site.codes["Demo B"])
    kiosk.reaches("fasting")
    expect(kiosk.heading).to_be_focused()
    press("Tab", "Tab", "Enter")
    expect(kiosk.heading).to_have_accessible_description(re.compile("Come before breakfast"))
    press("Tab", "Enter")
    kiosk.button("Yes").dblclick()
    kiosk.reaches("rested")
    kiosk.tap("No")
    expect(kiosk.screen).to_contain_text("Sit quietly for 5 minutes")
    assert site.visit.view.state == "confirm"


def test_a_visit_is_in_its_persons_language_and_their_name_stays_text(kiosk, site):
    name = "<img src=x onerror=alert(1)> $& {name}"
    _, code = site.enrol(name, language="zh-Hant")
    kiosk.open()
    kiosk.scan(code)
    expect(kiosk.page.locator("#whose")).to_contain_text(name)
    expect(kiosk.page.locator("html")).to_have_attribute("lang", "zh-Hant")
    expect(kiosk.page.get_by_role("contentinfo")).to_contain_text("機器翻譯 (machine-translated)")
    kiosk.choose_language("English")
    expect(kiosk.heading).to_have_text("No estimate today")
    kiosk.choose_language("中文")
    kiosk.tap("這不是我")
    expect(kiosk.heading).to_have_text("Scan your card")


def test_another_computer_is_given_its_key_once(kiosk, site, context, refusals):
    refusals.append("401.*/station")
    kiosk.page.clock.install()
    context.set_extra_http_headers({"X-Forwarded-For": "192.0.2.7"})
    kiosk.page.goto("/")
    expect(kiosk.heading).to_have_text("This screen is not set up")
    kiosk.page.goto(f"/#key={quote(KIOSK_KEY, safe='+/=&')}")
    kiosk.page.clock.fast_forward(2000)
    kiosk.reaches("identify")
    assert kiosk.page.url == site.url
    kiosk.page.reload()
    kiosk.reaches("identify")
    kiosk.begin(site.codes["Demo B"], seconds=10)
    kiosk.progress_reaches(0.02)
