"""A station that is a register alone."""

import pytest

from edge.measuring import learning_due
from edge.measuring.history import history
from edge.register import enrolment, register
from edge.service.learner import Learner
from hw_sim.demo import finger_at
from hw_sim.sensor import open_simulated
from tests.daemons import READY, begin, eventually, in_thread, sign_in, visit
from tests.stations import LATER

ROOT = "/api/v1/operator"


def switch(api, on):
    return api.patch(f"{ROOT}/settings", json={"register_only": on})


def configure(site, **changes):
    site.use(site.settings.model_copy(update=changes))


def test_a_card_shows_the_register_and_starts_no_round_until_it_is_turned_off(site):
    configure(site, device="sim://")
    sensors = []

    def open_sensor():
        sensors.append(open_simulated(finger_at(LATER)))
        return sensors[-1]

    with in_thread(site, open_sensor) as api:
        sign_in(api)
        evidence, earlier = api.get(f"{ROOT}/evidence").json(), begin(api, site.code)
        sensors[0].unplug()
        eventually(lambda: api.get("/api/v1/station").json()["problem"])
        switch(api, True).raise_for_status()
        eventually(lambda: api.get("/api/v1/station").json()["problem"] is None)
        assert api.get("/api/v1/station").json()["register_only"]
        assert api.get(f"{ROOT}/health").json()["sensor"]["needed"] is False
        assert api.get(earlier).status_code == 404
        assert "register_only: true" in (site.data / "settings.yaml").read_text()

        bo, code = enrolment.enrol(site, "bo", "none")
        api.post(f"{ROOT}/people/{bo.uuid}/readings", json={"value": 45, "unit": "mg/dL"}).raise_for_status()
        seen = api.get(path := begin(api, code)).json()
        assert (seen["obstacle"], seen["see_nurse"], seen["todays_prick"]["glucose"]) == ("register_only", True, 45)
        assert [each["glucose"] for each in api.get(f"{path}/trend").json()["readings"]] == [45]
        refused = api.post(f"{path}/start", json=READY)
        assert (refused.status_code, refused.json()["error"]["code"]) == (409, "register_only")
        assert (history(site, "bo"), len(sensors)) == ([], 1)

        switch(api, False).raise_for_status()
        assert api.get(f"{ROOT}/evidence").json() == evidence
        assert visit(api, site.code)["result"]["status"] == "estimated"


def test_it_starts_with_no_sensor_and_needs_one_to_resume(site):
    configure(site, register_only=True)
    with in_thread(site, None) as api:
        sign_in(api)
        assert api.get("/api/v1/station").json()["problem"] is None
        assert switch(api, False).json()["error"]["code"] == "no_device"
        api.patch(f"{ROOT}/settings", json={"register_only": False, "device": "sim://"}).raise_for_status()
        eventually(lambda: api.get("/api/v1/station").json()["demo"])


def test_commands_refuse_a_round_and_still_store_a_low(site, cli):
    (site.data / "settings.yaml").write_text("register_only: true\ndevice: spi://9.9?ready=25\n")
    for words in (["measure", "ana"], ["calibrate", "ana", "--reference", 45], ["learn"]):
        outcome = cli(*words, "--data", site.data)
        assert (outcome.status, "register_only" in outcome.err) == (2, True)
    assert 45 in [each.glucose_mgdl for each in register.readings_of(site, "ana", 5)]
    assert len(history(site, "ana")) == 1
    assert '"device": null' in cli("doctor", "--json", "--data", site.data).out


@pytest.mark.parametrize("register_only", [False, True])
def test_nothing_is_trained(site, monkeypatch, register_only):
    configure(site, register_only=register_only)
    monkeypatch.setattr(learning_due, "due", lambda _: ["ana"])
    learner, children = Learner(site, lambda: False), []
    monkeypatch.setattr(learner, "run_child", lambda *given: children.append(given))
    learner.look()
    assert (bool(children), learner.must_give_way()) == (not register_only, register_only)
