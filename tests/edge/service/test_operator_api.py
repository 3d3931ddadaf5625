import io
import zipfile
from datetime import timedelta

import pytest

from edge.backups.restoring import restore
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE
from tests.daemons import eventually, sign_in, visit
from tests.stations import ANCHOR_DAY, open_site

ROOT = "/api/v1/operator"


@pytest.fixture
def api(api):
    sign_in(api)
    return api


def test_from_enrolment_to_a_valid_pretest(api):
    assert api.post(f"{ROOT}/people", json={"id": "a/b?"}).status_code == 422
    new = api.post(f"{ROOT}/people", json={"id": "a/b?", "medication": "none"}).json()
    assert api.post(f"{ROOT}/people", json={"id": "A/B?", "medication": "none"}).status_code == 409
    assert visit(api, new["card"]["code"])["result"]["reason"] == "pretest"
    latest = api.get(f"{ROOT}/rounds").json()[0]
    prick = f"{ROOT}/rounds/{latest['round']}/prick"
    assert api.put(prick, json={"value": 6.5, "unit": "mg/dL"}).json()["error"]["code"] == "bad_reference"
    entered = api.put(prick, json={"value": 6.5, "unit": "mmol/L"}).json()
    assert (entered["reference_mgdl"], entered["pretest"]["status"]) == (117.1, "calibrated")
    person = f"{ROOT}/people/{latest['person_uuid']}"
    eligibility = api.get(person).json()["course"]
    assert (eligibility["method"], eligibility["implicit"]["days_left"], eligibility["training_rounds"]) == (
        "implicit",
        90,
        1,
    )
    assert [each["glucose_mgdl"] for each in api.delete(prick).json()["pricks"]] == [117.1, None]
    changed = api.patch(person, json={"medication": "oral"}).json()
    assert (changed["course"]["reason"], len(changed["changes"])) == ("medication", 1)


def test_lists_come_in_pages(api, site):
    for name in ("Bo", "cy", "Di"):
        api.post(f"{ROOT}/people", json={"id": name, "medication": "none"})
    assert [each["id"] for each in api.get(f"{ROOT}/people", params={"after": "Bo", "limit": 1}).json()] == ["cy"]
    assert [each["id"] for each in api.get(f"{ROOT}/people", params={"search": "SECRET"}).json()] == ["ana"]
    visit(api, site.code)
    newest, oldest = api.get(f"{ROOT}/rounds").json()
    assert api.get(f"{ROOT}/rounds", params={"before": newest["round"]}).json() == [oldest]


def test_the_date_is_confirmed(api, site, wall_clock):
    wall_clock.reboot_offline()
    assert "clock_unconfirmed" in api.get(f"{ROOT}/health").json()["warnings"]
    assert api.post(f"{ROOT}/clock", json={"day": "2031-01-01"}).json()["error"]["code"] == "surprising_date"
    confirmed = api.post(f"{ROOT}/clock", json={"day": str(ANCHOR_DAY + timedelta(3)), "at": "09:15"}).json()
    assert (confirmed["warnings"], confirmed["time"][:16]) == ({}, f"{ANCHOR_DAY + timedelta(3)}T09:15")


def test_bundles_are_checked_and_installed(api, site):
    refusal = api.post(f"{ROOT}/models", content=IMPLICIT_BUNDLE.read_bytes()[:-100])
    assert (refusal.status_code, refusal.json()["error"]["message"][:8]) == (422, "The file")
    assert api.post(f"{ROOT}/models", content=PERSONAL_BUNDLE.read_bytes()).status_code == 201
    assert [each["method"] for each in api.get(f"{ROOT}/models").json()["bundles"]] == ["deduction", "implicit"]
    assert api.post(f"{ROOT}/models/rollback", json={"method": "implicit"}).json()["error"]["code"] == "no_rollback"


def test_downloads_are_whole_and_leave_no_copy(api, site, tmp_path, wall_clock):
    assert "calibrated" in api.get(f"{ROOT}/exports/rounds.csv").text
    assert len(api.get(f"{ROOT}/exports/fhir.json").json()["entry"]) == 3
    assert "study/study.csv" in zipfile.ZipFile(io.BytesIO(api.get(f"{ROOT}/exports/study.zip").content)).namelist()
    (tmp_path / "backup.zip").write_bytes(api.get(f"{ROOT}/exports/backup.zip").content)
    with open_site(tmp_path / "new", wall_clock) as new:
        assert restore(new, tmp_path / "backup.zip")["rounds"] == 1
    eventually(lambda: not any((site.data / "scratch").iterdir()))
