"""Saves that are sent again, in an old unit, or from an old view of the record."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from edge.access import audit, operators
from edge.measuring.history import history
from edge.register import enrolment, register
from edge.service import saved_answers
from tests.daemons import PASSWORD, eventually, sign_in

ROOT = "/api/v1/operator"
BO = {"id": "bo", "medication": "none"}
LOW = {"value": 45, "unit": "mg/dL"}


def keyed(key="one"):
    return {"Idempotency-Key": key}


def refusal(answer):
    return answer.status_code, answer.json()["error"]["code"]


def loose(site):
    return [each.glucose_mgdl for each in register.readings_of(site, "ana") if not each.round]


@pytest.fixture
def ana(api, site):
    """Her path, with the nurse signed in."""
    sign_in(api)
    return f"{ROOT}/people/{enrolment.find(site, 'ana').uuid}"


def test_a_repeated_save_gets_the_first_answer_but_only_its_own_operator_does(api, site, ana):
    first, again = (api.post(f"{ROOT}/people", json=BO, headers=keyed()) for _ in range(2))
    assert (again.status_code, again.json()) == (201, first.json())
    assert again.headers["cache-control"] == "no-store"
    assert enrolment.identify(site, again.json()["card"]["code"]).id == "bo"
    assert [each["action"] for each in audit.trail(site, kind="change")] == ["enrol"]
    assert refusal(api.post(f"{ROOT}/people", json=BO | {"id": "cy"}, headers=keyed())) == (409, "already_saved")
    assert refusal(api.post(f"{ana}/card", headers=keyed())) == (409, "already_saved")

    api.delete(f"{ROOT}/session")
    assert refusal(api.post(f"{ROOT}/people", json=BO, headers=keyed())) == (401, "signed_out")
    operators.set_password(site, "ben", PASSWORD)
    bearer = {"Authorization": f"Bearer {sign_in(api, 'ben').json()['token']}"}
    sign_in(api)
    assert refusal(api.post(f"{ROOT}/people", json=BO, headers=keyed() | bearer)) == (409, "person_exists")


def test_a_refused_save_may_be_mended_under_the_same_key(api, site, ana):
    assert api.post(f"{ana}/readings", json=LOW | {"value": 4500}, headers=keyed()).status_code == 422
    assert api.post(f"{ana}/readings", json=LOW, headers=keyed()).status_code == 201
    assert loose(site) == [45]


def test_a_double_tap_waits_for_the_first_and_makes_one_card(api, ana, monkeypatch):
    replace_code, calls, go_on = enrolment.replace_code, [], Event()

    def slowly(*given):
        calls.append(given)
        go_on.wait(60)
        return replace_code(*given)

    turn_of, arrived = api.service.saved_answers.turn_of, []
    monkeypatch.setattr(api.service.saved_answers, "turn_of", lambda save: arrived.append(save) or turn_of(save))
    monkeypatch.setattr(enrolment, "replace_code", slowly)
    with ThreadPoolExecutor(2) as pool:
        taps = [pool.submit(api.post, f"{ana}/card", headers=keyed()) for _ in range(2)]
        eventually(lambda: calls and len(arrived) == 2)
        go_on.set()
    assert (len(calls), len({each.result().json()["code"] for each in taps})) == (1, 1)


@pytest.mark.parametrize("how", ["erasure", "erasure by command", "restore", "newer answers", "time"])
def test_answers_are_forgotten_but_a_finger_prick_is_still_stored_once(api, site, ana, cli, monkeypatch, how):
    bo, _ = enrolment.enrol(site, "bo", "none")
    if how == "time":
        monkeypatch.setattr(saved_answers, "KEPT_S", 0)
    monkeypatch.setattr(saved_answers, "MOST_ANSWERS", 2)
    code = api.post(f"{ana}/card", headers=keyed("card")).json()["code"]
    api.post(f"{ana}/readings", json=LOW, headers=keyed())
    if how == "erasure":
        api.delete(f"{ROOT}/people/{bo.uuid}").raise_for_status()
    elif how == "erasure by command":
        assert cli("people", "erase", "bo", "--yes", "--data", site.data).status == 0
    elif how == "restore":
        api.post(f"{ROOT}/backups/upload", content=api.get(f"{ROOT}/exports/backup.zip").content).raise_for_status()
    elif how == "newer answers":
        api.post(f"{ana}/hba1c", json={"percent": 6.0}, headers=keyed("newer"))
    assert api.post(f"{ana}/card", headers=keyed("card")).json()["code"] != code
    assert api.post(f"{ana}/readings", json=LOW, headers=keyed()).status_code == 201
    assert loose(site) == [45]


def test_a_repeated_restore_is_made_once(api, site, ana):
    backup = api.get(f"{ROOT}/exports/backup.zip").content
    for _ in range(2):
        api.post(f"{ROOT}/backups/upload", content=backup, headers=keyed()).raise_for_status()
    assert len(list((site.data / "before-restore").glob("*.zip"))) == 1


def test_no_write_is_taken_in_an_old_unit_but_a_stored_one_is_answered_again(api, site, ana):
    old = {"X-Unit": "mg/dL"}
    api.post(f"{ana}/readings", json=LOW, headers=old | keyed()).raise_for_status()
    api.patch(f"{ROOT}/settings", json={"unit": "mmol/L"}, headers=old).raise_for_status()
    assert api.post(f"{ana}/readings", json=LOW, headers=old | keyed()).status_code == 201
    for answer in (
        api.post(f"{ana}/readings", json=LOW | {"value": 22.4}, headers=old | keyed("two")),
        api.patch(ana, json={"target_high_mgdl": 150.0}, headers=old),
        api.patch(f"{ROOT}/settings", json={"levels": {"high": 150}}, headers=old),
    ):
        assert refusal(answer) == (409, "unit_changed")
    assert (loose(site), api.get(ana).json()["target_mgdl"]) == ([45], [70, 180])


def test_a_change_from_an_old_version_is_refused(api, site, ana):
    reading = api.post(f"{ana}/readings", json=LOW | {"value": 100}).json()
    entry, person = api.get(f"{ana}/rounds").json()[0], api.get(ana).json()
    prick = f"{ROOT}/rounds/{entry['round']}/prick"
    for path, seen in ((f"{ROOT}/readings/{reading['id']}", reading), (prick, entry)):
        version = {"version": seen["version"]}
        api.put(path, json=LOW, params=version).raise_for_status()
        assert refusal(api.put(path, json=LOW | {"value": 113}, params=version)) == (409, "stale")
        assert refusal(api.delete(path, params=version)) == (409, "stale")
    assert refusal(api.put(prick, json=LOW | {"value": 113}, params={"version": ""})) == (409, "stale")
    assert [each.glucose_mgdl for each in register.readings_of(site, "ana")] == [45, 45]
    api.patch(ana, json={"medication": "insulin"}, params={"version": person["version"]}).raise_for_status()
    assert refusal(api.patch(ana, json={"medication": "oral"}, params={"version": person["version"]})) == (409, "stale")


@pytest.mark.parametrize("with_round", [False, True])
def test_a_correction_that_does_not_say_leaves_fasting_as_it_was(api, site, ana, cli, with_round):
    name = history(site, "ana")[0].round.uuid if with_round else register.add_reading(site, "ana", 150, "nurse").uuid
    path = f"{ROOT}/rounds/{name}/prick" if with_round else f"{ROOT}/readings/{name}"

    def prick(*words):
        return cli("prick", name, *words, "--data", site.data, "--json").records[0]

    assert [prick(*words)["fasting"] for words in (["210", "--not-fasting"], ["201"], ["--withdraw"])] == [False] * 3
    assert api.put(path, json=LOW | {"value": 202}).json()["fasting"] is False
    assert api.delete(path).json()["fasting"] is False
    assert prick("201", "--fasting")["fasting"] is True
    assert prick("201", "--fasting", "--not-fasting")["error"]["code"] == "usage"
