"""Every screen, including those that the simulator cannot be made to reach. The test plays the visit's stream."""

import re

import pytest
from playwright.sync_api import expect

from edge.capture.progress import ADVICE
from edge.languages import LANGUAGES
from edge.methods.advice import BY_OBSTACLE, BY_SCREEN, BY_WHY
from edge.service.measurement_worker import STOPS
from edge.service.views import ConcernView, PrickView, ProgressView, ResultView, VisitEvent
from edge.service.visit_steps import Situation, VisitStep, answers
from edge.signal import verdict

PLAYED_STREAM = """
    sessionStorage.setItem('glucoedge.visit', 'played');
    window.EventSource = class extends EventTarget {
        constructor() { super(); window.stream = this; }
        close() {}
    };
    window.play = (data) => stream.dispatchEvent(new MessageEvent('visit', {data}));
"""

FAULTS = """() => {
    const faults = [];
    const root = document.documentElement;
    if (root.scrollWidth > innerWidth || root.scrollHeight > innerHeight) faults.push('the page scrolls');
    if (/undefined|null|NaN|[{}]/.test(document.body.innerText)) faults.push('a text is missing');
    const inside = (a, b) =>
        a.top > b.top - 1 && a.bottom < b.bottom + 1 && a.left > b.left - 1 && a.right < b.right + 1;
    for (const element of document.querySelectorAll('h1, p:not(.unseen), dd, button, footer span')) {
        const box = element.getBoundingClientRect();
        if (!box.width) continue;
        const frame = element.closest('.instruction, main, header, footer').getBoundingClientRect();
        if (!inside(box, frame) || element.scrollWidth > element.clientWidth + 1 && element.clientWidth)
            faults.push(`spills: ${element.textContent}`);
        if (element.matches('button') && Math.min(box.width, box.height) < 48)
            faults.push(`too small to touch: ${element.textContent}`);
    }
    const stage = document.querySelector('.stage');
    if (stage && stage.clientHeight < 100) faults.push('the trace is squeezed');
    return faults;
}"""


def event(state, step=None, **facts):
    """As the daemon would send it at that step, with every button that the step can have."""
    step = VisitStep(
        step
        or {"confirm": "obstacle" if facts.get("obstacle") else "fasting", "stopped": "stopped"}.get(state, "measuring")
    )
    situation = Situation(outcome=None if state == "confirm" else VisitStep.WITHHELD, worth_another_try=True)
    known = {"state": state, "step": step, "answers": answers(step, situation), "name": "W" * 100, "language": "en"}
    return VisitEvent(**known | {"obstacle": None, "trace": []} | facts)


PRICK = PrickView(glucose=13.3, beyond=None, unit="mmol/L", day="2026-03-01", fasting=True)
TRUTHS = {"pulse_bpm": 102, "progress": ProgressView(days=10, days_needed=12), "todays_prick": PRICK}


LOW = ConcernView(cause="prick", prick=PRICK.model_copy(update={"glucose": 2.7}))
CONCERNS = [LOW, ConcernView(cause="pulse", pulse_bpm=165), ConcernView(cause="estimate")]


def ended(obstacle=None, todays_prick=None, **facts):
    usual = dict.fromkeys(("glucose", "range", "reason", "cause", "advice"))
    usual |= {"unit": "mg/dL", "finger_prick": False, "demo": False, "unvalidated": False}
    result = ResultView(**usual | facts, status="estimated" if "glucose" in facts else "withheld")
    view = event(
        "done",
        "estimate" if "glucose" in facts else "withheld",
        result=result,
        obstacle=obstacle,
        todays_prick=todays_prick,
        clears_in_s=45,
    )
    return view.model_copy(
        update={"answers": [each for each in view.answers if each != "again" or not result.finger_prick]}
    )


EVERY_EVENT = [
    *(event("confirm", obstacle="skill", why=code) for code in BY_WHY),
    *(event(state) for state in ("waiting", "settling", "recording", "computing")),
    event("waiting", problem="no_finger"),
    *(event("recording", problem=code) for code in ADVICE),
    *(event("stopped", problem=code) for code in [*ADVICE, *STOPS, "probe_fault"]),
    *(ended(reason=code, finger_prick=True, **TRUTHS) for code in BY_SCREEN | BY_OBSTACLE),
    *(ended(reason=code, obstacle=code, finger_prick=True, **TRUTHS) for code in BY_OBSTACLE),
    *(ended(reason="skill", why=code, finger_prick=True, **TRUTHS) for code in BY_WHY if code not in BY_OBSTACLE),
    *(ended(reason="quality", cause=code, finger_prick=True, todays_prick=PRICK) for code in verdict.ADVICE),
    *(event(state, "see_nurse", concern=each) for each in CONCERNS for state in ("confirm", "done")),
    *(event("confirm", step, todays_prick=PRICK) for step in ("fasting", "rested", "not_fasting", "not_rested")),
    *(event("confirm", "closed", closed=why, todays_prick=PRICK) for why in ("sensor", "storage")),
    event("confirm", obstacle="hold", concern=LOW, todays_prick=PRICK),
    event("stopped", "left", problem="no_finger", name=""),
    ended(reason="spread", **TRUTHS),
    ended(reason="check", finger_prick=True, check_asked=True, **TRUTHS),
    *(event("confirm", "register", todays_prick=prick) for prick in (None, PRICK)),
    ended(glucose=104),
    ended(glucose=28.8, range=(23.1, 33.3), unit="mmol/L", finger_prick=True, demo=True, unvalidated=True),
]


@pytest.fixture
def play(kiosk, context):
    """The page's timers run only when a test moves them on."""
    context.add_init_script(PLAYED_STREAM)
    context.route("**/visits/played", lambda route: route.fulfill(status=204))
    kiosk.page.clock.install(time=0)
    kiosk.page.clock.pause_at(3600)
    with kiosk.page.expect_response("**/api/v1/demo"):
        kiosk.page.goto("/")
    expect(kiosk.page.get_by_role("banner")).to_contain_text("Riverside")
    return lambda played: kiosk.page.evaluate("(data) => play(data)", played.model_dump_json())


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_screen_of_a_visit_fits(kiosk, play, language):
    events = [each.model_copy(update={"language": language}).model_dump_json() for each in EVERY_EVENT]
    look = f"(events) => events.map((data) => (play(data), [({FAULTS})(), document.body.innerText]))"
    for font in ("", "DejaVu Sans"):  # The second is much wider, and is what a bare Debian falls back on.
        kiosk.page.evaluate("(font) => document.body.style.fontFamily = font", font)
        seen = kiosk.page.evaluate(look, events)
        assert [(font, faults, text) for faults, text in seen if faults] == []
    unwell = kiosk.page.request.get(f"/api/v1/texts/{language}").json()["result.if_unwell"]
    for played, (_, text) in zip(EVERY_EVENT, seen, strict=True):
        if played.state == "stopped" or (played.result and played.result.status == "withheld"):
            assert unwell in text
        assert "12" not in text  # How many days it would take to train is no promise of an estimate.


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_screen_between_visits_fits(kiosk, language, refusals):
    refusals += ["/station$", "/visits$"]
    station = kiosk.page.request.get("/api/v1/station").json() | {"language": language, "name": "W" * 100, "alerts": 1}
    answer = {"json": station}
    kiosk.page.route("**/api/v1/station", lambda route: route.fulfill(**answer))
    kiosk.page.clock.install()
    kiosk.open()
    for code in ("unknown_code", "too_many_attempts", "busy", "internal"):
        refusal = {"status": 429, "headers": {"Retry-After": "57"}, "json": {"error": {"code": code, "message": ""}}}
        kiosk.page.route("**/visits", lambda route, _, refusal=refusal: route.fulfill(**refusal))
        kiosk.scan("1" * 12, end="")
        expect(kiosk.page.get_by_role("alert")).to_contain_text(
            "57" if code == "too_many_attempts" else re.compile(".")
        )
        assert kiosk.page.evaluate(FAULTS) == []

    for screen, change in {
        "sensor": {"json": station | {"problem": "sensor"}},
        "storage": {"json": station | {"problem": "storage"}},
        "busy": {"json": station | {"busy": True}},
        "key": {"status": 401, "json": {"error": {"code": "key_needed", "message": ""}}},
        "away": {"status": 502, "json": {}},
    }.items():
        answer |= change
        kiosk.page.clock.fast_forward(2000)
        kiosk.reaches(screen)
        assert kiosk.page.evaluate(FAULTS) == []
        if screen in ("sensor", "storage", "busy"):
            kiosk.scan("1" * 12, end="")
            expect(kiosk.page.get_by_role("alert")).not_to_be_empty()
            assert kiosk.page.evaluate(FAULTS) == []


def test_an_estimate_carries_its_marks_and_asks_for_a_finger_prick(kiosk, play):
    play(ended(glucose=104))
    assert "It is not yet known how far off" in kiosk.screen.inner_text()
    assert not re.search("Demo|Unvalidated|finger prick now|Try again", kiosk.screen.inner_text())

    play(ended(glucose=3.0, range=(2.4, 4.0), unit="mmol/L", finger_prick=True, demo=True, unvalidated=True))
    spoken = "3.0 mmol/L Demo.* Unvalidated.* 2.4 to 4.0 mmol/L.* check with a finger prick now"
    expect(kiosk.heading).to_have_accessible_description(re.compile(spoken))
    expect(kiosk.heading).to_be_focused()


def test_a_check_is_a_planned_ending_and_only_an_unusual_one_is_urgent(kiosk, play):
    for routine, asked in ((True, "Now ask the operator for a finger prick"), (False, "with a finger prick now")):
        play(ended(reason="check", finger_prick=True, check_asked=routine))
        expect(kiosk.heading).to_have_text("Your recording is saved")
        expect(kiosk.screen.locator(".prick")).to_contain_text(asked)
        expect(kiosk.screen.locator(".urgent")).to_have_count(int(not routine))
        expect(kiosk.screen.locator(".warning")).to_have_count(0)
        expect(kiosk.screen.get_by_role("button")).to_have_text(["My trend", "Done"])


def test_a_register_offers_no_round(kiosk, play):
    play(event("confirm", "register", todays_prick=PRICK))
    expect(kiosk.screen).to_contain_text("13.3 mmol/L")
    expect(kiosk.screen.get_by_role("button")).to_have_text(["My trend", "Done"])


def test_the_nurses_screen_has_the_cause_alone_and_no_tick(kiosk, play):
    play(event("done", "see_nurse", concern=LOW, todays_prick=PRICK))
    expect(kiosk.screen.locator(".facts")).to_have_text("Finger prick of 2026-03-012.7 mmol/L")
    expect(kiosk.screen.locator(".message")).to_have_class("message warning")


def test_a_code_that_is_newer_than_the_page_falls_back_on_the_daemons_words(kiosk, play):
    play(ended(reason="novel", advice="Do something new."))
    expect(kiosk.screen).to_contain_text("Do something new.")
    play(event("recording", problem="novel", advice="Do something else."))
    expect(kiosk.screen).to_contain_text("Do something else.")


def test_a_result_clears_on_time_with_no_daemon_whatever_the_clock_does(kiosk, play, context, refusals):
    refusals.append("net::ERR_")
    play(ended(glucose=187))
    context.route("**/api/**", lambda route: route.abort())
    for stepped_to_s in (86_400, 0):
        kiosk.page.clock.set_system_time(stepped_to_s)
        kiosk.page.clock.run_for(22_000)
    assert re.search(r"187.*clears in [12] s", kiosk.screen.inner_text(), re.DOTALL)
    kiosk.page.clock.run_for(1_100)
    assert not re.search("187|WWW", kiosk.page.content())
    assert kiosk.page.evaluate("sessionStorage.length") == 0

    play(ended(glucose=187))
    assert "187" not in kiosk.page.content()


def test_a_measurement_whose_daemon_goes_quiet_says_so_and_carries_on(kiosk, play, context, refusals):
    refusals.append("net::ERR_")
    play(event("recording", fraction=0.25))
    context.route("**/visits/played", lambda route: route.abort())
    kiosk.page.clock.run_for(5_000)
    expect(kiosk.heading).to_have_text("The station is not answering")

    context.route(
        "**/visits/played", lambda route: route.fulfill(body=event("recording", fraction=0.5).model_dump_json())
    )
    kiosk.page.clock.run_for(1_100)
    expect(kiosk.screen).to_contain_text("1:00 left")


def test_the_trace_points_up_and_breaks_where_samples_were_lost(kiosk, play):
    samples = [-900_000 + (50 if index % 25 == 10 else index % 5) for index in range(100)]
    samples[70:75] = [None] * 5
    play(event("recording", trace=samples))
    path = kiosk.page.locator(".trace path").get_attribute("d")
    points = {int(x): float(y) for x, y in re.findall(r"(\d+) ([\d.]+)", path)}
    assert set(points) == set(range(100)) - set(range(70, 75))
    assert path.count("M") == 2
    assert set(sorted(points, key=points.get)[:4]) == {10, 35, 60, 85}


def test_a_real_station_has_no_demo_buttons(kiosk, site):
    station = kiosk.page.request.get("/api/v1/station").json() | {"demo": False}
    kiosk.page.route("**/api/v1/station", lambda route: route.fulfill(json=station))
    kiosk.open()
    assert "Demo" not in kiosk.screen.inner_text()
    kiosk.begin(site.codes["Demo B"], seconds=1)
    expect(kiosk.screen.get_by_role("button")).to_have_text(["Cancel"])
