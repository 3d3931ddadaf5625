import json
import logging
from threading import Event

import pytest
from prometheus_client.parser import text_string_to_metric_families

from afe4490.errors import CannotStartError
from afe4490.source import Relay
from edge.errors import FaultError
from edge.measuring.history import history
from edge.methods.result import ReplicateResult, Result
from edge.methods.screening import Screen
from edge.register import enrolment
from edge.service.views import ResultView
from edge.store import results
from hw_sim.faults import Fault
from tests.daemons import READY, begin, events, eventually, finish, in_thread, sign_in, visit


class Held(Relay):
    """Stops a few seconds into the first replicate, until `go` is set."""

    def __init__(self, inner):
        super().__init__(inner)
        self.go, self.waiting = Event(), Event()

    def read(self):
        if self._inner.now_s > 10 and not self.go.is_set():
            self.waiting.set()
            self.go.wait(60)
        return super().read()


@pytest.fixture
def held(site, sensor):
    """A client, the path of a visit that is recording, and the event that lets it go on."""
    source = Held(sensor)
    with in_thread(site, lambda: source) as client:
        path = begin(client, site.code)
        client.post(f"{path}/start", json=READY)
        assert source.waiting.wait(60)
        yield client, path, source.go
        source.go.set()


def test_a_visit_streams_its_progress_and_ends_with_what_was_stored(site, held):
    client, path, go = held
    seen = []
    for event in events(client, path):
        seen.append(event)
        go.set()
        if event["state"] == "done":
            break
    assert (seen[0]["state"], seen[0]["name"], 0 < seen[0]["fraction"] < 0.1) == ("recording", "Ana Secret", True)
    assert 7 < len(seen[0]["trace"]) / 50 <= 10
    stored, shown = history(site, "ana")[0].as_json(), seen[-1]["result"]
    assert (shown["glucose"], shown["unit"], shown["demo"]) == (round(stored["glucose_mgdl"]), "mg/dL", True)
    assert shown["range"] == [round(end) for end in stored["range_mgdl"]]
    assert not any(word in json.dumps(seen) for word in ("estimates", "screens", "hba1c"))


def test_one_measurement_at_a_time_and_cancelling_stores_nothing(site, sensor, held):
    client, path, go = held
    assert client.post("/api/v1/visits", json={"code": site.code}).json()["error"]["code"] == "busy"
    assert client.post(f"{path}/start", json=READY).json()["state"] == "recording"
    stream = events(client, path)
    assert next(stream)["state"] == "recording"
    assert client.delete(path).status_code == 204
    assert list(stream)[-1] == {}
    go.set()
    eventually(lambda: client.service.measurement_worker.outcomes["stopped", "cancelled"])
    assert len(history(site, "ana")) == 1
    assert visit(client, site.code)["state"] == "done"
    eventually(lambda: sensor.leds_ma == (0, 0))


def test_erasing_a_person_ends_their_visit(site, held):
    client, path, _ = held
    sign_in(client)
    assert client.delete(f"/api/v1/operator/people/{enrolment.find(site, 'ana').uuid}").status_code == 204
    assert client.get(path).status_code == 404


def test_the_next_person_cannot_reach_the_result_before(site, api):
    first = begin(api, site.code)
    assert finish(api, first)["result"]["glucose"]
    assert api.post(f"{first}/start", json=READY).status_code == 409
    second = begin(api, enrolment.enrol(site, "ben", "oral")[1])
    assert {api.get(path).status_code for path in (first, f"{first}/events", second[:-1], "/api/v1/visits/é")} == {404}
    assert (api.get(second).json()["result"], api.get(second).json()["obstacle"]) == (None, "medication")
    result = finish(api, second)["result"]
    assert (result["glucose"], result["reason"], result["finger_prick"]) == (None, "medication", True)


def test_a_result_is_forgotten_when_its_time_is_up(site, api):
    path = begin(api, site.code)
    assert 0 < finish(api, path)["clears_in_s"] <= site.settings.result_seconds
    api.service.measurement_worker.visits.current().ends_at_s -= site.settings.result_seconds
    assert api.get(path).status_code == 404


@pytest.mark.parametrize(
    ("answers", "code"),
    [({"fasting": False}, "not_fasting"), ({"rested": False}, "not_rested"), ({"fasting": "no"}, "bad_request")],
)
def test_nothing_is_recorded_without_fasting_and_rest(site, api, answers, code):
    path = begin(api, site.code)
    assert api.post(f"{path}/start", json=READY | answers).json()["error"]["code"] == code
    assert api.get(path).json()["state"] == "confirm"


def test_codes_cannot_be_tried_quickly(site, api):
    for _ in range(12):
        begin(api, site.code)
    statuses = [api.post("/api/v1/visits", json={"code": f"{guess:012}"}).status_code for guess in range(11)]
    assert statuses == [404] * 10 + [429]
    assert 0 < int(api.post("/api/v1/visits", json={"code": site.code}).headers["Retry-After"]) <= 60


def test_an_unplugged_sensor_is_reported_and_recovers_by_itself(site, sensor, api):
    def problem():
        return api.get("/api/v1/station").json()["problem"]

    assert problem() is None
    sensor.unplug()
    eventually(lambda: problem() == "sensor")
    stopped = finish(api, path := begin(api, site.code))
    assert (stopped["state"], stopped["problem"], api.get("/healthz").status_code) == ("stopped", "sensor", 200)
    sensor.plug_in()
    eventually(lambda: problem() is None)
    assert finish(api, path)["state"] == "done"


def test_an_open_red_led_warns_the_operator_and_people_are_still_measured(site, sensor, api):
    def warnings():
        return api.get("/api/v1/operator/health").json()["warnings"]

    sign_in(api)
    sensor.inject(Fault("open_led", variant="red"))
    eventually(lambda: "red_led_open" in warnings())
    assert finish(api, begin(api, site.code))["state"] == "done"
    sensor.mend("open_led")
    eventually(lambda: "red_led_open" not in warnings())


def test_the_daemon_starts_with_no_sensor_and_takes_it_when_it_comes(site, sensor):
    present = Event()

    def open_sensor():
        if not present.is_set():
            raise CannotStartError("no_port", "Plug it in.")
        return sensor

    with in_thread(site, open_sensor) as api:
        sign_in(api)
        assert api.get("/api/v1/operator/health").json()["sensor"]["problem"]["message"] == "Plug it in."
        present.set()
        eventually(lambda: api.get("/api/v1/operator/health").json()["sensor"]["ready"])


@pytest.mark.parametrize(
    ("error", "problem"), [(FaultError("disk_full", "Ana Secret"), "storage"), (KeyError("Ana Secret"), "internal")]
)
def test_a_result_that_cannot_be_stored_is_not_shown(site, api, monkeypatch, caplog, error, problem):
    def fail(*_):
        raise error

    monkeypatch.setattr(results, "add", fail)
    stopped = visit(api, site.code)
    assert (stopped["state"], stopped["problem"], stopped["result"]) == ("stopped", problem, None)
    assert len(history(site, "ana")) == 1
    assert "A measurement failed" in caplog.text
    assert "Secret" not in caplog.text


def test_logs_and_metrics_hold_no_names_or_readings(site, api, caplog):
    caplog.set_level(logging.DEBUG, "glucoedge")
    glucose = visit(api, site.code)["result"]["glucose"]
    sign_in(api, "Ana Secret")
    api.get("/api/v1/operator/people", params={"search": "Secret"})
    text = api.get("/metrics").text
    samples = {each.name: each for family in text_string_to_metric_families(text) for each in family.samples}
    assert (samples["glucoedge_rounds"].value, samples["glucoedge_sensor_ready"].value) == (2, 1)
    assert samples["glucoedge_visits_total"].labels == {"outcome": "estimated", "reason": ""}
    logged = "\n".join(each.getMessage() for each in caplog.records if not each.name.startswith("http"))
    assert "sign-in failed" in logged
    assert not any(word in logged + text for word in ("Secret", "secret", site.code))
    assert f"{glucose:g}" not in logged


@pytest.mark.parametrize(("glucose_mgdl", "prick"), [(69.9, True), (70, False), (250, False), (250.1, True)])
def test_an_extreme_estimate_asks_for_a_finger_prick(glucose_mgdl, prick):
    assert ResultView.of(Result("a", "implicit", "estimated", False, glucose_mgdl), "mg/dL").finger_prick == prick


def test_the_kiosk_gets_the_sites_unit_and_the_cause_of_a_poor_recording():
    shown = ResultView.of(Result("a", "implicit", "estimated", False, 126.1, (90.1, 180.2)), "mmol/L")
    assert (shown.glucose, shown.range) == (7.0, (5.0, 10.0))
    poor = (ReplicateResult(1, 0, None, ()), ReplicateResult(1, 0, None, (), ("motion",)))
    shown = ResultView.of(Result("a", None, "withheld", False, reason="quality", replicates=poor), "mg/dL")
    assert (shown.cause, shown.finger_prick) == ("motion", False)
    failed = (Screen("spread", 1, 0, False), Screen("history", 1, 0, False))
    assert ResultView.of(Result("a", None, "withheld", False, reason="spread", screens=failed), "mg/dL").finger_prick
