"""The daemon's own visit, through its routes, with the simulated chip."""

from datetime import timedelta

import pytest

from edge.backups import backup_erasing
from edge.measuring.history import history
from edge.register import alerts, enrolment, merging
from edge.register.register import add_reading, correct_loose, readings_of
from hw_sim.finger import Finger
from hw_sim.pulse import Physiology, synthesize
from tests.daemons import READY, begin, eventually, finish, in_thread, sign_in, visit
from tests.edge.service.pages.running import Pace
from tests.stations import ANCHOR_DAY, LATER


class Screen:
    """A kiosk that only draws."""

    def __init__(self, api, code):
        self.api = api
        self.first = api.post("/api/v1/visits", json={"code": code, "guided": True}).raise_for_status().json()
        self.path = f"/api/v1/visits/{self.first['token']}"

    def look(self):
        return self.api.get(self.path).json()

    def tap(self, *answers):
        for answer in answers:
            view = self.api.post(f"{self.path}/answer", json={"step": self.look()["step"], "answer": answer}).json()
        return view

    def start(self):
        while (view := self.look())["step"] != "measuring" and view["state"] == "confirm":
            self.tap("yes" if "yes" in view["answers"] else "go_on")
        return self

    def ending(self):
        return eventually(lambda: (view := self.look())["state"] in ("done", "stopped") and view)


@pytest.fixture
def pace(sensor):
    return Pace(sensor)


@pytest.fixture
def api(site, sensor, pace, wall_clock):
    wall_clock.run(days=1)
    with in_thread(site, lambda: sensor) as client:
        yield client
        pace.release()


def recording(api, code, pace):
    pace.allow(20)
    screen = Screen(api, code).start()
    eventually(lambda: screen.look()["fraction"] > 0.1)
    return screen


class TestOnePersons:
    def test_the_next_card_ends_a_round_and_stores_nothing_of_it(self, site, api, pace):
        first, (_, code) = recording(api, site.code, pace), enrolment.enrol(site, "ben", "oral")
        assert Screen(api, site.code).path == first.path  # Their own card, scanned twice.
        assert api.post("/api/v1/visits", json={"code": code}).json()["error"]["code"] == "busy"
        second = Screen(api, code)
        assert (first.look()["error"]["code"], second.first["name"]) == ("no_such_visit", "ben")
        pace.release()
        assert second.start().ending()["step"] == "withheld"
        assert [entry.round.person for entry in history(site, None)] == ["ben", "ana"]  # Ana's is her pretest.

    def test_so_does_a_card_that_nobody_has(self, site, api, pace):
        screen = recording(api, site.code, pace)
        assert api.post("/api/v1/visits", json={"code": "0" * 12, "guided": True}).status_code == 404
        assert api.get(screen.path).status_code == 404

    @pytest.mark.parametrize(("out_s", "step"), [(3, "estimate"), (8, "left")])
    def test_a_finger_that_stays_out_ends_it_though_another_comes(self, site, api, sensor, pace, out_s, step):
        screen = recording(api, site.code, pace)
        pace.allow(0)
        sensor.pull_finger()
        back_at_s = sensor.now_s + out_s
        pace.allow(out_s)
        eventually(lambda: sensor.now_s >= back_at_s or screen.look()["step"] == "left")
        sensor.insert_finger()
        pace.release()
        view = screen.ending()
        assert (view["step"], len(history(site, "ana"))) == (step, 1 + (step == "estimate"))
        if step == "left":
            assert (view["name"], view["answers"]) == ("", ["done", "again"])
            assert {
                api.get(f"{screen.path}/trend").status_code,
                api.post(f"{screen.path}/start", json=READY).status_code,
            } == {409}
            screen.tap("again")
            assert api.get(screen.path).status_code == 404

    def test_a_tap_that_comes_twice_answers_one_question(self, site, api):
        screen = Screen(api, site.code)
        for _ in range(2):
            view = api.post(f"{screen.path}/answer", json={"step": "fasting", "answer": "yes"}).json()
        assert (view["step"], view["clears_in_s"] <= 30) == ("rested", True)
        for not_a_button in ("result", "start", "go_on"):
            assert screen.tap(not_a_button)["step"] == "rested"

    def test_the_trend_is_there_only_while_it_is_asked_for(self, site, api):
        screen = Screen(api, site.code)
        assert screen.tap("no")["trend"] is None
        view = screen.tap("trend")
        assert (len(view["trend"]["readings"]), view["clears_in_s"] <= 20) == (1, True)
        assert (screen.tap("back")["step"], screen.look()["trend"]) == ("not_fasting", None)

    @pytest.mark.parametrize("how", ["erased", "merged"])
    def test_a_visit_ends_with_its_record_whoever_removes_that(self, site, api, how):
        screen = Screen(api, enrolment.enrol(site, "ben", "oral")[1])
        backup_erasing.erase(site, "ben") if how == "erased" else merging.merge(site, "ana", "ben", "nurse")
        assert api.get(screen.path).status_code == 404


class TestALowIsNeverSentHome:
    def test_having_eaten_leads_back_to_the_nurse(self, site, api):
        add_reading(site, "ana", 52, "nurse")
        screen = Screen(api, site.code)
        assert (screen.first["step"], screen.first["concern"]["prick"]["glucose"]) == ("see_nurse", 52)
        screen.tap("go_on", "go_on")
        assert (screen.look()["step"], screen.tap("no")["step"]) == ("fasting", "see_nurse")

    def test_an_old_low_is_told_with_its_own_value_and_day(self, site, api):
        add_reading(site, "ana", 52, "nurse", time=ANCHOR_DAY - timedelta(9))
        add_reading(site, "ana", 88, "nurse")
        prick = Screen(api, site.code).first["concern"]["prick"]
        assert (prick["glucose"], prick["day"]) == (52, str(ANCHOR_DAY - timedelta(9)))

    def test_a_low_in_mid_round_stops_it_at_once(self, site, api, pace):
        screen = recording(api, site.code, pace)
        add_reading(site, "ana", 48, "nurse")
        assert (screen.look()["step"], screen.look()["answers"]) == ("see_nurse", ["trend", "done"])
        pace.release()
        assert (screen.ending()["step"], len(history(site, "ana"))) == ("see_nurse", 1)

    @pytest.mark.parametrize("guided", [True, False])
    @pytest.mark.parametrize(("factor", "reason"), [(0.3, "hold"), (1.45, "prick_disagrees")])
    def test_a_finger_prick_takes_a_number_off_any_kiosks_screen(self, site, api, guided, factor, reason):
        path = Screen(api, site.code).start().path if guided else begin(api, site.code)
        shown = eventually(lambda: api.get(path).json()["result"]) if guided else finish(api, path)["result"]
        low = add_reading(site, "ana", min(round(shown["glucose"] * factor), 250), "nurse")
        view = api.get(path).json()
        assert (view["result"]["glucose"], view["result"]["reason"], view["see_nurse"]) == (
            None,
            reason,
            reason == "hold",
        )
        correct_loose(site, low.uuid, shown["glucose"], "nurse")
        assert (api.get(path).json()["result"]["glucose"], api.get(path).json()["step"]) == (
            None,
            "withheld" if guided else None,
        )

    def test_with_the_sensor_down_a_card_is_still_read(self, site, api, sensor):
        sensor.unplug()
        eventually(lambda: api.get("/api/v1/station").json()["problem"])
        screen = Screen(api, site.code)
        assert (screen.first["step"], screen.first["closed"]) == ("closed", "sensor")
        add_reading(site, "ana", "LO", "nurse")
        assert (screen.look()["step"], screen.look()["concern"]["prick"]["beyond"]) == ("see_nurse", "LO")

    def test_todays_low_gets_no_tick_though_its_alert_is_closed(self, site, api):
        add_reading(site, "ana", 48, "nurse")
        alerts.close(site, alerts.open_alerts(site)[0]["id"], "Juice", "nurse")
        assert Screen(api, site.code).start().ending()["step"] == "see_nurse"
        add_reading(site, "ana", 95, "nurse")
        assert Screen(api, site.code).first["step"] == "obstacle"

    @pytest.mark.parametrize(("bpm", "sent"), [(38, True), (55, False), (165, True)])
    def test_a_very_slow_or_fast_pulse_goes_to_the_nurse(self, site, api, sensor, bpm, sent):
        wave = synthesize(Physiology(heart_rate_bpm=bpm), 150)
        sensor.insert_finger(Finger(wave.samples, wave.rate_hz))
        view = Screen(api, enrolment.enrol(site, "ben", "oral")[1]).start().ending()
        assert (view["step"], view["see_nurse"]) == ("see_nurse" if sent else "withheld", sent)
        marked = history(site, "ben")[0].as_json()["unusual_pulse_bpm"]
        assert (
            marked
            == (view["concern"] and view["concern"]["pulse_bpm"])
            == (pytest.approx(bpm, abs=4) if sent else None)
        )


class TestEnteredOnce:
    def test_one_entered_first_becomes_the_rounds(self, site, api, wall_clock):
        first = add_reading(site, "ana", round(LATER.glucose_mgdl), "nurse")
        wall_clock.run(minutes=10)
        assert visit(api, site.code)["result"]["finger_prick"] is False
        entry = history(site, "ana")[0]
        assert (entry.reading.uuid, entry.reading.time, len(readings_of(site, "ana"))) == (first.uuid, first.time, 2)

    def test_a_check_that_has_its_finger_prick_asks_for_no_other(self, site, api, draw):
        draw(True)
        add_reading(site, "ana", round(LATER.glucose_mgdl), "nurse")
        result = visit(api, site.code)["result"]
        assert (result["status"], result["finger_prick"], alerts.open_alerts(site)) == ("estimated", False, [])

    @pytest.mark.parametrize(("minutes", "offered"), [(50, True), (70, False)])
    def test_the_hour_is_counted_by_the_uptime(self, site, api, wall_clock, minutes, offered):
        visit(api, site.code)
        wall_clock.run(minutes=minutes)
        wall_clock.step(days=3)
        sign_in(api)
        path = f"/api/v1/operator/people/{enrolment.find(site, 'ana').uuid}"
        assert bool(api.get(f"{path}/this-visit").json()["round"]) == offered
        saved = api.post(f"{path}/readings", json={"value": 120, "unit": "mg/dL", "pair": True}).json()
        assert saved["round"] == (history(site, "ana")[0].round.uuid if offered else None)
        assert api.get(f"{path}/this-visit").json() == {"round": None, "reading": saved}
